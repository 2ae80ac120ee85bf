!> The solve behind the Python API: in balanced units, with a bound on the error from the condition
!> number. A result that this cannot vouch for, or that is uneven, gets a second look.
module lyapkit_checked_solver
  use lyapkit_constants, only: dp, success
  use lyapkit_form, only: is_stable_form
  use lyapkit_magnitudes, only: frobenius_norm, is_zero, largest_entry
  use lyapkit_own_units, only: alike, find_factor_sizes, find_sizes, reach_of_balancing, &
                               reach_of_input, spread_of
  use lyapkit_rearrange, only: make_hermitian_if_near
  use lyapkit_request, only: factor, nearly_singular, request, solve, unstable
  use lyapkit_scaled_equation, only: factor_scaled, given_norm, near_singular_bound, &
                                     scaled_equation, solve_scaled, take_into_units
  use lyapkit_second_look, only: conclude, look_again, solution
  use lyapkit_interrupts, only: is_stopped
  use lyapkit_workspace, only: take_reals
  implicit none(type, external)
  private
  public :: solve_checked

  !> Besides the work of a solve, it takes this many numbers for each state.
  integer, parameter, public :: checking_vectors = 3

contains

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
    logical :: is_factor, is_scaled, is_settled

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
      rhs => given(:this%n, :this%m)
      if (this%adjoint /= 0) rhs => given(:this%m, :this%n)
      found%exists = is_stable_form(equation%form)
    end if
    if (is_zero(largest_entry(rhs)) .or. .not. found%exists) then
      call judge_operator()
      return
    end if

    if (is_factor) then
      call find_factor()
    else
      call find_solution()
    end if
    if (is_stopped()) return
    ! Scaling back magnifies the errors more than X, where X is small in the large units.
    loss = 1
    if (is_scaled) loss = frobenius_norm(x, largest_entry(x))/given_norm(equation, x, is_factor)
    if (is_factor) loss = loss**2
    this%error = equation%bound*loss
    if (this%balance /= 0) then
      found%reach = max(reach_of_balancing(equation%into, equation%back), &
                        reach_of_input(inputs, states))
      ! The residual in the given units grows by the loss, less the norm_drop. Two bits are allowed.
      found%is_rough = .not. loss <= scale(4.0_dp, norm_drop)
    end if
    is_settled = min(spread_of(states), found%reach) <= alike .and. .not. found%is_rough
    if (this%error < this%tolerance .and. is_settled .or. this%tolerance > 1) then
      call conclude(this, equation, x, found%power)
    else
      call look_again(this, equation, found, x)
    end if

  contains

    !> With no solution to look at, or a zero one, only the condition tells how sure the verdict is.
    subroutine judge_operator()
      this%status = merge(success, unstable, found%exists)
      this%error = 0
      if (equation%bound < near_singular_bound .or. this%tolerance > 1) then
        x = 0
      else if (is_zero(largest_entry(rhs))) then
        x = 0
        if (found%exists) this%status = nearly_singular
        if (.not. found%exists) this%error = equation%bound
      else
        found%reach = reach_of_balancing(equation%into, equation%back)
        call look_again(this, equation, found, x)
      end if
    end subroutine judge_operator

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
