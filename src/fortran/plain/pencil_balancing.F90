!> Balances a pencil, whose rows and columns are scaled independently.
module lyapkit_pencil_balancing
  use lyapkit_balancing, only: balance_matrix, evening_step, line_sum, most_sweeps, power_of, &
                               widest, worthwhile
  use lyapkit_chains, only: allowance, even_out_chains
  use lyapkit_constants, only: dp
  use lyapkit_line_scaling, only: scale_lines, top_power
  use lyapkit_magnitudes, only: is_zero, largest_entry, magnitude, two_to_the
  use lyapkit_ramps, only: find_ramp
  use lyapkit_watch, only: is_stopped
  implicit none(type, external)
  private
  public :: balance_pencil

  integer, parameter :: most_rounds = 10
  !> In bits, the spread of the quotients a(k, k) / e(k, k).
  integer, parameter :: widest_rates = 12

contains

  !> Overwrites a and e with 2**left a 2**right and 2**left e 2**right.
  subroutine balance_pencil(discrete, a, e, left, right, square, work)
    logical, intent(in) :: discrete
    type(scalar), intent(inout) :: a(:, :), e(:, :)
    type(scalar), intent(out) :: square(size(a, 1), size(a, 1)), work(size(a, 1), 5)
    real(dp), intent(out) :: left(:), right(:)
    integer :: k, rate, slowest, fastest
    logical :: is_diagonal

    is_diagonal = count(magnitude(e) > 0) == size(e, 1)
    slowest = 4*maxexponent(left)
    fastest = -slowest
    do k = 1, size(e, 1)
      is_diagonal = is_diagonal .and. magnitude(e(k, k)) > 0
      left(k) = -exponent(magnitude(e(k, k)))
      if (is_zero(magnitude(a(k, k)))) cycle
      rate = exponent(magnitude(a(k, k))) + int(left(k))
      slowest = min(slowest, rate)
      fastest = max(fastest, rate)
    end do
    if (maxval(left) - minval(left) < 3*worthwhile) left = 0
    ! Where e is graded by time scales and not by units, evening it out would grade a instead.
    if (any(abs(left) > 0) .and. fastest - slowest > widest_rates) is_diagonal = .false.
    if (.not. is_diagonal .or. maxval(left) - minval(left) > 2*widest) then
      call balance_both(a, e, left, right, square, work)
      call undo_ramp(discrete, a, e, left, right, square, work)
      return
    end if

    ! With the rows of a diagonal e made alike, what is left is a similarity, as without e.
    right = 0
    call apply_powers(a, e, left, right)
    work(:, 5) = left
    call balance_matrix(discrete, a, left, right, square, work, e)
    left = left + real(work(:, 5), dp)
  end subroutine balance_pencil

  !> Adds to the powers. The sums of a ramp are level, and a steep one passes for shifted equations.
  subroutine undo_ramp(discrete, a, e, left, right, square, work)
    logical, intent(in) :: discrete
    type(scalar), intent(inout) :: a(:, :), e(:, :)
    real(dp), intent(inout) :: left(:), right(:)
    type(scalar), intent(out) :: square(size(a, 1), size(a, 1)), work(size(a, 1), 5)
    logical :: has_ramp

    call find_ramp(discrete, a, 2*widest, work(:, 3), square, work(:, :2), has_ramp, e)
    if (.not. has_ramp) return
    work(:, 4) = left
    work(:, 5) = right
    right = real(work(:, 3), dp)
    left = -right
    ! In discrete time, the smaller of a and e has had no say in the ramp.
    if (growth(a, e, left, right) > 1) then
      left = 0
      right = 0
    else
      call apply_powers(a, e, left, right)
      work(:, 4) = work(:, 4) + left
      work(:, 5) = work(:, 5) + right
      call balance_both(a, e, left, right, square, work)
    end if
    left = left + real(work(:, 4), dp)
    right = right + real(work(:, 5), dp)
  end subroutine undo_ramp

  !> By how many bits the powers would raise the largest entry of a or of e.
  pure integer function growth(a, e, left, right)
    type(scalar), intent(in) :: a(:, :), e(:, :)
    real(dp), intent(in) :: left(:), right(:)

    growth = max(top_power(a, left, right) - exponent(largest_entry(a)), &
                 top_power(e, left, right) - exponent(largest_entry(e)))
  end function growth

  subroutine apply_powers(a, e, left, right)
    type(scalar), intent(inout) :: a(:, :), e(:, :)
    real(dp), intent(inout) :: left(:)
    real(dp), intent(in) :: right(:)
    integer :: excess

    if (all(abs(left) + abs(right) <= 0)) return
    ! No entry is to outgrow the largest one.
    excess = growth(a, e, left, right)
    left = left - excess
    call scale_lines(a, 0, left, right)
    call scale_lines(e, 0, left, right)
  end subroutine apply_powers

  !> Gives the rows and columns of |a| + |e| like sums (Lemonnier and Van Dooren 2006).
  !>
  !> Those sums weigh a and e by their largest entries. Beside a sparse e, an a in mixed units
  !> counts for nearly nothing, and all sums are alike from the start. So the two also trade, each
  !> on its own, and if that lowers their norms they are weighed again.
  subroutine balance_both(a, e, left, right, square, work)
    type(scalar), intent(inout) :: a(:, :), e(:, :)
    type(scalar), intent(out) :: square(size(a, 1), size(a, 1)), work(3*size(a, 1))
    real(dp), intent(out) :: left(:), right(:)
    real(dp) :: unit_a, unit_e, before(2), after(2), allowed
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
    allowed = allowance(left, right)
    do round = 1, most_rounds
      call even_out_chains(a, [unit_a*weight(a, unit_a), unit_e*weight(e, unit_e)], allowed, &
                           1.0_dp, left, right, square, work, has_traded, e)
      if (.not. has_traded) exit
      call level_lines(weight(a, unit_a), weight(e, unit_e))
    end do
    left = power_of(left)
    right = power_of(right)
    call apply_powers(a, e, left, right)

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
  end subroutine balance_both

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
end module lyapkit_pencil_balancing
