!> Computes the real Schur form, by the quickest route that the matrix allows.
module lyapkit_schur
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc
  use lyapkit_constants, only: dp, int64, success
  use lyapkit_double_shift, only: iterate_double_shift
  use lyapkit_hessenberg, only: hessenberg_workspace, reduce_to_hessenberg
  use lyapkit_lapack, only: dhseqr
  use lyapkit_magnitudes, only: rescale
  use lyapkit_multishift, only: iterate_multishift, multishift_workspace
  use lyapkit_permutation, only: find_blocks, permute, search_columns, unpermute_rows
  use lyapkit_rearrange, only: clear_below, set_identity
  use lyapkit_schur_form, only: standardize_blocks
  use lyapkit_symmetric, only: diagonalize, is_symmetric, symmetric_workspace
  use lyapkit_thread_pool, only: stop_threads, pause_threads, start_threads
  use lyapkit_interrupts, only: is_stopped
  implicit none(type, external)
  private
  public :: reduce_to_schur, schur_workspace

  !> Up to this order the double-shift iteration is the quicker.
  integer, parameter :: double_shift_order = 79
  !> Sweeps without a deflation, after which LAPACK takes over. Some 4x4 matrices need 200.
  integer, parameter :: default_sweeps = 400
  !> Entries up to 2**(+-safe_power) can be squared, and are far above what counts as negligible.
  integer, parameter :: safe_power = 400

contains

  !> The symmetric eigensolver's share is touched only by a symmetric matrix.
  pure integer(int64) function schur_workspace(n)
    integer, intent(in) :: n

    schur_workspace = max(hessenberg_workspace(n), symmetric_workspace(n))
    if (n > double_shift_order) schur_workspace = max(schur_workspace, multishift_workspace(n))
    schur_workspace = schur_workspace + index_room(n)
  end function schur_workspace

  !> Room for the permutation's integers, two to a number. What follows it stays aligned.
  pure integer function index_room(n)
    integer, intent(in) :: n

    index_room = 8*(((2 + search_columns)*n)/16 + 1)
  end function index_room

  !> Overwrites a, whose largest entry is given, with S, where a = u S u'. A positive status counts
  !> the eigenvalues not found. `converged` tells whether LAPACK's iteration was not needed.
  subroutine reduce_to_schur(n, a, lda, largest, u, ldu, work, status, most_sweeps, converged)
    integer, intent(in) :: n, lda, ldu
    real(dp), intent(inout), target :: a(lda, n), u(ldu, n)
    real(dp), intent(in) :: largest
    real(dp), pointer, contiguous, intent(in) :: work(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: most_sweeps
    logical, intent(out), optional :: converged
    real(dp), pointer, contiguous :: pool(:)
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
    if (blocks == n) then
      call set_identity(u(:n, :))
    else
      power = max(0, exponent(largest) - safe_power)
      if (exponent(largest) < -safe_power) power = exponent(largest)
      call rescale(a(:n, :), -power)
      call reduce()
      if (is_stopped()) status = n
      ! Swaps leave blocks out of standard form, and so can an underflow.
      if (status == success) call standardize_blocks(n, a, lda, u, ldu)
      call rescale(a(:n, :), power, band=1)
      if (status == success .and. power < 0) call standardize_blocks(n, a, lda, u, ldu)
    end if
    call unpermute_rows(order, u(:n, :), pool(:n))

  contains

    subroutine reduce()
      logical :: done, has_threads
      integer :: k, sweeps

      if (is_symmetric(a(:n, :))) then
        call pause_threads()
        call diagonalize(n, a, lda, u, ldu, pool, done)
        if (done) return
      end if
      if (is_stopped()) return
      has_threads = start_threads(n)
      call set_identity(u(:n, :))
      do k = 1, blocks
        call reduce_to_hessenberg(n, ends(k - 1) + 1, ends(k), a, lda, u, ldu, pool, .false.)
      end do
      sweeps = default_sweeps
      if (present(most_sweeps)) sweeps = most_sweeps
      if (is_stopped()) then
        done = .true.
      else if (n <= double_shift_order) then
        call iterate_double_shift(n, a, lda, u, ldu, sweeps, done)
      else
        call iterate_multishift(n, a, lda, u, ldu, sweeps, pool, done)
      end if
      if (has_threads) call stop_threads()
      if (present(converged)) converged = done
      if (done) return
      call pause_threads()
      call dhseqr("S", "V", n, 1, n, a, lda, pool(:n), pool(n + 1:2*n), u, ldu, pool(2*n + 1:), &
                  int(min(size(pool, kind=int64) - 2*n, 11_int64*n)), status)
      call clear_below(a(:n, :), 1)
    end subroutine reduce
  end subroutine reduce_to_schur
end module lyapkit_schur
