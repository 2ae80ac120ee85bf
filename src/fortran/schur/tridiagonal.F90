!> The eigenvectors of a small symmetric matrix, by the implicit QR iteration on its tridiagonal
!> form with Wilkinson's shift. Unlike LAPACK's solver, it wakes no thread of the BLAS.
module lyapkit_tridiagonal
  use lyapkit_constants, only: dp, eps
  use lyapkit_deflation, only: negligible
  use lyapkit_bulge, only: shift_pair
  use lyapkit_double_shift, only: block_shifts
  use lyapkit_short_reflectors, only: as_matrix, make_short, rotate_columns, short_reflector
  implicit none(type, external)
  private
  public :: iterate_tridiagonal

  !> For each eigenvalue. The iteration always converges, and takes about two.
  integer, parameter :: most_sweeps = 30

contains

  !> Takes the matrix with diagonal d and subdiagonal e to diagonal form, and updates z.
  pure subroutine iterate_tridiagonal(n, d, e, z, ldz, converged)
    integer, intent(in) :: n, ldz
    real(dp), intent(inout) :: d(n), e(n), z(ldz, n)
    logical, intent(out) :: converged
    integer :: lo, hi, started_at, sweeps
    logical :: downwards

    hi = n
    started_at = n + 1
    downwards = .true.
    sweeps = 0
    do while (hi > 1 .and. sweeps < most_sweeps*n)
      do lo = hi, 2, -1
        if (abs(e(lo - 1)) <= eps/2*sqrt(abs(d(lo - 1)))*sqrt(abs(d(lo))) + negligible) exit
      end do
      if (lo > 1) e(lo - 1) = 0
      if (lo == hi) then
        hi = hi - 1
        cycle
      end if
      ! In a graded matrix the shift must come from the small end, or it is lost in rounding.
      if (hi < started_at) then
        started_at = lo
        downwards = abs(d(lo)) >= abs(d(hi))
      end if
      call sweep(n, d, e, z, ldz, merge(lo, hi, downwards), merge(hi, lo, downwards))
      sweeps = sweeps + 1
    end do
    converged = hi <= 1
  end subroutine iterate_tridiagonal

  !> Chases a bulge from `first` to `last`, upwards or downwards.
  pure subroutine sweep(n, d, e, z, ldz, first, last)
    integer, intent(in) :: n, ldz, first, last
    real(dp), intent(inout) :: d(n), e(n), z(ldz, n)
    type(short_reflector) :: r
    type(shift_pair) :: shifts
    real(dp) :: corner(2, 2), g(2, 2), beta, bulge, lead, transfer, moved
    integer :: k, link, step

    step = sign(1, last - first)
    corner = e(min(last, last - step))
    corner(1, 1) = d(last - step)
    corner(2, 2) = d(last)
    shifts = block_shifts(corner, 2)
    lead = d(first) - shifts%re2
    bulge = e(min(first, first + step))
    do k = first, last - step, step
      link = min(k, k + step)
      call make_short(lead, bulge, 0.0_dp, r, beta)
      if (k /= first) e(link - step) = beta
      ! A reflection [c s; s -c] keeps the trace, so one number moves between the diagonal entries.
      g = as_matrix(r)
      if (abs(r%t1) > 0) then
        transfer = g(1, 2)*(d(k + step) - d(k)) + 2*g(1, 1)*e(link)
        moved = g(1, 2)*transfer
        d(k) = d(k) + moved
        d(k + step) = d(k + step) - moved
        e(link) = e(link) - g(1, 1)*transfer
      end if
      lead = e(link)
      if (k + step /= last) then
        bulge = g(1, 2)*e(link + step)
        e(link + step) = g(2, 2)*e(link + step)
      end if
      corner = g
      if (step < 0) corner = g(2:1:-1, 2:1:-1)
      call rotate_columns(n, corner, z(1, link), ldz)
    end do
  end subroutine sweep
end module lyapkit_tridiagonal
