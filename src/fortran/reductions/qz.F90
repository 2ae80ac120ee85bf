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

  !> DGGES3 reads its matrices even in a query, so this is a bound for its widest windows.
  pure integer(int64) function qz_workspace(n)
    integer, intent(in) :: n
    integer(int64) :: window

    window = merge(min(n, 600), merge(64, 0, n > 32), n > plain_order)
    qz_workspace = (8 + window)*n + 16 + 6*window**2
  end function qz_workspace

  !> Overwrites a and e with q' a z, which is quasi-triangular, and q' e z, which is triangular.
  subroutine reduce_pencil(n, a, lda, e, lde, q, ldq, z, ldz, alphar, alphai, beta, work, converged)
    integer, intent(in) :: n, lda, lde, ldq, ldz
    real(dp), intent(inout) :: a(lda, n), e(lde, n), q(ldq, n), z(ldz, n)
    real(dp), intent(out) :: alphar(n), alphai(n), beta(n)
    real(dp), pointer, contiguous, intent(in) :: work(:)
    logical, intent(out) :: converged
    integer :: length, selected, status

    call rest_team()
    length = int(qz_workspace(n))
    if (n > plain_order) then
      call dgges3("V", "V", "N", c_null_funptr, n, a, lda, e, lde, selected, alphar, alphai, beta, &
                  q, ldq, z, ldz, work, -1, c_null_ptr, status)
      if (work(1) <= length) then
        ! The results must not depend on what these held before.
        alphar = 0
        alphai = 0
        beta = 0
        call dgges3("V", "V", "N", c_null_funptr, n, a, lda, e, lde, selected, alphar, alphai, &
                    beta, q, ldq, z, ldz, work, length, c_null_ptr, status)
        converged = status == 0
        return
      end if
    end if
    call dgges("V", "V", "N", c_null_funptr, n, a, lda, e, lde, selected, alphar, alphai, beta, q, &
               ldq, z, ldz, work, length, c_null_ptr, status)
    converged = status == 0
  end subroutine reduce_pencil
end module lyapkit_qz
