!> Solves a leaf of the recursion by substitution, on a packed copy.
module lyapkit_leaf
  use lyapkit_block_formula, only: apply_formula, block_at, block_room, find_excess, formula, &
                                   prepare_formula
  use lyapkit_block_system, only: diagonal_block, solve_by_elimination, times
  use lyapkit_constants, only: dp, lanes
  use lyapkit_equation, only: equation, is_two_sided, length, shrink, small_pivot_risk, span, &
                              term_count
  use lyapkit_magnitudes, only: rescale, two_to_the
  use lyapkit_packing, only: pack_matrix, pack_side, packed_side, room, unpack_matrix
  implicit none(type, external)
  private
  public :: solve_leaf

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

  subroutine substitute(eq, left, right, n, x, products)
    type(equation), intent(inout) :: eq
    type(packed_side), intent(in) :: left, right
    integer, intent(in) :: n
    real(dp), intent(inout) :: x(room, room), products(room, room, term_count)
    ! For the current block column: C less the terms of the solved rows, and X R so far.
    real(dp) :: remainder(room, 2), product(room, 2, term_count)
    ! Its blocks of X, their right-hand sides, and how far each residual is above rounding level.
    real(dp) :: solved(block_room, 2, 2), given(block_room, 2, 2), excess(block_room)
    logical :: needs_pivoting(block_room), is_done, all_pivoted, has_grown
    type(diagonal_block) :: r
    type(formula) :: quick
    real(dp) :: limit
    integer :: b, column, count, i, j, last, t

    limit = two_to_the(eq%ceiling)
    last = left%padded
    count = left%blocks%count
    b = lanes*((count - 1)/lanes)
    solved(b + 1:b + lanes, :, :) = 0
    given(b + 1:b + lanes, :, :) = 0
    do column = 1, right%blocks%count
      r = block_at(right%blocks, column)
      j = r%first
      call prepare_formula(left%blocks, r, right%is_matrix(2), &
                           abs(eq%weights)*eq%left%terms%uncertainty, &
                           eq%right%terms%uncertainty, quick)
      if (any(quick%risks(:count) > small_pivot_risk)) eq%has_small_pivot = .true.
      needs_pivoting = .false.
      is_done = .false.
      ! The residuals are checked a column at a time, which is seldom solved twice.
      do while (.not. is_done)
        all_pivoted = all(needs_pivoting(:count))
        has_grown = .false.
        call start_column()
        do b = 1, count
          call solve_block(b, left%blocks%first(b), left%blocks%order(b))
        end do
        ! Scaling down can flush the right side to zero, so it waits for a pass that is final.
        if (has_grown .and. .not. all_pivoted) then
          needs_pivoting = .true.
          cycle
        end if
        call find_excess(left%blocks, r, given, solved, excess)
        is_done = all(needs_pivoting(:count) .or. excess(:count) <= 0)
        if (is_done) exit
        needs_pivoting(:count) = needs_pivoting(:count) .or. .not. excess(:count) <= 0
      end do
      ! The padding row of a 1x1 block is overwritten by the next block.
      do b = 1, count
        i = left%blocks%first(b)
        x(i:i + 1, j) = solved(b, :, 1)
        if (r%order == 2) x(i:i + 1, j + 1) = solved(b, :, 2)
      end do
      do t = 1, term_count
        if (is_two_sided(eq, t)) then
          call copy_columns(last, r%order, product(:, :, t), products(1, j, t))
        end if
      end do
    end do

  contains

    subroutine start_column()
      call copy_columns(last, 2, x(1, j), remainder)
      do t = 1, term_count
        if (.not. right%is_matrix(t)) cycle
        if (left%is_matrix(t)) then
          call copy_columns(last, 2, products(1, j, t), product(:, :, t))
          if (right%is_coupled) call add_solved_columns(last, j, 1.0_dp, x, &
                                                        right%couplings(:, :, t), product(:, :, t))
          if (r%order == 1) product(:last, 2, t) = 0
        else if (right%is_coupled) then
          call add_solved_columns(last, j, -eq%weights(t), x, right%couplings(:, :, t), remainder)
        end if
      end do
      if (r%order == 1) remainder(:last, 2) = 0
    end subroutine start_column

    !> Solves for block b, which starts in row i, and subtracts its terms from the later rows.
    subroutine solve_block(b, i, order)
      integer, intent(in) :: b, i, order
      real(dp) :: c(2, 2), l(2, 2), y(2, 2), passed(2, 2)
      integer :: k, lane, shift, t
      logical :: accepted

      c = remainder(i:i + 1, :)
      do t = 1, term_count
        if (.not. (left%is_matrix(t) .and. right%is_matrix(t))) cycle
        l = left%blocks%terms(b, :, :, t)
        passed = product(i:i + 1, :, t)
        c = c - times(l, passed)
      end do
      if (order == 1) c(2, :) = 0

      call apply_formula(quick, b, order*r%order == 1, c, limit, y, accepted)
      if (needs_pivoting(b) .or. .not. accepted) then
        needs_pivoting(b) = .true.
        call solve_by_elimination(block_at(left%blocks, b), r, c, quick%tolerances(b), &
                                  eq%ceiling, y, shift, eq%nearly_singular)
        has_grown = has_grown .or. shift > 0
        if (shift > 0 .and. all_pivoted) call shrink_all(shift)
      end if
      given(b, :, :) = c
      solved(b, :, :) = y

      do t = 1, term_count
        if (.not. left%is_matrix(t)) cycle
        passed = y
        if (right%is_matrix(t)) then
          passed = product(i:i + 1, :, t) + times(y, r%terms(:, :, t))
          product(i:i + 1, :, t) = passed
          if (order == 1) passed(2, :) = 0
        end if
        if (.not. left%is_coupled) cycle
        do k = lanes*((i + order - 1)/lanes), last - 1, lanes
          !$omp simd
          do lane = k + 1, k + lanes
            remainder(lane, 1) = remainder(lane, 1) - left%couplings(lane, i, t)*passed(1, 1) &
                                 - left%couplings(lane, i + 1, t)*passed(2, 1)
            remainder(lane, 2) = remainder(lane, 2) - left%couplings(lane, i, t)*passed(1, 2) &
                                 - left%couplings(lane, i + 1, t)*passed(2, 2)
          end do
        end do
      end do
    end subroutine solve_block

    subroutine shrink_all(shift)
      integer, intent(in) :: shift
      integer :: t

      call shrink(eq, shift)
      call rescale(x(:last, :n), -shift)
      call rescale(remainder(:last, :), -shift)
      do t = 1, 2
        call rescale(solved(:b - 1, :, t), -shift)
        call rescale(given(:b - 1, :, t), -shift)
      end do
      do t = 1, term_count
        if (.not. is_two_sided(eq, t)) cycle
        call rescale(products(:last, :n, t), -shift)
        call rescale(product(:last, :, t), -shift)
      end do
    end subroutine shrink_all
  end subroutine substitute

  pure subroutine copy_columns(rows, columns, a, b)
    integer, intent(in) :: rows, columns
    real(dp), intent(in) :: a(room, columns)
    real(dp), intent(inout) :: b(room, columns)
    integer :: j, k

    do j = 1, columns
      do k = 0, rows - 1, lanes
        b(k + 1:k + lanes, j) = a(k + 1:k + lanes, j)
      end do
    end do
  end subroutine copy_columns

  !> Adds `weight` times what the columns of x before j give to X R's block column at j.
  pure subroutine add_solved_columns(rows, j, weight, x, couplings, product)
    integer, intent(in) :: rows, j
    real(dp), intent(in) :: weight, x(room, room), couplings(room, room)
    real(dp), intent(inout) :: product(room, 2)
    real(dp) :: one(lanes), two(lanes)
    integer :: i, k, lane

    do k = 0, rows - 1, lanes
      one = 0
      two = 0
      do i = 1, j - 1
        !$omp simd
        do lane = 1, lanes
          one(lane) = one(lane) + x(k + lane, i)*couplings(j, i)
          two(lane) = two(lane) + x(k + lane, i)*couplings(j + 1, i)
        end do
      end do
      product(k + 1:k + lanes, 1) = product(k + 1:k + lanes, 1) + weight*one
      product(k + 1:k + lanes, 2) = product(k + 1:k + lanes, 2) + weight*two
    end do
  end subroutine add_solved_columns
end module lyapkit_leaf
