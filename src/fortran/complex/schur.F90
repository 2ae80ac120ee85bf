!> The complex Schur form, from LAPACK.
module lyapkit_schur
  use, intrinsic :: iso_c_binding, only: c_loc, c_null_funptr, c_null_ptr
  use lyapkit_constants, only: dp, int64
  use lyapkit_lapack, only: zgees
  implicit none(type, external)
  private
  public :: reduce_to_schur, schur_workspace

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

    associate (only_for_the_real_reduction => largest)
    end associate
    call zgees("V", "N", c_null_funptr, n, a, lda, selected, work(:n), u, ldu, work(2*n + 1:), &
               int(schur_workspace(n)) - 2*n, c_loc(work(n + 1)), c_null_ptr, status)
  end subroutine reduce_to_schur
end module lyapkit_schur
