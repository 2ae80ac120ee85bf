!> One step of Hammarling's method for a complex Schur form, whose blocks are all 1x1.
module lyapkit_hammarling_step
  use lyapkit_constants, only: dp
  use lyapkit_magnitudes, only: frobenius_norm, largest_entry, rescale
  implicit none(type, external)
  private
  public :: take_pencil_step, take_step

  !> As for a real form: u s = m u and b = a u, and the factor's entry is 2**power * u.
  type, public :: step
    complex(dp) :: u(2, 2) = 0, m(2, 2) = 0, p(2, 2) = 0, q(2, 2) = 0
    integer :: power = 0
  end type step

contains

  !> `a` holds b on entry.
  subroutine take_step(discrete, s, a, this)
    logical, intent(in) :: discrete
    complex(dp), intent(in) :: s(:, :)
    complex(dp), intent(inout) :: a(:, :)
    type(step), intent(out) :: this
    real(dp) :: gain, length, modulus

    this%power = exponent(largest_entry(a))
    call rescale(a, -this%power)
    length = frobenius_norm(a)
    this%m(1, 1) = s(1, 1)
    if (discrete) then
      modulus = min(abs(s(1, 1)), 1 - epsilon(gain)/2)
      gain = sqrt((1 - modulus)*(1 + modulus))
      this%p(1, 1) = 1/(1 + modulus)
      this%q(1, 1) = this%p(1, 1)
      if (modulus > epsilon(gain)) this%q(1, 1) = this%p(1, 1)*conjg(s(1, 1))/modulus
    else
      ! Scaling can flush a stable real part to zero. The equation is nearly singular then.
      this%m(1, 1)%re = min(real(s(1, 1)), -tiny(gain)*epsilon(gain))
      gain = sqrt(-2*real(this%m(1, 1)))
    end if
    this%u(1, 1) = length/gain
    if (length > 0) a = a*(gain/length)
  end subroutine take_step

  !> take_step for s / e and b / e, or their conjugates if not `forward`.
  subroutine take_pencil_step(discrete, forward, s, e, least, a, this)
    logical, intent(in) :: discrete, forward
    complex(dp), intent(in) :: s(:, :), e(:, :)
    real(dp), intent(in) :: least
    complex(dp), intent(inout) :: a(:, :)
    type(step), intent(out) :: this
    complex(dp) :: quotient(1, 1)
    real(dp) :: d
    integer :: power

    ! The QZ iteration leaves the diagonal of E real and non-negative.
    d = max(real(e(1, 1)), least)
    power = exponent(largest_entry(a))
    call rescale(a, -power)
    a = a/d
    quotient = merge(s(1, 1), conjg(s(1, 1)), forward)/d
    call take_step(discrete, quotient, a, this)
    this%power = this%power + power
  end subroutine take_pencil_step
end module lyapkit_hammarling_step
