!> One step of Hammarling's method (1982): the diagonal block s, with its columns b of B.
!>
!> The step finds u, m and a with u s = m u and b = a u, where m + m' + a' a = 0 (continuous) or
!> m' m + a' a = I (discrete). Those relations are all that later steps rely on. They hold to
!> rounding however singular u is, because u is never inverted: m and a come from orthonormal
!> bases. The final QR factorization makes the factor triangular, so u need not be.
module lyapkit_hammarling_step
  use lyapkit_block_system, only: times, transposed
  use lyapkit_constants, only: dp
  use lyapkit_gram_schmidt, only: orthonormalize
  use lyapkit_magnitudes, only: largest_entry, rescale, two_to_the
  use lyapkit_pencil_form, only: diagonalize_block
  use lyapkit_schur_form, only: standardize
  implicit none(type, external)
  private
  public :: take_pencil_step, take_step

  type, public :: step
    !> The factor's block is 2**power * u.
    real(dp) :: u(2, 2) = 0, m(2, 2) = 0
    integer :: power = 0
    !> Discrete: a (p U + q U S) is subtracted from the rest of B, where U is this step's rows.
    real(dp) :: p(2, 2) = 0, q(2, 2) = 0
  end type step

  real(dp), parameter :: below_one = 1 - epsilon(1.0_dp)/2
  real(dp), parameter :: identity(2, 2) = reshape([1, 0, 0, 1], [2, 2])

