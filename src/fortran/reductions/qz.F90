!> The generalized real Schur form of a pencil, from LAPACK.
module lyapkit_qz
  use, intrinsic :: iso_c_binding, only: c_null_funptr, c_null_ptr
  use lyapkit_constants, only: dp, int64
  use lyapkit_lapack, only: dgges, dgges3
  use lyapkit_team, only: rest_team
  implicit none(type, external)
  private
  public :: qz_workspace, reduce_pencil

  !> Above this order LAPACK's blocked, multishift driver is the quicker.
  integer, parameter :: plain_order = 200

contains

  integer(int64) function qz_workspace(n)
    integer, intent(in) :: n
    real(dp) :: unused(8), length(1)
    integer :: selected, status

    qz_workspace = 8*n + 16 + merge(64*n + 4200, 0, n > 32)
    if (n <= plain_order) return
    call dgges3("V", "V", "N", c_null_funptr, n, unused(1), n, unused(2), n, selected, unused(3), &
                unused(4), unused(5), unused(6), n, unused(7), n, length, -1, c_null_ptr, status)
    qz_workspace = int(length(1), int64) + 8*n
  end function qz_workspace

  !> Overwrites a and e with q' a z, which is quasi-triangular, and q' e z, which is triangular.
  subroutine reduce_pencil(n, a, lda, e, lde, q, ldq, z, ldz, alphar, alphai, beta, work, converged)
    integer, intent(in) :: n, lda, lde, ldq, ldz
    real(dp), intent(inout) :: a(lda, n), e(lde, n), q(ldq, n), z(ldz, n)
    real(dp), intent(out) :: alphar(n), alphai(n), beta(n)
    real(dp), pointer, contiguous, intent(in) :: work(:)
    logical, intent(out) :: converged
    integer :: selected, status

    call rest_team()
    if (n <= plain_order) then
      call dgges("V", "V", "N", c_null_funptr, n, a, lda, e, lde, selected, alphar, alphai, beta, &
                 q, ldq, z, ldz, work, int(qz_workspace(n)), c_null_ptr, status)
    else
      ! This driver reads its shifts from these arrays before it has set them all.
      alphar = 0
      alphai = 0
      beta = 0
      call dgges3("V", "V", "N", c_null_funptr, n, a, lda, e, lde, selected, alphar, alphai, beta, &
                  q, ldq, z, ldz, work, int(qz_workspace(n)), c_null_ptr, status)
    end if
    converged = status == 0
  end subroutine reduce_pencil
end module lyapkit_qz
