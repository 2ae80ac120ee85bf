!> Goes on from a first solution that the screen has not accepted. Its error is measured on the
!> Schur form that exists, and iterative refinement lowers that of an X. Only if the states differ
!> too much in size for that is the equation scaled to make them alike, and reduced again. If that
!> falls short, the balanced and the given units are tried.
!> A second reduction of a pencil is by the QZ iteration, even if E was divided out at first.
module lyapkit_recovery
  use lyapkit_constants, only: dp, eps, int64, success
  use lyapkit_form, only: is_divided, is_stable_form
  use lyapkit_interrupts, only: is_stopped
  use lyapkit_magnitudes, only: binary_exponent, frobenius_norm, is_finite, largest_entry, &
                                magnitude, rescale
  use lyapkit_rearrange, only: add_adjoint, copy, copy_adjoint
  use lyapkit_refinement, only: measured_errors, refine
  use lyapkit_request, only: accepted_error, factor, inaccurate, is_checked, nearly_singular, &
                             no_memory, overflow, request, unknown_error, unstable
  use lyapkit_scaled_equation, only: beyond_range, eigenvalue_bound, factor_scaled, given_norm, &
                                     near_singular_bound, scale_back, scaled_equation, solve_scaled
  use lyapkit_state_scaling, only: fair_ratio, find_factor_sizes, find_sizes, follow_couplings, &
                                   input_spread, resolution, spread_of
  use lyapkit_wide_matrices, only: add_product, as_wide
  use lyapkit_working_copy, only: copy_length, lay_out, load_operator, load_right_side, &
                                  reduce_copy, working_copy
  use lyapkit_workspace, only: provide, take_reals, take_whole
  implicit none(type, external)
  private
  public :: conclude, recover

  !> What is known of a solution or a factor. The array holds it divided by 2**power.
  type, public :: solution
    !> A factor does not exist if the form is unstable. X is then found instead, for its scaling.
    logical :: exists = .true.
    logical :: is_hermitian = .true.
    logical :: may_reduce = .true.
    !> Undoing the balancing multiplies the relative residual by at most this.
    real(dp) :: residual_growth = 1
    integer :: power = 0
    !> The largest ratio between states that is put down to bad scaling; see state_scaling.F90.
    real(dp) :: max_spread = 1
  end type solution

  !> Balancing may cost the residual one digit, which leaves it near the level of rounding.
  real(dp), parameter, public :: fair_growth = 10
  !> Refinement aims at this part of the tolerance: 1e-13, as a well-conditioned solve achieves.
  real(dp), parameter :: aimed_part = 1e-4_dp
  !> X is refined with entries near 2**middle_power. The residual, eps**2 times smaller, then has a
  !> square in range, and so has X. An operator beyond 2**largest_gain leaves no such scale.
  integer, parameter :: middle_power = 400, largest_gain = 1400
  !> Each rescaling reveals states `resolution` times smaller, so these cover a range of 2**±120.
  integer, parameter :: most_rescalings = 10

