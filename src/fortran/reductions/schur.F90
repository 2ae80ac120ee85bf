!> Computes the real Schur form, by the quickest route that the matrix allows.
module lyapkit_schur
  use lyapkit_constants, only: dp, int64, success
  use lyapkit_double_shift, only: iterate_double_shift
  use lyapkit_hessenberg, only: hessenberg_workspace, reduce_to_hessenberg
  use lyapkit_lapack, only: dgebal, dhseqr
  use lyapkit_magnitudes, only: is_zero, rescale
  use lyapkit_multishift, only: iterate_multishift, multishift_workspace
  use lyapkit_rearrange, only: clear_below, set_identity
  use lyapkit_schur_form, only: standardize_block
  use lyapkit_symmetric, only: diagonalize, is_symmetric, symmetric_workspace
  use lyapkit_team, only: dismiss_team, start_team
  implicit none(type, external)
  private
  public :: reduce_to_schur, schur_workspace

  !> Up to this order the double-shift iteration is the quicker.
  integer, parameter :: double_shift_order = 79
  !> Sweeps without a deflation, after which LAPACK takes over.
  integer, parameter :: usual_patience = 100
  !> Entries up to 2**(+-safe_power) can be squared, and are far above what counts as negligible.
  integer, parameter :: safe_power = 400

contains

  !> The symmetric eigensolver's share is touched only by a symmetric matrix.
  pure integer(int64) function schur_workspace(n)
    integer, intent(in) :: n

    schur_workspace = max(hessenberg_workspace(n), symmetric_workspace(n))
    if (n > double_shift_order) schur_workspace = max(schur_workspace, multishift_workspace(n))
    schur_workspace = schur_workspace + padded(n)
  end function schur_workspace

  !> Keeps what follows in the workspace aligned.
  pure integer function padded(n)
    integer, intent(in) :: n

    padded = n + modulo(-n, 8)
  end function padded

  !> Overwrites a, whose largest entry is given, with S, where a = u S u'. A positive status counts
  !> the eigenvalues not found. `converged` tells whether LAPACK's iteration was not needed.
  subroutine reduce_to_schur(n, a, lda, largest, u, ldu, work, status, patience, converged)
    integer, intent(in) :: n, lda, ldu
    real(dp), intent(inout), target :: a(lda, n), u(ldu, n)
    real(dp), intent(in) :: largest
    real(dp), pointer, contiguous, intent(in) :: work(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: patience
    logical, intent(out), optional :: converged
    real(dp), pointer, contiguous :: swaps(:), pool(:)
    integer :: lo, hi, k, power

    swaps => work(:n)
    pool => work(padded(n) + 1:)
    if (present(converged)) converged = .true.
    call dgebal("P", n, a, lda, lo, hi, swaps, status)
    if (lo == hi) then
      call set_identity(u(:n, :))
    else
      power = max(0, exponent(largest) - safe_power)
      if (exponent(largest) < -safe_power) power = exponent(largest)
      call rescale(a(:n, :), -power)
      call reduce()
      call rescale(a(:n, :), power, band=1)
      ! Swaps leave blocks out of standard form, and so can an underflow.
      do k = lo, merge(hi - 1, 0, status == success)
        if (.not. is_zero(a(k + 1, k))) call standardize_block(n, a, lda, u, ldu, k)
      end do
    end if
    call undo_permutation(lo, hi, swaps, u(:n, :))

  contains

    subroutine reduce()
      logical :: done, has_team
      integer :: sweeps

      if (is_symmetric(a(:n, :))) then
        call diagonalize(n, a, lda, u, ldu, pool, done)
        if (done) return
      end if
      has_team = start_team(n)
      call reduce_to_hessenberg(n, lo, hi, a, lda, u, ldu, pool)
      sweeps = usual_patience
      if (present(patience)) sweeps = patience
      if (n <= double_shift_order) then
        call iterate_double_shift(n, a, lda, u, ldu, sweeps, done)
      else
        call iterate_multishift(n, a, lda, u, ldu, sweeps, pool, done)
      end if
      if (has_team) call dismiss_team()
      if (present(converged)) converged = done
      if (done) return
      call dhseqr("S", "V", n, lo, hi, a, lda, pool(:n), pool(n + 1:2*n), u, ldu, pool(2*n + 1:), &
                  int(min(size(pool, kind=int64) - 2*n, 11_int64*n)), status)
      call clear_below(a(:n, :), 1)
    end subroutine reduce
  end subroutine reduce_to_schur

  !> DGEBAL swapped each index outside lo to hi with swaps(index): from n down, then from 1 up.
  pure subroutine undo_permutation(lo, hi, swaps, u)
    integer, intent(in) :: lo, hi
    real(dp), intent(in) :: swaps(:)
    real(dp), intent(inout) :: u(:, :)
    real(dp) :: kept
    integer :: i, j, step

    do j = 1, size(u, 2)
      do step = 1, size(u, 1) - (hi - lo + 1)
        i = merge(lo - step, hi + 1 + step - lo, step < lo)
        kept = u(i, j)
        u(i, j) = u(int(swaps(i)), j)
        u(int(swaps(i)), j) = kept
      end do
    end do
  end subroutine undo_permutation
end module lyapkit_schur
