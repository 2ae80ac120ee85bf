!> The Lyapunov equation and its separation, given the Schur form A = Q S Q', or that of a pencil:
!> A = Q S Z' and E = Q T Z'.
module lyapkit_lyapunov_solver
  use lyapkit_basis, only: change_basis, choose_bases, congruence
  use lyapkit_constants, only: dp, eps
  use lyapkit_decoupled, only: general_side, hermitian_side, solve_by_blocks
  use lyapkit_equation, only: check_growth, coefficient, equation, solution_ceiling
  use lyapkit_magnitudes, only: frobenius_norm, rescale
  use lyapkit_rearrange, only: mirror
  use lyapkit_scaling, only: continuous_power, right_side_power, scale_pencil, scaled_copy, &
                             unscale_solution
  use lyapkit_separation, only: estimate_separation
  use lyapkit_sparse_basis, only: change_sparse_basis
  use lyapkit_interrupts, only: is_stopped
  implicit none(type, external)
  private
  public :: find_separation, prepare_operator, prepare_pencil_operator, solve_lyapunov

  !> The operator is 2**power times that of `eq`, which magnifies by about 2**gain.
  type, public :: lyapunov_operator
    type(equation) :: eq
    integer :: order, power, gain
    !> The norm of eq's operator, as the forward error bound takes it.
    real(dp) :: norm
  end type lyapunov_operator

  !> A discrete S is scaled down only to 2**discrete_ceiling, so that the weight of -X does not
  !> underflow. Above 2**980 it still does, and an equation that needs it is reported as singular.
  integer, parameter :: discrete_ceiling = 480

contains

  !> `largest` is S's largest entry. An extreme S takes size(s) of the pool.
  subroutine prepare_operator(discrete, transposed, s, largest, pool, this)
    logical, intent(in) :: discrete, transposed
    type(scalar), intent(in), target :: s(:, :)
    real(dp), intent(in) :: largest
    type(scalar), pointer, contiguous, intent(inout) :: pool(:)
    type(lyapunov_operator), intent(out) :: this
    type(coefficient) :: scaled
    integer :: power

    power = continuous_power(largest)
    if (discrete) power = max(0, exponent(largest) - discrete_ceiling)
    call scaled_copy(s, power, pool, scaled%matrix)
    this%norm = frobenius_norm(scaled%matrix, band=1)
    scaled%uncertainty = eps*this%norm
    this%order = size(s, 1)
    this%power = power
    this%gain = exponent(largest) - power
    this%eq%left%forward = .not. transposed
    this%eq%right%forward = .not. transposed
    this%eq%right%terms(1) = scaled
    if (discrete) then
      this%eq%left%terms(1) = scaled
      this%eq%weights(2) = -scale(1.0_dp, -2*power)
      this%power = 2*power
      this%gain = 2*max(0, this%gain)
      this%norm = this%norm**2
    else
      this%eq%left%terms(2) = scaled
    end if
    this%eq%ceiling = solution_ceiling(this%order, this%gain)
  end subroutine prepare_operator

  !> `largest` has the largest entries of S and T. Each takes size(s) of the pool if it is extreme.
  subroutine prepare_pencil_operator(discrete, transposed, s, t, largest, pool, this)
    logical, intent(in) :: discrete, transposed
    type(scalar), intent(in), target :: s(:, :), t(:, :)
    real(dp), intent(in) :: largest(2)
    type(scalar), pointer, contiguous, intent(inout) :: pool(:)
    type(lyapunov_operator), intent(out) :: this
    type(coefficient) :: scaled(2)
    real(dp) :: norms(2)
    integer :: powers(2), gains(2)

    call scale_pencil(discrete, s, t, largest, pool, scaled, powers, gains)
    norms = scaled%uncertainty/eps
    this%order = size(s, 1)
    this%power = sum(powers)
    this%eq%left%forward = .not. transposed
    this%eq%right%forward = .not. transposed
    this%eq%right%terms = scaled
    if (discrete) then
      this%eq%left%terms = scaled
      this%eq%weights(2) = -1
      this%gain = 2*exponent(maxval(largest)) - this%power
      this%norm = sum(norms**2)
    else
      this%eq%left%terms = scaled(2:1:-1)
      this%gain = sum(gains)
      this%norm = 2*product(norms)
    end if
    this%eq%ceiling = solution_ceiling(this%order, 2*maxval(gains))
  end subroutine prepare_pencil_operator

  !> Overwrites c, whose largest entry is `largest`, with factor * X. If c `is_hermitian`, only
  !> its upper triangle is read.
  !> It takes size(c) of work, or twice that for a pencil. Without a pencil, z is q.
  subroutine solve_lyapunov(this, q, z, c, largest, work, factor, is_hermitian)
    type(lyapunov_operator), intent(inout) :: this
    type(scalar), intent(in), target :: q(:, :), z(:, :)
    type(scalar), intent(inout), target :: c(:, :)
    real(dp), intent(in) :: largest
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    real(dp), intent(out) :: factor
    logical, intent(in) :: is_hermitian
    type(scalar), pointer :: into(:, :), back(:, :)
    logical :: done

    call choose_bases(this%eq%right%forward, q, z, into, back)
    this%eq%x => c
    this%eq%shift = right_side_power(largest, this%gain, solution_ceiling(this%order, 0))
    if (is_hermitian) then
      call rescale(c, -this%eq%shift, band=0)
      call mirror("U", c)
      call congruence(.true., into, c, work)
      call solve_by_blocks(this%eq, hermitian_side, work)
      call congruence(.false., back, c, work)
      call mirror("U", c)
    else
      call rescale(c, -this%eq%shift)
      call change_sparse_basis(.true., into, c, .false., work, done)
      if (.not. done) call change_basis(.true., into, c, work, into)
      call solve_by_blocks(this%eq, general_side, work)
      call change_sparse_basis(.false., back, c, .false., work, done)
      if (.not. done) call change_basis(.false., back, c, work, back)
    end if
    factor = 1
    if (is_stopped()) return
    call check_growth(this%eq, eps*this%norm, c, this%eq%shift, largest, 1)
    call unscale_solution(c, this%eq%shift - this%power, factor)
  end subroutine solve_lyapunov

  !> The separation and the forward error bound. It takes n**2 of work, and as much again for
  !> each two-sided term.
  subroutine find_separation(this, work, sep, ferr)
    type(lyapunov_operator), intent(inout) :: this
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    real(dp), intent(out) :: sep, ferr
    integer :: power

    call estimate_separation(this%eq, this%order, work, sep, power)
    ferr = min(scale(eps*this%norm/sep, -power), huge(ferr))
    sep = min(scale(sep, power + this%power), huge(sep))
    ! A zero operator has no rounding level for its pivots to be raised to.
    if (this%eq%nearly_singular .and. this%norm <= 0) then
      sep = 0
      ferr = huge(ferr)
    end if
  end subroutine find_separation
end module lyapkit_lyapunov_solver
