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
  use lyapkit_thread_pool, only: stop_threads, start_threads
  use lyapkit_interrupts, only: is_stopped
  use lyapkit_workspace, only: take, take_whole
  implicit none(type, external)
  private
  public :: prepare_sylvester, separate_scratch, solve_in_basis, solve_sylvester_equation, &
            sylvester_workspace

  !> Magnitudes within 2**(+-safe_power) need no scaling.
  integer, parameter :: safe_power = 100

  !> The reduced A and B, for any number of right-hand sides. The operator is 2**power times that
  !> of `eq`, which magnifies by about 2**gain.
  type, public :: sylvester_operator
    type(equation) :: eq
    logical :: discrete
    !> Where B is much the larger, the adjoint equation is held. A is n x n and B is m x m.
    logical :: is_adjoint
    integer :: n, m, power, gain
    !> Whether A X B is lost in the rounding of X. Changes of basis would only spoil X = C then.
    logical :: is_identity
    !> A tall X needs only the Hessenberg form of A, with the basis q, until that method gives up.
    logical :: has_schur_form
    type(scalar), pointer, contiguous :: a(:, :), b(:, :), q(:, :), u(:, :), v(:, :), pool(:)
    type(scalar), pointer :: adjoint(:, :)
    !> How far rounding may have moved the operator of `eq`.
    real(dp) :: rounding
    !> Any other than success means that a Schur form was not found.
    integer :: status
  end type sylvester_operator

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

  !> Reduces a and b in place, and keeps them and the work. They may have more rows than columns,
  !> which are not read. A pivot within `safety_factor` rounding errors is nearly singular.
  subroutine prepare_sylvester(discrete, a, b, safety_factor, work, this)
    logical, intent(in) :: discrete
    type(scalar), pointer, contiguous, intent(in) :: a(:, :), b(:, :), work(:)
    real(dp), intent(in) :: safety_factor
    type(sylvester_operator), intent(out) :: this
    type(coefficient) :: left, right

    this%discrete = discrete
    this%status = success
    this%pool => work
    call scale_coefficients(a(:size(a, 2), :), b(:size(b, 2), :), this)
    this%is_adjoint = is_tall(size(b, 2), size(a, 2))
    this%a => a
    this%b => b
    if (this%is_adjoint) then
      this%a => b
      this%b => a
      call transpose_in_place(a(:size(a, 2), :))
      call transpose_in_place(b(:size(b, 2), :))
      call take(this%pool, this%adjoint, size(b, 2), size(a, 2))
    end if
    this%n = size(this%a, 2)
    this%m = size(this%b, 2)
    left%matrix => this%a(:this%n, :)
    right%matrix => this%b(:this%m, :)
    left%uncertainty = eps*frobenius_norm(left%matrix)
    right%uncertainty = eps*frobenius_norm(right%matrix)
    this%rounding = left%uncertainty + right%uncertainty
    if (discrete) this%rounding = eps*this%eq%weights(2) + left%uncertainty*right%uncertainty/eps
    this%is_identity = discrete .and. this%eq%weights(2) >= 1 .and. &
                       left%uncertainty*right%uncertainty < eps**3/2
    if (this%is_identity) return
    left%uncertainty = safety_factor*left%uncertainty
    right%uncertainty = safety_factor*right%uncertainty
    this%eq%left%forward = .false.
    this%eq%left%terms(merge(1, 2, discrete)) = left
    this%eq%right%terms(1) = right
    call reduce_both(this)
  end subroutine prepare_sylvester

  !> Lets a copy of an operator solve beside the original, which it then only reads. A Hessenberg
  !> form may yet be overwritten, so it is copied to a or b. These have the shapes of A and B.
  subroutine separate_scratch(this, a, b, work)
    type(sylvester_operator), intent(inout) :: this
    type(scalar), pointer, contiguous, intent(in) :: a(:, :), b(:, :), work(:)
    type(scalar), pointer, contiguous :: own(:, :)

    this%pool => work
    if (this%is_adjoint) call take(this%pool, this%adjoint, this%n, this%m)
    if (this%is_identity) return
    if (this%has_schur_form) return
    own => a
    if (this%is_adjoint) own => b
    call copy(this%a, own)
    this%a => own
    this%eq%left%terms(merge(1, 2, this%discrete))%matrix => own
  end subroutine separate_scratch

  subroutine scale_coefficients(a, b, this)
    type(scalar), intent(inout) :: a(:, :), b(:, :)
    type(sylvester_operator), intent(inout) :: this
    real(dp) :: largest(2)
    integer :: sizes(2), powers(2)

    largest(1) = largest_entry(a)
    largest(2) = largest_entry(b)
    sizes = exponent(largest)
    powers = 0
    if (.not. this%discrete) then
      this%gain = exponent(max(largest(1), largest(2)))
      if (abs(this%gain) > safe_power) powers = this%gain
      this%power = powers(1)
      this%gain = this%gain - this%power
    else
      ! Only the product of the two norms matters. One far below 1 is not scaled up.
      if (any(abs(sizes) > safe_power)) powers = [sizes(1), max(sizes(2), -sizes(1))]
      if (minval(largest) <= 0) powers = [sizes(1), -sizes(1)]
      if (largest(1) <= 0) powers = [-sizes(2), sizes(2)]
      this%power = sum(powers)
      this%gain = sum(max(0, merge(sizes - powers, 0, largest > 0)))
      this%eq%weights(2) = scale(1.0_dp, -this%power)
    end if
    call rescale(a, -powers(1))
    call rescale(b, -powers(2))
    this%eq%ceiling = solution_ceiling(max(size(a, 2), size(b, 2)), this%gain)
  end subroutine scale_coefficients

  !> gfortran overlooks that a component is contiguous, and prepares an unchecked copy of it for a
  !> call. So here and below the components go through local pointers.
  subroutine reduce_both(this)
    type(sylvester_operator), intent(inout) :: this
