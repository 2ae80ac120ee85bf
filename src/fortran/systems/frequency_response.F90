!> The response C inv(z I - S) B + D of a system's Schur form, and its gain: the largest singular
!> value. z is i times the frequency, or in discrete time the exponential of that.
module lyapkit_frequency_response
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc
  use lyapkit_constants, only: dp, int64, is_complex
  use lyapkit_interrupts, only: should_stop, vector_effort
  use lyapkit_lapack, only: zheev
  use lyapkit_magnitudes, only: binary_exponent, is_finite, magnitude, two_to_the
  use lyapkit_schur_system, only: pole_of, schur_system
  use lyapkit_workspace, only: take_reals
  implicit none(type, external)
  private
  public :: distance_to_poles, gain_at, gain_at_infinity, gain_of, gain_workspace, point_at, &
            solve_shifted, take_complex

  !> The numbers of the workspace that hold one complex number.
  integer, parameter, public :: complex_length = merge(1, 2, is_complex)
  !> LAPACK's eigensolver gets this much workspace for each row; it needs 2 complex and 3 real.
  integer, parameter :: lapack_columns = 6

contains

  pure integer(int64) function gain_workspace(n, m, p)
    integer, intent(in) :: n, m, p

    gain_workspace = 2*(n + int(p, int64)*m + (min(p, m) + 2_int64*lapack_columns)*min(p, m)) + 1
  end function gain_workspace

  subroutine take_complex(pool, matrix, rows, columns)
    type(scalar), pointer, contiguous, intent(inout) :: pool(:)
    complex(dp), pointer, contiguous, intent(out) :: matrix(:, :)
    integer, intent(in) :: rows, columns

    call c_f_pointer(c_loc(pool(1)), matrix, [rows, columns])
    pool => pool(complex_length*int(rows, int64)*columns + 1:)
  end subroutine take_complex

  pure complex(dp) function point_at(discrete, frequency) result(z)
    logical, intent(in) :: discrete
    real(dp), intent(in) :: frequency

    z = cmplx(0, frequency, dp)
    if (discrete) z = cmplx(cos(frequency), sin(frequency), dp)
  end function point_at

  pure real(dp) function distance_to_poles(this, frequency) result(distance)
    type(schur_system), intent(in) :: this
    real(dp), intent(in) :: frequency
    complex(dp) :: gap, z
    integer :: k

    z = point_at(this%discrete, frequency)
    distance = huge(distance)
    do k = 1, size(this%s, 1)
      gap = z - pole_of(this, k)
      ! A modulus is slow, and at least as large as either part.
      if (max(abs(gap%re), abs(gap%im)) < distance) distance = min(distance, abs(gap))
    end do
  end function distance_to_poles

  !> The gain is huge at a pole.
  real(dp) function gain_at(this, frequency, work) result(gain)
    type(schur_system), intent(in) :: this
    real(dp), intent(in) :: frequency
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    type(scalar), pointer, contiguous :: pool(:)
    complex(dp), pointer, contiguous :: x(:, :), response(:, :)

    gain = 0
    if (should_stop(vector_effort*size(this%s)*size(this%d, 2))) return
    pool => work
    call take_complex(pool, x, size(this%s, 1), 1)
    call take_complex(pool, response, size(this%d, 1), size(this%d, 2))
    call respond(point_at(this%discrete, frequency), this%s, this%bandwidth, this%schur_b, &
                 this%schur_c, this%d, x(:, 1), response)
    gain = gain_of(response, pool)
  end function gain_at

  real(dp) function gain_at_infinity(this, work) result(gain)
    type(schur_system), intent(in) :: this
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    type(scalar), pointer, contiguous :: pool(:)
    complex(dp), pointer, contiguous :: response(:, :)

    pool => work
    call take_complex(pool, response, size(this%d, 1), size(this%d, 2))
    call set(this%d, response)
    gain = gain_of(response, pool)

  contains

    pure subroutine set(source, target)
      type(scalar), intent(in) :: source(:, :)
      complex(dp), intent(out) :: target(:, :)

      target = source
    end subroutine set
  end function gain_at_infinity

  pure subroutine respond(z, s, bandwidth, b, c, d, x, response)
    complex(dp), intent(in) :: z
    integer, intent(in) :: bandwidth
    type(scalar), intent(in), contiguous :: s(:, :), b(:, :), c(:, :), d(:, :)
    complex(dp), intent(out), contiguous :: x(:), response(:, :)
    integer :: j, k

    response = d
    do j = 1, size(b, 2)
      x = b(:, j)
      call solve_shifted(z, s, bandwidth, x)
      do k = 1, size(x)
        response(:, j) = response(:, j) + times(c(:, k), x(k))
      end do
    end do
  end subroutine respond

  !> x = inv(z I - s) x
  pure subroutine solve_shifted(z, s, bandwidth, x)
    complex(dp), intent(in) :: z
    integer, intent(in) :: bandwidth
    type(scalar), intent(in), contiguous :: s(:, :)
    complex(dp), intent(inout), contiguous :: x(:)
    complex(dp) :: kept, other, upper, lower, inverse
    integer :: first, last, top

    last = size(x)
    do while (last > 0)
      first = last
      if (last > 1) first = merge(last - 1, last, magnitude(s(last, last - 1)) > 0)
      top = max(1, first - bandwidth)
      if (first == last) then
        kept = x(last)*(1/(z - s(last, last)))
        x(last) = kept
        x(top:last - 1) = x(top:last - 1) + times(s(top:last - 1, last), kept)
      else
        upper = z - s(first, first)
        lower = z - s(last, last)
        inverse = 1/(upper*lower - s(first, last)*s(last, first))
        kept = (lower*x(first) + times(s(first, last), x(last)))*inverse
        other = (upper*x(last) + times(s(last, first), x(first)))*inverse
        x(first) = kept
        x(last) = other
        x(top:first - 1) = (x(top:first - 1) + times(s(top:first - 1, first), kept)) &
                           + times(s(top:first - 1, last), other)
      end if
      last = first - 1
    end do
  end subroutine solve_shifted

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

  !> The largest singular value of a response, which is destroyed. It is huge for one out of range.
  real(dp) function gain_of(response, work) result(gain)
    complex(dp), intent(inout), contiguous :: response(:, :)
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    type(scalar), pointer, contiguous :: pool(:)
    complex(dp), pointer, contiguous :: gram(:, :), scratch(:, :)
    real(dp), pointer, contiguous :: values(:)
    integer :: k, status

    k = min(size(response, 1), size(response, 2))
    pool => work
    call take_complex(pool, gram, k, k)
    call form_gram(response, gram, gain)
    if (gain <= 0 .or. gain >= huge(gain)) return
    if (k == 1) then
      gain = gain*sqrt(gram(1, 1)%re)
    else if (k == 2) then
      associate (mean => (gram(1, 1)%re + gram(2, 2)%re)/2, &
                 gap => (gram(1, 1)%re - gram(2, 2)%re)/2)
        gain = gain*sqrt(mean + sqrt(gap**2 + gram(1, 2)%re**2 + gram(1, 2)%im**2))
      end associate
    else
      call take_complex(pool, scratch, k, lapack_columns)
      call take_reals(pool, values, lapack_columns*k)
      call zheev("N", "U", k, gram, k, values, scratch, size(scratch), values(k + 1:), status)
      gain = gain*sqrt(values(k))
    end if
  end function gain_of

  !> The upper triangle of g' g or g g', after g has been divided by `total`, a power of two.
  pure subroutine form_gram(g, gram, total)
    complex(dp), intent(inout) :: g(:, :)
    complex(dp), intent(out) :: gram(:, :)
    real(dp), intent(out) :: total
    integer :: i, j

    total = sum(abs(g%re) + abs(g%im))
    if (.not. is_finite(total)) total = huge(total)
    if (total < tiny(total)) total = 0
    if (total <= 0 .or. total >= huge(total)) return
    total = two_to_the(binary_exponent(total))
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
end module lyapkit_frequency_response
