!> Permutes a matrix to block upper triangular form. The diagonal blocks are the strongly connected
!> components of its graph (Tarjan 1972), so isolated eigenvalues and decoupled modes come apart.
module lyapkit_permutation
  use lyapkit_constants, only: dp
  use lyapkit_magnitudes, only: magnitude
  implicit none(type, external)
  private
  public :: find_blocks, permute, unpermute_rows

  !> The integers that find_blocks needs for each index, besides its results.
  integer, parameter, public :: search_columns = 6

contains

  !> a(order, order) has its k-th block on the indices ends(k - 1) + 1 to ends(k). Indices keep
  !> their order within a block, and all keep their places if a has this form already.
  pure subroutine find_blocks(n, a, lda, order, ends, count, scratch)
    integer, intent(in) :: n, lda
    type(scalar), intent(in) :: a(lda, n)
    integer, intent(out) :: order(n), ends(0:n), count, scratch(n, search_columns)
    integer :: i, j, root, depth, open_count, visits

    ! An edge leads from j to i where a(i, j) is not zero. `lowest` is the earliest visit that an
    ! index can reach among those still open, which are not yet in a block.
    associate (visit => scratch(:, 1), lowest => scratch(:, 2), block_of => scratch(:, 3), &
               next_row => scratch(:, 4), path => scratch(:, 5), still_open => scratch(:, 6))
      visit = 0
      count = 0
      ends(0) = 0
      visits = 0
      open_count = 0
      do root = 1, n
        if (visit(root) /= 0) cycle
        depth = 1
        path(1) = root
        do while (depth > 0)
          j = path(depth)
          if (visit(j) == 0) then
            visits = visits + 1
            visit(j) = visits
            lowest(j) = visits
            next_row(j) = 1
            open_count = open_count + 1
            still_open(open_count) = j
          end if
          do i = next_row(j), n
            if (magnitude(a(i, j)) <= 0) cycle
            if (visit(i) == 0) exit
            lowest(j) = min(lowest(j), lowest(i))
          end do
          next_row(j) = i
          if (i <= n) then
            depth = depth + 1
            path(depth) = i
            cycle
          end if
          depth = depth - 1
          if (lowest(j) < visit(j)) cycle
          count = count + 1
          ends(count) = ends(count - 1)
          i = 0
          do while (i /= j)
            i = still_open(open_count)
            open_count = open_count - 1
            block_of(i) = count
            lowest(i) = huge(i)
            ends(count) = ends(count) + 1
          end do
        end do
      end do

      path(:count) = ends(:count - 1)
      do j = 1, n
        path(block_of(j)) = path(block_of(j)) + 1
        order(path(block_of(j))) = j
      end do
    end associate
  end subroutine find_blocks

  !> a = a(order, order)
  pure subroutine permute(order, a, scratch)
    integer, intent(in) :: order(:)
    type(scalar), intent(inout) :: a(:, :)
    type(scalar), intent(out) :: scratch(:, :)
    integer :: i, j

    if (is_identity(order)) return
    scratch = a
    do j = 1, size(order)
      do i = 1, size(order)
        a(i, j) = scratch(order(i), order(j))
      end do
    end do
  end subroutine permute

  !> u(order, :) = u
  pure subroutine unpermute_rows(order, u, scratch)
    integer, intent(in) :: order(:)
    type(scalar), intent(inout) :: u(:, :)
    type(scalar), intent(out) :: scratch(:)
    integer :: i, j

    if (is_identity(order)) return
    do j = 1, size(u, 2)
      scratch = u(:, j)
      do i = 1, size(order)
        u(order(i), j) = scratch(i)
      end do
    end do
  end subroutine unpermute_rows

  pure logical function is_identity(order)
    integer, intent(in) :: order(:)

    is_identity = all(order(2:) > order(:size(order) - 1))
  end function is_identity
end module lyapkit_permutation
