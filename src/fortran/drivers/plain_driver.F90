!> Serves one request of the plain API, whose matrices are finite and not empty.
subroutine plain_driver(this)
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc
  use lyapkit_actions, only: factor_equation, separate_equation, solve_equation, &
                             solve_sylvester_pair
  use lyapkit_constants, only: dp, int64, is_complex, success
  use lyapkit_factor_solver, only: factor_workspace
  use lyapkit_form, only: reduce_form, scale_form, schur_form
  use lyapkit_qz, only: qz_workspace
  use lyapkit_request, only: factor, find_units, measure_work, no_convergence, reduce, request, &
                             separate, solve, sylvester
  use lyapkit_schur, only: schur_workspace
  use lyapkit_sylvester_solver, only: sylvester_workspace
  use lyapkit_team, only: dismiss_team, start_team_if_small
  use lyapkit_watch, only: should_stop
  implicit none(type, external)
  type(request), intent(inout) :: this
  type(scalar), pointer, contiguous :: work(:), a(:, :), b(:, :), x(:, :)
  real(dp), pointer, contiguous :: spectrum(:, :)
  type(schur_form) :: form
  real(dp) :: largest(2)
  integer :: n, m
  logical :: has_team

  n = this%n
  m = this%m
  this%status = success
  if (this%action == measure_work) then
    this%work_length = work_for(this%planned_action)
    this%effort = effort_for(this%planned_action)
    return
  end if

  call c_f_pointer(this%work, work, [this%work_length])
  has_team = start_team_if_small(max(n, merge(m, n, this%action == sylvester)))
  if (this%action /= sylvester) call point_at_form()
  select case (this%action)
  case (reduce)
    call reduce_form(form, this%balance /= 0, work, this%status)
    ! LAPACK's drivers have no checkpoints, so their work is counted here.
    if (is_complex .or. this%has_e /= 0) then
      if (should_stop(effort_for(reduce))) this%status = no_convergence
    end if
  case (find_units)
    call scale_form(form, .true., work, largest)
  case (solve)
    call c_f_pointer(this%x, x, [n, n])
    call solve_equation(form, this%balance /= 0, x, work, this%status)
  case (factor)
    call c_f_pointer(this%x, x, [max(n, m*this%adjoint), max(n, m*(1 - this%adjoint))])
    call factor_equation(form, this%balance /= 0, x, m, work, this%status)
  case (separate)
    call separate_equation(form, work, this%separation)
  case default
    call c_f_pointer(this%a, a, [n, n])
    call c_f_pointer(this%e, b, [m, m])
    call c_f_pointer(this%x, x, [n, m])
    call c_f_pointer(this%eigenvalues, spectrum, [max(n, m), 4])
    call solve_sylvester_pair(this%discrete /= 0, this%balance /= 0, n, m, a, b, x, spectrum, &
                              work, this%status)
  end select
  if (has_team) call dismiss_team()

contains

  !> The room for scaled copies of the Schur form is touched only if a norm is extreme.
  integer(int64) function work_for(action) result(length)
    integer, intent(in) :: action

    select case (action)
    case (reduce, find_units)
      length = merge(qz_workspace(n), schur_workspace(n), this%has_e /= 0)
    case (solve, separate)
      length = (2*(1 + this%has_e) + merge(1, 0, action == separate))*int(n, int64)**2
    case (factor)
      length = factor_workspace(n, copies=1 + this%has_e)
    case default
      length = sylvester_workspace(n, m)
    end select
  end function work_for

  !> What the checkpoints add up to for a dense, real A.
  real(dp) function effort_for(action) result(effort)
    integer, intent(in) :: action
    real(dp) :: rows, columns

    ! Small equations take longer than their arithmetic.
    rows = n + 8
    columns = m + 8
    select case (action)
    case (reduce)
      effort = 10*rows**3
    case (solve)
      effort = (4 + this%discrete/2.0_dp)*rows**3
    case (factor)
      effort = (1.5_dp*rows + 2*columns)*rows**2
    case (separate, find_units)
      effort = 6*rows**3
    case default
      effort = 10*(rows**3 + columns**3) + 2.5_dp*rows*columns*(rows + columns)
    end select
  end function effort_for

  subroutine point_at_form()
    real(dp), pointer, contiguous :: powers(:)

    call c_f_pointer(this%a, form%a, [n, n])
    call c_f_pointer(this%q, form%q, [n, n])
    call c_f_pointer(this%z, form%z, [n, n])
    form%e => null()
    if (this%has_e /= 0) call c_f_pointer(this%e, form%e, [n, n])
    call c_f_pointer(this%eigenvalues, spectrum, [n, 8])
    form%alphar => spectrum(:, 1)
    form%alphai => spectrum(:, 2)
    form%beta => spectrum(:, 3)
    form%left => spectrum(:, 4)
    form%right => spectrum(:, 5)
    call c_f_pointer(c_loc(spectrum(1, 6)), powers, [3])
    form%lifts => powers(:2)
    form%relief => powers(3)
    form%discrete = this%discrete /= 0
    form%adjoint = this%adjoint /= 0
  end subroutine point_at_form
end subroutine plain_driver
