!> Interfaces of the BLAS and LAPACK routines in use. The build adds the library's symbol prefix,
!> and the letter of the type to names that have none.
!> Matrices go by address, so that a section of an array is never copied on its way in.
module lyapkit_lapack
  use, intrinsic :: iso_c_binding, only: c_funptr, c_intptr_t, c_loc, c_ptr, c_sizeof
  use lyapkit_constants, only: dp
  implicit none(type, external)
  private
  public :: address, leading_dimension
  public :: gemm, her2k, trmm, gelqt, gemlqt, gemqrt, gemv, geqrt, gesdd, tgsen, trsen
  public :: dgeqrf, dlansy, dorgqr, dpocon, dpotrf, dsycon, dsyrk, dsytrf, dsytrs, dtrsm
  public :: dgges, dgges3, dhseqr, dlaed1, dlanv2, dlasv2, dlatrd, dormtr, dstedc, &
            dsyevd, zgges, zheev, zhseqr

  interface
    subroutine gemv(trans, m, n, alpha, a, lda, x, incx, beta, y, incy)
      import :: c_ptr, dp
      implicit none(type, external)
      character, intent(in) :: trans
      integer, intent(in) :: m, n, lda, incx, incy
      type(scalar), intent(in) :: alpha, beta, x(n)
      type(c_ptr), value :: a
      type(scalar), intent(inout) :: y(m)
    end subroutine gemv

    subroutine gemm(transa, transb, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc)
      import :: c_ptr, dp
      implicit none(type, external)
      character, intent(in) :: transa, transb
      integer, intent(in) :: m, n, k, lda, ldb, ldc
      type(scalar), intent(in) :: alpha, beta
      type(c_ptr), value :: a, b, c
    end subroutine gemm

    subroutine her2k(uplo, trans, n, k, alpha, a, lda, b, ldb, beta, c, ldc)
      import :: c_ptr, dp
      implicit none(type, external)
      character, intent(in) :: uplo, trans
      integer, intent(in) :: n, k, lda, ldb, ldc
      type(scalar), intent(in) :: alpha
      real(dp), intent(in) :: beta
      type(c_ptr), value :: a, b, c
    end subroutine her2k

    subroutine trmm(side, uplo, transa, diag, m, n, alpha, a, lda, b, ldb)
      import :: c_ptr, dp
      implicit none(type, external)
      character, intent(in) :: side, uplo, transa, diag
      integer, intent(in) :: m, n, lda, ldb
      type(scalar), intent(in) :: alpha
      type(c_ptr), value :: a, b
    end subroutine trmm

    subroutine dgges(jobvsl, jobvsr, sort, selector, n, a, lda, b, ldb, sdim, alphar, alphai, &
                     beta, vsl, ldvsl, vsr, ldvsr, work, lwork, bwork, info)
      import :: c_funptr, c_ptr, dp
      implicit none(type, external)
      character, intent(in) :: jobvsl, jobvsr, sort
      type(c_funptr), value :: selector
      integer, intent(in) :: n, lda, ldb, ldvsl, ldvsr, lwork
      real(dp), intent(inout) :: a(*), b(*), alphar(*), alphai(*), beta(*), vsl(*), vsr(*), work(*)
      type(c_ptr), value :: bwork
      integer, intent(out) :: sdim, info
    end subroutine dgges

    subroutine dlasv2(f, g, h, ssmin, ssmax, snr, csr, snl, csl)
      import :: dp
      implicit none(type, external)
      real(dp), intent(in) :: f, g, h
      real(dp), intent(out) :: ssmin, ssmax, snr, csr, snl, csl
    end subroutine dlasv2

    subroutine dhseqr(job, compz, n, ilo, ihi, h, ldh, wr, wi, z, ldz, work, lwork, info)
      import :: dp
      implicit none(type, external)
      character, intent(in) :: job, compz
      integer, intent(in) :: n, ilo, ihi, ldh, ldz, lwork
      real(dp), intent(inout) :: h(ldh, n), z(ldz, n)
      real(dp), intent(out) :: wr(n), wi(n), work(lwork)
      integer, intent(out) :: info
    end subroutine dhseqr

    subroutine dsyevd(jobz, uplo, n, a, lda, w, work, lwork, iwork, liwork, info)
      import :: c_ptr, dp
      implicit none(type, external)
      character, intent(in) :: jobz, uplo
      integer, intent(in) :: n, lda, lwork, liwork
      real(dp), intent(inout) :: a(lda, n)
      real(dp), intent(out) :: w(n), work(lwork)
      type(c_ptr), value :: iwork
      integer, intent(out) :: info
    end subroutine dsyevd

    subroutine dlatrd(uplo, n, nb, a, lda, e, tau, w, ldw)
      import :: dp
      implicit none(type, external)
      character, intent(in) :: uplo
      integer, intent(in) :: n, nb, lda, ldw
      real(dp), intent(inout) :: a(*), e(*), tau(*), w(*)
    end subroutine dlatrd

    subroutine dstedc(compz, n, d, e, z, ldz, work, lwork, iwork, liwork, info)
      import :: dp
      implicit none(type, external)
      character, intent(in) :: compz
      integer, intent(in) :: n, ldz, lwork, liwork
      real(dp), intent(inout) :: d(*), e(*), z(*), work(*)
      integer, intent(out) :: iwork(*), info
    end subroutine dstedc

    subroutine dlaed1(n, d, q, ldq, indxq, rho, cutpnt, work, iwork, info)
      import :: dp
      implicit none(type, external)
      integer, intent(in) :: n, ldq, cutpnt
      real(dp), intent(inout) :: d(*), q(*), rho, work(*)
      integer, intent(inout) :: indxq(*), iwork(*)
      integer, intent(out) :: info
    end subroutine dlaed1

    subroutine dormtr(side, uplo, trans, m, n, a, lda, tau, c, ldc, work, lwork, info)
      import :: dp
      implicit none(type, external)
      character, intent(in) :: side, uplo, trans
      integer, intent(in) :: m, n, lda, ldc, lwork
      real(dp), intent(inout) :: a(*), tau(*), c(*), work(*)
      integer, intent(out) :: info
    end subroutine dormtr

    subroutine gemqrt(side, trans, m, n, k, nb, v, ldv, t, ldt, c, ldc, work, info)
      import :: c_ptr, dp
      implicit none(type, external)
      character, intent(in) :: side, trans
      integer, intent(in) :: m, n, k, nb, ldv, ldt, ldc
      type(c_ptr), value :: v, t, c
      type(scalar), intent(out) :: work(nb*merge(n, m, side == "L"))
      integer, intent(out) :: info
    end subroutine gemqrt

    subroutine geqrt(m, n, nb, a, lda, t, ldt, work, info)
      import :: c_ptr, dp
      implicit none(type, external)
      integer, intent(in) :: m, n, nb, lda, ldt
      type(c_ptr), value :: a, t
      type(scalar), intent(out) :: work(nb*min(m, n))
      integer, intent(out) :: info
    end subroutine geqrt

    subroutine dlanv2(a, b, c, d, rt1r, rt1i, rt2r, rt2i, cs, sn)
      import :: dp
      implicit none(type, external)
      real(dp), intent(inout) :: a, b, c, d
      real(dp), intent(out) :: rt1r, rt1i, rt2r, rt2i, cs, sn
    end subroutine dlanv2

    subroutine dgeqrf(m, n, a, lda, tau, work, lwork, info)
      import :: dp
      implicit none(type, external)
      integer, intent(in) :: m, n, lda, lwork
      real(dp), intent(inout) :: a(*), tau(*), work(*)
      integer, intent(out) :: info
    end subroutine dgeqrf

    subroutine dorgqr(m, n, k, a, lda, tau, work, lwork, info)
      import :: dp
      implicit none(type, external)
      integer, intent(in) :: m, n, k, lda, lwork
      real(dp), intent(inout) :: a(*), tau(*), work(*)
      integer, intent(out) :: info
    end subroutine dorgqr

    real(dp) function dlansy(norm, uplo, n, a, lda, work)
      import :: dp
      implicit none(type, external)
      character, intent(in) :: norm, uplo
      integer, intent(in) :: n, lda
      real(dp), intent(in) :: a(*)
      real(dp), intent(inout) :: work(*)
    end function dlansy

    subroutine dpotrf(uplo, n, a, lda, info)
      import :: dp
      implicit none(type, external)
      character, intent(in) :: uplo
      integer, intent(in) :: n, lda
      real(dp), intent(inout) :: a(*)
      integer, intent(out) :: info
    end subroutine dpotrf

    subroutine dpocon(uplo, n, a, lda, anorm, rcond, work, iwork, info)
      import :: dp
      implicit none(type, external)
      character, intent(in) :: uplo
      integer, intent(in) :: n, lda
      real(dp), intent(in) :: a(*), anorm
      real(dp), intent(out) :: rcond, work(*)
      integer, intent(out) :: iwork(*), info
    end subroutine dpocon

    subroutine dsytrf(uplo, n, a, lda, ipiv, work, lwork, info)
      import :: dp
      implicit none(type, external)
      character, intent(in) :: uplo
      integer, intent(in) :: n, lda, lwork
      real(dp), intent(inout) :: a(*), work(*)
      integer, intent(out) :: ipiv(n), info
    end subroutine dsytrf

    subroutine dsycon(uplo, n, a, lda, ipiv, anorm, rcond, work, iwork, info)
      import :: dp
      implicit none(type, external)
      character, intent(in) :: uplo
      integer, intent(in) :: n, lda, ipiv(n)
      real(dp), intent(in) :: a(*), anorm
      real(dp), intent(out) :: rcond, work(*)
      integer, intent(out) :: iwork(*), info
    end subroutine dsycon

    subroutine dsytrs(uplo, n, nrhs, a, lda, ipiv, b, ldb, info)
      import :: dp
      implicit none(type, external)
      character, intent(in) :: uplo
      integer, intent(in) :: n, nrhs, lda, ldb, ipiv(n)
      real(dp), intent(in) :: a(*)
      real(dp), intent(inout) :: b(*)
      integer, intent(out) :: info
    end subroutine dsytrs

    subroutine dsyrk(uplo, trans, n, k, alpha, a, lda, beta, c, ldc)
      import :: dp
      implicit none(type, external)
      character, intent(in) :: uplo, trans
      integer, intent(in) :: n, k, lda, ldc
      real(dp), intent(in) :: alpha, beta, a(lda, *)
      real(dp), intent(inout) :: c(ldc, n)
    end subroutine dsyrk

    subroutine dtrsm(side, uplo, transa, diag, m, n, alpha, a, lda, b, ldb)
      import :: dp
      implicit none(type, external)
      character, intent(in) :: side, uplo, transa, diag
      integer, intent(in) :: m, n, lda, ldb
      real(dp), intent(in) :: alpha, a(*)
      real(dp), intent(inout) :: b(*)
    end subroutine dtrsm

