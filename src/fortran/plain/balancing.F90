!> Scales rows and columns by powers of two, so that a model in mixed units is solved as accurately
!> as a well scaled one. The powers are whole numbers, held as reals beside the eigenvalues.
module lyapkit_balancing
  use lyapkit_chains, only: even_out_chains
  use lyapkit_constants, only: dp
  use lyapkit_magnitudes, only: is_zero, largest_entry, magnitude, rescale, two_to_the
  use lyapkit_watch, only: is_stopped
  implicit none(type, external)
  private
  public :: balance_matrix, balance_pencil, lost_bits, scale_lines, top_power

  integer, parameter :: most_sweeps = 40, most_rounds = 10
  !> No line is scaled by more bits than this, which keeps every sum in range.
  integer, parameter :: widest = 240
  !> A balancing that gains fewer bits is not made, so a well scaled matrix is left as it is.
  integer, parameter :: worthwhile = 3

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

  !> Overwrites a and e with 2**left a 2**right and 2**left e 2**right, such that the rows and
  !> columns of |a| + |e| have like sums (Lemonnier and Van Dooren 2006).
  !>
  !> Those sums weigh a and e by their largest entries. Beside e = I, an a in mixed units then
  !> counts for nearly nothing, and all sums are alike from the start. So the two also trade, each
  !> on its own, and if that lowers their norms they are weighed again.
  subroutine balance_pencil(a, e, left, right, square, work)
    type(scalar), intent(inout) :: a(:, :), e(:, :)
    type(scalar), intent(out) :: square(size(a, 1), size(a, 1)), work(3*size(a, 1))
    real(dp), intent(out) :: left(:), right(:)
    real(dp) :: unit_a, unit_e, before(2), after(2)
    integer :: round
    logical :: has_traded

    unit_a = two_to_the(-exponent(largest_entry(a)))
    unit_e = two_to_the(-exponent(largest_entry(e)))
    call start()
    before = totals()
    call trade_lines(has_traded)
    if (has_traded) then
      after = totals()
      if (after(1)/before(1)*(after(2)/before(2))*two_to_the(worthwhile) <= 1) then
        do round = 1, most_rounds
          call level_lines(weight(a, unit_a), weight(e, unit_e))
          call trade_lines(has_traded)
          if (.not. has_traded) exit
        end do
      else
        call start()
      end if
    end if
    if (maxval(left)/minval(left)*(maxval(right)/minval(right)) < two_to_the(3*worthwhile)) then
      left = 0
      right = 0
      return
    end if
    do round = 1, most_rounds
      call even_out_chains(a, [unit_a*weight(a, unit_a), unit_e*weight(e, unit_e)], left, right, &
                           square, work, has_traded, e)
      if (.not. has_traded) exit
      call level_lines(weight(a, unit_a), weight(e, unit_e))
    end do
    left = power_of(left)
    right = power_of(right)
    ! No entry is to outgrow the largest one.
    left = left - max(top_power(a, left, right) - exponent(largest_entry(a)), &
                      top_power(e, left, right) - exponent(largest_entry(e)))
    call scale_lines(a, 0, left, right)
    call scale_lines(e, 0, left, right)

  contains

    subroutine start()
      left = 1
      right = 1
      call level_lines(1.0_dp, 1.0_dp)
    end subroutine start

    subroutine level_lines(weight_a, weight_e)
      real(dp), intent(in) :: weight_a, weight_e
      integer :: k, sweep
      logical :: has_moved

      do sweep = 1, most_sweeps
        has_moved = .false.
        do k = 1, size(a, 1)
          call level(weight_a*line_sum(a(k, :), unit_a, right) &
                     + weight_e*line_sum(e(k, :), unit_e, right), left(k), has_moved)
        end do
        do k = 1, size(a, 2)
          call level(weight_a*line_sum(a(:, k), unit_a, left) &
                     + weight_e*line_sum(e(:, k), unit_e, left), right(k), has_moved)
        end do
        if (.not. has_moved) exit
        if (is_stopped()) exit
      end do
    end subroutine level_lines

    subroutine trade_lines(has_traded)
      logical, intent(out) :: has_traded
      integer :: k, sweep
      logical :: has_moved

      has_traded = .false.
      do sweep = 1, most_sweeps
        has_moved = .false.
        do k = 1, size(a, 1)
          call trade(k, a, unit_a, e, unit_e, left, right, has_moved)
          call trade(k, e, unit_e, a, unit_a, left, right, has_moved)
        end do
        if (.not. has_moved) exit
        has_traded = .true.
        if (is_stopped()) exit
      end do
    end subroutine trade_lines

    !> The sums of all magnitudes in a and in e, as they would be scaled.
    pure function totals()
      real(dp) :: totals(2)
      integer :: k

      totals = tiny(totals)
      do k = 1, size(a, 2)
        totals(1) = totals(1) + right(k)*line_sum(a(:, k), unit_a, left)
        totals(2) = totals(2) + right(k)*line_sum(e(:, k), unit_e, left)
      end do
    end function totals

    !> What brings the largest entry of x near 1, as it would be scaled.
    pure real(dp) function weight(x, unit)
      type(scalar), intent(in) :: x(:, :)
      real(dp), intent(in) :: unit
      real(dp) :: largest
      integer :: k

      largest = 0
      do k = 1, size(x, 2)
        largest = max(largest, right(k)*maxval((unit*magnitude(x(:, k)))*left))
      end do
      weight = two_to_the(-exponent(largest))
    end function weight
  end subroutine balance_pencil

  !> Evens out row i of x and one of its columns, unless that doubles them in y. The column is
  !> that of the largest entry in row i of y, and this entry stays as it is.
  pure subroutine trade(i, x, unit_x, y, unit_y, left, right, has_moved)
    integer, intent(in) :: i
    type(scalar), intent(in) :: x(:, :), y(:, :)
    real(dp), intent(in) :: unit_x, unit_y
    real(dp), intent(inout) :: left(:), right(:)
    logical, intent(inout) :: has_moved
    real(dp) :: row, column, kept, factor
    integer :: j, k, step

    j = i
    kept = 0
    do k = 1, size(y, 2)
      if ((unit_y*magnitude(y(i, k)))*right(k) <= kept) cycle
      j = k
      kept = (unit_y*magnitude(y(i, k)))*right(k)
    end do
    kept = left(i)*kept
    step = evening_step(left(i)*line_sum(x(i, :), unit_x, right), &
                        right(j)*line_sum(x(:, j), unit_x, left))
    step = max(step, -widest - power_of(right(j)), power_of(left(i)) - widest)
    step = min(step, widest - power_of(right(j)), power_of(left(i)) + widest)
    if (step == 0) return
    factor = two_to_the(step)
    row = left(i)*line_sum(y(i, :), unit_y, right)
    column = right(j)*line_sum(y(:, j), unit_y, left)
    if ((row - kept)/factor + (column - kept)*factor + 2*kept > 2*(row + column)) return
    left(i) = left(i)/factor
    right(j) = right(j)*factor
    has_moved = .true.
  end subroutine trade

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

  !> Changes the factor of a line so that factor * total comes near 1.
  pure subroutine level(total, factor, has_moved)
    real(dp), intent(in) :: total
    real(dp), intent(inout) :: factor
    logical, intent(inout) :: has_moved
    integer :: power

    if (is_zero(total) .or. (factor*total >= 0.5_dp .and. factor*total <= 2)) return
    power = max(-widest, min(widest, -exponent(total)))
    has_moved = has_moved .or. power /= power_of(factor)
    factor = two_to_the(power)
  end subroutine level

  elemental integer function power_of(factor)
    real(dp), intent(in) :: factor

    power_of = exponent(factor) - 1
  end function power_of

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
end module lyapkit_balancing
