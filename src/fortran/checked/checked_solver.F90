!> The solve behind the Python API. It solves the balanced equation, and bounds the error by the
!> condition number. If the bound is too large, or the states of the solution differ too much in
!> size, recovery.F90 takes over.
!>
!> In this folder, "units" are a diagonal scaling of the states by powers of two, and the "given
!> units" are the caller's.
module lyapkit_checked_solver
  use, intrinsic :: iso_c_binding, only: c_loc
  use lyapkit_constants, only: dp, eps, success
  use lyapkit_form, only: assess_form, form_of, header_length, is_stable_form, operator_power
  use lyapkit_interrupts, only: is_stopped
  use lyapkit_magnitudes, only: frobenius_norm, is_zero, largest_entry
  use lyapkit_rearrange, only: make_hermitian_if_near
  use lyapkit_recovery, only: conclude, fair_growth, recover, solution
  use lyapkit_request, only: factor, is_checked, nearly_singular, request, solve, unstable
  use lyapkit_scaled_equation, only: factor_scaled, given_norm, near_singular_bound, &
                                     scaled_equation, solve_scaled, take_into_units
  use lyapkit_state_scaling, only: fair_ratio, find_factor_sizes, find_sizes, balancing_spread, &
                                   input_spread, spread_of
  use lyapkit_workspace, only: take_reals
  implicit none(type, external)
  private
  public :: check_result, solve_checked, solve_with_form

  !> The workspace that it needs for each state, besides that of the solve.
  integer, parameter, public :: checking_vectors = 3

contains

  !> For a Lyapunov equation, of which only the form needs to be set.
  subroutine solve_with_form(this, equation, given, work)
    type(request), intent(inout) :: this
    type(scaled_equation), intent(inout) :: equation
    type(scalar), pointer, contiguous, intent(in) :: given(:, :), work(:)

    call use_form(equation)
    call solve_checked(this, equation, operator_power(equation%form), int(equation%form%norm_drop &
                       + 2*(minval(equation%into) + maxval(equation%back))), given, work)
  end subroutine solve_with_form

  !> Goes on from the Schur form and the X or R of a SLICOT-named routine, which does not balance.
  !> The status is success if the result is good, or has been refined until it is.
  subroutine check_result(this, x, work)
    type(request), intent(inout) :: this
    type(scalar), pointer, contiguous, intent(in) :: x(:, :), work(:)
    type(scalar), pointer, contiguous :: pool(:)
    real(dp), pointer, contiguous :: header(:)
    type(scaled_equation) :: equation
    type(solution) :: found

    pool => work
    call take_reals(pool, header, header_length(this%n))
    header = 0
    this%header = c_loc(header)
    equation%form = form_of(this)
    equation%form%beta = 1
    call assess_form(equation%form, pool)
    call use_form(equation)
    this%status = nearly_singular
    if (.not. equation%bound < near_singular_bound .or. is_stopped()) return
    found = solution(max_spread=this%imbalance, may_reduce=.false.)
    call recover(this, equation, found, x)
  end subroutine check_result

  subroutine use_form(equation)
    type(scaled_equation), intent(inout) :: equation

    equation%rows = size(equation%form%a, 1)
    equation%offset = 0
    equation%bound = 2*eps*equation%form%condition
    equation%into => equation%form%left
    equation%back => equation%form%right
    if (equation%form%adjoint) then
      equation%into => equation%form%right
      equation%back => equation%form%left
    end if
  end subroutine use_form

  !> X or R replaces the right-hand side in `given`. The operator's norm is about 2**gain, and
  !> balancing has lowered it by `norm_drop` bits. The status and the error go into the request.
  subroutine solve_checked(this, equation, gain, norm_drop, given, work)
    type(request), intent(inout) :: this
    type(scaled_equation), intent(inout) :: equation
    integer, intent(in) :: gain, norm_drop
    type(scalar), pointer, contiguous, intent(in) :: given(:, :), work(:)
    type(scalar), pointer, contiguous :: pool(:)
    type(scalar), pointer :: rhs(:, :), x(:, :)
    real(dp), pointer, contiguous :: inputs(:), states(:), scratch(:)
    type(solution) :: found
    real(dp) :: loss
    logical :: is_factor, is_scaled, is_even

    is_factor = this%action == factor
    is_scaled = any(abs(equation%into) + abs(equation%back) > 0)
    pool => work
    call take_reals(pool, inputs, size(equation%back))
    call take_reals(pool, states, size(equation%back))
    call take_reals(pool, scratch, size(equation%back))
    rhs => given
    x => given
    if (is_factor) then
      x => given(:this%n, :this%n)
      if (this%adjoint /= 0) then
        rhs => given(:this%m, :this%n)
      else
        rhs => given(:this%n, :this%m)
      end if
      found%exists = is_stable_form(equation%form)
    end if
    if (is_zero(largest_entry(rhs)) .or. .not. found%exists) then
      call report_without_solving()
      return
    end if

    if (is_factor) then
      call find_factor()
    else
      call find_solution()
    end if
    if (is_stopped()) return
    ! Undoing the balancing can magnify the errors more than it does X. `loss` is the ratio.
    loss = 1
    if (is_scaled) loss = frobenius_norm(x)/given_norm(equation, x, is_factor)
    if (is_factor) loss = loss**2
    this%error = equation%bound*loss
    if (this%balance /= 0) then
      found%max_spread = max(balancing_spread(equation%into, equation%back), &
                             input_spread(inputs, states))
      found%residual_growth = scale(loss, -norm_drop)
    end if
    is_even = min(spread_of(states), found%max_spread) <= fair_ratio &
              .and. found%residual_growth <= fair_growth
    if (this%error < this%tolerance .and. is_even .or. .not. is_checked(this)) then
      call conclude(this, equation, x, found%power)
    else
      call recover(this, equation, found, x)
    end if

  contains

    !> For an unstable form or a zero right-hand side there is no solution to check. The condition
    !> number alone tells whether the status can be trusted.
    subroutine report_without_solving()
      this%status = merge(success, unstable, found%exists)
      this%error = 0
      if (equation%bound < near_singular_bound .or. .not. is_checked(this)) then
        x = 0
      else if (is_zero(largest_entry(rhs))) then
        x = 0
        if (found%exists) this%status = nearly_singular
        if (.not. found%exists) this%error = equation%bound
      else
        found%max_spread = balancing_spread(equation%into, equation%back)
        call recover(this, equation, found, x)
      end if
    end subroutine report_without_solving

    subroutine find_solution()
      found%is_hermitian = .false.
      if (this%action == solve) call make_hermitian_if_near(x, pool(:this%n), found%is_hermitian)
      if (is_scaled) call take_into_units(x, gain, found%power, equation%into(:equation%rows), &
                                          equation%into(equation%offset + 1:))
      call find_sizes(x, found%is_hermitian, equation%offset, inputs, scratch)
      call solve_scaled(equation, found%is_hermitian, x, pool, found%power)
      call find_sizes(x, found%is_hermitian, equation%offset, states, scratch)
    end subroutine find_solution

    subroutine find_factor()
      if (is_scaled .and. this%adjoint /= 0) then
        call take_into_units(rhs, gain/2, found%power, columns=equation%into)
      else if (is_scaled) then
        call take_into_units(rhs, gain/2, found%power, rows=equation%into)
      end if
      call find_factor_sizes(rhs, this%adjoint /= 0, inputs)
      call factor_scaled(equation, given, this%m, pool, found%power)
      call find_factor_sizes(x, .true., states)
    end subroutine find_factor
  end subroutine solve_checked
end module lyapkit_checked_solver
