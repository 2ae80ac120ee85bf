#include "statuses.h"
!> An equation of the Python API, scaled and reduced to Schur form. Unlike SLICOT's, it has + Q on
!> the left and no SCALE.
module lyapkit_scaled_equation
  use lyapkit_condition, only: diagonal_condition, sylvester_condition
  use lyapkit_constants, only: dp, eps, int64, success
  use lyapkit_factor_solver, only: factor_operator, solve_for_factor
  use lyapkit_form, only: factor_operator_of, operator_of, schur_form
  use lyapkit_line_scaling, only: scale_lines, top_power, weighted_norm
  use lyapkit_lyapunov_solver, only: lyapunov_operator, solve_lyapunov
  use lyapkit_magnitudes, only: binary_exponent, largest_entry
  use lyapkit_request, only: no_convergence
  use lyapkit_sylvester_solver, only: prepare_sylvester, solve_sylvester_equation, &
                                      sylvester_operator, sylvester_workspace
  implicit none(type, external)
  private
  public :: eigenvalue_bound, factor_scaled, given_norm, given_residual_norm, reduce_pair, &
            scale_back, solve_scaled, sylvester_power, take_into_units

  !> The power of a solution that no power of two brings into range.
  integer, parameter, public :: beyond_range = 2**20
  real(dp), parameter, public :: near_singular_bound = LYAPKIT_NEAR_SINGULAR_BOUND

  type, public :: scaled_equation
    !> A Lyapunov equation has a form, and a Sylvester equation a pair.
    type(schur_form) :: form
    type(sylvester_operator) :: pair
    !> Exponents for the rows and columns: `into` scales Q to these units, and `back` scales X to
    !> the given ones. Those of the columns start after `offset`, which is 0 for a Lyapunov equation
    !> and the number of rows for a Sylvester equation.
    real(dp), pointer, contiguous :: into(:), back(:)
    integer :: rows, offset
    !> A bound on the relative error of a solution, in these units.
    real(dp) :: bound
  end type scaled_equation

