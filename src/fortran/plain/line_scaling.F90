!> Scales the rows and columns of a matrix by powers of two. The powers are whole numbers, held as
!> reals beside the eigenvalues.
module lyapkit_line_scaling
  use lyapkit_constants, only: dp
  use lyapkit_magnitudes, only: is_zero, largest_entry, magnitude, rescale
  implicit none(type, external)
  private
  public :: lost_bits, scale_lines, top_power

contains

  pure integer function power_at(i, j, rows, columns) result(power)
    integer, intent(in) :: i, j
    real(dp), intent(in), optional :: rows(:), columns(:)

    power = 0
    if (present(rows)) power = int(rows(i))
    if (present(columns)) power = power + int(columns(j))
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
        top = max(top, exponent(magnitude(x(i, j))) + power_at(i, j, rows, columns))
      end do
    end do
    if (top == -huge(top)) top = 0
  end function top_power

  !> By how many bits scaling x magnifies its rounding errors more than its largest entry.
  pure integer function lost_bits(x, rows, columns) result(bits)
    type(scalar), intent(in) :: x(:, :)
    real(dp), intent(in), optional :: rows(:), columns(:)

    bits = exponent(largest_entry(x)) - top_power(x, rows, columns)
    if (present(rows)) bits = bits + int(maxval(rows))
    if (present(columns)) bits = bits + int(maxval(columns))
  end function lost_bits

  !> x = 2**(shift + rows) x 2**columns, with no overflow or underflow on the way.
  pure subroutine scale_lines(x, shift, rows, columns)
    type(scalar), intent(inout) :: x(:, :)
    integer, intent(in) :: shift
    real(dp), intent(in), optional :: rows(:), columns(:)
    integer :: i, j

    do j = 1, size(x, 2)
      do i = 1, size(x, 1)
        call rescale(x(i:i, j:j), shift + power_at(i, j, rows, columns))
      end do
    end do
  end subroutine scale_lines
end module lyapkit_line_scaling
