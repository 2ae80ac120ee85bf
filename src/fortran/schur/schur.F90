!> Computes the Schur form, by the quickest route that the matrix allows.
module lyapkit_schur
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc
  use lyapkit_constants, only: dp, int64, success
  use lyapkit_hessenberg, only: hessenberg_workspace, reduce_to_hessenberg
  use lyapkit_interrupts, only: count_reduction, is_stopped
  use lyapkit_iteration, only: iterate, iteration_workspace
  use lyapkit_magnitudes, only: rescale
  use lyapkit_permutation, only: find_blocks, permute, search_columns, unpermute_rows
  use lyapkit_rearrange, only: set_identity
#ifndef LYAPKIT_COMPLEX
  use lyapkit_schur_form, only: standardize_blocks
  use lyapkit_symmetric, only: diagonalize, is_symmetric, symmetric_workspace
#endif
  use lyapkit_thread_pool, only: stop_threads, start_threads
  implicit none(type, external)
  private
  public :: reduce_to_schur, schur_workspace

  !> Sweeps without a deflation, after which LAPACK takes over. Some 4x4 matrices need 200.
  integer, parameter :: default_sweeps = 400
  !> Entries up to 2**(+-safe_power) can be squared, and are far above what counts as negligible.
  integer, parameter :: safe_power = 400

contains

  !> The symmetric eigensolver's share is touched only by a symmetric matrix.
  pure integer(int64) function schur_workspace(n)
    integer, intent(in) :: n

    schur_workspace = max(hessenberg_workspace(n), iteration_workspace(n))
#ifndef LYAPKIT_COMPLEX
    schur_workspace = max(schur_workspace, symmetric_workspace(n))
#endif
    schur_workspace = schur_workspace + index_room(n)
  end function schur_workspace

  !> Room for the permutation's integers, two to a number. What follows it stays aligned.
  pure integer function index_room(n)
    integer, intent(in) :: n

    index_room = 8*(((2 + search_columns)*n)/16 + 1)
  end function index_room

  !> Overwrites a, whose largest entry is given, with S, where a = u S u'. A positive status counts
  !> the eigenvalues not found. `converged` tells whether LAPACK's iteration was not needed.
  !> With `values_only`, only the diagonal blocks of S mean anything.
  subroutine reduce_to_schur(n, a, lda, largest, u, ldu, work, status, most_sweeps, converged, &
                             values_only)
    integer, intent(in) :: n, lda, ldu
    type(scalar), intent(inout), target :: a(lda, n), u(ldu, n)
    real(dp), intent(in) :: largest
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: most_sweeps
    logical, intent(out), optional :: converged
    logical, intent(in), optional :: values_only
    type(scalar), pointer, contiguous :: pool(:)
    integer, pointer, contiguous :: indices(:), order(:), ends(:)
    integer :: blocks, power

    call c_f_pointer(c_loc(work(1)), indices, [(2 + search_columns)*n + 1])
    order => indices(:n)
    ends(0:n) => indices(n + 1:2*n + 1)
    pool => work(index_room(n) + 1:)
    status = success
    if (present(converged)) converged = .true.
    call find_blocks(n, a, lda, order, ends, blocks, indices(2*n + 2:))
    call permute(order, a(:n, :), u(:n, :))
    call set_identity(u(:n, :))
    if (any(ends(1:blocks) - ends(:blocks - 1) > 2) .and. .not. present(values_only)) then
      call count_reduction()
    end if
    if (blocks < n) then
      power = max(0, exponent(largest) - safe_power)
      if (exponent(largest) < -safe_power) power = exponent(largest)
      call rescale(a(:n, :), -power)
      if (.not. is_diagonalized()) call reduce()
      if (is_stopped()) status = n
      ! Swaps leave blocks out of standard form, and so can an underflow.
      call standardize()
      call rescale(a(:n, :), power, band=1)
      if (power < 0) call standardize()
    end if
    call unpermute_rows(order, u(:n, :), pool(:n))

  contains

    !> Each block of a symmetric matrix is decoupled from the others.
    logical function is_diagonalized() result(done)
#ifdef LYAPKIT_COMPLEX
      done = .false.
#else
      integer :: first, k

      done = is_symmetric(a(:n, :))
      do k = 1, merge(blocks, 0, done)
        first = ends(k - 1) + 1
        if (first == ends(k)) cycle
        call diagonalize(ends(k) - first + 1, a(first, first), lda, u(first, first), ldu, pool, &
                         done)
        if (.not. done) exit
      end do
#endif
    end function is_diagonalized

    subroutine reduce()
      logical :: has_threads, our_own, is_whole
      integer :: k, sweeps

      if (is_stopped()) return
      is_whole = .true.
      if (present(values_only)) is_whole = .not. values_only
      has_threads = start_threads(n)
      do k = 1, blocks
        call reduce_to_hessenberg(n, ends(k - 1) + 1, ends(k), a, lda, u, ldu, pool, &
                                  .not. is_whole)
      end do
      sweeps = default_sweeps
      if (present(most_sweeps)) sweeps = most_sweeps
      our_own = .true.
      if (.not. is_stopped()) call iterate(n, a, lda, u, ldu, is_whole, sweeps, pool, status, &
                                           our_own)
      if (has_threads) call stop_threads()
      if (present(converged)) converged = our_own
    end subroutine reduce

    subroutine standardize()
#ifndef LYAPKIT_COMPLEX
      if (status == success) call standardize_blocks(n, a, lda, u, ldu)
#endif
    end subroutine standardize
  end subroutine reduce_to_schur
end module lyapkit_schur