#ifdef LYAPKIT_COMPLEX
    subroutine gesdd(jobz, m, n, a, lda, s, u, ldu, vt, ldvt, work, lwork, rwork, iwork, info)
      import :: c_ptr, dp
      implicit none(type, external)
      character, intent(in) :: jobz
      integer, intent(in) :: m, n, lda, ldu, ldvt, lwork
      type(c_ptr), value :: a, u, vt, work, rwork, iwork
      real(dp), intent(out) :: s(n)
      integer, intent(out) :: info
    end subroutine gesdd
#else
    subroutine gesdd(jobz, m, n, a, lda, s, u, ldu, vt, ldvt, work, lwork, iwork, info)
      import :: c_ptr, dp
      implicit none(type, external)
      character, intent(in) :: jobz
      integer, intent(in) :: m, n, lda, ldu, ldvt, lwork
      type(c_ptr), value :: a, u, vt, work, iwork
      real(dp), intent(out) :: s(n)
      integer, intent(out) :: info
    end subroutine gesdd
#endif

#ifdef LYAPKIT_COMPLEX
    subroutine tgsen(ijob, wantq, wantz, is_chosen, n, a, lda, b, ldb, alpha, beta, q, ldq, z, &
                     ldz, m, pl, pr, dif, work, lwork, iwork, liwork, info)
      import :: dp
      implicit none(type, external)
      integer, intent(in) :: ijob, n, lda, ldb, ldq, ldz, lwork, liwork
      logical, intent(in) :: wantq, wantz, is_chosen(n)
      complex(dp), intent(inout) :: a(*), b(*), alpha(*), beta(*), q(*), z(*), work(*)
      real(dp), intent(out) :: pl, pr, dif(2)
      integer, intent(out) :: m, iwork(*), info
    end subroutine tgsen

    subroutine trsen(job, compq, is_chosen, n, t, ldt, q, ldq, w, m, s, sep, work, lwork, info)
      import :: dp
      implicit none(type, external)
      character, intent(in) :: job, compq
      integer, intent(in) :: n, ldt, ldq, lwork
      logical, intent(in) :: is_chosen(n)
      complex(dp), intent(inout) :: t(*), q(*), w(*), work(*)
      real(dp), intent(out) :: s, sep
      integer, intent(out) :: m, info
    end subroutine trsen
