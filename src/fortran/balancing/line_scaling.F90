!> Scales the lines of a matrix, that is its rows and columns, by powers of two. The exponents are
!> whole numbers held as reals, because they share an array with the eigenvalues.
module lyapkit_line_scaling
  use lyapkit_constants, only: dp
  use lyapkit_magnitudes, only: binary_exponent, is_zero, magnitude, rescale, two_to_the
  implicit none(type, external)
  private
  public :: scale_lines, top_power, weighted_norm

contains

  pure integer function power_at(i, powers) result(power)
    integer, intent(in) :: i
    real(dp), intent(in), optional :: powers(:)

    power = 0
    if (present(powers)) power = int(powers(i))
  end function power_at

  !> The exponent of the largest entry of 2**rows x 2**columns, or 0 if x is zero.
  pure integer function top_power(x, rows, columns) result(top)
    type(scalar), intent(in) :: x(:, :)
    real(dp), intent(in), optional :: rows(:), columns(:)
    integer :: i, j

    top = -huge(top)
    do j = 1, size(x, 2)
      do i = 1, size(x, 1)
        if (is_zero(magnitude(x(i, j)))) cycle
        top = max(top, binary_exponent(magnitude(x(i, j))) + power_at(i, rows) &
                  + power_at(j, columns))
      end do
    end do
    if (top == -huge(top)) top = 0
  end function top_power

  !> The Frobenius norm of 2**rows x 2**columns, once the largest of each set of powers is made 0.
  pure real(dp) function weighted_norm(x, rows, columns) result(norm)
    type(scalar), intent(in) :: x(:, :)
    real(dp), intent(in), optional :: rows(:)
    real(dp), intent(in) :: columns(:)
    real(dp) :: entry, largest, unit
    integer :: i, j, pass, top

    top = int(maxval(columns))
    if (present(rows)) top = top + int(maxval(rows))
    unit = 1
    ! The first pass finds the unit in which the squares neither overflow nor vanish.
    do pass = 1, 2
      if (pass == 2) unit = two_to_the(-binary_exponent(largest))
      largest = 0
      norm = 0
      do j = 1, size(x, 2)
        !$omp simd reduction(max:largest) reduction(+:norm)
        do i = 1, size(x, 1)
          entry = magnitude(x(i, j))*two_to_the(power_at(i, rows) + int(columns(j)) - top)*unit
          largest = max(largest, entry)
          norm = norm + entry**2
        end do
      end do
      if (largest > 1e-100_dp .and. largest < 1e100_dp) exit
    end do
    norm = sqrt(norm)/unit
  end function weighted_norm

  !> x = 2**(shift + rows) x 2**columns, with no overflow or underflow on the way.
  pure subroutine scale_lines(x, shift, rows, columns)
    type(scalar), intent(inout) :: x(:, :)
    integer, intent(in) :: shift
    real(dp), intent(in), optional :: rows(:), columns(:)
    integer :: i, j, power, widest

    widest = 0
    if (present(rows)) widest = int(maxval(abs(rows)))
    do j = 1, size(x, 2)
      power = shift + power_at(j, columns)
      if (widest + abs(power) < maxexponent(1.0_dp) - 1) then
        do i = 1, size(x, 1)
          x(i, j) = x(i, j)*two_to_the(power + power_at(i, rows))
        end do
      else
        do i = 1, size(x, 1)
          call rescale(x(i:i, j:j), power + power_at(i, rows))
        end do
      end if
    end do
  end subroutine scale_lines
end module lyapkit_line_scaling
