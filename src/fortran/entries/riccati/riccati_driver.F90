!> Serves one Riccati request of the Python API, whose matrices are not empty.
subroutine riccati_driver(this)
  use, intrinsic :: iso_c_binding, only: c_f_pointer
  use lyapkit_constants, only: dp
  use lyapkit_problem, only: riccati_request
  use lyapkit_request, only: query_workspace
  use lyapkit_riccati_solver, only: riccati_workspace, solve_riccati
  use lyapkit_thread_pool, only: start_threads_if_small, stop_threads
  implicit none(type, external)
  type(riccati_request), intent(inout) :: this
  type(scalar), pointer, contiguous :: work(:)
  logical :: has_threads

  associate (base => this%base)
    if (base%action == query_workspace) then
      base%work_length = riccati_workspace(base%n, base%m, base%has_e /= 0)
      ! Seven steps towards the sign, and one correction.
      base%effort = (80 + 25*base%discrete)*(base%n + 4.0_dp)**3 + 10.0_dp*base%n*base%m*base%m
      return
    end if
    call c_f_pointer(base%work, work, [base%work_length])
    has_threads = start_threads_if_small(base%n)
  end associate
  call solve_riccati(this, work)
  if (has_threads) call stop_threads()
end subroutine riccati_driver
