!> The Cholesky factor of a stable Lyapunov equation's solution, given the Schur form A = Q S Q',
!> or that of a pencil: A = Q S Z' and E = Q T Z'.
module lyapkit_factor_solver
  use lyapkit_basis, only: choose_bases, multiply_in_place, in_place_workspace
  use lyapkit_constants, only: dp, eps, int64
  use lyapkit_equation, only: check_growth, equation, small_pivot_risk, solution_ceiling
  use lyapkit_hammarling, only: factor_by_panels, panel_workspace, pencil_gain
  use lyapkit_magnitudes, only: bit_length, conjugate, frobenius_norm, phase, rescale
  use lyapkit_orthogonal, only: compress_columns, compress_rows, compression_workspace
  use lyapkit_rearrange, only: reverse_columns, transpose_in_place
  use lyapkit_scaling, only: continuous_power, right_side_power, scale_pencil, scaled_copy, &
                             unscale_solution
  use lyapkit_interrupts, only: is_stopped
  implicit none(type, external)
  private
  public :: factor_workspace, is_stable, is_stable_pencil, prepare_factor, prepare_pencil_factor, &
            solve_for_factor

  !> The operator is 2**power times that of `eq`, and the power is even.
  type, public :: factor_operator
    type(equation) :: eq
    logical :: discrete
    integer :: power
    !> How far rounding may have moved the operator of `eq`.
    real(dp) :: rounding
  end type factor_operator

