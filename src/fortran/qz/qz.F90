!> The generalized real Schur form of a pencil, from LAPACK.
module lyapkit_qz
  use, intrinsic :: iso_c_binding, only: c_null_funptr, c_null_ptr
  use lyapkit_constants, only: dp, int64
  use lyapkit_interrupts, only: count_reduction, must_defer
  use lyapkit_lapack, only: dgges, dgges3
  use lyapkit_magnitudes, only: rescale
  use lyapkit_pencil_form, only: rescale_eigenvalues
  use lyapkit_qz_scaling, only: normalize_for_qz
  use lyapkit_rearrange, only: copy
  use lyapkit_thread_pool, only: pause_threads
  use lyapkit_workspace, only: take
  implicit none(type, external)
  private
  public :: qz_workspace, reduce_pencil

  !> Above this order LAPACK's blocked, multishift driver is the quicker.
  integer, parameter :: unblocked_order = 200
  !> DGGES stalls about half of the time on close pairs in a badly scaled block.
  integer, parameter :: most_retries = 30

contains

  !> DGGES3 reads its matrices even in a query, so this is a bound for its widest windows.
  pure integer(int64) function qz_workspace(n)
    integer, intent(in) :: n
    integer(int64) :: window

    window = merge(min(n, 600), merge(64, 0, n > 32), n > unblocked_order)
    qz_workspace = (8 + window)*n + 16 + 6*window**2
    if (n <= unblocked_order) qz_workspace = qz_workspace + retry_workspace(n)
  end function qz_workspace

  pure integer function retry_workspace(n)
    integer, intent(in) :: n

    retry_workspace = 2*n**2
  end function retry_workspace

  !> Overwrites a and e with q' a z, which is quasi-triangular, and q' e z, which is triangular.
  subroutine reduce_pencil(n, a, lda, e, lde, q, ldq, z, ldz, alphar, alphai, beta, work, converged)
    integer, intent(in) :: n, lda, lde, ldq, ldz
    real(dp), intent(inout) :: a(lda, n), e(lde, n), q(ldq, n), z(ldz, n)
    real(dp), intent(out) :: alphar(n), alphai(n), beta(n)
    real(dp), pointer, contiguous, intent(in) :: work(:)
    logical, intent(out) :: converged
    integer :: j, length, powers(2), selected, status

    converged = .false.
    if (must_defer(n)) return
    call count_reduction()
    call pause_threads()
    call normalize_for_qz(a(:n, :), powers(1))
    call normalize_for_qz(e(:n, :), powers(2))
    length = int(qz_workspace(n))
    if (n > unblocked_order) then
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
      else
        call call_dgges(work)
      end if
    else
      call retry_in_other_bases()
    end if
    call rescale(a(:n, :), powers(1))
    call rescale(e(:n, :), powers(2))
    do j = 1, merge(n, 0, converged)
      call rescale_eigenvalues(alphar(j:j), alphai(j:j), beta(j:j), powers)
    end do

  contains

    subroutine call_dgges(room)
      real(dp), intent(inout), contiguous :: room(:)

      call dgges("V", "V", "N", c_null_funptr, n, a, lda, e, lde, selected, alphar, alphai, beta, &
                 q, ldq, z, ldz, room, length, c_null_ptr, status)
      converged = status == 0
    end subroutine call_dgges

    !> A stall depends on the first column of z, which a reflection from the right changes.
    subroutine retry_in_other_bases()
      real(dp), pointer, contiguous :: pool(:)
      real(dp), pointer :: given_a(:, :), given_e(:, :)
      real(dp) :: v(unblocked_order), weight
      integer :: i, retry

      pool => work
      call take(pool, given_a, n, n)
      call take(pool, given_e, n, n)
      length = length - retry_workspace(n)
      call copy(a(:n, :), given_a)
      call copy(e(:n, :), given_e)
      call call_dgges(pool)
      do retry = 1, most_retries
        if (converged) return
        do i = 1, n
          v(i) = modulo(37*retry*i**2 + 11*i, 101) - 50.5_dp
        end do
        v(:n) = v(:n)/sqrt(sum(v(:n)**2))
        do i = 1, n
          a(i, :) = given_a(i, :) - 2*sum(given_a(i, :)*v(:n))*v(:n)
          e(i, :) = given_e(i, :) - 2*sum(given_e(i, :)*v(:n))*v(:n)
        end do
        call call_dgges(pool)
        do i = 1, n
          weight = 2*sum(z(:n, i)*v(:n))
          z(:n, i) = z(:n, i) - weight*v(:n)
        end do
      end do
    end subroutine retry_in_other_bases
  end subroutine reduce_pencil
end module lyapkit_qz
