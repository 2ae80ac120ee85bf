!> Finds the triangular U with X = op(U)' op(U), where op(A)' X + X op(A) or op(A)' X op(A) - X
!> equals -scale**2 op(B)' op(B). The calling sequence is that of SLICOT's SB03OD.
subroutine sb03od(dico, fact, trans, n, m, a, lda, q, ldq, b, ldb, scale, wr, wi, dwork, ldwork, &
                  info)
  use lyapkit_arguments, only: could_be_orthogonal, is_mode, query, require, safety_factor
  use lyapkit_constants, only: dp, int64, success
  use lyapkit_factor_solver, only: factor_operator, factor_workspace, is_stable, prepare_factor, &
                                   solve_for_factor
  use lyapkit_magnitudes, only: is_finite, is_zero, largest_entry, rescale, two_to_the
  use lyapkit_scaling, only: upscaling_powers
  use lyapkit_schur, only: reduce_to_schur, schur_workspace
  use lyapkit_schur_form, only: is_quasi_triangular, downscale_form, read_eigenvalues
  use lyapkit_thread_pool, only: stop_threads, start_threads_if_small
  use lyapkit_workspace, only: provide
  implicit none(type, external)
  character, intent(in) :: dico, fact, trans
  integer, intent(in) :: n, m, lda, ldq, ldb, ldwork
  real(dp), intent(inout), target :: a(lda, n), q(ldq, n), b(ldb, max(m, n)), dwork(max(1, ldwork))
  real(dp), intent(inout) :: scale, wr(n), wi(n)
  integer, intent(out) :: info
  integer, parameter :: nearly_singular = 1, unstable = 2, unstable_as_given = 3, &
                        block_too_large = 4, real_pair = 5, no_convergence = 6
  real(dp), allocatable, target :: spare(:)
  real(dp), pointer, contiguous :: pool(:)
  real(dp) :: largest_a, largest_b
  integer(int64) :: minimum, optimal
  integer :: upscaling(2)
  logical :: discrete, factored, transposed, has_threads

  discrete = is_mode(dico, "D")
  factored = is_mode(fact, "F")
  transposed = is_mode(trans, "T")
  minimum = max(1_int64, merge(4_int64*n, 0_int64, m > 0))

  info = success
  call require(is_mode(dico, "CD"), 1, info)
  call require(is_mode(fact, "FN"), 2, info)
  call require(is_mode(trans, "NT"), 3, info)
  call require(n >= 0, 4, info)
  call require(m >= 0, 5, info)
  call require(lda >= max(1, n), 7, info)
  call require(ldq >= max(1, n), 9, info)
  call require(ldb >= max(1, n, merge(0, m, transposed)), 11, info)
  call require(ldwork >= minimum .or. ldwork == query, 16, info)
  if (info /= success) return

  optimal = max(minimum, factor_workspace(n, copies=merge(0, 1, discrete)))
  if (.not. factored) optimal = max(optimal, schur_workspace(n))
  if (ldwork /= query) then
    scale = 1
    upscaling = 0
    has_threads = start_threads_if_small(n, factored)
    if (n > 0) call check_entries()
    if (n > 0 .and. info == success) call find_schur_form()
    if (n > 0 .and. info == success) call solve()
    if (upscaling(1) > 0) call downscale_form(n, a, lda, q, ldq, wr, wi, upscaling(1))
    if (has_threads) call stop_threads()
  end if
  dwork(1) = real(optimal, dp)

contains

  subroutine check_entries()
    largest_a = largest_entry(a(:n, :), band=merge(1, n, factored))
    call require(is_finite(largest_a), 6, info)
    if (factored) call require(could_be_orthogonal(q(:n, :)), 8, info)
    largest_b = largest_entry(b(:merge(n, m, transposed), :merge(m, n, transposed)))
    call require(is_finite(largest_b), 10, info)
    if (info == success) call provide(optimal, dwork, spare, pool, info)
  end subroutine check_entries

  subroutine find_schur_form()
    logical :: pairs_are_complex

    if (.not. factored) then
      upscaling = upscaling_powers(discrete, largest_a, 1.0_dp)
      call rescale(a(:n, :), upscaling(1))
      largest_a = largest_a*two_to_the(upscaling(1))
      call reduce_to_schur(n, a, lda, largest_a, q, ldq, pool, info)
      if (info /= success) info = no_convergence
      ! The Schur form of a finite A can still overflow.
      largest_a = largest_entry(a(:n, :), band=1)
      call require(is_finite(largest_a), 6, info)
    else if (.not. is_quasi_triangular(a(:n, :))) then
      info = block_too_large
    end if
    if (info /= success) return
    ! Stability is judged on exactly the numbers that the solver will use.
    call read_eigenvalues(a(:n, :), wr, wi, pairs_are_complex)
    if (.not. pairs_are_complex) info = real_pair
  end subroutine find_schur_form

  subroutine solve()
    type(factor_operator) :: operator

    if (is_zero(largest_b)) then
      b(:n, :n) = 0
    else if (.not. is_stable(discrete, wr, wi, 0.0_dp)) then
      info = merge(unstable_as_given, unstable, factored)
    else
      call prepare_factor(discrete, transposed, a(:n, :), largest_a, wr, wi, pool, operator, &
                          safety_factor(factored))
      operator%power = operator%power - sum(upscaling)
      call solve_for_factor(operator, q(:n, :), q(:n, :), b, m, largest_b, pool, scale, &
                            always_rows=.false.)
      if (operator%eq%nearly_singular) info = nearly_singular
    end if
  end subroutine solve
end subroutine sb03od
