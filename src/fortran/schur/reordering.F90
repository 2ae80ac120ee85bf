!> Moves chosen eigenvalues to the front of a Schur form.
!>
!> The swaps are made in a small window that slides up the diagonal, so that the rest of the form is
!> updated by matrix products (Kressner 2006).
module lyapkit_reordering
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc
  use lyapkit_constants, only: dp, int64, success
  use lyapkit_interrupts, only: should_stop
  use lyapkit_lapack, only: trsen
  use lyapkit_magnitudes, only: magnitude
  use lyapkit_products, only: multiply
  use lyapkit_rearrange, only: copy, set_identity
  use lyapkit_workspace, only: take_whole
  implicit none(type, external)
  private
  public :: move_to_front, reordering_workspace

  !> The order of a window. It grows by one where it would cut a 2x2 block.
  integer, parameter :: width = 48

contains

  pure integer(int64) function reordering_workspace(n)
    integer, intent(in) :: n

    reordering_workspace = n + min(n, width + 1)*(2*min(n, width + 1) + 3_int64 + n)
  end function reordering_workspace

  !> Overwrites s with u' s u. Both eigenvalues of a 2x2 block must be chosen, or neither. A
  !> positive status means that two blocks were too near each other to be swapped.
  subroutine move_to_front(is_chosen, s, u, work, status)
    logical, intent(in) :: is_chosen(:)
    type(scalar), pointer, contiguous, intent(in) :: s(:, :), u(:, :), work(:)
    integer, intent(out) :: status
    logical, pointer, contiguous :: marks(:)
    integer :: done, first, last, moved, n

    n = size(is_chosen)
    call c_f_pointer(c_loc(work(1)), marks, [n])
    marks = is_chosen
    call set_identity(u)
    status = success
    done = 0
    do while (any(marks(done + 1:)))
      ! The next chosen ones travel together, and fill at most half of the window.
      moved = 0
      do first = done + 1, n
        if (.not. marks(first)) cycle
        moved = moved + 1
        last = first
        if (2*moved >= width - 2 .and. .not. joins(last)) exit
      end do
      do while (last > done + moved)
        first = max(done + 1, last - width + 1)
        if (joins(first - 1)) first = first - 1
        call reorder_window(first, last)
        if (should_stop(real(n, dp)*width**2)) status = 1
        if (status /= success) return
      end do
      done = done + moved
    end do

  contains

    logical function joins(k)
      integer, intent(in) :: k

      joins = .false.
      if (0 < k .and. k < n) joins = magnitude(s(k + 1, k)) > 0
    end function joins

    !> `last` follows the last of the chosen eigenvalues.
    subroutine reorder_window(first, last)
      integer, intent(in) :: first
      integer, intent(inout) :: last
      type(scalar), pointer, contiguous :: pool(:), t(:, :), q(:, :), old(:, :)
      real(dp) :: unused(2)
      integer :: chosen, k
#ifndef LYAPKIT_COMPLEX
      integer :: integers(1)
#endif

      k = last - first + 1
      pool => work(n + 1:)
      call take_whole(pool, t, k, k)
      call take_whole(pool, q, k, k)
      call copy(s(first:last, first:last), t)
      call set_identity(q)
#ifdef LYAPKIT_COMPLEX
      call trsen("N", "V", marks(first:last), k, t, k, q, k, pool(:k), chosen, unused(1), &
                 unused(2), pool(k + 1:), k, status)
#else
      call trsen("N", "V", marks(first:last), k, t, k, q, k, pool(:k), pool(k + 1:2*k), chosen, &
                 unused(1), unused(2), pool(2*k + 1:), k, integers, 1, status)
#endif
      call copy(t, s(first:last, first:last))
      call times_window(s(:first - 1, first:last), q, pool)
      call times_window(u(:, first:last), q, pool)
      if (last < n) then
        call take_whole(pool, old, k, n - last)
        call copy(s(first:last, last + 1:), old)
        call multiply("C", "N", 1.0_dp, q, old, 0.0_dp, s(first:last, last + 1:))
      end if
      marks(first:last) = .false.
      last = first + chosen - 1
      marks(first:last) = .true.
    end subroutine reorder_window
  end subroutine move_to_front

  subroutine times_window(columns, q, work)
    type(scalar), intent(inout), target :: columns(:, :)
    type(scalar), pointer, contiguous, intent(in) :: q(:, :), work(:)
    type(scalar), pointer, contiguous :: pool(:), old(:, :)

    if (size(columns) == 0) return
    pool => work
    call take_whole(pool, old, size(columns, 1), size(columns, 2))
    call copy(columns, old)
    call multiply("N", "N", 1.0_dp, old, q, 0.0_dp, columns)
  end subroutine times_window
end module lyapkit_reordering
