!> Serves one request of the Python API, whose matrices are finite and not empty.
subroutine api_driver(this)
  use, intrinsic :: iso_c_binding, only: c_associated, c_f_pointer, c_loc
  use lyapkit_balancing, only: balance_matrix
  use lyapkit_checked_solver, only: check_result, checking_vectors, solve_checked, solve_with_form
  use lyapkit_constants, only: dp, int64, is_complex, success
  use lyapkit_factor_solver, only: factor_workspace
  use lyapkit_form, only: form_of, header_length, operator_of, reduce_form, reduction_workspace, &
                          scale_form, solve_workspace
  use lyapkit_lyapunov_solver, only: find_separation, lyapunov_operator
  use lyapkit_magnitudes, only: largest_entry
  use lyapkit_rearrange, only: make_hermitian_if_near
  use lyapkit_regularity, only: is_singular, regularity_workspace
  use lyapkit_request, only: balance_only, check_factor, check_solution, estimate_separation, &
                             factor, no_convergence, query_workspace, reduce, &
                             reduce_shared_pair, request, solve, sylvester, test_hermitian, &
                             test_singular
  use lyapkit_scaled_equation, only: reduce_pair, scaled_equation, sylvester_power
  use lyapkit_scaling, only: upscaling_powers
  use lyapkit_sylvester_solver, only: separate_scratch, sylvester_workspace
  use lyapkit_thread_pool, only: stop_threads, start_threads_if_small
  use lyapkit_interrupts, only: should_stop
  use lyapkit_workspace, only: take_reals
  implicit none(type, external)
  type(request), intent(inout) :: this

  !> A reduced Sylvester equation, which lies at the start of the workspace between requests.
  type :: reduced_pair
    type(scaled_equation) :: equation
    integer :: gain, norm_drop
  end type reduced_pair
  type(reduced_pair), pointer :: kept
  !> Its length in numbers, up to whole cache lines.
  integer, parameter :: kept_length = 8*(shiftr(storage_size(kept), 9) + 1)

  type(scalar), pointer, contiguous :: work(:), x(:, :)
  type(scaled_equation) :: equation
  real(dp) :: largest(2)
  integer :: n, m
  logical :: has_threads, is_hermitian

  n = this%n
  m = this%m
  this%status = success
  if (this%action == query_workspace) then
    this%work_length = work_for(this%planned_action)
    this%effort = effort_for(this%planned_action)
    return
  end if

  call c_f_pointer(this%work, work, [this%work_length])
  has_threads = start_threads_if_small(max(n, merge(m, n, this%action == sylvester)))
  select case (this%action)
  case (reduce)
    equation%form = form_of(this)
    call reduce_form(equation%form, this%balance /= 0, this%may_divide /= 0, work, this%status, &
                     this%needs_regular_e /= 0)
    ! LAPACK's drivers have no checkpoints, so their work is counted here.
    if (is_complex .or. this%has_e /= 0) then
      if (should_stop(effort_for(reduce))) this%status = no_convergence
    end if
  case (balance_only)
    equation%form = form_of(this)
    call scale_form(equation%form, .true., work, largest)
  case (solve)
    call c_f_pointer(this%x, x, [n, n])
    equation%form = form_of(this)
    call solve_with_form(this, equation, x, work)
  case (factor)
    call c_f_pointer(this%x, x, [max(n, m*this%adjoint), max(n, m*(1 - this%adjoint))])
    equation%form = form_of(this)
    call solve_with_form(this, equation, x, work)
  case (check_solution, check_factor)
    call c_f_pointer(this%x, x, [n, n])
    this%action = merge(solve, factor, this%action == check_solution)
    call check_result(this, x, work)
  case (estimate_separation)
    call separate_form()
  case (test_hermitian)
    call c_f_pointer(this%a, x, [n, n])
    call make_hermitian_if_near(x, work(:n), is_hermitian)
    this%status = merge(1, 0, is_hermitian)
  case (test_singular)
    call c_f_pointer(this%a, x, [n, n])
    this%status = merge(1, 0, is_singular(x, work))
  case default
    call solve_sylvester_pair()
  end select
  if (has_threads) call stop_threads()

