!> Iterative refinement, with X and its residual in twice the working precision. Each correction
!> measures the error of the X that it corrects.
module lyapkit_refinement
  use lyapkit_constants, only: dp, eps
  use lyapkit_line_scaling, only: weighted_norm
  use lyapkit_magnitudes, only: frobenius_norm, is_finite, largest_entry
  use lyapkit_rearrange, only: add_adjoint, copy, transpose_in_place
  use lyapkit_request, only: unknown_error
  use lyapkit_scaled_equation, only: given_norm, given_residual_norm, near_singular_bound, &
                                     scaled_equation, solve_scaled
  use lyapkit_interrupts, only: is_stopped
  use lyapkit_wide_matrices, only: add_product, add_wide, as_wide, normalize_wide, wide_matrix
  implicit none(type, external)
  private
  public :: add_left_side, refine

  !> A X E' + E X B' + Q, or A X B' - E X E' + Q. A Lyapunov equation has A for B, and an E that is
  !> null is the identity.
  type, public :: left_side
    type(scalar), pointer, contiguous :: a(:, :), b(:, :), e(:, :)
    type(wide_matrix) :: q, x
    !> Scratch, of the shape of X.
    type(wide_matrix) :: residual, product
    logical :: discrete, is_hermitian
  end type left_side

  type, public :: measured_errors
    !> Relative errors in the given units, before the first correction and after the last.
    real(dp) :: first = unknown_error, last = unknown_error
    !> The relative error before the first correction, with the weights.
    real(dp) :: weighted = unknown_error
    !> The first residual's norm in the given units, over the most that its norm here allows.
    real(dp) :: residual_share = 1
  end type measured_errors

  !> Corrections that shrink threefold reach the rounding level in this many steps.
  integer, parameter :: most_steps = 33

contains

  !> Corrects x, and leaves it rounded in its high part. It aims at a relative error of `aim`, both
  !> in the given units and with the rows and columns of x multiplied by 2**weights. An aim of 1
  !> asks only for the error of x as it came.
  type(measured_errors) function refine(this, equation, weights, aim, work) result(errors)
    type(left_side), intent(in) :: this
    type(scaled_equation), intent(inout) :: equation
    real(dp), intent(in) :: weights(:), aim
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    type(scalar), pointer, contiguous :: correction(:, :)
    type(left_side) :: terms
    real(dp) :: given, norm, scaled, previous, whole
    integer :: power, step
    logical :: is_trusted

    correction => this%residual%high
    ! If the equation is nearly singular, corrections measure the error only once they shrink.
    ! Until then a pivot may be too large by 1 / near_singular_bound, and they too small by that.
    is_trusted = equation%bound < near_singular_bound
    previous = huge(eps)
    whole = given_norm(equation, this%x%high, .false.)
    ! An X has no low part until it is corrected, which makes the first residual cheaper.
    terms = this
    if (aim < 1) terms%x%low => null()
    do step = 1, most_steps
      call copy(this%q%high, this%residual%high)
      this%residual%low = 0
      if (associated(this%q%low)) call copy(this%q%low, this%residual%low)
      call add_left_side(terms)
      terms%x%low => this%x%low
      if (is_stopped()) exit
      if (.not. is_finite(largest_entry(correction))) exit
      if (step == 1 .and. aim >= 1) then
        norm = frobenius_norm(correction)
        errors%residual_share = given_residual_norm(equation, correction)/max(norm, tiny(norm))
      end if
      power = 0
      call solve_scaled(equation, this%is_hermitian, correction, work, power)
      norm = frobenius_norm(correction)
      ! The correction has rounding errors too, of about eps times its norm in the scaled units.
      given = given_norm(equation, correction, .false.) + eps*norm
      if (power /= 0 .or. .not. given < unknown_error*whole) exit
      if (step == 1) errors%first = given/whole
      errors%last = given/whole
      if (norm > previous/2) exit
      is_trusted = is_trusted .or. step > 1 .or. norm <= 0
      previous = norm

      call add_wide(this%x, 1.0_dp, correction)
      call normalize_wide(this%x)
      whole = given_norm(equation, this%x%high, .false.)
      scaled = scaled_norm(correction) + eps*norm
      if (step == 1) errors%weighted = scaled/max(scaled_norm(this%x%high), scaled/unknown_error)
      if (equation%bound < near_singular_bound) then
        given = min(given, equation%bound*norm)
        scaled = min(scaled, equation%bound*norm)
      end if
      errors%last = given/max(whole, given/unknown_error)
      if (.not. is_trusted) cycle
      if (aim >= 1) then
        if (errors%last <= max(eps, errors%first/2)) exit
      else if (errors%last <= aim) then
        if (scaled <= aim*scaled_norm(this%x%high)) exit
      end if
    end do
    if (.not. is_trusted) then
      errors = measured_errors(errors%first/near_singular_bound, errors%last/near_singular_bound)
    end if

  contains

    real(dp) function scaled_norm(x)
      type(scalar), intent(in) :: x(:, :)

      scaled_norm = weighted_norm(x, weights(:equation%rows), weights(equation%offset + 1:))
    end function scaled_norm
  end function refine

  !> Adds the terms with X to the residual, and leaves that, rounded once, in its high part.
  subroutine add_left_side(this)
    type(left_side), intent(in) :: this

    if (this%discrete) then
      call add_term(1.0_dp, this%a, this%b)
      call add_term(-1.0_dp, this%e, this%e)
    else if (this%is_hermitian) then
      call add_term(2.0_dp, this%e, this%b)
    else
      call add_term(1.0_dp, this%a, this%e)
      call add_term(1.0_dp, this%e, this%b)
    end if
    if (this%is_hermitian) then
      call add_adjoint(0.5_dp, this%residual%high)
      call add_adjoint(0.5_dp, this%residual%low)
    end if
    call normalize_wide(this%residual)

  contains

    !> Adds factor left X right'.
    subroutine add_term(factor, left, right)
      real(dp), intent(in) :: factor
      type(scalar), pointer, contiguous, intent(in) :: left(:, :), right(:, :)

      if (associated(left) .and. associated(right)) then
        this%product%high = 0
        this%product%low = 0
        if (this%is_hermitian) then
          ! (X left')' right' has both coefficients on the right, where their zeros cost nothing.
          call add_product(this%product, 1.0_dp, this%x, "C", as_wide(left))
          call transpose_in_place(this%product%high)
          call transpose_in_place(this%product%low)
          call add_product(this%residual, factor, this%product, "C", as_wide(right))
        else
          call add_product(this%product, 1.0_dp, this%x, "C", as_wide(right))
          call add_product(this%residual, factor, as_wide(left), "N", this%product)
        end if
      else if (associated(left)) then
        call add_product(this%residual, factor, as_wide(left), "N", this%x)
      else if (associated(right)) then
        call add_product(this%residual, factor, this%x, "C", as_wide(right))
      else
        call add_wide(this%residual, factor, this%x%high)
        if (associated(this%x%low)) call add_wide(this%residual, factor, this%x%low)
      end if
    end subroutine add_term
  end subroutine add_left_side
end module lyapkit_refinement