contains

  !> Reduces A X + X B or A X B - X. It keeps a, b and the work, which needs room for one more X.
  subroutine reduce_pair(this, discrete, a, b, work, status)
    type(scaled_equation), intent(inout) :: this
    logical, intent(in) :: discrete
    type(scalar), pointer, contiguous, intent(in) :: a(:, :), b(:, :), work(:)
    integer, intent(out) :: status
    type(scalar), pointer, contiguous :: pool(:)
    integer(int64) :: length

    length = sylvester_workspace(size(a, 1), size(b, 1))
    pool => work(:length)
    if (discrete) a = -a
    call prepare_sylvester(discrete, a, b, 1.0_dp, pool, this%pair)
    if (this%pair%status == success) then
      this%bound = 2*eps*sylvester_condition(this%pair, work(length + 1:))
    end if
    status = merge(success, no_convergence, this%pair%status == success)
  end subroutine reduce_pair

  !> The norm of a Sylvester operator is about 2**power.
  integer function sylvester_power(discrete, a, b) result(power)
    logical, intent(in) :: discrete
    type(scalar), intent(in) :: a(:, :), b(:, :)
    real(dp) :: largest(2)

    largest(1) = largest_entry(a)
    largest(2) = largest_entry(b)
    power = exponent(maxval(largest))
    if (discrete) power = merge(max(0, sum(exponent(largest))), 0, minval(largest) > 0)
  end function sylvester_power

  !> Scales the rows and columns of a right-hand side, and divides it by 2**power. That keeps it in
  !> range, and also the solution, which is about 2**gain times smaller.
  subroutine take_into_units(x, gain, power, rows, columns)
    type(scalar), intent(inout) :: x(:, :)
    integer, intent(in) :: gain
    integer, intent(out) :: power
    real(dp), intent(in), optional :: rows(:), columns(:)

    power = top_power(x, rows, columns) - max(-500, min(1000, gain))
    call scale_lines(x, -power, rows, columns)
  end subroutine take_into_units

  !> X replaces Q. If X would overflow, it is divided by 2**k, and k is added to `power`.
  subroutine solve_scaled(this, is_hermitian, x, work, power)
    type(scaled_equation), intent(inout) :: this
    logical, intent(in) :: is_hermitian
    type(scalar), intent(inout), target :: x(:, :)
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    integer, intent(inout) :: power
    type(scalar), pointer, contiguous :: pool(:)
    type(lyapunov_operator) :: operator
    real(dp) :: factor

    if (this%offset > 0) then
      call solve_sylvester_equation(this%pair, x, factor)
      if (this%pair%status /= success) factor = 0
    else
      pool => work
      call operator_of(this%form, pool, operator)
      call solve_lyapunov(operator, this%form%q, this%form%z, x, largest_entry(x), pool, factor, &
                          is_hermitian)
    end if
    ! Unlike a negation, this makes no negative zeros.
    if (this%offset == 0 .or. .not. this%pair%discrete) x = 0 - x
    call absorb_factor(factor, power)
  end subroutine solve_scaled

  !> R with X = R' R replaces the m columns of B, or its m rows if the form is `adjoint`.
  subroutine factor_scaled(this, b, m, work, power)
    type(scaled_equation), intent(in) :: this
    type(scalar), intent(inout), target :: b(:, :)
    integer, intent(in) :: m
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    integer, intent(inout) :: power
    type(scalar), pointer, contiguous :: pool(:)
    type(factor_operator) :: operator
    real(dp) :: factor, largest

    associate (n => this%rows, adjoint => this%form%adjoint)
      largest = largest_entry(b(:merge(m, n, adjoint), :merge(n, m, adjoint)))
    end associate
    pool => work
    call factor_operator_of(this%form, pool, operator)
    call solve_for_factor(operator, this%form%q, this%form%z, b, m, largest, pool, factor, .true.)
    call absorb_factor(factor, power)
  end subroutine factor_scaled

  pure subroutine absorb_factor(factor, power)
    real(dp), intent(in) :: factor
    integer, intent(inout) :: power

    power = merge(power + 1 - binary_exponent(factor), beyond_range, factor > 0)
  end subroutine absorb_factor

  !> The norm of X or of a factor in the given units, divided by the largest scale factor. Scaled in
  !> that way no error grows, so errors in these units can be compared with it.
  real(dp) function given_norm(this, x, is_factor) result(norm)
    type(scaled_equation), intent(in) :: this
    type(scalar), intent(in) :: x(:, :)
    logical, intent(in) :: is_factor

    if (is_factor) then
      norm = weighted_norm(x, columns=this%back)
    else
      norm = weighted_norm(x, this%back(:this%rows), this%back(this%offset + 1:))
    end if
  end function given_norm

  !> The same for a residual, which is in the units of Q.
  real(dp) function given_residual_norm(this, residual) result(norm)
    type(scaled_equation), intent(in) :: this
    type(scalar), intent(in) :: residual(:, :)
    real(dp), pointer, contiguous :: powers(:)

    ! Negating them in place spares an array.
    powers => this%into
    powers = -powers
    norm = weighted_norm(residual, powers(:this%rows), powers(this%offset + 1:))
    powers = -powers
  end function given_residual_norm

  !> The part of `bound` that no choice of units can remove, as far as that is known. The
  !> eigenvalues of a nearly singular form may be far from the true ones.
  real(dp) function eigenvalue_bound(this) result(bound)
    type(scaled_equation), intent(in) :: this

    bound = 2*eps
    if (this%offset > 0 .or. .not. this%bound < near_singular_bound) return
    bound = bound*diagonal_condition(this%form%discrete, this%form%alphar, this%form%alphai, &
                                     this%form%beta)
  end function eigenvalue_bound

  !> Takes 2**power x, a solution or a factor, back to the given units.
  subroutine scale_back(this, x, power, is_factor)
    type(scaled_equation), intent(in) :: this
    type(scalar), intent(inout) :: x(:, :)
    integer, intent(in) :: power
    logical, intent(in) :: is_factor

    if (is_factor) then
      call scale_lines(x, power, columns=this%back)
    else
      call scale_lines(x, power, this%back(:this%rows), this%back(this%offset + 1:))
    end if
  end subroutine scale_back
end module lyapkit_scaled_equation