contains

  !> Takes x back to the given units, and sets the status from the request's error.
  subroutine conclude(this, equation, x, power)
    type(request), intent(inout) :: this
    type(scaled_equation), intent(in) :: equation
    type(scalar), intent(inout) :: x(:, :)
    integer, intent(in) :: power

    this%status = success
    if (is_checked(this) .and. .not. this%error < this%tolerance) this%status = inaccurate
    if (equation%bound >= near_singular_bound .and. is_checked(this)) then
      this%status = nearly_singular
    end if
    if (power == 0 .and. all(abs(equation%back) <= 0)) return
    call scale_back(equation, x, power, this%action == factor)
    if (power < beyond_range .and. is_finite(largest_entry(x))) return
    this%error = merge(0.0_dp, max(this%error, 1.0_dp), this%status == success)
    this%status = overflow
  end subroutine conclude

  !> `result` comes with the first solution, in the units of `equation`, and gets the best one.
  subroutine recover(this, equation, found, result)
    type(request), intent(inout) :: this
    type(scaled_equation), intent(inout) :: equation
    type(solution), intent(inout) :: found
    type(scalar), intent(inout) :: result(:, :)
    type(scalar), allocatable, target :: spare(:)
    type(scalar), target :: no_room(0)
    type(scalar), pointer, contiguous :: pool(:), x(:, :)
    real(dp), pointer, contiguous :: first_into(:), first_back(:), sizes(:), inputs(:), scratch(:)
    type(working_copy) :: copied
    real(dp) :: best
    integer :: rescalings, states
    logical :: is_factor, is_resolved, is_solved, may_rescale, was_divided

    is_factor = this%action == factor
    states = size(equation%back)
    call provide(copy_length(this) + size(result, kind=int64) + 5*states, no_room, spare, pool, &
                 this%status)
    if (this%status /= success) this%status = no_memory
    if (this%status /= success) return
    was_divided = .false.
    if (equation%offset == 0) was_divided = is_divided(equation%form)
    call start()
    do rescalings = 0, most_rescalings
      if (.not. is_solved) exit
      if (.not. needs_rescaling()) exit
      if (rescalings == most_rescalings) exit
      if (rescalings == 0) then
        if (keeps_first_factor()) return
      end if
      call rescale_states()
      call solve_again()
    end do
    call measure()
    if (rescalings > 0 .or. was_divided) call fall_back_on(1)
    if (any(abs(first_into) + abs(first_back) > 0)) call fall_back_on(0)

  contains

    subroutine start()
      first_into => equation%into
      first_back => equation%back
      call take_reals(pool, equation%into, states)
      call take_reals(pool, equation%back, states)
      call take_reals(pool, sizes, states)
      call take_reals(pool, inputs, states)
      call take_reals(pool, scratch, states)
      call take_whole(pool, x, size(result, 1), size(result, 2))
      call lay_out(this, pool, copied)
      copied%terms%is_hermitian = found%is_hermitian
      call set_units(first_into, first_back, 1, equation%into, equation%back)
      call load_operator(this, equation, copied)
      may_rescale = this%balance /= 0
      ! A symmetric model that balancing has left alone is in its natural units.
      if (all(abs(first_into) + abs(first_back) <= 0)) then
        if (is_symmetric(copied%terms%a) .and. is_symmetric(copied%terms%b) .and. &
            is_symmetric(copied%terms%e)) may_rescale = .false.
      end if
      best = huge(best)
      this%error = unknown_error
      this%status = merge(overflow, unstable, found%exists)
      is_solved = .true.
      if (found%exists .and. copied%power == 0) then
        call copy(result, x)
      else
        call solve_again()
      end if
    end subroutine start

    subroutine solve_again()
      integer :: status

      is_solved = found%may_reduce
      if (.not. is_solved) return
      call load_operator(this, equation, copied)
      call reduce_copy(this, copied, equation, status)
      is_solved = status == success
      if (.not. is_solved) return
      call load_right_side(this, equation, copied, found%power, is_known=.false.)
      if (is_factor) found%exists = is_stable_form(equation%form)
      if (is_factor .and. found%exists) then
        call find_factor_sizes(copied%input(:, :this%m), .false., inputs)
        call factor_scaled(equation, copied%input, this%m, copied%work, found%power)
        call copy(copied%input(:, :this%n), x)
      else
        call copy(copied%terms%q%high, x)
        if (found%is_hermitian) call add_adjoint(0.5_dp, x)
        call find_sizes(x, found%is_hermitian, equation%offset, inputs, scratch)
        call solve_scaled(equation, found%is_hermitian, x, copied%work, found%power)
      end if
      is_solved = .not. is_stopped()
      if (.not. is_solved) return
      call find_state_sizes()
      found%max_spread = max(found%max_spread, input_spread(inputs, sizes))
    end subroutine solve_again

    subroutine find_state_sizes()
      if (is_factor .and. found%exists) then
        call find_factor_sizes(x, .true., sizes)
      else
        call find_sizes(x, found%is_hermitian, equation%offset, sizes, scratch)
      end if
    end subroutine find_state_sizes

    !> Whether to rescale and solve again. It leaves the scale factors of the states in `sizes`.
    logical function needs_rescaling()
      real(dp) :: spread
      logical :: is_wanted

      call find_state_sizes()
      ! Bad units raise the condition at least as much as they are off, so a bound that fails the
      ! screen is evidence of them. A ratio beyond the fourth root of `huge` could overflow.
      if (equation%bound >= max(this%tolerance, accepted_error)) then
        spread = min(equation%bound, sqrt(sqrt(huge(eps))))/eigenvalue_bound(equation)
        found%max_spread = max(found%max_spread, spread)
      end if
      if (.not. may_rescale) found%max_spread = 1
      ! A factor cannot be refined, so only rescaling can lower its residual.
      is_wanted = is_factor .and. .not. found%residual_growth <= fair_growth .and. rescalings == 0
      spread = min(spread_of(sizes), merge(resolution, found%max_spread, is_wanted), resolution)
      sizes = max(sizes, 1/spread)
      is_resolved = spread < resolution
      associate (terms => copied%terms, n => equation%rows)
        call follow_couplings(terms%discrete, terms%a, terms%e, sizes(:n), scratch(:n))
        if (states > n) call follow_couplings(terms%discrete, terms%b, terms%e, sizes(n + 1:), &
                                              scratch(n + 1:))
      end associate
      spread = min(spread, spread_of(sizes))
      needs_rescaling = spread > fair_ratio .or. is_wanted
      ! Refinement costs less than a reduction, but it needs an X whose states are all resolved.
      if (.not. is_factor .and. equation%bound < near_singular_bound) then
        needs_rescaling = needs_rescaling .and. .not. is_resolved
      end if
      if (needs_rescaling) found%max_spread = found%max_spread/spread
    end function needs_rescaling

    !> Measures the first factor, and keeps it unless other units could do better: for its small
    !> states, for its residual, or for an error that its eigenvalues do not account for.
    logical function keeps_first_factor() result(is_kept)
      type(measured_errors) :: errors
      real(dp) :: aim, unavoidable

      is_kept = is_factor .and. found%exists .and. is_resolved .and. &
                equation%bound < near_singular_bound
      if (.not. is_kept) return
      errors = refined_errors()
      unavoidable = eigenvalue_bound(equation)
      ! No model is quite normal, so an error that all states share may exceed that somewhat.
      aim = max(aimed_part*this%tolerance, unavoidable, fair_ratio*min(errors%first, unavoidable))
      ! The drop-in's screen lets any error up to the tolerance pass, and so does its measurement.
      if (.not. found%may_reduce) aim = this%tolerance
      is_kept = max(errors%first, errors%weighted) < min(aim, max(this%tolerance, unavoidable)) &
                .and. errors%residual_share*found%residual_growth <= fair_growth
      if (is_kept) call keep_if_best(x, errors%first)
    end function keeps_first_factor

    !> The rows of a pencil have their own factors, which follow_couplings has left in `scratch`.
    subroutine rescale_states()
      equation%back = equation%back + binary_exponent(sizes)
      if (associated(copied%terms%e)) then
        equation%into = equation%into - binary_exponent(scratch)
      else
        equation%into = equation%into - binary_exponent(sizes)
      end if
    end subroutine rescale_states

    !> Unless the result is good already, solves in the balanced (weight 1) or given (0) units.
    subroutine fall_back_on(weight)
      integer, intent(in) :: weight

      if (best < this%tolerance) return
      call set_units(first_into, first_back, weight, equation%into, equation%back)
      call solve_again()
      sizes = 1
      call measure()
    end subroutine fall_back_on

    !> Bounds the error of x, or else measures it by refinement, and keeps the best result so far.
    subroutine measure()
      type(measured_errors) :: errors
      real(dp) :: bound

      if (.not. is_solved) return
      if (.not. found%exists) then
        if (equation%bound >= near_singular_bound) return
        best = 0
        this%error = 0
        this%status = unstable
        return
      end if
      bound = frobenius_norm(x)/given_norm(equation, x, is_factor)
      bound = equation%bound*bound**merge(2, 1, is_factor)
      if (bound < this%tolerance .and. (is_factor .or. (all(sizes >= 1/fair_ratio) .and. &
                                        found%residual_growth <= fair_growth))) then
        call keep_if_best(x, bound)
        return
      end if
      errors = refined_errors()
      if (.not. is_factor .and. errors%last < errors%first) then
        call keep_if_best(copied%terms%x%high, errors%last)
      else
        call keep_if_best(x, min(errors%first, &
                                 merge(bound, unknown_error, bound < near_singular_bound)))
      end if
    end subroutine measure

    !> Leaves the refined X in the copy. For a factor, it only measures.
    type(measured_errors) function refined_errors() result(errors)
      real(dp) :: aim
      integer :: shift

      errors = measured_errors()
      if (found%power >= beyond_range .or. copied%gain >= largest_gain) return
      if (.not. largest_entry(x) > 0) return
      shift = (middle_power - copied%gain/2)/merge(2, 1, is_factor) &
              - binary_exponent(largest_entry(x))
      call rescale(x, shift)
      found%power = found%power - shift
      call load_right_side(this, equation, copied, found%power, is_known=.true.)
      call widen()
      call find_weights(sizes, inputs)
      ! What is left after a correction is known only by a bound, so that may be as large as the
      ! eigenvalues make it for any solve, with a digit to spare.
      aim = max(eps, aimed_part*this%tolerance, min(this%tolerance/10, eigenvalue_bound(equation)))
      errors = refine(copied%terms, equation, inputs, merge(1.0_dp, aim, is_factor), copied%work)
    end function refined_errors

    !> Puts X, or the product R' R of a factor, in twice the working precision.
    subroutine widen()
      associate (wide => copied%terms%x, adjoint => copied%terms%product)
        wide%low = 0
        if (is_factor) then
          wide%high = 0
          call copy_adjoint(x, adjoint%high)
          call add_product(wide, 1.0_dp, as_wide(adjoint%high), "N", as_wide(x), &
                           is_hermitian=.true.)
        else
          call copy(x, wide%high)
        end if
      end associate
    end subroutine widen

    !> A candidate from a nearly singular equation ranks as no better than the tolerance.
    subroutine keep_if_best(candidate, error)
      type(scalar), intent(in) :: candidate(:, :)
      real(dp), intent(in) :: error
      real(dp) :: score

      score = error + merge(this%tolerance, 0.0_dp, equation%bound >= near_singular_bound)
      if (.not. score < best) return
      best = score
      this%error = error
      call copy(candidate, result)
      call conclude(this, equation, result, found%power)
    end subroutine keep_if_best
  end subroutine recover

  pure subroutine set_units(first_into, first_back, weight, into, back)
    real(dp), intent(in) :: first_into(:), first_back(:)
    integer, intent(in) :: weight
    real(dp), intent(out) :: into(:), back(:)

    into = weight*first_into
    back = weight*first_back
  end subroutine set_units

  !> Whether |a| is symmetric. A null pointer stands for the identity.
  pure logical function is_symmetric(a)
    type(scalar), pointer, contiguous, intent(in) :: a(:, :)
    integer :: j

    is_symmetric = .true.
    if (.not. associated(a)) return
    do j = 2, size(a, 2)
      is_symmetric = all(abs(magnitude(a(:j, j)) - magnitude(a(j, :j))) <= 0)
      if (.not. is_symmetric) return
    end do
  end function is_symmetric

  !> The powers of two that bring these sizes to about 1. As pointers they would need a temporary.
  pure subroutine find_weights(sizes, powers)
    real(dp), intent(in) :: sizes(:)
    real(dp), intent(out) :: powers(:)

    powers = -binary_exponent(sizes)
  end subroutine find_weights
end module lyapkit_recovery