contains

  !> `a` holds b on entry.
  subroutine take_step(discrete, s, a, this)
    logical, intent(in) :: discrete
    real(dp), intent(in) :: s(:, :)
    real(dp), intent(inout) :: a(:, :)
    type(step), intent(out) :: this
    real(dp) :: r(2, 2), gain

    this%power = exponent(largest_entry(a))
    call rescale(a, -this%power)
    call orthonormalize(a, r)
    if (size(s, 1) == 1) then
      if (discrete) then
        gain = sqrt((1 - s(1, 1))*(1 + s(1, 1)))
      else
        gain = sqrt(-2*strictly_negative(s(1, 1)))
      end if
      this%u(1, 1) = r(1, 1)/gain
      this%m(1, 1) = merge(s(1, 1), strictly_negative(s(1, 1)), discrete)
      a = gain*a
    else
      call step_for_pair(discrete, s, r, a, this)
    end if
    if (discrete) call find_complement(this)
  end subroutine take_step

  !> The step for the blocks s and e of a pencil, or for their transposes if not `forward`. It is
  !> take_step for s / e and b / e, with e made diagonal and no smaller than `least`.
  subroutine take_pencil_step(discrete, forward, s, e, least, a, this)
    logical, intent(in) :: discrete, forward
    real(dp), intent(in) :: s(:, :), e(:, :), least
    real(dp), intent(inout) :: a(:, :)
    type(step), intent(out) :: this
    real(dp) :: quotient(2, 2), left(2, 2), right(2, 2), d(2), row(2)
    integer :: i, k, power

    k = size(s, 1)
    power = exponent(largest_entry(a))
    call rescale(a, -power)
    quotient(:k, :k) = s
    d = e(1, 1)
    left = identity
    if (k == 2) then
      if (forward) then
        call diagonalize_block(quotient, e, left, right, d)
      else
        call diagonalize_block(quotient, e, right, left, d)
        quotient = transposed(quotient)
      end if
      do i = 1, size(a, 1)
        row = a(i, :)
        a(i, :) = row(1)*right(1, :) + row(2)*right(2, :)
      end do
    end if
    do i = 1, k
      d(i) = sign(max(abs(d(i)), least), d(i))
      quotient(:k, i) = quotient(:k, i)/d(i)
      a(:, i) = a(:, i)/d(i)
    end do
    call take_step(discrete, quotient(:k, :k), a, this)
    this%power = this%power + power
    this%u = times(this%u, transposed(left))
  end subroutine take_pencil_step

  !> For a complex pair, X = f' f with f = [b; b t] / gain in closed form, and f s = (m0 x I) f.
  !> Then f = w u with orthonormal w gives m = w' (m0 x I) w and a = gain [I 0] w.
  subroutine step_for_pair(discrete, s, r, a, this)
    logical, intent(in) :: discrete
    real(dp), intent(in) :: s(:, :), r(2, 2)
    real(dp), intent(inout) :: a(:, :)
    type(step), intent(inout) :: this
    real(dp) :: standard(2, 2), rotation(2, 2), t(2, 2), m0(2, 2), w(4, 2), v(4, 2), lengths(2, 2)
    real(dp) :: gain, divisor, row(2)
    integer :: excess, i

    ! In standard form, each column of b t is formed without harmful cancellation.
    standard = s
    call standardize(standard, rotation)
    call closed_form(discrete, standard, t, divisor, m0, gain)
    excess = max(0, exponent(largest_entry(t)))/2
    this%power = this%power + excess
    w(1:2, :) = times(r, rotation)*(two_to_the(-excess)/gain)
    w(3:4, :) = times(w(1:2, :), t)/divisor
    call orthonormalize(w, this%u)

    call project()
    if (discrete) then
      ! Where u is nearly singular, w(:, 2) is inexact and v(:, 2) falls short of unit length.
      ! Mending that, or dropping the column, changes v u by no more than rounding.
      call orthonormalize(v, lengths)
      if (lengths(2, 2) < 0.5_dp) then
        w(:, 2) = 0
        this%u(2, :) = 0
        call project()
        call orthonormalize(v, lengths)
      end if
    end if
    this%m = v(1:2, :)
    this%u = times(this%u, transposed(rotation))
    do i = 1, size(a, 1)
      row = a(i, :)
      a(i, :) = row(1)*v(3, :) + row(2)*v(4, :)
    end do

  contains

    !> v = [m; a], with a in the basis of b's columns.
    subroutine project()
      real(dp) :: top(2, 2), bottom(2, 2), cross(2, 2)

      top = w(1:2, :)
      bottom = w(3:4, :)
      cross = times(transposed(top), bottom)
      v(1:2, :) = m0(1, 1)*times(transposed(top), top) &
                  + m0(2, 2)*times(transposed(bottom), bottom) &
                  + (m0(1, 2)*cross + m0(2, 1)*transposed(cross))
      v(3:4, :) = gain*top
    end subroutine project
  end subroutine step_for_pair

  !> Scaling a huge S can flush a stable real part to zero. The equation is nearly singular then.
  pure real(dp) function strictly_negative(re)
    real(dp), intent(in) :: re

    strictly_negative = min(re, -tiny(re)*epsilon(re))
  end function strictly_negative

  !> The constants of the closed form, which is the second-order all-pass filter with the poles of
  !> s. Its matrix is t / divisor. Rounding can leave a pencil's pair real, and s triangular.
  pure subroutine closed_form(discrete, s, t, divisor, m0, gain)
    logical, intent(in) :: discrete
    real(dp), intent(in) :: s(2, 2)
    real(dp), intent(out) :: t(2, 2), divisor, m0(2, 2), gain
    real(dp) :: re(2), mean, im, modulus, det, margin, reflection

    re = [s(1, 1), s(2, 2)]
    im = sqrt(abs(s(1, 2)))*sqrt(abs(s(2, 1)))
    if (discrete) then
      re = max(-below_one, min(below_one, re))
      mean = (re(1) + re(2))/2
      det = re(1)*re(2) + im**2
      ! The driver has seen a modulus below 1, which rounding here could contradict.
      margin = max(((1 - re(1))*(1 + re(2)) + (1 + re(1))*(1 - re(2)))/2 - im**2, &
                   (1 - below_one)/2)
      gain = sqrt(margin*(1 + det))
      reflection = 2*mean/(1 + det)
      divisor = sqrt(((1 - re(1))*(1 - re(2)) + im**2)*((1 + re(1))*(1 + re(2)) + im**2))/(1 + det)
      t = s
      t(1, 1) = mean*margin/(1 + det) + (re(1) - re(2))/2
      t(2, 2) = mean*margin/(1 + det) + (re(2) - re(1))/2
      m0(:, 1) = det*[reflection, -divisor]
      m0(:, 2) = [divisor, reflection]
    else
      re = [strictly_negative(re(1)), strictly_negative(re(2))]
      mean = (re(1) + re(2))/2
      modulus = hypot(merge(re(1), sqrt(-re(1))*sqrt(-re(2)), im > 0), im)
      gain = 2*sqrt(-mean)
      divisor = 1
      t = -s/modulus
      t(1, 1) = re(2)/modulus
      t(2, 2) = re(1)/modulus
      m0(:, 1) = [2*mean, modulus]
      m0(:, 2) = [-modulus, 0.0_dp]
    end if
  end subroutine closed_form

  !> The block reflector that takes [m; a] to [-z; 0] also gives the rest of B. With m = z h, the
  !> polar decomposition, p = inverse(I + h) is well conditioned, and q = p z'.
  pure subroutine find_complement(this)
    type(step), intent(inout) :: this
    real(dp) :: z(2, 2), h(2, 2), turn, c, s, length

    associate (m => this%m)
      turn = merge(1, -1, m(1, 1)*m(2, 2) >= m(1, 2)*m(2, 1))
      c = m(1, 1) + turn*m(2, 2)
      s = m(2, 1) - turn*m(1, 2)
      length = sqrt(c**2 + s**2)
      z = identity
      ! For a tiny m any orthogonal z serves.
      if (length > epsilon(length)) then
        z(:, 1) = [c, s]/length
        z(:, 2) = turn*[-s, c]/length
      end if
      h = identity + times(transposed(z), m)
    end associate
    this%p(:, 1) = [h(2, 2), -h(2, 1)]
    this%p(:, 2) = [-h(1, 2), h(1, 1)]
    this%p = this%p/(h(1, 1)*h(2, 2) - h(1, 2)*h(2, 1))
    this%q = times(this%p, transposed(z))
  end subroutine find_complement
end module lyapkit_hammarling_step
