!> Newton's method for a Riccati equation (Kleinman 1968; Hewer 1971), with X and its residual in
!> twice the working precision. Each correction solves a Lyapunov equation of the closed loop. It
!> measures the error of the X that it corrects, and its Schur form shows if that loop is stable.
module lyapkit_newton
  use lyapkit_checked_solver, only: checking_vectors, solve_with_form
  use lyapkit_constants, only: dp, eps, int64, success
  use lyapkit_feedback, only: change_of_gain, feedback, feedback_length, feedback_workspace, &
                              find_gain, lay_out_feedback
  use lyapkit_form, only: header_length, operator_power, point_at_header, reduce_form, &
                          reduction_workspace
  use lyapkit_interrupts, only: is_stopped
  use lyapkit_line_scaling, only: scale_lines
  use lyapkit_magnitudes, only: frobenius_norm, is_finite, largest_entry
  use lyapkit_problem, only: fetch, a_operand, e_operand, q_operand, riccati_request
  use lyapkit_products, only: multiply
  use lyapkit_rearrange, only: copy_adjoint
  use lyapkit_refinement, only: add_left_side, left_side
  use lyapkit_request, only: accepted_error, inaccurate, no_solution, no_tolerance, on_boundary, &
                             request, solve, unknown_error
  use lyapkit_scaled_equation, only: near_singular_bound, scaled_equation
  use lyapkit_wide_matrices, only: add_product, add_wide, normalize_wide
  use lyapkit_workspace, only: take_reals, take_whole
  implicit none(type, external)
  private
  public :: correct, newton_workspace

  !> With an eigenvalue on the boundary, corrections only halve. The 53 bits of X then take as many
  !> steps, and the first few may gain nothing.
  integer, parameter :: most_steps = 60
  !> A correction is the error up to its square, so below this it has two digits of the error. Above
  !> it, a correction says only that X is far from the solution.
  real(dp), parameter :: far = 0.01_dp
  !> The method has stalled after this many steps without a smaller correction. Rounding alone can
  !> spoil one step, and the next then only makes up for it.
  integer, parameter :: patience = 3
  !> On the boundary X is a double root, so errors in the data change it by their square root. This
  !> allows for 1e4 rounding errors.
  real(dp), parameter :: double_root = 100*sqrt(eps)
  !> A margin has halved if twice it is this near to the one before, relative to its size. One that
  !> stays put is off by 1, so the two are told apart with room to spare.
  real(dp), parameter :: halving_gap = 0.25_dp
  !> A margin stays put if it changes by less than this part. As the changes at least halve, all the
  !> later ones together cannot change its sign.
  real(dp), parameter :: steady_change = 0.1_dp
  !> A margin that has kept halving counts as zero within this many roundings, eight more halvings.
  !> Any other does within the 2 n + 2 that an entry of the closed loop has had.
  integer, parameter :: halved_roundings = 2**8

  type :: iteration
    type(left_side) :: terms
    type(feedback) :: law
    !> The adjoint of the closed loop.
    type(scaled_equation) :: loop
    type(scalar), pointer, contiguous :: work(:)
    !> Sizes below which X and K are lost in a rounding error of Q and of A.
    real(dp) :: least_x, least_gain
  end type iteration

