!> Solves A X + X B = C or A X B + X = C, for SB04MD and SB04QD. X replaces C, and A and B are
!> destroyed. The positions in a negative INFO are those of SLICOT's arguments.
subroutine sylvester_driver(dico, n, m, a, lda, b, ldb, c, ldc, dwork, ldwork, info)
  use lyapkit_arguments, only: is_mode, query, require, safety_factor
  use lyapkit_constants, only: dp, int64, solution_overflows, success
  use lyapkit_magnitudes, only: is_finite, largest_entry
  use lyapkit_sylvester_solver, only: prepare_sylvester, solve_sylvester_equation, &
                                      sylvester_operator, sylvester_workspace
  use lyapkit_thread_pool, only: stop_threads, start_threads_if_small
  use lyapkit_workspace, only: provide
  implicit none(type, external)
  character, intent(in) :: dico
  integer, intent(in) :: n, m, lda, ldb, ldc, ldwork
  real(dp), intent(inout), target :: a(lda, n), b(ldb, m), c(ldc, m), dwork(max(1, ldwork))
  integer, intent(out) :: info
  integer, parameter :: no_convergence = 1
  integer(int64) :: optimal

  info = success
  call require(n >= 0, 1, info)
  call require(m >= 0, 2, info)
  call require(lda >= max(1, n), 4, info)
  call require(ldb >= max(1, m), 6, info)
  call require(ldc >= max(1, n), 8, info)
  call require(ldwork >= 1 .or. ldwork == query, 13, info)
  if (info /= success) return

  optimal = sylvester_workspace(n, m)
  if (ldwork /= query .and. min(n, m) > 0) call solve()
  dwork(1) = real(optimal, dp)

contains

  subroutine solve()
    real(dp), allocatable, target :: spare(:)
    real(dp), pointer, contiguous :: pool(:), whole_a(:, :), whole_b(:, :)
    real(dp) :: largest(3), factor
    type(sylvester_operator) :: operator
    logical :: has_threads
    integer :: k

    largest(1) = largest_entry(a(:n, :))
    largest(2) = largest_entry(b(:m, :))
    largest(3) = largest_entry(c(:n, :))
    do k = 1, 3
      call require(is_finite(largest(k)), 2*k + 1, info)
    end do
    if (info == success) call provide(optimal, dwork, spare, pool, info)
    if (info /= success) return

    has_threads = start_threads_if_small(max(n, m))
    whole_a => a
    whole_b => b
    call prepare_sylvester(is_mode(dico, "D"), whole_a, whole_b, &
                           safety_factor(is_reduced=.false.), pool, operator)
    if (operator%status == success) call solve_sylvester_equation(operator, c(:n, :), factor)
    if (has_threads) call stop_threads()
    if (operator%status /= success) then
      info = no_convergence
    else if (operator%eq%nearly_singular) then
      info = m + 1
    else if (factor < 1) then
      ! There is no SCALE to return, so undo the scaling, which may have been only a precaution.
      c(:n, :) = c(:n, :)/factor
      if (.not. is_finite(largest_entry(c(:n, :)))) info = solution_overflows
    end if
  end subroutine solve
end subroutine sylvester_driver
