!> Finds the triangular U with X = op(U)' op(U), where op(A)' X op(E) + op(E)' X op(A) or
!> op(A)' X op(A) - op(E)' X op(E) equals -scale**2 op(B)' op(B). The arguments are in the order of
!> SLICOT's SG03BD.
subroutine sg03bd(dico, fact, trans, n, m, a, lda, e, lde, q, ldq, z, ldz, b, ldb, scale, alphar, &
                  alphai, beta, dwork, ldwork, info)
  use lyapkit_arguments, only: is_mode, query, require, safety_factor
  use lyapkit_constants, only: dp, int64, success
  use lyapkit_factor_solver, only: factor_operator, factor_workspace, is_stable_pencil, &
                                   prepare_pencil_factor, solve_for_factor
  use lyapkit_magnitudes, only: is_finite, is_zero, largest_entry
  use lyapkit_pencil_form, only: read_pencil_eigenvalues
  use lyapkit_pencil_input, only: check_bases, check_pencil, upscale_pencil, downscale_pencil
  use lyapkit_qz, only: qz_workspace, reduce_pencil
  use lyapkit_schur_form, only: is_quasi_triangular
  use lyapkit_thread_pool, only: stop_threads, start_threads_if_small
  use lyapkit_workspace, only: provide
  implicit none(type, external)
  character, intent(in) :: dico, fact, trans
  integer, intent(in) :: n, m, lda, lde, ldq, ldz, ldb, ldwork
  real(dp), intent(inout), target :: a(lda, n), e(lde, n), q(ldq, n), z(ldz, n), &
                                     b(ldb, max(m, n)), dwork(max(1, ldwork))
  real(dp), intent(inout) :: scale, alphar(n), alphai(n), beta(n)
  integer, intent(out) :: info
  integer, parameter :: nearly_singular = 1, block_too_large = 2, real_pair = 3, &
                        no_convergence = 4, unstable_continuous = 5, unstable_discrete = 6
  real(dp), allocatable, target :: spare(:)
  real(dp), pointer, contiguous :: pool(:)
  real(dp) :: largest(2), largest_b
  integer(int64) :: optimal
  integer :: upscaling(2)
  logical :: discrete, factored, transposed, has_threads

  discrete = is_mode(dico, "D")
  factored = is_mode(fact, "F")
  transposed = is_mode(trans, "T")

  info = success
  call require(is_mode(dico, "CD"), 1, info)
  call require(is_mode(fact, "FN"), 2, info)
  call require(is_mode(trans, "NT"), 3, info)
  call require(n >= 0, 4, info)
  call require(m >= 0, 5, info)
  call require(lda >= max(1, n), 7, info)
  call require(lde >= max(1, n), 9, info)
  call require(ldq >= max(1, n), 11, info)
  call require(ldz >= max(1, n), 13, info)
  call require(ldb >= max(1, n, merge(0, m, transposed)), 15, info)
  call require(ldwork >= 1 .or. ldwork == query, 21, info)
  if (info /= success) return

  optimal = max(1_int64, factor_workspace(n, copies=2))
  if (.not. factored) optimal = max(optimal, qz_workspace(n))
  if (ldwork /= query) then
    scale = 1
    upscaling = 0
    has_threads = start_threads_if_small(n)
    if (n > 0) call check_entries()
    if (n > 0 .and. info == success) call find_schur_form()
    if (n > 0 .and. info == success) call solve()
    if (any(upscaling > 0)) then
      call downscale_pencil(a(:n, :), e(:n, :), alphar, alphai, beta, upscaling)
    end if
    if (has_threads) call stop_threads()
  end if
  dwork(1) = real(optimal, dp)

contains

  subroutine check_entries()
    call check_pencil(factored, a(:n, :), e(:n, :), 6, largest, info)
    if (factored) call check_bases(q(:n, :), z(:n, :), 10, info)
    largest_b = largest_entry(b(:merge(n, m, transposed), :merge(m, n, transposed)))
    call require(is_finite(largest_b), 14, info)
    if (info == success) call provide(optimal, dwork, spare, pool, info)
  end subroutine check_entries

  subroutine find_schur_form()
    logical :: converged, pairs_are_complex

    if (.not. factored) then
      call upscale_pencil(discrete, a(:n, :), e(:n, :), largest, upscaling)
      call reduce_pencil(n, a, lda, e, lde, q, ldq, z, ldz, alphar, alphai, beta, pool, converged)
      if (.not. converged) info = no_convergence
      ! The Schur form of a finite pencil can still overflow.
      call check_pencil(.true., a(:n, :), e(:n, :), 6, largest, info)
    else if (.not. is_quasi_triangular(a(:n, :))) then
      info = block_too_large
    end if
    if (info /= success) return
    ! Stability is judged on the numbers that the solver will use.
    call read_pencil_eigenvalues(a(:n, :), e(:n, :), alphar, alphai, beta, pairs_are_complex)
    if (factored .and. .not. pairs_are_complex) info = real_pair
  end subroutine find_schur_form

  subroutine solve()
    type(factor_operator) :: operator

    if (is_zero(largest_b)) then
      b(:n, :n) = 0
    else if (.not. is_stable_pencil(discrete, alphar, alphai, beta)) then
      info = merge(unstable_discrete, unstable_continuous, discrete)
    else
      call prepare_pencil_factor(discrete, transposed, a(:n, :), e(:n, :), largest, alphar, &
                                 alphai, beta, pool, operator, safety_factor(factored))
      operator%power = operator%power - sum(upscaling)
      call solve_for_factor(operator, q(:n, :), z(:n, :), b, m, largest_b, pool, scale, &
                            always_rows=.false.)
      if (operator%eq%nearly_singular) info = nearly_singular
    end if
  end subroutine solve
end subroutine sg03bd
