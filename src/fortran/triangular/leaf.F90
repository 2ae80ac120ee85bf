!> Solves a leaf of the recursion by substitution. The leaf is first packed, in the order of
!> solving and padded to whole vectors, so one kernel serves every direction.
module lyapkit_leaf
  use lyapkit_block_system, only: diagonal_block, solve_by_elimination, solve_by_formula, times
  use lyapkit_constants, only: dp, leaf_size
  use lyapkit_equation, only: equation, is_two_sided, length, shrink, side, span, term_count
  use lyapkit_magnitudes, only: is_zero, rescale, two_to_the
  implicit none(type, external)
  private
  public :: solve_leaf

  integer, parameter :: lanes = 4
  !> Room for the padding row and column of a last 1x1 block, in whole vectors.
  integer, parameter :: room = lanes*((leaf_size + lanes - modulo(leaf_size, lanes))/lanes)

  !> One side of a leaf.
  type :: packed_side
    !> couplings(k, i, t) is what index i passes to a later block's index k, and 0 for other k.
    real(dp) :: couplings(room, room, term_count)
    type(diagonal_block) :: blocks(leaf_size)
    logical :: is_matrix(term_count)
    integer :: block_count, padded
  end type packed_side

contains

  subroutine solve_leaf(eq, rows, columns)
    type(equation), intent(inout) :: eq
    type(span), intent(in) :: rows, columns
    type(packed_side) :: left, right
    real(dp) :: x(room, room), products(room, room, term_count)
    integer :: m, n, t

    m = length(rows)
    n = length(columns)
    call pack_side(eq%left, rows, eq%weights, .false., left)
    call pack_side(eq%right, columns, [1.0_dp, 1.0_dp], .true., right)
    call pack_matrix(in_order(eq%x), left%padded, x)
    do t = 1, term_count
      if (is_two_sided(eq, t)) then
        call pack_matrix(in_order(eq%products(t)%matrix), left%padded, products(:, :, t))
      else if (right%is_matrix(t)) then
        products(:left%padded, :n + 1, t) = 0
      end if
    end do

    call substitute(eq, left, right, n, x, products)

    call unpack_matrix(x, in_order(eq%x))
    do t = 1, term_count
      if (is_two_sided(eq, t)) then
        call unpack_matrix(products(:, :, t), in_order(eq%products(t)%matrix))
      end if
    end do

  contains

    function in_order(a)
      real(dp), pointer, intent(in) :: a(:, :)
      real(dp), pointer :: in_order(:, :)

      in_order => a(rows%first:rows%last, columns%first:columns%last)
      if (.not. eq%left%forward) in_order => in_order(m:1:-1, :)
      if (.not. eq%right%forward) in_order => in_order(:, n:1:-1)
    end function in_order
  end subroutine solve_leaf

  pure subroutine pack_matrix(a, padded, packed)
    real(dp), intent(in) :: a(:, :)
    integer, intent(in) :: padded
    real(dp), intent(inout) :: packed(room, room)
    integer :: j

    do j = 1, size(a, 2)
      packed(padded - lanes + 1:padded, j) = 0
      packed(:size(a, 1), j) = a(:, j)
    end do
    packed(:padded, size(a, 2) + 1) = 0
  end subroutine pack_matrix

  pure subroutine unpack_matrix(packed, a)
    real(dp), intent(in) :: packed(room, room)
    real(dp), intent(out) :: a(:, :)

    a = packed(:size(a, 1), :size(a, 2))
  end subroutine unpack_matrix

  subroutine pack_side(this, range, weights, on_right, packed)
    type(side), intent(in) :: this
    type(span), intent(in) :: range
    real(dp), intent(in) :: weights(term_count)
    logical, intent(in) :: on_right
    type(packed_side), intent(out) :: packed
    real(dp), pointer :: a(:, :)
    integer :: i, k, n, t

    n = length(range)
    packed%padded = lanes*(n/lanes + 1)
    do t = 1, term_count
      packed%is_matrix(t) = associated(this%terms(t)%matrix)
      if (.not. packed%is_matrix(t)) cycle
      a => this%terms(t)%matrix(range%first:range%last, range%first:range%last)
      do i = 1, n + 1
        do k = lanes*(max(0, i - 2)/lanes) + 1, packed%padded, lanes
          packed%couplings(k:k + lanes - 1, i, t) = 0
        end do
      end do
      do i = 1, n
        do k = max(1, i - 1), n
          if (this%forward) then
            packed%couplings(k, i, t) = weights(t)*a(i, k)
          else
            packed%couplings(k, i, t) = weights(t)*a(n + 1 - k, n + 1 - i)
          end if
        end do
      end do
    end do
    call extract_blocks(n, weights, on_right, packed)
  end subroutine pack_side

  !> Moves the diagonal blocks out of the couplings.
  pure subroutine extract_blocks(n, weights, on_right, packed)
    integer, intent(in) :: n
    real(dp), intent(in) :: weights(term_count)
    logical, intent(in) :: on_right
    type(packed_side), intent(inout) :: packed
    real(dp) :: entries(2, 2)
    integer :: count, i, order, t

    count = 0
    i = 1
    do while (i <= n)
      count = count + 1
      order = 1
      do t = 1, term_count
        if (.not. packed%is_matrix(t)) cycle
        if (.not. is_zero(packed%couplings(i, i + 1, t))) order = 2
      end do
      do t = 1, term_count
        entries = 0
        if (.not. packed%is_matrix(t)) then
          entries(1, 1) = weights(t)
          entries(2, 2) = weights(t)
        else if (order == 1) then
          entries(1, 1) = packed%couplings(i, i, t)
          entries(2, 2) = entries(1, 1)
          packed%couplings(i, i, t) = 0
        else
          entries = packed%couplings(i:i + 1, i:i + 1, t)
          packed%couplings(i:i + 1, i:i + 1, t) = 0
        end if
        packed%blocks(count)%terms(:, :, t) = merge(transpose(entries), entries, on_right)
        packed%blocks(count)%sizes(t) = max(abs(entries(1, 1)), abs(entries(2, 1)), &
                                            abs(entries(1, 2)), abs(entries(2, 2)))
      end do
      packed%blocks(count)%first = i
      packed%blocks(count)%order = order
      i = i + order
    end do
    packed%block_count = count
  end subroutine extract_blocks

  subroutine substitute(eq, left, right, n, x, products)
    type(equation), intent(inout) :: eq
    type(packed_side), intent(in) :: left, right
    integer, intent(in) :: n
    real(dp), intent(inout) :: x(room, room), products(room, room, term_count)
    ! For the current block column: C less what solved rows have passed to it, and X R so far.
    real(dp) :: remainder(room, 2), product(room, 2, term_count)
    real(dp) :: left_uncertainty(term_count), right_uncertainty(term_count), limit
    integer :: row, column, j, t, last

    limit = two_to_the(eq%ceiling)
    left_uncertainty = abs(eq%weights)*eq%left%terms%uncertainty
    right_uncertainty = eq%right%terms%uncertainty
    last = left%padded
    do column = 1, right%block_count
      j = right%blocks(column)%first
      associate (width => right%blocks(column)%order)
        remainder(:last, 2) = 0
        remainder(:last, :width) = x(:last, j:j + width - 1)
        do t = 1, term_count
          if (.not. right%is_matrix(t)) cycle
          product(:last, :width, t) = products(:last, j:j + width - 1, t)
          call add_solved_columns(last, j, x, right%couplings(:, :, t), product(:, :, t), width)
        end do
        do row = 1, left%block_count
          call solve_block(left%blocks(row), right%blocks(column))
        end do
        do t = 1, term_count
          if (right%is_matrix(t)) products(:last, j:j + width - 1, t) = product(:last, :width, t)
        end do
      end associate
    end do

  contains

    subroutine solve_block(l, r)
      type(diagonal_block), intent(in) :: l, r
      real(dp) :: c(2, 2), solved(2, 2), passed(2, 2), tolerance, pivot
      integer :: i, k, shift, t
      logical :: accepted

      i = l%first
      c = remainder(i:i + 1, :)
      do t = 1, term_count
        if (.not. right%is_matrix(t)) cycle
        passed = product(i:i + 1, :, t)
        c = c - times(l%terms(:, :, t), passed)
      end do
      if (l%order == 1) c(2, :) = 0
      tolerance = sum(left_uncertainty*r%sizes + l%sizes*right_uncertainty)

      accepted = .false.
      if (l%order*r%order == 1) then
        pivot = sum(l%terms(1, 1, :)*r%terms(1, 1, :))
        solved = 0
        solved(1, 1) = c(1, 1)/pivot
        accepted = abs(pivot) > tolerance .and. abs(solved(1, 1)) <= limit
      else if (.not. right%is_matrix(2)) then
        call solve_by_formula(l, r, c, tolerance, limit, solved, accepted)
      end if
      if (.not. accepted) then
        call solve_by_elimination(l, r, c, tolerance, eq%ceiling, solved, shift, &
                                  eq%nearly_singular)
        if (shift > 0) call shrink_all(shift)
      end if

      x(i:i + 1, j) = solved(:, 1)
      if (r%order == 2) x(i:i + 1, j + 1) = solved(:, 2)
      do t = 1, term_count
        if (.not. left%is_matrix(t)) cycle
        passed = solved
        if (right%is_matrix(t)) then
          passed = product(i:i + 1, :, t) + times(solved, r%terms(:, :, t))
          product(i:i + 1, :, t) = passed
          if (l%order == 1) passed(2, :) = 0
        end if
        do k = lanes*(i/lanes) + 1, last, lanes
          associate (one => left%couplings(k:k + lanes - 1, i, t), &
                     two => left%couplings(k:k + lanes - 1, i + 1, t), &
                     rest => remainder(k:k + lanes - 1, :))
            rest(:, 1) = rest(:, 1) - (one*passed(1, 1) + two*passed(2, 1))
            rest(:, 2) = rest(:, 2) - (one*passed(1, 2) + two*passed(2, 2))
          end associate
        end do
      end do
    end subroutine solve_block

    subroutine shrink_all(shift)
      integer, intent(in) :: shift
      integer :: t

      call shrink(eq, shift)
      call rescale(x(:last, :n), -shift)
      call rescale(remainder(:last, :), -shift)
      do t = 1, term_count
        if (.not. right%is_matrix(t)) cycle
        call rescale(products(:last, :n, t), -shift)
        call rescale(product(:last, :, t), -shift)
      end do
    end subroutine shrink_all
  end subroutine substitute

  !> Adds what the columns of x before j give to the block column of X R that starts at j.
  pure subroutine add_solved_columns(rows, j, x, couplings, product, width)
    integer, intent(in) :: rows, j, width
    real(dp), intent(in) :: x(room, room), couplings(room, room)
    real(dp), intent(inout) :: product(room, 2)
    real(dp) :: one(lanes), two(lanes)
    integer :: i, k, lane

    do k = 0, rows - 1, lanes
      one = product(k + 1:k + lanes, 1)
      two = 0
      if (width == 2) two = product(k + 1:k + lanes, 2)
      do i = 1, j - 1
        !$omp simd
        do lane = 1, lanes
          one(lane) = one(lane) + x(k + lane, i)*couplings(j, i)
          two(lane) = two(lane) + x(k + lane, i)*couplings(j + 1, i)
        end do
      end do
      product(k + 1:k + lanes, 1) = one
      product(k + 1:k + lanes, 2) = merge(two, 0.0_dp, width == 2)
    end do
  end subroutine add_solved_columns
end module lyapkit_leaf
