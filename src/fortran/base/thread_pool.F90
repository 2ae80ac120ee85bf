!> The calling thread's thread pool, from runtime/thread_pool.c.
module lyapkit_thread_pool
  use, intrinsic :: iso_c_binding, only: c_bool, c_funptr, c_int, c_ptr
  implicit none(type, external)
  private
  public :: stop_threads, finish_job, post_job, pause_threads, run_job, start_threads, &
            start_threads_if_small, thread_count

  !> Workers take urgent tasks first.
  integer(c_int), parameter, public :: urgent = 0, background = 1
  !> Up to this order a whole call stays on our pool, as waking the BLAS's threads does not pay.
  integer, parameter, public :: own_threads_order = 400
  !> Each thread needs this many rows to be of use.
  integer, parameter :: rows_per_thread = 40

  interface
    logical(c_bool) function start_at_most(useful) bind(c, name="lyapkit_start_threads")
      import :: c_bool, c_int
      implicit none(type, external)
      integer(c_int), value :: useful
    end function start_at_most

    integer(c_int) function thread_count() bind(c, name="lyapkit_thread_count")
      import :: c_int
      implicit none(type, external)
    end function thread_count

    !> `run` is called with the context and each task's number, from 0.
    subroutine post_job(priority, run, context, count) bind(c, name="lyapkit_post_job")
      import :: c_funptr, c_int, c_ptr
      implicit none(type, external)
      integer(c_int), value :: priority, count
      type(c_funptr), value :: run
      type(c_ptr), value :: context
    end subroutine post_job

    subroutine finish_job(priority) bind(c, name="lyapkit_finish_job")
      import :: c_int
      implicit none(type, external)
      integer(c_int), value :: priority
    end subroutine finish_job

    !> Call this before a LAPACK routine that uses threads.
    subroutine pause_threads() bind(c, name="lyapkit_pause_threads")
      implicit none(type, external)
    end subroutine pause_threads

    subroutine stop_threads() bind(c, name="lyapkit_stop_threads")
      implicit none(type, external)
    end subroutine stop_threads
  end interface

contains

  !> Starts a pool for matrices of order n. If it returns true, the caller must call stop_threads.
  logical function start_threads(n)
    integer, intent(in) :: n

#ifdef LYAPKIT_COMPLEX
    ! Complex products go to the BLAS, which has its own threads.
    start_threads = start_at_most(min(1, n/rows_per_thread))
#else
    start_threads = start_at_most(n/rows_per_thread)
#endif
  end function start_threads

  !> A call that `is_reduced` already has a third of the work, and needs more rows for a thread.
  logical function start_threads_if_small(n, is_reduced)
    integer, intent(in) :: n
    logical, intent(in), optional :: is_reduced
    integer :: rows

    rows = merge(n, 0, n <= own_threads_order)
    if (present(is_reduced)) rows = merge(2*rows/3, rows, is_reduced)
    start_threads_if_small = start_threads(rows)
  end function start_threads_if_small

  subroutine run_job(run, context, count)
    type(c_funptr), value :: run
    type(c_ptr), value :: context
    integer, intent(in) :: count

    call post_job(urgent, run, context, count)
    call finish_job(urgent)
  end subroutine run_job
end module lyapkit_thread_pool
