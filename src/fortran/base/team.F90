!> The calling thread's team of helpers, from runtime/team.c.
module lyapkit_team
  use, intrinsic :: iso_c_binding, only: c_bool, c_funptr, c_int, c_ptr
  implicit none(type, external)
  private
  public :: dismiss_team, finish_job, post_job, rest_team, run_job, start_team, &
            start_team_if_small, team_size

  !> Helpers take urgent tasks first.
  integer(c_int), parameter, public :: urgent = 0, background = 1
  !> Up to this order a whole call stays on our team, as waking the BLAS's threads does not pay.
  integer, parameter, public :: team_order = 400
  !> Each thread needs this many rows to be of use.
  integer, parameter :: rows_per_thread = 40

  interface
    logical(c_bool) function start_threads(useful) bind(c, name="lyapkit_start_team")
      import :: c_bool, c_int
      implicit none(type, external)
      integer(c_int), value :: useful
    end function start_threads

    integer(c_int) function team_size() bind(c, name="lyapkit_team_size")
      import :: c_int
      implicit none(type, external)
    end function team_size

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
    subroutine rest_team() bind(c, name="lyapkit_rest_team")
      implicit none(type, external)
    end subroutine rest_team

    subroutine dismiss_team() bind(c, name="lyapkit_dismiss_team")
      implicit none(type, external)
    end subroutine dismiss_team
  end interface

contains

  !> For work on matrices of order n. If it is true, the caller must dismiss the team.
  logical function start_team(n)
    integer, intent(in) :: n

#ifdef LYAPKIT_COMPLEX
    ! Complex products go to the BLAS, which has its own threads.
    start_team = start_threads(min(1, n/rows_per_thread))
#else
    start_team = start_threads(n/rows_per_thread)
#endif
  end function start_team

  logical function start_team_if_small(n)
    integer, intent(in) :: n

    start_team_if_small = start_team(merge(n, 0, n <= team_order))
  end function start_team_if_small

  subroutine run_job(run, context, count)
    type(c_funptr), value :: run
    type(c_ptr), value :: context
    integer, intent(in) :: count

    call post_job(urgent, run, context, count)
    call finish_job(urgent)
  end subroutine run_job
end module lyapkit_team
