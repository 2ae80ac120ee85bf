!> The complex Schur form, from LAPACK.
module lyapkit_schur
  use, intrinsic :: iso_c_binding, only: c_loc, c_null_funptr, c_null_ptr
  use lyapkit_constants, only: dp, int64
  use lyapkit_lapack, only: zgees
  use lyapkit_magnitudes, only: is_finite, is_zero, largest_entry, magnitude
  use lyapkit_interrupts, only: is_stopped
  implicit none(type, external)
  private
  public :: reduce_to_schur, schur_workspace

  !> LAPACK's rotations lose their orthogonality, or turn to NaN, on products of entries that
  !> underflow. Entries this far below the largest are dropped, which is far less than rounding.
  real(dp), parameter :: negligible = 2.0_dp**(-160)

contains

  !> Enough for the eigenvalues, the blocked Hessenberg reduction and the deflation windows.
  pure integer(int64) function schur_workspace(n)
    integer, intent(in) :: n

    schur_workspace = merge(68*int(n, int64) + 4200, 4*int(n, int64), n > 32)
  end function schur_workspace

  !> Overwrites a, whose largest entry is given, with S, where a = u S u'.
  subroutine reduce_to_schur(n, a, lda, largest, u, ldu, work, status)
    integer, intent(in) :: n, lda, ldu
    complex(dp), intent(inout) :: a(lda, n), u(ldu, n)
    real(dp), intent(in) :: largest
    complex(dp), pointer, contiguous, intent(in) :: work(:)
    integer, intent(out) :: status
    integer :: selected

    status = n
    if (is_stopped()) return
    call drop_negligible(a(:n, :), negligible*largest)
    call zgees("V", "N", c_null_funptr, n, a, lda, selected, work(:n), u, ldu, work(2*n + 1:), &
               int(schur_workspace(n)) - 2*n, c_loc(work(n + 1)), c_null_ptr, status)
    if (is_finite(largest_entry(u(:n, :)))) return
    ! The iteration broke down. Clear the NaNs, or the caller would report an overflow.
    status = n
    a(:n, :) = 0
  end subroutine reduce_to_schur

  !> The diagonal is spared, and so is a triangular matrix, which needs no iteration.
  pure subroutine drop_negligible(a, least)
    complex(dp), intent(inout) :: a(:, :)
    real(dp), intent(in) :: least
    logical :: has_lower, has_upper
    integer :: i, j

    has_lower = .false.
    has_upper = .false.
    do j = 1, size(a, 2)
      has_upper = has_upper .or. .not. all(is_zero(magnitude(a(:j - 1, j))))
      has_lower = has_lower .or. .not. all(is_zero(magnitude(a(j + 1:, j))))
    end do
    do j = 1, merge(size(a, 2), 0, has_lower .and. has_upper)
      do i = 1, size(a, 1)
        if (i /= j .and. magnitude(a(i, j)) < least) a(i, j) = 0
      end do
    end do
  end subroutine drop_negligible
end module lyapkit_schur
