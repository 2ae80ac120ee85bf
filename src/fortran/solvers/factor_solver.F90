!> The Cholesky factor of a stable Lyapunov equation's solution, given the Schur form A = Q S Q'.
module lyapkit_factor_solver
  use lyapkit_basis, only: multiply_in_place, strip_workspace
  use lyapkit_constants, only: dp, eps, int64
  use lyapkit_equation, only: equation, solution_ceiling
  use lyapkit_hammarling, only: factor_by_panels, panel_workspace
  use lyapkit_magnitudes, only: bit_length, frobenius_norm, rescale
  use lyapkit_orthogonal, only: compress_columns, compress_rows, compression_workspace
  use lyapkit_rearrange, only: transpose_in_place
  use lyapkit_scaling, only: continuous_power, right_side_power, scaled_copy, unscale_solution
  implicit none(type, external)
  private
  public :: factor_workspace, is_stable, solve_for_factor

contains

  !> The n**2 for a scaled copy of S is touched only if its norm is extreme.
  pure integer(int64) function factor_workspace(n, discrete)
    integer, intent(in) :: n
    logical, intent(in) :: discrete

    factor_workspace = max(strip_workspace(n), panel_workspace(n, discrete), &
                           compression_workspace(n)) + merge(0_int64, int(n, int64)**2, discrete)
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

  !> Overwrites the leading n x n part of b, which holds the m rows of op(B), with factor * U.
  !> `largest_s` and `largest_b` are the largest entries; S has the stable eigenvalues wr + i wi.
  subroutine solve_for_factor(discrete, transposed, s, largest_s, wr, wi, q, b, m, largest_b, &
                              work, factor, nearly_singular)
    logical, intent(in) :: discrete, transposed
    real(dp), intent(in), target :: s(:, :), q(:, :)
    real(dp), intent(in) :: largest_s, wr(:), wi(:), largest_b
    real(dp), intent(inout), target :: b(:, :)
    integer, intent(in) :: m
    real(dp), pointer, contiguous, intent(in) :: work(:)
    real(dp), intent(out) :: factor
    logical, intent(out) :: nearly_singular
    real(dp), pointer, contiguous :: pool(:)
    real(dp), pointer :: u(:, :)
    type(equation) :: eq
    integer :: n, power, rank

    n = size(s, 1)
    u => b(:n, :n)
    pool => work
    power = merge(0, continuous_power(largest_s), discrete)
    associate (scaled => eq%right%terms(1))
      call scaled_copy(s, power, pool, scaled%matrix)
      scaled%uncertainty = eps*frobenius_norm(scaled%matrix, scale(largest_s, -power), band=1)
      eq%nearly_singular = .not. is_stable(discrete, wr, wi, scale(scaled%uncertainty, power))
    end associate
    eq%right%forward = .not. transposed
    eq%ceiling = solution_ceiling(n, exponent(largest_s) - power)
    eq%shift = right_side_power(largest_b, 0, eq%ceiling - bit_length(m))

    if (transposed) then
      call rescale(b(:n, :m), -eq%shift)
      if (m > n) call compress_columns(b(:n, :m), pool)
      call transpose_in_place(u)
    else
      call rescale(b(:m, :n), -eq%shift)
      if (m > n) call compress_rows(b(:m, :n), pool)
    end if
    call multiply_in_place(u(:min(m, n), :), q, pool)
    call factor_by_panels(eq, discrete, q, u, min(m, n), pool, rank)

    ! X = W W'. The transposed case is the plain one, flipped about the anti-diagonal.
    if (transposed) then
      call transpose_in_place(u(n:1:-1, :))
    else
      call transpose_in_place(u)
    end if
    if (rank > 0) call compress_rows(u(:rank, :), pool)
    call make_diagonal_nonnegative(u, pool(:n))
    if (transposed) call transpose_in_place(u(n:1:-1, :))
    call unscale_solution(u, eq%shift - power/2, factor)
    nearly_singular = eq%nearly_singular
  end subroutine solve_for_factor

  pure subroutine make_diagonal_nonnegative(u, signs)
    real(dp), intent(inout) :: u(:, :)
    real(dp), intent(out) :: signs(:)
    integer :: j

    do j = 1, size(u, 2)
      signs(j) = sign(1.0_dp, u(j, j))
      u(:j, j) = signs(:j)*u(:j, j)
    end do
  end subroutine make_diagonal_nonnegative
end module lyapkit_factor_solver
