!> Chooses the QR iteration for a real Hessenberg matrix.
module lyapkit_iteration
  use lyapkit_constants, only: dp, int64, success
  use lyapkit_double_shift, only: iterate_double_shift
  use lyapkit_interrupts, only: must_defer
  use lyapkit_lapack, only: dhseqr
  use lyapkit_multishift, only: iterate_multishift, multishift_workspace
  use lyapkit_rearrange, only: clear_below
  use lyapkit_thread_pool, only: pause_threads
  implicit none(type, external)
  private
  public :: iterate, iteration_workspace

  !> Up to this order the double-shift iteration is the quicker.
  integer, parameter :: double_shift_order = 109

contains

  pure integer(int64) function iteration_workspace(n)
    integer, intent(in) :: n

    iteration_workspace = merge(multishift_workspace(n), 3_int64*n, n > double_shift_order)
  end function iteration_workspace

  !> Takes the Hessenberg h to quasi-triangular form, and updates u. LAPACK takes over after
  !> `most_sweeps` sweeps without a deflation, and then the result is not `our_own`. Unless
  !> the form `is_whole`, only its diagonal blocks are found.
  subroutine iterate(n, h, ld, u, ldu, is_whole, most_sweeps, work, status, our_own)
    integer, intent(in) :: n, ld, ldu, most_sweeps
    real(dp), intent(inout), target :: h(ld, n), u(ldu, n)
    real(dp), pointer, contiguous, intent(in) :: work(:)
    logical, intent(in) :: is_whole
    integer, intent(out) :: status
    logical, intent(out) :: our_own

    status = success
    if (n <= double_shift_order) then
      call iterate_double_shift(n, h, ld, u, ldu, is_whole, most_sweeps, our_own)
    else
      call iterate_multishift(n, h, ld, u, ldu, is_whole, most_sweeps, work, our_own)
    end if
    if (our_own) return
    if (must_defer(n)) return
    call pause_threads()
    call dhseqr("S", merge("V", "N", is_whole), n, 1, n, h, ld, &
                work(:n), work(n + 1:2*n), u, ldu, work(2*n + 1:), &
                int(min(size(work, kind=int64) - 2*n, 11_int64*n)), status)
    call clear_below(h(:n, :), 1)
  end subroutine iterate
end module lyapkit_iteration
