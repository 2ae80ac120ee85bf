!> Aggressive early deflation (Braman, Byers and Mathias 2002). In the Schur basis of a window at
!> the end of the active block, the entry to its left becomes a spike, whose tail is often tiny.
module lyapkit_early_deflation
  use lyapkit_block_swap, only: swap_blocks, swap_margin
  use lyapkit_bulge, only: shift_pair
  use lyapkit_constants, only: dp, eps
  use lyapkit_deflation, only: negligible
  use lyapkit_double_shift, only: block_shifts, iterate_double_shift
  use lyapkit_hessenberg, only: eliminate_column
  use lyapkit_householder, only: reflect_right
  use lyapkit_magnitudes, only: is_zero
  use lyapkit_rearrange, only: set_identity
  use lyapkit_tiles, only: max_depth
  implicit none(type, external)
  private
  public :: deflate_window, window_room

  !> The search ends after this many blocks in a row that do not deflate.
  integer, parameter :: most_misses = 12

contains

  !> The order of the arrays for a window. It keeps columns aligned, and apart in the cache.
  pure integer function window_room(order)
    integer, intent(in) :: order

    window_room = 4*ior((order + swap_margin + 3)/4, 1)
  end function window_room

  !> If any eigenvalues deflate, overwrites the window h with v' h v, which is again Hessenberg, and
  !> updates `link`, the subdiagonal entry to its left. The other eigenvalues give at most
  !> size(shifts) pairs of shifts.
  subroutine deflate_window(n, h, ldh, link, t, v, most_sweeps, deflated, shifts, pairs, converged)
    integer, intent(in) :: n, ldh, most_sweeps
    real(dp), intent(inout) :: h(ldh, *), link
    real(dp), intent(out) :: t(window_room(n), n + swap_margin), v(window_room(n), n + swap_margin)
    integer, intent(out) :: deflated, pairs
    type(shift_pair), intent(out) :: shifts(:)
    logical, intent(out) :: converged
    integer :: kept

    t = 0
    t(:n, :n) = h(:n, :n)
    call set_identity(v)
    call iterate_double_shift(n, t, size(t, 1), v, size(v, 1), .true., most_sweeps, converged)
    if (.not. converged) return
    call gather_deflatable(n, t, v, size(t, 1), link, kept)
    deflated = n - kept
    call collect_shifts(kept, t, size(t, 1), shifts, pairs)
    if (deflated == 0) return
    call restore_hessenberg(n, kept, t, v, size(t, 1), link)
    h(:n, :n) = t(:n, :n)
  end subroutine deflate_window

  !> Moves blocks to the end of t(:kept, :kept) in turn, and drops each whose spike is negligible.
  !> The iteration finds the likely ones first, so they are near the end already.
  pure subroutine gather_deflatable(n, t, v, ld, link, kept)
    integer, intent(in) :: n, ld
    real(dp), intent(inout) :: t(ld, n + swap_margin), v(ld, n + swap_margin)
    real(dp), intent(in) :: link
    integer, intent(out) :: kept
    integer :: k, untried, order, next, misses
    logical :: swapped

    kept = n
    untried = n
    misses = 0
    do while (untried > 0 .and. misses < most_misses)
      order = order_ending_at(untried, t, ld)
      untried = untried - order
      k = untried + 1
      do while (k + order <= kept)
        next = 1
        if (k + order < kept) next = order_ending_at(k + order + 1, t, ld)
        call swap_blocks(n, t, v, ld, k, order, next, swapped)
        if (.not. swapped) return
        k = k + next
      end do
      if (can_deflate(k, kept, t, v, ld, link)) then
        kept = k - 1
        misses = 0
      else
        misses = misses + 1
      end if
    end do
  end subroutine gather_deflatable

  !> Whether the block t(first:last, first:last) can be cut off. That drops its part of the spike,
  !> which is link v(1, :). Measuring it against the block's eigenvalues, and not against the norm
  !> of the matrix, keeps the small eigenvalues of a graded matrix accurate.
  pure logical function can_deflate(first, last, t, v, ld, link)
    integer, intent(in) :: first, last, ld
    real(dp), intent(in) :: t(ld, last), v(ld, last), link
    type(shift_pair) :: eigenvalues
    real(dp) :: rounding

    eigenvalues = shift_pair(t(last, last), t(last, last), 0)
    ! A swap leaves a 2x2 block out of standard form, so its entries do not show its eigenvalues.
    if (first < last) eigenvalues = block_shifts(t(first, first), ld)
    rounding = eps*(abs(eigenvalues%re2) + eigenvalues%im) + negligible
    can_deflate = all(abs(link*v(1, first:last)) <= rounding)
  end function can_deflate

  pure integer function order_ending_at(k, t, ld) result(order)
    integer, intent(in) :: k, ld
    real(dp), intent(in) :: t(ld, k)

    order = 1
    if (k > 1) order = merge(1, 2, is_zero(t(k, k - 1)))
  end function order_ending_at

  !> From the end of t, where the eigenvalues that came nearest to deflating are.
  pure subroutine collect_shifts(n, t, ld, shifts, pairs)
    integer, intent(in) :: n, ld
    real(dp), intent(in) :: t(ld, n)
    type(shift_pair), intent(out) :: shifts(:)
    integer, intent(out) :: pairs
    integer :: k, order, unpaired

    pairs = 0
    unpaired = 0
    k = n
    do while (k > 0 .and. pairs < size(shifts))
      order = order_ending_at(k, t, ld)
      if (order == 1 .and. unpaired > 0) then
        shifts(unpaired)%re2 = t(k, k)
        unpaired = 0
      else if (order == 1) then
        pairs = pairs + 1
        shifts(pairs) = shift_pair(t(k, k), t(k, k), 0)
        unpaired = pairs
      else
        pairs = pairs + 1
        shifts(pairs) = block_shifts(t(k - 1, k - 1), ld)
      end if
      k = k - order
    end do
  end subroutine collect_shifts

  !> Takes the spike and t(:kept, :kept) back to Hessenberg form.
  pure subroutine restore_hessenberg(n, kept, t, v, ld, link)
    integer, intent(in) :: n, kept, ld
    real(dp), intent(inout) :: t(ld, n), v(ld, n), link
    real(dp) :: spike(max_depth), reflector(max_depth), scratch(max_depth), tau
    integer :: k

    if (kept == 0) then
      link = 0
      return
    end if
    spike(:kept) = link*v(1, :kept)
    call eliminate_column(n, 1, kept, spike, t, ld, reflector, tau, scratch)
    call reflect_right(n, kept, reflector, tau, v, ld, scratch)
    link = spike(1)
    do k = 1, kept - 2
      call eliminate_column(n, k + 1, kept, t(k + 1, k), t, ld, reflector, tau, scratch)
      call reflect_right(n, kept - k, reflector, tau, v(1, k + 1), ld, scratch)
    end do
  end subroutine restore_hessenberg
end module lyapkit_early_deflation
