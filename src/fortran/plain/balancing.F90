!> Scales rows and columns by powers of two, so that a model in mixed units is solved as accurately
!> as a well scaled one.
module lyapkit_balancing
  use lyapkit_chains, only: allowance, even_out_chains
  use lyapkit_constants, only: dp
  use lyapkit_line_scaling, only: scale_lines
  use lyapkit_magnitudes, only: is_zero, largest_entry, magnitude, two_to_the
  use lyapkit_ramps, only: find_ramp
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

  !> Overwrites a with 2**left a 2**right, where left = -right. `square` and `work` are scratch.
  !>
  !> What counts of a finely sampled `discrete` model is its difference from the identity, or from
  !> a diagonal e.
  subroutine balance_matrix(discrete, a, left, right, square, work, e)
    logical, intent(in) :: discrete
    type(scalar), intent(inout) :: a(:, :)
    type(scalar), intent(out) :: square(size(a, 1), size(a, 1)), work(size(a, 1), 4)
    real(dp), intent(out) :: left(:), right(:)
    type(scalar), intent(in), optional :: e(:, :)
    type(scalar) :: difference
    integer :: k
    logical :: has_ramp

    do k = 1, size(a, 1)
      work(k, 4) = a(k, k)
      difference = a(k, k) - 1
      if (present(e)) difference = a(k, k) - e(k, k)
      if (discrete .and. magnitude(difference) < magnitude(a(k, k))) a(k, k) = difference
    end do
    call find_factors(a, left, right, square, work)
    do k = 1, size(a, 1)
      a(k, k) = work(k, 4)
    end do
    right = power_of(right)
    left = -right
    if (any(abs(right) > 0)) call scale_lines(a, 0, left, right)
    call find_ramp(discrete, a, 2*widest, work(:, 3), square, work(:, :2), has_ramp, e)
    if (.not. has_ramp) return
    work(:, 4) = right
    right = real(work(:, 3), dp)
    left = -right
    call scale_lines(a, 0, left, right)
    right = right + real(work(:, 4), dp)
    left = -right
  end subroutine balance_matrix

  !> The sweeps of Parlett and Reinsch (1969). Their sums include the diagonal. Without it a nearly
  !> triangular matrix is scaled without end, and loses accuracy (James, Langou and Lowery 2014).
  subroutine find_factors(a, left, right, square, work)
    type(scalar), intent(in) :: a(:, :)
    type(scalar), intent(out) :: square(size(a, 1), size(a, 1)), work(3*size(a, 1))
    real(dp), intent(out) :: left(:), right(:)
    real(dp) :: unit, row, column, before, after, diagonal
    integer :: i, k, step, sweep
    logical :: has_moved, has_gained

    unit = two_to_the(-exponent(largest_entry(a)))
    left = 0
    diagonal = 0
    do k = 1, size(a, 2)
      left = left + unit*magnitude(a(:, k))
      right(k) = sum(unit*magnitude(a(:, k)))
      diagonal = diagonal + unit*magnitude(a(k, k))
    end do
    before = sum(right)
    after = before
    has_moved = any(max(left, right) > 4*min(left, right))
    left = 1
    right = 1
    if (.not. has_moved) return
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
    has_gained = after*two_to_the(worthwhile) <= before
    ! Units that grow steadily leave every inner row equal to its column, however large both are.
    has_moved = .false.
    if (after > two_to_the(worthwhile)*diagonal) then
      call even_out_chains(a, [unit, unit], 2.0_dp*widest, two_to_the(worthwhile), left, right, &
                           square, work, has_moved)
    end if
    if (has_moved) return
    if (has_gained) then
      call even_out_chains(a, [unit, unit], allowance(left, right), 1.0_dp, left, right, square, &
                           work, has_moved)
    else
      right = 1
    end if
  end subroutine find_factors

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
