!> The small-bulge multishift QR iteration with early deflation (Braman, Byers and Mathias 2002).
module lyapkit_multishift
  use lyapkit_bulge, only: chase, chase_bounds, shift_pair
  use lyapkit_constants, only: dp, int64
  use lyapkit_deflation, only: find_block_start
  use lyapkit_double_shift, only: exceptional_shifts
  use lyapkit_early_deflation, only: deflate_window, window_room
  use lyapkit_rearrange, only: set_identity
  use lyapkit_short_reflectors, only: short_reflector
  use lyapkit_interrupts, only: should_stop
  use lyapkit_window_updates, only: apply_window, finish_updates, start_updates, updates, &
                                    updates_workspace
  implicit none(type, external)
  private
  public :: iterate_multishift, multishift_workspace

  integer, parameter :: most_bulges = 48
  !> Sweeps without a deflation, between exceptional shifts. The number is that of LAPACK's
  !> DLAQR0, which also widens the deflation window when the iteration stalls.
  integer, parameter :: exceptional_period = 6

contains

  !> The order of the deflation window, for a matrix of order n.
  pure integer function window_order(n)
    integer, intent(in) :: n

    window_order = max(24, min(160, n/12 + 16))
  end function window_order

  pure integer function bulge_count(n)
    integer, intent(in) :: n

    bulge_count = min(most_bulges, 3*window_order(n)/10 + 3)
  end function bulge_count

  !> No window is wider, for deflation or for the chase.
  pure integer function widest_window(n)
    integer, intent(in) :: n

    widest_window = min(n, 4*most_bulges, 2*window_order(n))
  end function widest_window

  pure integer(int64) function multishift_workspace(n)
    integer, intent(in) :: n

    multishift_workspace = 2*window_room(widest_window(n))**2 + updates_workspace(widest_window(n))
  end function multishift_workspace

  !> Takes the Hessenberg h to quasi-triangular form, and updates z. It gives up after `most_sweeps`
  !> sweeps without a deflation, and leaves a Hessenberg matrix. Unless the form `is_whole`, only
  !> its diagonal blocks are found.
  subroutine iterate_multishift(n, h, ld, z, ldz, is_whole, most_sweeps, work, converged)
    integer, intent(in) :: n, ld, ldz, most_sweeps
    real(dp), intent(inout), target :: h(ld, n), z(ldz, n)
    real(dp), pointer, contiguous, intent(in) :: work(:)
    logical, intent(in) :: is_whole
    logical, intent(out) :: converged
    real(dp), pointer, contiguous :: t(:), v(:), rest(:)
    type(updates), target :: queue
    type(shift_pair) :: shifts(most_bulges)
    integer :: lo, hi, order, deflated, pairs, sweeps, room, counted

    room = window_room(widest_window(n))**2
    t => work(:room)
    v => work(room + 1:2*room)
    rest => work(2*room + 1:)
    call start_updates(queue, h, z, is_whole, widest_window(n), rest)
    converged = .true.
    hi = n
    sweeps = 0
    counted = n
    do while (hi > 1 .and. converged)
      ! A sweep takes work in proportion to the rows that are left.
      if (should_stop(5*real(n, dp)*(counted**2 - hi**2))) exit
      counted = hi
      call find_block_start(h, ld, hi, lo)
      if (lo >= hi - 1) then
        hi = lo - 1
        sweeps = 0
        cycle
      end if
      ! A wider window helps where the iteration stalls, and finishes a small block.
      order = merge(widest_window(n), window_order(n), sweeps >= exceptional_period - 2)
      if (hi - lo < min(widest_window(n), order + order/2)) order = hi - lo + 1
      call deflate(hi - order + 1, v, window_room(order))
      if (.not. converged) exit
      hi = hi - deflated
      if (deflated > 0) sweeps = 0
      ! If many eigenvalues have deflated, another window is cheaper than a sweep.
      if (9*deflated > 2*order .or. hi - lo < window_order(n)) cycle
      sweeps = sweeps + 1
      converged = sweeps <= most_sweeps
      if (modulo(sweeps, exceptional_period) == 0) call replace_shifts()
      if (converged) call sweep(h, ld, lo, hi, shifts(:pairs), v, queue)
    end do
    call finish_updates(queue)

  contains

    subroutine deflate(first, basis, ldv)
      integer, intent(in) :: first, ldv
      real(dp), intent(inout) :: basis(ldv, order + 1)
      real(dp) :: link

      link = 0
      if (first > lo) link = h(first, first - 1)
      call deflate_window(order, h(first, first), ld, link, t, basis, most_sweeps, deflated, &
                          shifts(:bulge_count(n)), pairs, converged)
      if (.not. converged) return
      if (deflated == 0) return
      if (first > lo) h(first, first - 1) = link
      call apply_window(queue, lo, hi, first, basis(:order, :order))
    end subroutine deflate

    subroutine replace_shifts()
      integer :: k

      do k = 1, pairs
        shifts(k) = exceptional_shifts(h, ld, max(lo + 2, hi + 2 - 2*k), sweeps + k)
      end do
    end subroutine replace_shifts
  end subroutine iterate_multishift

  !> Chases a chain of bulges through the block, a window at a time. They move by the length of the
  !> chain in each window, where the banded u takes the fewest operations for each reflector.
  subroutine sweep(h, ld, lo, hi, shifts, scratch, queue)
    integer, intent(in) :: ld, lo, hi
    real(dp), intent(inout), target :: h(ld, hi)
    type(shift_pair), intent(in) :: shifts(:)
    real(dp), pointer, contiguous, intent(in) :: scratch(:)
    type(updates), intent(inout), target :: queue
    type(short_reflector) :: pending(most_bulges)
    integer :: front, stride, lag, top, bottom

    lag = 2*(size(shifts) - 1)
    stride = max(lag + 2, 12)
    pending = short_reflector(0, 0, 0, 0, 0)
    do front = lo, hi - 1 + lag, stride
      top = max(lo, front - lag)
      bottom = min(hi, front + stride + 1)
      call cross_window(bottom - top + 1, scratch, window_room(bottom - top + 1))
    end do

  contains

    subroutine cross_window(order, u, ldu)
      integer, intent(in) :: order, ldu
      real(dp), intent(out) :: u(ldu, order)
      integer :: behind, first, last, k

      call set_identity(u)
      do k = 1, size(shifts)
        behind = 2*(k - 1)
        first = max(lo, front - behind)
        last = min(hi - 1, front - behind + stride - 1)
        if (first > last) cycle
        call chase(h, ld, u, ldu, &
                   chase_bounds(lo, hi, top, bottom, first - top + 1, order, behind + 3 - top), &
                   shifts(k), first, last, pending(k))
      end do
      call apply_window(queue, lo, hi, top, u(:order, :))
    end subroutine cross_window
  end subroutine sweep
end module lyapkit_multishift
