!> The Sylvester equations A X + X B = C and A X B + X = C.
module lyapkit_sylvester_solver
  use lyapkit_basis, only: change_basis
  use lyapkit_constants, only: dp, eps, int64, is_complex, success
  use lyapkit_equation, only: check_growth, coefficient, equation, solution_ceiling, span
#ifndef LYAPKIT_COMPLEX
  use lyapkit_hessenberg, only: apply_reflectors, reduce_to_hessenberg
  use lyapkit_hessenberg_schur, only: scratch_columns, solve_by_columns
#endif
  use lyapkit_lyapunov, only: solve_unsymmetric
  use lyapkit_magnitudes, only: frobenius_norm, largest_entry, rescale, two_to_the
  use lyapkit_products, only: multiply
  use lyapkit_rearrange, only: copy, copy_adjoint, set_identity, transpose_in_place
  use lyapkit_scaling, only: right_side_power, unscale_solution
  use lyapkit_schur, only: reduce_to_schur, schur_workspace
  use lyapkit_team, only: dismiss_team, start_team
  use lyapkit_watch, only: is_stopped
  use lyapkit_workspace, only: take
  implicit none(type, external)
  private
  public :: solve_sylvester_equation, sylvester_workspace

  !> Magnitudes within 2**(+-comfortable) need no scaling.
  integer, parameter :: comfortable = 100

contains

  pure logical function is_tall(n, m)
    integer, intent(in) :: n, m

    ! The Hessenberg-Schur method is written for real matrices.
    is_tall = n >= 24 .and. 3*m <= n .and. .not. is_complex
  end function is_tall

  pure integer(int64) function sylvester_workspace(n, m)
    integer, intent(in) :: n, m
    integer(int64) :: large, small

    large = max(n, m)
    small = min(n, m)
    sylvester_workspace = large**2 + small**2 + large*small
    if (is_tall(max(n, m), min(n, m))) sylvester_workspace = sylvester_workspace + large**2
    sylvester_workspace = sylvester_workspace + max(schur_workspace(n), schur_workspace(m), &
                                                    large*small)
#ifndef LYAPKIT_COMPLEX
    sylvester_workspace = sylvester_workspace + large*scratch_columns
#endif
  end function sylvester_workspace

  !> Overwrites c with factor * X, and destroys a and b. `largest` has the largest entry of each.
  !> A status other than success means that a Schur form was not found. A pivot within `wariness`
  !> rounding errors of the norms is nearly singular.
  subroutine solve_sylvester_equation(discrete, n, m, a, lda, b, ldb, c, largest, work, factor, &
                                      nearly_singular, status, wariness, is_outgrown)
    logical, intent(in) :: discrete
    real(dp), intent(in) :: wariness
    integer, intent(in) :: n, m, lda, ldb
    type(scalar), intent(inout), target :: a(lda, n), b(ldb, m), c(:, :)
    real(dp), intent(in) :: largest(3)
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    real(dp), intent(out) :: factor
    logical, intent(out) :: nearly_singular
    logical, intent(out), optional :: is_outgrown
    integer, intent(out) :: status
    type(scalar), pointer, contiguous :: pool(:)
    type(scalar), pointer :: adjoint(:, :)
    type(equation) :: eq
    integer :: sizes(2), powers(2), gain, power

    sizes = exponent(largest(:2))
    powers = 0
    if (.not. discrete) then
      gain = exponent(max(largest(1), largest(2)))
      if (abs(gain) > comfortable) powers = gain
      power = powers(1)
      gain = gain - power
    else
      ! Only the product of the two matters, and one far below 1 is left so.
      if (any(abs(sizes) > comfortable)) powers = [sizes(1), max(sizes(2), -sizes(1))]
      if (minval(largest(:2)) <= 0) powers = [sizes(1), -sizes(1)]
      if (largest(1) <= 0) powers = [-sizes(2), sizes(2)]
      power = sum(powers)
      gain = sum(max(0, merge(sizes - powers, 0, largest(:2) > 0)))
      eq%weights(2) = scale(1.0_dp, -power)
    end if
    call rescale(a(:n, :), -powers(1))
    call rescale(b(:m, :), -powers(2))
    eq%ceiling = solution_ceiling(max(n, m), gain)
    eq%shift = right_side_power(largest(3), merge(0, gain, discrete), &
                                solution_ceiling(max(n, m), 0))
    call rescale(c, -eq%shift)

    eq%minds_growth = present(is_outgrown)
    pool => work
    if (is_tall(m, n)) then
      call take(pool, adjoint, m, n)
      call copy_adjoint(c, adjoint)
      call transpose_in_place(a(:n, :))
      call transpose_in_place(b(:m, :))
      call solve_scaled(discrete, m, n, b, ldb, a, lda, adjoint, pool, wariness, eq, status)
      call copy_adjoint(adjoint, c)
    else
      call solve_scaled(discrete, n, m, a, lda, b, ldb, c, pool, wariness, eq, status)
    end if
    call unscale_solution(c, eq%shift - power, factor)
    nearly_singular = eq%nearly_singular
    if (present(is_outgrown)) is_outgrown = eq%is_outgrown
  end subroutine solve_sylvester_equation

  subroutine solve_scaled(discrete, n, m, a, lda, b, ldb, c, work, wariness, eq, status)
    real(dp), intent(in) :: wariness
    logical, intent(in) :: discrete
    integer, intent(in) :: n, m, lda, ldb
    type(scalar), intent(inout), target :: a(lda, n), b(ldb, m), c(:, :)
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    type(equation), intent(inout) :: eq
    integer, intent(out) :: status
    type(scalar), pointer, contiguous :: pool(:), u(:, :), v(:, :)