#ifndef LYAPKIT_COMPLEX
    real(dp), pointer, contiguous :: a(:, :), q(:, :), pool(:)
    logical :: has_threads
#endif

    this%has_schur_form = .false.
    call reduce_one(this%b, this%v, this%pool, this%status)
    if (this%status /= success) return
    if (.not. is_tall(this%n, this%m)) then
      call reduce_a_to_schur(this)
      this%q => this%u
      return
    end if
#ifndef LYAPKIT_COMPLEX
    call take_whole(this%pool, this%q, this%n, this%n)
    if (.not. is_thin(this)) call set_identity(this%q)
    a => this%a
    q => this%q
    pool => this%pool
    has_threads = start_threads(this%n)
    call reduce_to_hessenberg(this%n, 1, this%n, a, size(a, 1), q, this%n, pool, is_thin(this))
    if (has_threads) call stop_threads()
    if (is_stopped()) this%status = this%n
#endif
  end subroutine reduce_both

  subroutine reduce_a_to_schur(this)
    type(sylvester_operator), intent(inout) :: this

    call reduce_one(this%a, this%u, this%pool, this%status)
    this%has_schur_form = .true.
  end subroutine reduce_a_to_schur

  !> Takes the basis from the pool.
  subroutine reduce_one(matrix, basis, pool, status)
    type(scalar), pointer, contiguous, intent(in) :: matrix(:, :)
    type(scalar), pointer, contiguous, intent(inout) :: basis(:, :), pool(:)
    integer, intent(out) :: status
    integer :: n

    n = size(matrix, 2)
    call take_whole(pool, basis, n, n)
    call reduce_to_schur(n, matrix, size(matrix, 1), largest_entry(matrix(:n, :)), basis, n, pool, &
                         status)
  end subroutine reduce_one

  !> Whether C has so few columns that q is left as reflectors.
  pure logical function is_thin(this)
    type(sylvester_operator), intent(in) :: this

    is_thin = is_tall(this%n, this%m) .and. 12*this%m <= this%n
  end function is_thin

  !> Overwrites c with factor * X.
  subroutine solve_sylvester_equation(this, c, factor)
    type(sylvester_operator), intent(inout) :: this
    type(scalar), intent(inout), target :: c(:, :)
    real(dp), intent(out) :: factor
    type(scalar), pointer :: x(:, :)

    this%eq%shift = right_side_power(largest_entry(c), merge(0, this%gain, this%discrete), &
                                     solution_ceiling(max(this%n, this%m), 0))
    call rescale(c, -this%eq%shift)
    if (.not. this%is_identity) then
      x => c
      if (this%is_adjoint) x => this%adjoint
      if (this%is_adjoint) call copy_adjoint(c, x)
      call change_bases(this, .true., x)
      call solve_in_basis(this, x)
      call change_bases(this, .false., x)
      if (this%is_adjoint) call copy_adjoint(x, c)
    end if
    call unscale_solution(c, this%eq%shift - this%power, factor)
  end subroutine solve_sylvester_equation

  subroutine change_bases(this, into_basis, c)
    type(sylvester_operator), intent(in) :: this
    logical, intent(in) :: into_basis
    type(scalar), intent(inout), target :: c(:, :)
#ifndef LYAPKIT_COMPLEX
    real(dp), pointer, contiguous :: x(:, :), q(:, :)

    if (is_thin(this)) then
      q => this%q
      x(1:this%n, 1:this%m) => this%pool
      call multiply("N", merge("N", "C", into_basis), 1.0_dp, c, this%v, 0.0_dp, x)
      call apply_reflectors(into_basis, this%n, this%m, q, x)
      call copy(x, c)
      return
    end if
#endif
    call change_basis(into_basis, this%q, c, this%pool, this%v)
  end subroutine change_bases

  !> Solves in the bases q and v. The n x m matrix c is divided by 2**shift, and so is the result.
  subroutine solve_in_basis(this, c)
    type(sylvester_operator), intent(inout) :: this
    type(scalar), intent(inout), target :: c(:, :)
    real(dp) :: largest
    integer :: shift_before

#ifndef LYAPKIT_COMPLEX
    if (.not. this%has_schur_form) then
      if (is_solved_by_columns()) return
      call reduce_a_to_schur(this)
    end if
#endif
    if (this%status /= success) return
    if (is_tall(this%n, this%m)) call change_basis(.true., this%u, c, this%pool)
    largest = largest_entry(c)
    shift_before = this%eq%shift
    this%eq%x => c
    call solve_unsymmetric(this%eq, span(1, this%n), span(1, this%m), this%pool)
    call check_growth(this%eq, this%rounding, c, this%eq%shift - shift_before, largest, 1)
    if (is_tall(this%n, this%m)) call change_basis(.false., this%u, c, this%pool)

#ifndef LYAPKIT_COMPLEX
  contains

    logical function is_solved_by_columns() result(done)
      ! Within this many rounding errors of a singular equation, the Schur form takes over.
      real(dp), parameter :: safety_factor = 1e5_dp
      real(dp), pointer, contiguous :: x(:, :), pool(:)

      pool => this%pool
      x(1:this%n, 1:this%m) => pool
      done = this%eq%weights(2) >= 1
      if (done) call solve_by_columns(this%discrete, this%a(:this%n, :), this%b(:this%m, :), c, &
                                      safety_factor*this%rounding, two_to_the(this%eq%ceiling), x, &
                                      pool(size(x) + 1:), done)
      if (done) call copy(x, c)
    end function is_solved_by_columns
#endif
  end subroutine solve_in_basis
end module lyapkit_sylvester_solver
