!> What the plain API asks for: Lyapunov equations with + Q on the left, no scale factors, and
!> A on the left of X unless `adjoint`.
module lyapkit_actions
  use lyapkit_balancing, only: balance_matrix
  use lyapkit_constants, only: dp, success
  use lyapkit_equation, only: widen_uncertainty
  use lyapkit_factor_solver, only: factor_operator, is_stable_pencil, prepare_factor, &
                                   prepare_pencil_factor, solve_for_factor
  use lyapkit_form, only: largest_entries, operator_power, schur_form
  use lyapkit_line_scaling, only: lost_bits, scale_lines, top_power
  use lyapkit_lyapunov_solver, only: find_separation, lyapunov_operator, prepare_operator, &
                                     prepare_pencil_operator, solve_lyapunov
  use lyapkit_magnitudes, only: is_finite, largest_entry
  use lyapkit_rearrange, only: make_hermitian_if_near
  use lyapkit_request, only: in_doubt, nearly_singular, no_convergence, outgrown, overflow, &
                             uneven, unstable
  use lyapkit_scaling, only: lifting_powers
  use lyapkit_sylvester_solver, only: solve_sylvester_equation
  use lyapkit_unevenness, only: in_columns, in_rows, is_swamped, on_diagonal, signs, signs_in
  implicit none(type, external)
  private
  public :: factor_equation, separate_equation, solve_equation, solve_sylvester_pair

  !> A pivot within this many rounding errors of the norm is reported.
  real(dp), parameter :: wariness = 100
  !> In bits: how far undoing a balancing may raise the relative residual, or the relative error,
  !> before the caller is asked to check the result.
  integer, parameter :: tolerated_residual = 2, tolerated_error = 24