#else
    subroutine trsen(job, compq, is_chosen, n, t, ldt, q, ldq, wr, wi, m, s, sep, work, lwork, &
                      iwork, liwork, info)
      import :: dp
      implicit none(type, external)
      character, intent(in) :: job, compq
      integer, intent(in) :: n, ldt, ldq, lwork, liwork
      logical, intent(in) :: is_chosen(n)
      real(dp), intent(inout) :: t(*), q(*), wr(*), wi(*), work(*)
      real(dp), intent(out) :: s, sep
      integer, intent(out) :: m, iwork(*), info
    end subroutine trsen

    subroutine tgsen(ijob, wantq, wantz, is_chosen, n, a, lda, b, ldb, alphar, alphai, beta, q, &
                     ldq, z, ldz, m, pl, pr, dif, work, lwork, iwork, liwork, info)
      import :: dp
      implicit none(type, external)
      integer, intent(in) :: ijob, n, lda, ldb, ldq, ldz, lwork, liwork
      logical, intent(in) :: wantq, wantz, is_chosen(n)
      real(dp), intent(inout) :: a(*), b(*), alphar(*), alphai(*), beta(*), q(*), z(*), work(*)
      real(dp), intent(out) :: pl, pr, dif(2)
      integer, intent(out) :: m, iwork(*), info
    end subroutine tgsen