#ifndef LYAPKIT_COMPLEX
    real(dp), pointer, contiguous :: q(:, :), x(:, :)
#endif
    type(coefficient) :: left, right
    real(dp) :: largest_a, largest_b, rounding

    largest_a = largest_entry(a(:n, :))
    largest_b = largest_entry(b(:m, :))
    left%matrix => a(:n, :)
    right%matrix => b(:m, :)
    left%uncertainty = eps*frobenius_norm(left%matrix, largest_a)
    right%uncertainty = eps*frobenius_norm(right%matrix, largest_b)
    rounding = left%uncertainty + right%uncertainty
    if (discrete) rounding = eps*eq%weights(2) + left%uncertainty*right%uncertainty/eps
    status = success
    ! Where A X B is lost in the rounding of X, the changes of basis would only spoil X = C.
    if (discrete .and. eq%weights(2) >= 1) then
      if (left%uncertainty*right%uncertainty < eps**3/2) return
    end if
    left%uncertainty = wariness*left%uncertainty
    right%uncertainty = wariness*right%uncertainty
    eq%left%forward = .false.
    eq%left%terms(merge(1, 2, discrete)) = left
    eq%right%terms(1) = right
    eq%x => c

    v(1:m, 1:m) => work
    pool => work(size(v, kind=int64) + 1:)
    u(1:n, 1:n) => pool
    pool => pool(size(u, kind=int64) + 1:)
    call reduce_to_schur(m, b, ldb, largest_b, v, m, pool, status)
    if (status /= success) return
#ifndef LYAPKIT_COMPLEX
    if (is_tall(n, m)) then
      call solve_in_hessenberg_basis()
      return
    end if
#endif
    call solve_in_schur_basis(v)

  contains

#ifndef LYAPKIT_COMPLEX
    subroutine solve_in_hessenberg_basis()
      ! The method is left this many rounding errors away from a singular equation.
      real(dp), parameter :: caution = 1e5_dp
      logical :: done, has_team

      q => u
      u(1:n, 1:n) => pool
      pool => pool(size(u, kind=int64) + 1:)
      if (.not. is_thin()) call set_identity(q)
      has_team = start_team(n)
      call reduce_to_hessenberg(n, 1, n, a, lda, q, n, pool, is_thin())
      if (has_team) call dismiss_team()
      if (is_stopped()) return
      x(1:n, 1:m) => pool
      call change_outer_basis(.true.)
      done = eq%weights(2) >= 1
      if (done) call solve_by_columns(discrete, a(:n, :), b(:m, :), c, caution*rounding, &
                                      two_to_the(eq%ceiling), x, pool(size(x) + 1:), done)
      if (done) then
        call copy(x, c)
      else
        call solve_in_schur_basis()
      end if
      call change_outer_basis(.false.)
    end subroutine solve_in_hessenberg_basis

    !> Whether C has so few columns that forming q would not pay.
    logical function is_thin()
      is_thin = 12*m <= n
    end function is_thin

    subroutine change_outer_basis(into_basis)
      logical, intent(in) :: into_basis

      if (is_thin()) then
        call multiply("N", merge("N", "C", into_basis), 1.0_dp, c, v, 0.0_dp, x)
        call apply_reflectors(into_basis, n, m, q, x)
        call copy(x, c)
      else
        call change_basis(into_basis, q, c, pool, v)
      end if
    end subroutine change_outer_basis
#endif

    subroutine solve_in_schur_basis(right_basis)
      type(scalar), intent(in), target, optional :: right_basis(:, :)
      real(dp) :: largest_c
      integer :: shift_before

      call reduce_to_schur(n, a, lda, largest_a, u, n, pool, status)
      if (status /= success) return
      call change_basis(.true., u, c, pool, right_basis)
      largest_c = largest_entry(c)
      shift_before = eq%shift
      call solve_unsymmetric(eq, span(1, n), span(1, m), pool)
      call check_growth(eq, rounding, c, eq%shift - shift_before, largest_c, 1, u, v)
      call change_basis(.false., u, c, pool, right_basis)
    end subroutine solve_in_schur_basis
  end subroutine solve_scaled
end module lyapkit_sylvester_solver