contains

  !> The room for scaled `copies` of S and T is touched only if a norm is extreme.
  pure integer(int64) function factor_workspace(n, copies)
    integer, intent(in) :: n, copies

    factor_workspace = max(in_place_workspace(n), panel_workspace(n), compression_workspace(n)) &
                       + copies*int(n, int64)**2
  end function factor_workspace

  !> Whether each eigenvalue stays strictly stable when it is moved by `margin`.
  pure logical function is_stable(discrete, wr, wi, margin)
    logical, intent(in) :: discrete
    real(dp), intent(in) :: wr(:), wi(:), margin

    if (discrete) then
      is_stable = all(hypot(wr, wi)*(1 + margin) < 1)
    else
      is_stable = all(wr + margin < 0)
    end if
  end function is_stable

  pure logical function is_stable_pencil(discrete, alphar, alphai, beta)
    logical, intent(in) :: discrete
    real(dp), intent(in) :: alphar(:), alphai(:), beta(:)

    if (discrete) then
      is_stable_pencil = all(hypot(alphar, alphai) < beta)
    else
      is_stable_pencil = all(alphar < 0 .and. beta > 0)
    end if
  end function is_stable_pencil

  !> S has `largest` as its largest entry, and the stable eigenvalues wr + i wi. One within
  !> `safety_factor` rounding errors of the boundary makes the equation nearly singular.
  subroutine prepare_factor(discrete, transposed, s, largest, wr, wi, pool, this, safety_factor)
    logical, intent(in) :: discrete, transposed
    type(scalar), intent(in), target :: s(:, :)
    real(dp), intent(in) :: largest, wr(:), wi(:), safety_factor
    type(scalar), pointer, contiguous, intent(inout) :: pool(:)
    type(factor_operator), intent(out) :: this

    this%discrete = discrete
    this%power = merge(0, continuous_power(largest), discrete)
    associate (scaled => this%eq%right%terms(1), power => this%power)
      call scaled_copy(s, power, pool, scaled%matrix)
      scaled%uncertainty = eps*frobenius_norm(scaled%matrix, band=1)
      this%eq%nearly_singular = .not. is_stable(discrete, wr, wi, &
                                                safety_factor*scale(scaled%uncertainty, power))
      this%eq%has_small_pivot = .not. is_stable(discrete, wr, wi, &
                                                scale(scaled%uncertainty, power)/small_pivot_risk)
      this%rounding = scaled%uncertainty
      if (discrete) this%rounding = min(this%rounding, 1.0_dp)**2/eps
    end associate
    this%eq%right%forward = .not. transposed
    this%eq%ceiling = solution_ceiling(size(s, 1), exponent(largest) - this%power)
  end subroutine prepare_factor

  !> The same for a pencil, with the stable eigenvalues (alphar + i alphai) / beta.
  subroutine prepare_pencil_factor(discrete, transposed, s, t, largest, alphar, alphai, beta, &
                                   pool, this, safety_factor)
    logical, intent(in) :: discrete, transposed
    type(scalar), intent(in), target :: s(:, :), t(:, :)
    real(dp), intent(in) :: largest(2), alphar(:), alphai(:), beta(:), safety_factor
    type(scalar), pointer, contiguous, intent(inout) :: pool(:)
    type(factor_operator), intent(out) :: this
    real(dp) :: moves(2), re, modulus, b, margin, move
    integer :: j, powers(2), gains(2)

    call scale_pencil(discrete, s, t, largest, pool, this%eq%right%terms, powers, gains)
    this%discrete = discrete
    this%power = sum(powers)
    this%eq%right%forward = .not. transposed
    this%eq%ceiling = solution_ceiling(size(s, 1), pencil_gain + max(0, maxval(gains)))
    ! Each eigenvalue must stay stable when rounding moves its alpha and beta.
    moves = this%eq%right%terms%uncertainty
    this%rounding = merge(sum(moves**2), 2*product(moves), discrete)/eps
    do j = 1, size(s, 1)
      re = scale(alphar(j), -powers(1))
      modulus = hypot(re, scale(alphai(j), -powers(1)))
      b = scale(beta(j), -powers(2))
      margin = merge(b - modulus, -re*b, discrete)
      move = merge(sum(moves), moves(1)*b + moves(2)*modulus, discrete)
      if (margin <= safety_factor*move) this%eq%nearly_singular = .true.
      if (margin*small_pivot_risk <= move) this%eq%has_small_pivot = .true.
    end do
  end subroutine prepare_pencil_factor

  !> Overwrites the leading n x n part of b, which holds the m rows of op(B) and has `largest` as
  !> its largest entry, with factor * U. Without a pencil, z is q. In the transposed case X is
  !> U U', unless `always_rows` asks for U' U there too.
  subroutine solve_for_factor(this, q, z, b, m, largest, pool, factor, always_rows)
    logical, intent(in) :: always_rows
    type(factor_operator), intent(inout) :: this
    type(scalar), intent(in), target :: q(:, :), z(:, :)
    type(scalar), intent(inout), target :: b(:, :)
    integer, intent(in) :: m
    real(dp), intent(in) :: largest
    type(scalar), pointer, contiguous, intent(in) :: pool(:)
    real(dp), intent(out) :: factor
    type(scalar), pointer :: u(:, :), into(:, :), back(:, :)
    integer :: n, rank
    logical :: transposed

    n = size(q, 1)
    u => b(:n, :n)
    transposed = .not. this%eq%right%forward
    call choose_bases(this%eq%right%forward, q, z, into, back)
    this%eq%shift = right_side_power(largest, 0, this%eq%ceiling - bit_length(m))

    if (transposed) then
      call rescale(b(:n, :m), -this%eq%shift)
      if (m > n) call compress_columns(b(:n, :m), pool)
      call transpose_in_place(u)
    else
      call rescale(b(:m, :n), -this%eq%shift)
      if (m > n) call compress_rows(b(:m, :n), pool)
    end if
    call multiply_in_place(u(:min(m, n), :), into, pool)
    factor = 1
    if (is_stopped()) return
    call factor_by_panels(this%eq, this%discrete, u, min(m, n), pool, rank, back)
    if (is_stopped()) return

    ! X = W W'. The transposed case is the other one, flipped about the anti-diagonal.
    if (transposed .and. .not. always_rows) then
      call transpose_in_place(u(n:1:-1, :))
    else
      if (transposed) call reverse_columns(u)
      call transpose_in_place(u)
    end if
    if (rank > 0) call compress_rows(u(:rank, :), pool)
    call make_diagonal_nonnegative(u, pool(:n))
    if (transposed .and. .not. always_rows) call transpose_in_place(u(n:1:-1, :))
    call check_growth(this%eq, this%rounding, u, this%eq%shift, largest, 2)
    call unscale_solution(u, this%eq%shift - this%power/2, factor)
  end subroutine solve_for_factor

  pure subroutine make_diagonal_nonnegative(u, signs)
    type(scalar), intent(inout) :: u(:, :)
    type(scalar), intent(out) :: signs(:)
    integer :: j

    do j = 1, size(u, 2)
      signs(j) = conjugate(phase(u(j, j)))
      u(:j, j) = signs(:j)*u(:j, j)
      u(j, j) = real(u(j, j), dp)
    end do
  end subroutine make_diagonal_nonnegative
end module lyapkit_factor_solver
