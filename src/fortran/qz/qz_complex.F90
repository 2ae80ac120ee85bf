!> The generalized complex Schur form of a pencil, from LAPACK.
module lyapkit_qz
  use, intrinsic :: iso_c_binding, only: c_loc, c_null_funptr, c_null_ptr
  use lyapkit_constants, only: dp, int64
  use lyapkit_interrupts, only: count_reduction, must_defer
  use lyapkit_lapack, only: zgges
  use lyapkit_magnitudes, only: rescale
  use lyapkit_qz_scaling, only: normalize_for_qz
  implicit none(type, external)
  private
  public :: qz_workspace, reduce_pencil

contains

  pure integer(int64) function qz_workspace(n)
    integer, intent(in) :: n

    qz_workspace = merge(72*int(n, int64) + 4200, 8*int(n, int64), n > 32)
  end function qz_workspace

  !> Overwrites a and e with the triangular q' a z and q' e z.
  subroutine reduce_pencil(n, a, lda, e, lde, q, ldq, z, ldz, alphar, alphai, beta, work, converged)
    integer, intent(in) :: n, lda, lde, ldq, ldz
    complex(dp), intent(inout) :: a(lda, n), e(lde, n), q(ldq, n), z(ldz, n)
    real(dp), intent(out) :: alphar(n), alphai(n), beta(n)
    complex(dp), pointer, contiguous, intent(in) :: work(:)
    logical, intent(out) :: converged
    integer :: powers(2), selected, status

    converged = .false.
    if (must_defer(n)) return
    call count_reduction()
    call normalize_for_qz(a(:n, :), powers(1))
    call normalize_for_qz(e(:n, :), powers(2))
    call zgges("V", "V", "N", c_null_funptr, n, a, lda, e, lde, selected, work(:n), &
               work(n + 1:2*n), q, ldq, z, ldz, work(6*n + 1:), int(qz_workspace(n)) - 6*n, &
               c_loc(work(2*n + 1)), c_null_ptr, status)
    converged = status == 0
    call rescale(a(:n, :), powers(1))
    call rescale(e(:n, :), powers(2))
    alphar = scale(real(work(:n)), powers(1))
    alphai = scale(aimag(work(:n)), powers(1))
    beta = scale(real(work(n + 1:2*n)), powers(2))
  end subroutine reduce_pencil
end module lyapkit_qz