#endif

    subroutine zheev(jobz, uplo, n, a, lda, w, work, lwork, rwork, info)
      import :: dp
      implicit none(type, external)
      character, intent(in) :: jobz, uplo
      integer, intent(in) :: n, lda, lwork
      complex(dp), intent(inout) :: a(*), work(*)
      real(dp), intent(out) :: w(n), rwork(*)
      integer, intent(out) :: info
    end subroutine zheev

    subroutine zhseqr(job, compz, n, ilo, ihi, h, ldh, w, z, ldz, work, lwork, info)
      import :: dp
      implicit none(type, external)
      character, intent(in) :: job, compz
      integer, intent(in) :: n, ilo, ihi, ldh, ldz, lwork
      complex(dp), intent(inout) :: h(ldh, n), z(ldz, n)
      complex(dp), intent(out) :: w(n), work(lwork)
      integer, intent(out) :: info
    end subroutine zhseqr

    subroutine zgges(jobvsl, jobvsr, sort, selector, n, a, lda, b, ldb, sdim, alpha, beta, vsl, &
                     ldvsl, vsr, ldvsr, work, lwork, rwork, bwork, info)
      import :: c_funptr, c_ptr, dp
      implicit none(type, external)
      character, intent(in) :: jobvsl, jobvsr, sort
      type(c_funptr), value :: selector
      integer, intent(in) :: n, lda, ldb, ldvsl, ldvsr, lwork
      complex(dp), intent(inout) :: a(*), b(*), alpha(*), beta(*), vsl(*), vsr(*), work(*)
      type(c_ptr), value :: rwork, bwork
      integer, intent(out) :: sdim, info
    end subroutine zgges
  end interface

  procedure(dgges) :: dgges3
  procedure(geqrt) :: gelqt
  procedure(gemqrt) :: gemlqt

contains

  !> Where a non-empty matrix with contiguous columns starts.
  type(c_ptr) function address(a)
    type(scalar), intent(in), target :: a(:, :)

    address = c_loc(a(1, 1))
  end function address

  integer function leading_dimension(a)
    type(scalar), intent(in), target :: a(:, :)
    integer(c_intptr_t) :: bytes

    leading_dimension = size(a, 1)
    if (size(a, 2) == 1) return
    bytes = transfer(c_loc(a(1, 2)), bytes) - transfer(c_loc(a(1, 1)), bytes)
    leading_dimension = int(bytes/c_sizeof(a(1, 1)))
  end function leading_dimension
end module lyapkit_lapack