contains

  integer(int64) function work_for(action) result(length)
    integer, intent(in) :: action

    select case (action)
    case (reduce, balance_only, estimate_separation, test_hermitian)
      length = reduction_workspace(n, this%has_e /= 0)
    case (test_singular)
      length = regularity_workspace(n)
    case (solve)
      length = solve_workspace(n, this%has_e /= 0) + checking_vectors*n
    case (check_solution, check_factor)
      length = header_length(n) + solve_workspace(n, this%has_e /= 0) + int(n, int64)**2
    case (factor)
      length = factor_workspace(n, copies=1 + this%has_e) + checking_vectors*n
    case default
      length = sylvester_workspace(n, m) + int(n, int64)*m + (2 + checking_vectors)*(n + m) &
               + kept_length
    end select
  end function work_for

  !> The multiplications that the checkpoints will have counted by the end, for a dense, real A.
  real(dp) function effort_for(action) result(effort)
    integer, intent(in) :: action
    real(dp) :: rows, columns

    ! Small equations take longer than their arithmetic.
    rows = n + 8
    columns = m + 8
    select case (action)
    case (reduce)
      effort = 10.5_dp*rows**3
    case (solve, check_solution, check_factor)
      effort = (4 + this%discrete/2.0_dp)*rows**3
    case (factor)
      effort = (1.5_dp*rows + 2*columns)*rows**2
    case (estimate_separation, balance_only, test_hermitian, test_singular)
      effort = 6*rows**3
    case default
      effort = 10*(rows**3 + columns**3) + 3*rows*columns*(rows + columns)
    end select
  end function effort_for

  subroutine separate_form()
    type(lyapunov_operator) :: operator
    real(dp) :: bound

    equation%form = form_of(this)
    call operator_of(equation%form, work, operator)
    call find_separation(operator, work, this%separation, bound)
  end subroutine separate_form

  !> A and B are destroyed.
  subroutine solve_sylvester_pair()
    type(scalar), pointer, contiguous :: vectors(:)

    call c_f_pointer(c_loc(work(1)), kept)
    vectors => work(kept_length + 1:kept_length + checking_vectors*(n + m))
    work => work(kept_length + size(vectors) + 1:)
    if (c_associated(this%shared_pair)) then
      call borrow_pair()
    else if (this%is_reduced == 0) then
      call reduce_sylvester_pair(vectors)
    end if
    if (this%status /= success .or. this%action == reduce_shared_pair) return
    call c_f_pointer(this%x, x, [n, m])
    equation = kept%equation
    call solve_checked(this, equation, kept%gain, kept%norm_drop, x, vectors)
    ! A solve may have gone on from the Hessenberg form to the Schur form, in the same place.
    associate (before => kept%equation%pair, after => equation%pair)
      this%is_reduced = 1
      if (before%is_identity) return
      if (before%has_schur_form) return
      if (after%has_schur_form) this%is_reduced = 0
      if (.not. c_associated(c_loc(after%a(1, 1)), c_loc(before%a(1, 1)))) this%is_reduced = 0
    end associate
  end subroutine solve_sylvester_pair

  subroutine borrow_pair()
    type(scalar), pointer, contiguous :: a(:, :), b(:, :)
    type(reduced_pair), pointer :: shared

    if (this%is_reduced /= 0) return
    call c_f_pointer(this%shared_pair, shared)
    call c_f_pointer(this%a, a, [n, n])
    call c_f_pointer(this%e, b, [m, m])
    kept = shared
    call separate_scratch(kept%equation%pair, a, b, work)
  end subroutine borrow_pair

  subroutine reduce_sylvester_pair(vectors)
    type(scalar), pointer, contiguous, intent(in) :: vectors(:)
    type(scalar), pointer, contiguous :: a(:, :), b(:, :)
    integer :: before
    logical :: discrete

    discrete = this%discrete /= 0
    call c_f_pointer(this%a, a, [n, n])
    call c_f_pointer(this%e, b, [m, m])
    call take_reals(work, equation%into, n + m)
    call take_reals(work, equation%back, n + m)
    equation%rows = n
    equation%offset = n
    equation%into = 0
    equation%back = 0
    before = sylvester_power(discrete, a, b)
    if (this%balance /= 0) then
      call balance_side(a, equation%into(:n), equation%back(:n), vectors)
      call balance_side(b, equation%back(n + 1:), equation%into(n + 1:), vectors)
    end if
    kept%gain = sylvester_power(discrete, a, b)
    kept%norm_drop = before - kept%gain
    call reduce_pair(equation, discrete, a, b, work, this%status)
    kept%equation = equation
  end subroutine reduce_sylvester_pair

  subroutine balance_side(matrix, left, right, vectors)
    type(scalar), intent(inout) :: matrix(:, :)
    real(dp), intent(inout) :: left(:), right(:)
    type(scalar), intent(out), contiguous :: vectors(:)

    ! Underflow would round a matrix at the bottom of the range.
    if (any(upscaling_powers(.false., largest_entry(matrix), 1.0_dp) /= 0)) return
    call balance_matrix(this%discrete /= 0, matrix, left, right, work, vectors)
  end subroutine balance_side
end subroutine api_driver