contains

  subroutine prepare(form, pool, operator)
    type(schur_form), intent(in) :: form
    type(scalar), pointer, contiguous, intent(inout) :: pool(:)
    type(lyapunov_operator), intent(out) :: operator
    real(dp) :: largest(2)

    largest = largest_entries(form)
    if (associated(form%e)) then
      call prepare_pencil_operator(form%discrete, .not. form%adjoint, form%a, form%e, largest, &
                                   pool, operator)
    else
      call prepare_operator(form%discrete, .not. form%adjoint, form%a, largest(1), pool, operator)
    end if
    operator%power = operator%power - int(sum(form%lifts))
  end subroutine prepare

  !> Whether it may do harm to magnify the errors of X by `lost` bits. The residual grows by
  !> `relief` bits less.
  pure logical function may_harm(lost, relief)
    integer, intent(in) :: lost, relief

    may_harm = lost - relief > tolerated_residual .or. lost > tolerated_error
  end function may_harm

  !> The residual of a pencil is scaled back by other powers than X is.
  pure integer function relief_of(form, into, back) result(relief)
    type(schur_form), intent(in) :: form
    real(dp), intent(in) :: into(:), back(:)

    relief = int(form%relief + 2*(minval(into) + maxval(back)))
  end function relief_of

  !> The powers that take the right-hand side to the balanced equation, and its solution back. They
  !> are null if nothing was balanced.
  subroutine choose_powers(form, into, back)
    type(schur_form), intent(in) :: form
    real(dp), pointer, intent(out) :: into(:), back(:)

    nullify (into, back)
    if (all(abs(form%left) + abs(form%right) <= 0)) return
    into => form%left
    back => form%right
    if (.not. form%adjoint) return
    into => form%right
    back => form%left
  end subroutine choose_powers

  !> Scales the lines of a right-hand side, and divides it by 2**shift. That keeps it in range, and
  !> also the solution, which is about 2**gain times smaller.
  subroutine balance_right_side(x, gain, shift, rows, columns)
    type(scalar), intent(inout) :: x(:, :)
    integer, intent(in) :: gain
    integer, intent(out) :: shift
    real(dp), intent(in), optional :: rows(:), columns(:)

    shift = top_power(x, rows, columns) - max(-500, min(1000, gain))
    call scale_lines(x, -shift, rows, columns)
  end subroutine balance_right_side

  !> X replaces Q.
  subroutine solve_equation(form, balance, x, work, status)
    type(schur_form), intent(in) :: form
    logical, intent(in) :: balance
    type(scalar), intent(inout), target :: x(:, :)
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    integer, intent(out) :: status
    type(scalar), pointer, contiguous :: pool(:)
    type(lyapunov_operator) :: operator
    real(dp), pointer :: into(:), back(:)
    real(dp) :: largest, factor
    type(signs) :: units
    integer :: place, shift
    logical :: is_hermitian, is_uneven, needs_check

    call make_hermitian_if_near(x, work(:size(x, 1)), is_hermitian)
    call choose_powers(form, into, back)
    shift = 0
    if (associated(into)) call balance_right_side(x, operator_power(form), shift, into, into)
    place = merge(on_diagonal, in_columns, is_hermitian)
    if (balance) units = signs_in(x, place, form%left, form%right)
    largest = largest_entry(x)
    pool => work
    call prepare(form, pool, operator)
    call widen_uncertainty(operator%eq, wariness)
    operator%eq%minds_growth = .true.
    call solve_lyapunov(operator, form%q, form%z, x, largest, pool, factor, is_hermitian)
    needs_check = associated(back)
    if (needs_check) needs_check = may_harm(lost_bits(x, back, back), relief_of(form, into, back))
    status = verdict(operator%eq%nearly_singular, operator%eq%is_outgrown, needs_check)
    is_uneven = is_swamped(x, place, units)
    call conclude(-factor, x, status, shift, back, back)
    call flag(is_uneven, units%are_mixed, status)
  end subroutine solve_equation

  !> R with X = R' R replaces the m rows of B, or its m columns if not `adjoint`.
  subroutine factor_equation(form, balance, b, m, work, status)
    type(schur_form), intent(in) :: form
    logical, intent(in) :: balance
    type(scalar), intent(inout), target :: b(:, :)
    integer, intent(in) :: m
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    integer, intent(out) :: status
    type(scalar), pointer, contiguous :: pool(:)
    type(factor_operator) :: operator
    real(dp) :: largest(2), largest_b, factor
    real(dp), pointer :: into(:), back(:)
    type(signs) :: units
    integer :: columns, n, rows, shift
    logical :: is_uneven, needs_check

    n = size(form%a, 1)
    rows = merge(m, n, form%adjoint)
    columns = merge(n, m, form%adjoint)
    call choose_powers(form, into, back)
    if (.not. associated(into)) then
      shift = 0
    else if (form%adjoint) then
      call balance_right_side(b(:m, :n), operator_power(form)/2, shift, columns=into)
    else
      call balance_right_side(b(:n, :m), operator_power(form)/2, shift, rows=into)
    end if
    if (balance) units = signs_in(b(:rows, :columns), merge(in_columns, in_rows, form%adjoint), &
                                  form%left, form%right)
    if (.not. is_stable_pencil(form%discrete, form%alphar, form%alphai, form%beta)) then
      status = unstable
      call flag(.false., units%are_mixed, status)
      return
    end if
    status = success
    largest_b = largest_entry(b(:rows, :columns))
    if (largest_b <= 0) then
      b(:n, :n) = 0
      return
    end if
    pool => work
    largest = largest_entries(form)
    if (associated(form%e)) then
      call prepare_pencil_factor(form%discrete, .not. form%adjoint, form%a, form%e, largest, &
                                 form%alphar, form%alphai, form%beta, pool, operator, wariness)
    else
      call prepare_factor(form%discrete, .not. form%adjoint, form%a, largest(1), form%alphar, &
                          form%alphai, pool, operator, wariness)
    end if
    operator%power = operator%power - int(sum(form%lifts))
    operator%eq%minds_growth = .true.
    call solve_for_factor(operator, form%q, form%z, b, m, largest_b, pool, factor, .true.)
    needs_check = associated(back)
    if (needs_check) then
      needs_check = may_harm(2*lost_bits(b(:n, :n), columns=back), relief_of(form, into, back))
    end if
    status = verdict(operator%eq%nearly_singular, operator%eq%is_outgrown, needs_check)
    is_uneven = is_swamped(b(:n, :n), in_columns, units)
    call conclude(factor, b(:n, :n), status, shift, columns=back)
    call flag(is_uneven, units%are_mixed, status)
  end subroutine factor_equation

  subroutine separate_equation(form, work, separation)
    type(schur_form), intent(in) :: form
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    real(dp), intent(out) :: separation
    type(scalar), pointer, contiguous :: pool(:)
    type(lyapunov_operator) :: operator
    real(dp) :: bound

    pool => work
    call prepare(form, pool, operator)
    call find_separation(operator, pool, separation, bound)
  end subroutine separate_equation

  !> A X + X B + C = 0 or A X B - X + C = 0. X replaces C, and A and B are destroyed.
  subroutine solve_sylvester_pair(discrete, balance, n, m, a, b, x, powers, work, status)
    logical, intent(in) :: discrete, balance
    integer, intent(in) :: n, m
    real(dp), intent(out), target :: powers(max(n, m), 4)
    type(scalar), intent(inout), target :: a(n, n), b(m, m), x(n, m)
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    integer, intent(out) :: status
    real(dp) :: largest(3), factor
    real(dp), pointer :: rows(:), columns(:)
    type(signs) :: units(2)
    integer :: relief, shift
    logical :: is_doubtful, is_faint(2), is_outgrown, is_uneven, needs_check

    nullify (rows, columns)
    relief = 0
    if (balance) then
      largest(1) = largest_entry(a)
      largest(2) = largest_entry(b)
      relief = operator_bits()
      ! Underflow would round a matrix at the bottom of the range.
      is_faint = lifting_powers(.false., largest(1), largest(2)) /= 0
      powers = 0
      if (.not. is_faint(1)) call balance_matrix(discrete, a, powers(:n, 1), powers(:n, 2), &
                                                 work(4*n + 1:), work(:4*n))
      if (.not. is_faint(2)) call balance_matrix(discrete, b, powers(:m, 3), powers(:m, 4), &
                                                 work(4*m + 1:), work(:4*m))
      if (any(abs(powers(:n, 1)) > 0)) rows => powers(:n, 1)
      if (any(abs(powers(:m, 4)) > 0)) columns => powers(:m, 4)
    end if
    largest(1) = largest_entry(a)
    largest(2) = largest_entry(b)
    shift = 0
    needs_check = associated(rows) .or. associated(columns)
    if (needs_check) call balance_right_side(x, operator_bits(), shift, rows, columns)
    if (associated(rows)) rows => powers(:n, 2)
    if (associated(columns)) columns => powers(:m, 3)
    if (balance) then
      units(1) = signs_in(x, in_rows, powers(:n, 1), powers(:n, 2))
      units(2) = signs_in(x, in_columns, powers(:m, 3), powers(:m, 4))
    end if
    a = merge(-1, 1, discrete)*a
    largest(3) = largest_entry(x)
    relief = relief - operator_bits()
    call solve_sylvester_equation(discrete, n, m, a, n, b, m, x, largest, work, factor, &
                                  is_doubtful, status, wariness, is_outgrown)
    if (status == success) then
      if (needs_check) needs_check = may_harm(lost_bits(x, rows, columns), relief)
      status = verdict(is_doubtful, is_outgrown, needs_check)
      is_uneven = is_swamped(x, in_rows, units(1)) .or. is_swamped(x, in_columns, units(2))
      call conclude(merge(factor, -factor, discrete), x, status, shift, rows, columns)
      call flag(is_uneven, units(1)%are_mixed .or. units(2)%are_mixed, status)
    else
      status = no_convergence
    end if

  contains

    integer function operator_bits() result(bits)
      bits = exponent(max(largest(1), largest(2)))
      if (discrete) bits = merge(max(0, sum(exponent(largest(:2)))), 0, all(largest(:2) > 0))
    end function operator_bits
  end subroutine solve_sylvester_pair

  pure integer function verdict(is_doubtful, is_outgrown, needs_check)
    logical, intent(in) :: is_doubtful, is_outgrown, needs_check

    verdict = merge(in_doubt, success, needs_check)
    if (is_outgrown) verdict = outgrown
    if (is_doubtful) verdict = nearly_singular
  end function verdict

  !> In mixed units a failure too may be the fault of the balancing.
  pure subroutine flag(is_uneven, has_mixed_units, status)
    logical, intent(in) :: is_uneven, has_mixed_units
    integer, intent(inout) :: status

    if (is_uneven .or. (has_mixed_units .and. status /= success .and. status /= in_doubt)) then
      status = status + uneven
    end if
  end subroutine flag

  !> Divides x by the factor, a power of two with a sign, and undoes any balancing. The result may
  !> use the margin that a factor below 1 leaves.
  subroutine conclude(factor, x, status, shift, rows, columns)
    real(dp), intent(in) :: factor
    type(scalar), intent(inout) :: x(:, :)
    integer, intent(inout) :: status
    integer, intent(in) :: shift
    real(dp), intent(in), optional :: rows(:), columns(:)

    ! Unlike a negation, this makes no negative zeros.
    if (factor < 0) x = 0 - x
    if (abs(factor) >= 1 .and. .not. (present(rows) .or. present(columns))) return
    call scale_lines(x, shift + 1 - exponent(factor), rows, columns)
    ! An overflow may come from the balancing that is in doubt.
    if (status /= in_doubt .and. .not. is_finite(largest_entry(x))) status = overflow
    if (abs(factor) <= 0) status = overflow
  end subroutine conclude
end module lyapkit_actions
