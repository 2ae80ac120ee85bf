!> Chooses the QR iteration for a complex Hessenberg matrix.
module lyapkit_iteration
  use lyapkit_constants, only: dp, int64, success
  use lyapkit_interrupts, only: must_defer
  use lyapkit_lapack, only: zhseqr
  use lyapkit_magnitudes, only: is_finite, largest_entry, magnitude
  use lyapkit_rearrange, only: clear_below
  use lyapkit_single_shift, only: iterate_single_shift
  implicit none(type, external)
  private
  public :: iterate, iteration_workspace

  !> For unreduced blocks above this order, ours is not much quicker than LAPACK's iteration.
  integer, parameter :: single_shift_order = 180
  !> LAPACK's rotations lose their orthogonality, or turn to NaN, on products of entries that
  !> underflow. Entries this far below the largest are dropped, which is far less than rounding.
  real(dp), parameter :: negligible = 2.0_dp**(-160)

contains

  !> Enough for the eigenvalues and the deflation windows.
  pure integer(int64) function iteration_workspace(n)
    integer, intent(in) :: n

    iteration_workspace = 12_int64*n
  end function iteration_workspace

  !> Takes the Hessenberg h to triangular form, and updates u. LAPACK takes over after
  !> `most_sweeps` sweeps without a deflation, and then the result is not `our_own`. Unless
  !> the form `is_whole`, only its diagonal blocks are found.
  subroutine iterate(n, h, ld, u, ldu, is_whole, most_sweeps, work, status, our_own)
    integer, intent(in) :: n, ld, ldu, most_sweeps
    complex(dp), intent(inout) :: h(ld, n), u(ldu, n)
    complex(dp), pointer, contiguous, intent(in) :: work(:)
    logical, intent(in) :: is_whole
    integer, intent(out) :: status
    logical, intent(out) :: our_own

    status = success
    our_own = widest_block(h(:n, :)) <= single_shift_order
    if (our_own) call iterate_single_shift(n, h, ld, u, ldu, most_sweeps, our_own)
    if (our_own) return
    if (must_defer(n)) return
    call drop_negligible(h(:n, :), negligible*largest_entry(h(:n, :)))
    call zhseqr("S", merge("V", "N", is_whole), n, 1, n, h, ld, &
                work(:n), u, ldu, work(n + 1:), 11*n, status)
    call clear_below(h(:n, :), 1)
    if (is_finite(largest_entry(u(:n, :)))) return
    ! The iteration broke down. Clear the NaNs, or the caller would report an overflow.
    status = n
    h(:n, :) = 0
  end subroutine iterate

  pure integer function widest_block(h) result(widest)
    complex(dp), intent(in) :: h(:, :)
    integer :: j, order

    widest = 1
    order = 1
    do j = 2, size(h, 2)
      order = merge(order + 1, 1, magnitude(h(j, j - 1)) > 0)
      widest = max(widest, order)
    end do
  end function widest_block

  !> The diagonal is spared.
  pure subroutine drop_negligible(h, least)
    complex(dp), intent(inout) :: h(:, :)
    real(dp), intent(in) :: least
    integer :: i, j

    do j = 1, size(h, 2)
      do i = 1, size(h, 1)
        if (i /= j .and. magnitude(h(i, j)) < least) h(i, j) = 0
      end do
    end do
  end subroutine drop_negligible
end module lyapkit_iteration
