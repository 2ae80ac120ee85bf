!> Scales rows and columns by powers of two, so that a model in mixed units is solved as accurately
!> as a well scaled one.
module lyapkit_balancing
  use lyapkit_chains, only: even_out_chains
  use lyapkit_constants, only: dp
  use lyapkit_line_scaling, only: scale_lines
  use lyapkit_magnitudes, only: is_zero, largest_entry, magnitude, two_to_the
  use lyapkit_watch, only: is_stopped
  implicit none(type, external)
  private
  public :: balance_matrix, evening_step, line_sum, power_of

  integer, parameter, public :: most_sweeps = 40
  !> No line is scaled by more bits than this, which keeps every sum in range.
  integer, parameter, public :: widest = 240
  !> A balancing that gains fewer bits is not made, so a well scaled matrix is left as it is.
  integer, parameter, public :: worthwhile = 3

contains

  !> Overwrites a with 2**left a 2**right, where left = -right (Parlett and Reinsch 1969).
  !>
  !> The sums include the diagonal. Without it a nearly triangular matrix is scaled without end,
  !> and loses accuracy (James, Langou and Lowery 2014). `square` and `work` are scratch.
  subroutine balance_matrix(a, left, right, square, work)
    type(scalar), intent(inout) :: a(:, :)
    type(scalar), intent(out) :: square(size(a, 1), size(a, 1)), work(3*size(a, 1))
    real(dp), intent(out) :: left(:), right(:)
    real(dp) :: unit, row, column, before, after
    integer :: i, k, step, sweep
    logical :: has_moved

    ! While they are being found, left and right hold the factors.
    unit = two_to_the(-exponent(largest_entry(a)))
    left = 0
    do k = 1, size(a, 2)
      left = left + unit*magnitude(a(:, k))
      right(k) = sum(unit*magnitude(a(:, k)))
    end do
    before = sum(right)
    after = before
    has_moved = any(max(left, right) > 4*min(left, right))
    left = 1
    right = 1
    do sweep = 1, most_sweeps
      if (.not. has_moved) exit
      if (is_stopped()) exit
      has_moved = .false.
      after = 0
      do i = 1, size(a, 1)
        row = left(i)*line_sum(a(i, :), unit, right)
        column = right(i)*line_sum(a(:, i), unit, left)
        after = after + column
        step = evening_step(row, column)
        if (step == 0) cycle
        step = max(-widest, min(widest, power_of(right(i)) + step)) - power_of(right(i))
        has_moved = has_moved .or. step /= 0
        right(i) = right(i)*two_to_the(step)
        left(i) = 1/right(i)
      end do
    end do
    if (after*two_to_the(worthwhile) > before) then
      right = 1
    else
      call even_out_chains(a, [unit, unit], left, right, square, work, has_moved)
    end if
    right = power_of(right)
    left = -right
    if (any(abs(right) > 0)) call scale_lines(a, 0, left, right)
  end subroutine balance_matrix

  pure real(dp) function line_sum(line, unit, factors)
    type(scalar), intent(in) :: line(:)
    real(dp), intent(in) :: unit, factors(:)

    line_sum = sum((unit*magnitude(line))*factors)
  end function line_sum

  !> The bits to move from a row to a column with these sums.
  pure integer function evening_step(row, column) result(step)
    real(dp), intent(in) :: row, column

    step = 0
    if (is_zero(min(row, column)) .or. max(row, column) <= 3*min(row, column)) return
    step = exponent(sqrt(2*row)/sqrt(column)) - 1
  end function evening_step

  elemental integer function power_of(factor)
    real(dp), intent(in) :: factor

    power_of = exponent(factor) - 1
  end function power_of
end module lyapkit_balancing
