!> Scales the lines of a matrix, that is its rows and columns, by powers of two. The exponents are
!> whole numbers held as reals, because they share an array with the eigenvalues.
module lyapkit_line_scaling
  use lyapkit_constants, only: dp
  use lyapkit_magnitudes, only: binary_exponent, is_zero, magnitude, rescale, two_to_the
  implicit none(type, external)
  private
  public :: scale_lines, top_power, weighted_norm

  !> The factors of this many rows are formed at once, on the stack.
  integer, parameter :: band_rows = 128
  !> Within this of 1, the square of the largest entry leaves room for all that count in a sum.
  real(dp), parameter :: safe_entry = 1e130_dp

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
    ! Each row has its own sum and maximum, so that no column ends with a reduction.
    real(dp) :: factors(band_rows), squares(band_rows), tops(band_rows)
    real(dp) :: largest, unit, weight, entry
    integer :: first, i, j, last, pass, row_top, column_top

    column_top = int(maxval(columns))
    row_top = 0
    if (present(rows)) row_top = int(maxval(rows))
    unit = 1
    ! The first pass finds the unit in which the squares neither overflow nor vanish.
    do pass = 1, 2
      if (pass == 2) unit = two_to_the(-binary_exponent(largest))
      largest = 0
      norm = 0
      do first = 0, size(x, 1) - 1, band_rows
        last = min(band_rows, size(x, 1) - first)
        do i = 1, last
          factors(i) = two_to_the(power_at(first + i, rows) - row_top)
        end do
        squares(:last) = 0
        tops(:last) = 0
        do j = 1, size(x, 2)
          weight = two_to_the(int(columns(j)) - column_top)*unit
          !$omp simd
          do i = 1, last
            entry = (magnitude(x(first + i, j))*factors(i))*weight
            tops(i) = max(tops(i), entry)
            squares(i) = squares(i) + entry**2
          end do
        end do
        do i = 1, last
          largest = max(largest, tops(i))
          norm = norm + squares(i)
        end do
      end do
      if (largest > 1/safe_entry .and. largest < safe_entry) exit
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
