!> Scales rows and columns by powers of two, so that a model in mixed units is solved as accurately
!> as a well scaled one. The powers are whole numbers, held as reals beside the eigenvalues.
module lyapkit_balancing
  use lyapkit_constants, only: dp
  use lyapkit_magnitudes, only: is_zero, largest_entry, magnitude, rescale, two_to_the
  use lyapkit_watch, only: is_stopped
  implicit none(type, external)
  private
  public :: balance_matrix, balance_pencil, lost_bits, scale_lines, top_power

  integer, parameter :: most_sweeps = 40
  !> No line is scaled by more bits than this, which keeps every sum in range.
  integer, parameter :: widest = 240
  !> A balancing that gains fewer bits is not made, so a well scaled matrix is left as it is.
  integer, parameter :: worthwhile = 3

contains

  !> Overwrites a with 2**left a 2**right, where left = -right (Parlett and Reinsch 1969).
  !>
  !> The sums include the diagonal. Without it a nearly triangular matrix is scaled without end,
  !> and loses accuracy (James, Langou and Lowery 2014).
  subroutine balance_matrix(a, left, right)
    type(scalar), intent(inout) :: a(:, :)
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
        row = left(i)*sum((unit*magnitude(a(i, :)))*right)
        column = right(i)*sum((unit*magnitude(a(:, i)))*left)
        after = after + column
        if (is_zero(min(row, column)) .or. max(row, column) <= 3*min(row, column)) cycle
        step = exponent(sqrt(2*row)/sqrt(column)) - 1
        step = max(-widest, min(widest, power_of(right(i)) + step)) - power_of(right(i))
        has_moved = has_moved .or. step /= 0
        right(i) = right(i)*two_to_the(step)
        left(i) = 1/right(i)
      end do
    end do
    if (after*two_to_the(worthwhile) > before) right = 1
    right = power_of(right)
    left = -right
    if (any(abs(right) > 0)) call scale_lines(a, 0, left, right)
  end subroutine balance_matrix

  !> Overwrites a and e with 2**left a 2**right and 2**left e 2**right, such that the rows and
  !> columns of |a| + |e| have like sums (Lemonnier and Van Dooren 2006).
  subroutine balance_pencil(a, e, left, right)
    type(scalar), intent(inout) :: a(:, :), e(:, :)
    real(dp), intent(out) :: left(:), right(:)
    real(dp) :: unit_a, unit_e
    integer :: k, sweep
    logical :: has_moved

    unit_a = two_to_the(-exponent(largest_entry(a)))
    unit_e = two_to_the(-exponent(largest_entry(e)))
    left = 1
    right = 1
    do sweep = 1, most_sweeps
      has_moved = .false.
      do k = 1, size(a, 1)
        call level(sum((unit_a*magnitude(a(k, :)) + unit_e*magnitude(e(k, :)))*right), left(k), &
                   has_moved)
      end do
      do k = 1, size(a, 2)
        call level(sum((unit_a*magnitude(a(:, k)) + unit_e*magnitude(e(:, k)))*left), right(k), &
                   has_moved)
      end do
      if (.not. has_moved) exit
      if (is_stopped()) exit
    end do
    left = power_of(left)
    right = power_of(right)
    if (maxval(left) - minval(left) + maxval(right) - minval(right) < 3*worthwhile) then
      left = 0
      right = 0
      return
    end if
    ! No entry is to outgrow the largest one.
    left = left - max(top_power(a, left, right) - exponent(largest_entry(a)), &
                      top_power(e, left, right) - exponent(largest_entry(e)))
    call scale_lines(a, 0, left, right)
    call scale_lines(e, 0, left, right)
  end subroutine balance_pencil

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
