!> The gain of a system in Schur form: the largest singular value of C inv(z I - S) B + D, where z
!> is i times the frequency, or in discrete time its exponential.
module lyapkit_frequency_response
  use lyapkit_constants, only: dp, eps
  use lyapkit_interrupts, only: should_stop, vector_effort
  use lyapkit_lapack, only: zheev
  use lyapkit_magnitudes, only: is_finite, magnitude
  implicit none(type, external)
  private
  public :: climb, gain_at

  type, public :: schur_system
    type(scalar), pointer, contiguous :: s(:, :), b(:, :), c(:, :), d(:, :)
    logical :: discrete
    !> Scratch: one state, the response, its smaller Gram matrix, and 6 columns for LAPACK.
    complex(dp), pointer, contiguous :: x(:), response(:, :), gram(:, :), work(:)
    real(dp), pointer, contiguous :: values(:)
  end type schur_system

  integer, parameter :: most_steps = 80

contains

  !> It is huge at a pole.
  real(dp) function gain_at(this, frequency) result(gain)
    type(schur_system), intent(in) :: this
    real(dp), intent(in) :: frequency
    complex(dp), pointer, contiguous :: x(:), response(:, :), gram(:, :), work(:)
    real(dp), pointer, contiguous :: values(:)
    complex(dp) :: z
    integer :: j, k, status

    gain = 0
    if (should_stop(vector_effort*size(this%s)*size(this%b, 2))) return
    x => this%x
    response => this%response
    gram => this%gram
    work => this%work
    values => this%values
    z = cmplx(0, frequency, dp)
    if (this%discrete) z = cmplx(cos(frequency), sin(frequency), dp)
    do j = 1, size(response, 2)
      call respond(z, this%s, this%b(:, j), this%c, this%d(:, j), x, response(:, j))
    end do
    call form_gram(response, gram, gain)
    if (gain <= 0 .or. gain >= huge(gain)) return
    k = size(gram, 1)
    values(1) = real(gram(1, 1))
    if (k > 1) call zheev("N", "U", k, gram, k, values, work, size(work), values(k + 1:), status)
    gain = gain*sqrt(values(k))
  end function gain_at

  !> y = c inv(z I - s) b + d, for one input.
  pure subroutine respond(z, s, b, c, d, x, y)
    complex(dp), intent(in) :: z
    type(scalar), intent(in) :: s(:, :), b(:), c(:, :), d(:)
    complex(dp), intent(out) :: x(:), y(:)
    complex(dp) :: kept, upper, lower, inverse
    integer :: first, j, last

    x = b
    y = d
    last = size(x)
    do while (last > 0)
      first = last
      if (last > 1) first = merge(last - 1, last, magnitude(s(last, last - 1)) > 0)
      if (first == last) then
        x(last) = x(last)/(z - s(last, last))
      else
        upper = z - s(first, first)
        lower = z - s(last, last)
        inverse = 1/(upper*lower - s(first, last)*s(last, first))
        kept = (lower*x(first) + s(first, last)*x(last))*inverse
        x(last) = (upper*x(last) + s(last, first)*x(first))*inverse
        x(first) = kept
      end if
      do j = first, last
        kept = x(j)
        x(:first - 1) = x(:first - 1) + times(s(:first - 1, j), kept)
        y = y + times(c(:, j), kept)
      end do
      last = first - 1
    end do
  end subroutine respond

  !> Fortran would make a real factor complex first.
  elemental complex(dp) function times(factor, z)
    type(scalar), intent(in) :: factor
    complex(dp), intent(in) :: z

#ifdef LYAPKIT_COMPLEX
    times = factor*z
#else
    times = cmplx(factor*z%re, factor*z%im, dp)
#endif
  end function times

  !> The upper triangle of g' g or g g', after g has been divided by the sum of its parts.
  pure subroutine form_gram(g, gram, total)
    complex(dp), intent(inout) :: g(:, :)
    complex(dp), intent(out) :: gram(:, :)
    real(dp), intent(out) :: total
    integer :: i, j

    total = sum(abs(g%re) + abs(g%im))
    if (.not. is_finite(total)) total = huge(total)
    if (total < tiny(total)) total = 0
    if (total <= 0 .or. total >= huge(total)) return
    g = g*(1/total)
    do j = 1, size(gram, 2)
      do i = 1, j
        if (size(gram, 2) == size(g, 2)) then
          gram(i, j) = dot_product(g(:, i), g(:, j))
        else
          gram(i, j) = dot_product(g(j, :), g(i, :))
        end if
      end do
    end do
  end subroutine form_gram

  !> Goes up to the nearest peak, from a first `step`. Near a peak 1 / gain**2 is almost a parabola,
  !> however light the damping is, so each step goes to the vertex of one through three points.
  subroutine climb(this, frequency, gain, step)
    type(schur_system), intent(in) :: this
    real(dp), intent(inout) :: frequency, gain
    real(dp), value :: step
    real(dp) :: moves(3), gains(3), rises(2)
    integer :: best, count

    do count = 1, most_steps
      if (gain <= 0 .or. gain >= huge(gain)) return
      moves(:2) = [-step, step]
      gains(1) = gain_at(this, frequency - step)
      gains(2) = gain_at(this, frequency + step)
      rises = (gain/max(gains(:2), eps*gain))**2 - 1
      moves(3) = sign(4*step, rises(1) - rises(2))
      if (abs(rises(1) - rises(2)) < 8*sum(rises)) then
        moves(3) = step*(rises(1) - rises(2))/(2*sum(rises))
      end if
      gains(3) = gain_at(this, frequency + moves(3))
      best = maxloc(gains, 1)
      if (gains(best) > gain*(1 + 4*eps)) then
        frequency = frequency + moves(best)
        gain = gains(best)
        step = max(min(abs(moves(best)), 2*step), step/100)
      else
        step = step/100
      end if
      if (maxval(abs(rises)) < 1e-8_dp) return
    end do
  end subroutine climb
end module lyapkit_frequency_response
