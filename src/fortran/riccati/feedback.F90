!> The gain K that belongs to an X, in twice the working precision. It is held as its adjoint.
!>
!> K' = W inv(R) with W = E' X B + S, or in discrete time W inv(R + B' X B) with W = A' X B + S.
!> Where G is given, B is the identity and those inverses are G and G inv(I + X G).
module lyapkit_feedback
  use lyapkit_constants, only: dp, eps, int64
  use lyapkit_inverses, only: inverse_workspace, invert
  use lyapkit_magnitudes, only: conjugate, frobenius_norm, magnitude
  use lyapkit_problem, only: a_operand, b_operand, e_operand, fetch, r_operand, riccati_request, &
                             s_operand
  use lyapkit_products, only: multiply
  use lyapkit_rearrange, only: add_to_diagonal, copy
  use lyapkit_refinement, only: left_side
  use lyapkit_wide_matrices, only: add_product, add_wide, as_wide, normalize_wide, wide_matrix
  use lyapkit_workspace, only: take_whole
  implicit none(type, external)
  private
  public :: change_of_gain, feedback_length, feedback_workspace, find_gain, lay_out_feedback

  type, public :: feedback
    type(scalar), pointer, contiguous :: b(:, :)
    !> K', and W. W K is the quadratic term of the equation.
    type(wide_matrix) :: gain, coupling
    !> R or R + B' X B. The inverse is that of this weight, or of I + X G.
    type(wide_matrix) :: weight
    type(scalar), pointer, contiguous :: inverse(:, :), g(:, :)
    !> The relative error of the gain, for this X.
    real(dp) :: error
  end type feedback

  !> Corrections that halve reach eight digits in this many steps.
  integer, parameter :: most_steps = 30

contains

  pure integer(int64) function feedback_length(n, m)
    integer, intent(in) :: n, m

    feedback_length = (5_int64*n + 4*m)*m
  end function feedback_length

  pure integer(int64) function feedback_workspace(n, m)
    integer, intent(in) :: n, m

    feedback_workspace = max(int(n, int64)**2 + (4_int64*n + m)*m, inverse_workspace(m))
  end function feedback_workspace

  subroutine lay_out_feedback(this, pool, law)
    type(riccati_request), intent(in) :: this
    type(scalar), pointer, contiguous, intent(inout) :: pool(:)
    type(feedback), intent(out) :: law

    associate (n => this%base%n, m => this%base%m)
      call take_whole(pool, law%b, n, m)
      call take_whole(pool, law%gain%high, n, m)
      call take_whole(pool, law%gain%low, n, m)
      call take_whole(pool, law%coupling%high, n, m)
      call take_whole(pool, law%coupling%low, n, m)
      call take_whole(pool, law%weight%high, m, m)
      call take_whole(pool, law%weight%low, m, m)
      call take_whole(pool, law%inverse, m, m)
      law%g => null()
      if (this%has_g /= 0) call take_whole(pool, law%g, m, m)
    end associate
    call fetch(this, b_operand, .false., law%b)
    if (this%has_g /= 0) call fetch(this, r_operand, .false., law%g)
  end subroutine lay_out_feedback

  !> `terms` has X, and the adjoints of A and E. It is not `done` if the weight has no inverse.
  subroutine find_gain(this, terms, law, work, done)
    type(riccati_request), intent(in) :: this
    type(left_side), intent(in) :: terms
    type(feedback), intent(inout) :: law
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    logical, intent(out) :: done
    type(scalar), pointer, contiguous :: inverse(:, :)

    call find_coupling(this, terms, law, work)
    inverse => law%inverse
    if (associated(law%g)) then
      inverse = 0
      if (terms%discrete) call multiply("N", "N", 1.0_dp, law%weight%high, law%g, 0.0_dp, inverse)
      call add_to_diagonal(inverse, 1.0_dp)
    else
      call copy(law%weight%high, inverse)
    end if
    done = .true.
    if (terms%discrete .or. .not. associated(law%g)) call invert(inverse, work, done)
    if (.not. done) return
    call solve_for_gain(terms%discrete, law, work)
    if (.not. terms%discrete .or. associated(law%g)) return
    ! Refinement also converges to one of the many gains of a singular weight. See regularity.F90.
    if (eps*sum(magnitude(law%weight%high)*magnitude(inverse)) >= 1) law%error = 1
  end subroutine find_gain

  subroutine find_coupling(this, terms, law, work)
    type(riccati_request), intent(in) :: this
    type(left_side), intent(in) :: terms
    type(feedback), intent(inout) :: law
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    type(scalar), pointer, contiguous :: pool(:), outer(:, :), adjoint(:, :)
    type(wide_matrix) :: product

    call fetch(this, s_operand, .false., law%coupling%high)
    law%coupling%low = 0
    law%weight%high = 0
    law%weight%low = 0
    if (this%has_g == 0) call fetch(this, r_operand, .false., law%weight%high)
    outer => terms%e
    if (terms%discrete) outer => terms%a
    if (associated(outer)) then
      pool => work
      call take_zero(pool, product, law%b)
      call add_product(product, 1.0_dp, terms%x, "N", as_wide(law%b))
      call normalize_wide(product)
      call add_product(law%coupling, 1.0_dp, as_wide(outer), "N", product)
    else
      call add_product(law%coupling, 1.0_dp, terms%x, "N", as_wide(law%b))
    end if
    call normalize_wide(law%coupling)
    if (.not. terms%discrete) return
    call take_whole(pool, adjoint, size(law%b, 2), size(law%b, 1))
    call fetch(this, b_operand, .true., adjoint)
    call add_product(law%weight, 1.0_dp, as_wide(adjoint), "N", product)
    call normalize_wide(law%weight)
  end subroutine find_coupling

  !> By iterative refinement, as the weight may be ill conditioned.
  subroutine solve_for_gain(discrete, law, work)
    logical, intent(in) :: discrete
    type(feedback), intent(inout) :: law
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    type(scalar), pointer, contiguous :: pool(:), step(:, :), high(:, :), low(:, :)
    type(wide_matrix) :: defect, weighted
    real(dp) :: change, previous
    integer :: count

    high => law%gain%high
    low => law%gain%low
    high = 0
    low = 0
    law%error = 0
    if (associated(law%g) .and. .not. discrete) then
      call add_product(law%gain, 1.0_dp, law%coupling, "N", as_wide(law%g))
      call normalize_wide(law%gain)
      return
    end if
    previous = huge(previous)
    do count = 1, most_steps
      pool => work
      call take_zero(pool, defect, high)
      call copy(law%coupling%high, defect%high)
      call copy(law%coupling%low, defect%low)
      if (count > 1) call add_product(defect, -1.0_dp, law%gain, "N", law%weight)
      call normalize_wide(defect)
      if (associated(law%g)) then
        call take_zero(pool, weighted, high)
        call add_wide(weighted, -1.0_dp, high)
        call add_wide(weighted, -1.0_dp, low)
        call add_product(weighted, 1.0_dp, defect, "N", as_wide(law%g))
        call normalize_wide(weighted)
        defect = weighted
      end if
      step => defect%low
      call multiply("N", "N", 1.0_dp, defect%high, law%inverse, 0.0_dp, step)
      change = frobenius_norm(step)
      if (count > 1 .and. change > 0) law%error = change/frobenius_norm(high)
      if (change <= 0) law%error = 0
      if (change <= 0 .or. .not. change < previous/2) exit
      call add_wide(law%gain, 1.0_dp, step)
      call normalize_wide(law%gain)
      law%error = law%error*(change/previous)
      if (count > 1 .and. law%error < 1e3_dp*eps**2) exit
      previous = change
    end do
  end subroutine solve_for_gain

  !> What a small change of X does to K', to first order. `change` is the first matrix of the work.
  !> That holds only while the relative change `weight_change` is small.
  subroutine change_of_gain(this, law, correction, work, change, weight_change)
    type(riccati_request), intent(in) :: this
    type(feedback), intent(in) :: law
    type(scalar), pointer, contiguous, intent(in) :: correction(:, :), work(:)
    type(scalar), pointer, contiguous, intent(out) :: change(:, :)
    real(dp), intent(out) :: weight_change
    type(scalar), pointer, contiguous :: pool(:), product(:, :), other(:, :), outer(:, :), &
                                         inner(:, :)

    associate (n => this%base%n, m => this%base%m, discrete => this%base%discrete /= 0)
      weight_change = 0
      pool => work
      call take_whole(pool, change, n, m)
      call take_whole(pool, product, n, m)
      call multiply("N", "N", 1.0_dp, correction, law%b, 0.0_dp, product)
      if (discrete .or. this%base%has_e /= 0) then
        call take_whole(pool, other, n, m)
        call take_whole(pool, inner, m, m)
        call take_whole(pool, outer, n, n)
        call fetch(this, merge(a_operand, e_operand, discrete), .true., outer)
        call multiply("N", "N", 1.0_dp, outer, product, 0.0_dp, other)
        if (discrete) then
          call multiply("C", "N", 1.0_dp, law%b, product, 0.0_dp, inner)
          call multiply("N", "N", -1.0_dp, law%gain%high, inner, 1.0_dp, other)
          if (.not. associated(law%g)) weight_change = abs(sum_of_products(inner, law%inverse))
        end if
        call copy(other, product)
      end if
      if (associated(law%g)) then
        call multiply("N", "N", 1.0_dp, product, law%g, 0.0_dp, change)
        if (.not. discrete) return
        call copy(change, product)
      end if
      call multiply("N", "N", 1.0_dp, product, law%inverse, 0.0_dp, change)
    end associate
  end subroutine change_of_gain

  !> The trace of a b, for a Hermitian b. It does not depend on the units of the inputs.
  pure type(scalar) function sum_of_products(a, b) result(trace)
    type(scalar), intent(in) :: a(:, :), b(:, :)

    trace = sum(a*conjugate(b))
  end function sum_of_products

  subroutine take_zero(pool, matrix, like)
    type(scalar), pointer, contiguous, intent(inout) :: pool(:)
    type(wide_matrix), intent(out) :: matrix
    type(scalar), intent(in) :: like(:, :)

    call take_whole(pool, matrix%high, size(like, 1), size(like, 2))
    call take_whole(pool, matrix%low, size(like, 1), size(like, 2))
    matrix%high = 0
    matrix%low = 0
  end subroutine take_zero
end module lyapkit_feedback