contains

  pure integer(int64) function newton_workspace(n, m, has_e)
    integer, intent(in) :: n, m
    logical, intent(in) :: has_e

    newton_workspace = merge(6, 4, has_e)*int(n, int64)**2 + header_length(n) &
                       + feedback_length(n, m) &
                       + max(feedback_workspace(n, m), &
                             reduction_workspace(n, has_e) + checking_vectors*n)
  end function newton_workspace

  !> Improves x, and finds the gain and the eigenvalues. The status is success, inaccurate,
  !> on_boundary if it has converged to a closed loop that is not clearly stable, or no_solution.
  !> The errors are those of X and of the gain.
  !> A `retry` does not balance the closed loop, and so needs a proof of its stability.
  subroutine correct(this, retry, x, gain, eigenvalues, work, status, errors)
    type(riccati_request), intent(in) :: this
    logical, intent(in) :: retry
    type(scalar), pointer, contiguous, intent(in) :: x(:, :), gain(:, :), work(:)
    complex(dp), intent(out) :: eigenvalues(:)
    integer, intent(out) :: status
    real(dp), intent(out) :: errors(2)
    type(iteration) :: state
    real(dp) :: error, least, margin, last_margin, rounding, risk, scale_of_loop
    integer :: halvings, step, stalled
    logical :: done, is_side_known

    call lay_out(this, x, work, state)
    status = no_solution
    errors = unknown_error
    risk = unknown_error
    least = unknown_error
    last_margin = 0
    halvings = 0
    stalled = 0
    do step = 1, most_steps
      call linearize(this, this%base%balance /= 0 .and. .not. retry, state, done)
      if (done) call read_closed_loop(this, state%loop, eigenvalues, margin, scale_of_loop)
      if (done) call take_step(this, state, errors, risk, done)
      if (.not. done) return
      error = maxval(errors)
      ! A margin that keeps halving is on its way to zero, and stops only for rounding.
      if (abs(2*margin - last_margin) < halving_gap*abs(margin)) halvings = halvings + 1
      rounding = merge(halved_roundings, 2*size(x, 1) + 2, halvings > patience)*eps*scale_of_loop
      ! By Kantorovich's theorem a small risk proves that a solution is near, with a closed loop on
      ! the same side. Where the bound is too pessimistic, a margin that stays put must show it.
      is_side_known = risk < near_singular_bound .or. &
                      (abs(margin - last_margin) < steady_change*abs(margin) .and. .not. retry)
      last_margin = margin
      stalled = merge(stalled + 1, 0, error >= least .and. (errors(1) < far .or. margin < 0))
      least = min(least, error)
      if (margin < -double_root*scale_of_loop .and. (is_side_known .or. step > 2*patience)) return
      if (error < this%base%tolerance .and. is_side_known) exit
      if (error < accepted_error .and. abs(margin) <= rounding) exit
      if (stalled == patience) exit
    end do
    call copy_adjoint(state%law%gain%high, gain)
    if (margin > rounding .and. is_side_known) then
      status = merge(success, inaccurate, error < this%base%tolerance)
    else if (errors(1) < double_root .and. abs(margin) < double_root*scale_of_loop) then
      status = on_boundary
    else if (margin > rounding .and. errors(1) < far) then
      status = inaccurate
    end if
  end subroutine correct

  !> The matrices of the residual share their room with the Schur form, which comes after it.
  subroutine lay_out(this, x, work, state)
    type(riccati_request), intent(in) :: this
    type(scalar), pointer, contiguous, intent(in) :: x(:, :), work(:)
    type(iteration), intent(out) :: state
    type(scalar), pointer, contiguous :: pool(:)
    real(dp), pointer, contiguous :: header(:)

    pool => work
    associate (terms => state%terms, form => state%loop%form, n => this%base%n)
      terms%discrete = this%base%discrete /= 0
      terms%is_hermitian = .true.
      terms%x%high => x
      call take_whole(pool, terms%x%low, n, n)
      terms%x%low = 0
      call take_whole(pool, terms%residual%high, n, n)
      call take_whole(pool, terms%residual%low, n, n)
      call take_whole(pool, terms%a, n, n)
      terms%b => terms%a
      terms%e => null()
      form%q => terms%residual%low
      form%z => form%q
      if (this%base%has_e /= 0) then
        call take_whole(pool, terms%e, n, n)
        call take_whole(pool, form%z, n, n)
      end if
      form%a => terms%a
      form%e => terms%e
      form%discrete = terms%discrete
      form%adjoint = .false.
      call take_reals(pool, header, header_length(n))
      call point_at_header(form, n, header)
      call lay_out_feedback(this, pool, state%law)
      state%work => pool
      call take_whole(pool, terms%product%high, n, n)
      call take_whole(pool, terms%product%low, n, n)
    end associate
  end subroutine lay_out

  !> Finds the residual and the Schur form of the closed loop.
  subroutine linearize(this, balance, state, done)
    type(riccati_request), intent(in) :: this
    logical, intent(in) :: balance
    type(iteration), intent(inout) :: state
    logical, intent(out) :: done
    integer :: status

    associate (terms => state%terms, law => state%law)
      call fetch(this, a_operand, .true., terms%a)
      if (associated(terms%e)) call fetch(this, e_operand, .true., terms%e)
      call find_gain(this, terms, law, state%work, done)
      if (.not. done) return
      call fetch(this, q_operand, .false., terms%residual%high)
      state%least_x = eps*largest_entry(terms%residual%high)
      state%least_gain = eps*largest_entry(terms%a)/max(largest_entry(law%b), tiny(eps))
      terms%residual%low = 0
      call add_product(terms%residual, -1.0_dp, law%coupling, "C", law%gain)
      call add_left_side(terms)
      if (is_stopped()) done = .false.
      if (done) call multiply("N", "C", -1.0_dp, law%gain%high, law%b, 1.0_dp, terms%a)
      if (done) done = is_finite(largest_entry(terms%a) + largest_entry(terms%residual%high))
      if (.not. done) return
      call reduce_form(state%loop%form, balance, .true., state%work, status)
      done = status == success
      if (done) state%least_x = scale(state%least_x, -operator_power(state%loop%form))
    end associate
  end subroutine linearize

  !> `margin` is how far the worst eigenvalue is on the side that is sought. Its rounding errors are
  !> relative to `scale_of_loop`.
  subroutine read_closed_loop(this, loop, eigenvalues, margin, scale_of_loop)
    type(riccati_request), intent(in) :: this
    type(scaled_equation), intent(in) :: loop
    complex(dp), intent(out) :: eigenvalues(:)
    real(dp), intent(out) :: margin, scale_of_loop
    real(dp) :: own, unit
    integer :: k

    associate (form => loop%form)
      unit = scale(1.0_dp, int(form%upscaling(2) - form%upscaling(1)))
      scale_of_loop = unit*largest_entry(form%a, band=1)
      if (associated(form%e)) scale_of_loop = scale_of_loop/largest_entry(form%e, band=0)
      ! Ill-conditioned eigenvalues near the centre say nothing about those near the circle.
      if (form%discrete) scale_of_loop = 1
      margin = huge(margin)
      do k = 1, size(eigenvalues)
        eigenvalues(k) = cmplx(unit*form%alphar(k)/form%beta(k), &
                               0 - unit*form%alphai(k)/form%beta(k), dp)
        own = -real(eigenvalues(k))
        if (form%discrete) own = 1 - abs(eigenvalues(k))
        if (this%stabilizing == 0) own = -own
        margin = min(margin, merge(own, -huge(own), is_finite(own)))
      end do
    end associate
  end subroutine read_closed_loop

  !> Corrects X and the gain. `errors` are their relative corrections. `risk` bounds how much the
  !> step, or rounding, changes the Lyapunov operator, relative to its distance from singular.
  subroutine take_step(this, state, errors, risk, done)
    type(riccati_request), intent(in) :: this
    type(iteration), intent(inout) :: state
    real(dp), intent(out) :: errors(2), risk
    logical, intent(out) :: done
    type(scalar), pointer, contiguous :: correction(:, :), gain_change(:, :), loop_change(:, :)
    type(request) :: unchecked
    real(dp) :: size_of_loop, weight_change

    errors = unknown_error
    risk = unknown_error
    unchecked = this%base
    unchecked%action = solve
    unchecked%tolerance = no_tolerance
    correction => state%terms%residual%high
    call solve_with_form(unchecked, state%loop, correction, state%work)
    done = unchecked%status == success
    if (is_stopped()) done = .false.
    if (.not. done) return
    call change_of_gain(this, state%law, correction, state%work, gain_change, weight_change)
    call add_wide(state%terms%x, 1.0_dp, correction)
    call normalize_wide(state%terms%x)
    call add_wide(state%law%gain, 1.0_dp, gain_change)
    call normalize_wide(state%law%gain)
    errors(1) = frobenius_norm(correction) &
                /(frobenius_norm(state%terms%x%high) + state%least_x + tiny(eps))
    errors(2) = frobenius_norm(gain_change) &
                /(frobenius_norm(state%law%gain%high) + state%least_gain + tiny(eps)) &
                + state%law%error + merge(1, 0, .not. weight_change < far)
    ! In discrete time, what a singular weight leaves open in the gain does not reach X.
    if (this%base%discrete == 0) errors(1) = errors(1) + state%law%error
    done = is_finite(largest_entry(state%terms%x%high) + largest_entry(state%law%gain%high))

    associate (form => state%loop%form)
      loop_change => correction
      call multiply("N", "C", 1.0_dp, gain_change, state%law%b, 0.0_dp, loop_change)
      call scale_lines(loop_change, int(form%upscaling(1)), form%left, form%right)
      size_of_loop = frobenius_norm(form%a, band=1)
      if (form%discrete .and. .not. associated(form%e)) size_of_loop = size_of_loop + 1
      risk = form%condition*(2*eps + frobenius_norm(loop_change)/(size_of_loop + tiny(eps)))
    end associate
  end subroutine take_step
end module lyapkit_newton
