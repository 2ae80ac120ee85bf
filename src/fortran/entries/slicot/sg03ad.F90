!> Solves op(A)' X op(E) + op(E)' X op(A) = scale Y or op(A)' X op(A) - op(E)' X op(E) = scale Y,
!> and estimates the separation. The arguments are in the order of SLICOT's SG03AD.
subroutine sg03ad(dico, job, fact, trans, uplo, n, a, lda, e, lde, q, ldq, z, ldz, x, ldx, scale, &
                  sep, ferr, alphar, alphai, beta, iwork, dwork, ldwork, info)
  use lyapkit_arguments, only: is_mode, query, require, safety_factor
  use lyapkit_constants, only: dp, int64, success
  use lyapkit_equation, only: widen_uncertainty
  use lyapkit_lyapunov_solver, only: find_separation, lyapunov_operator, prepare_pencil_operator, &
                                     solve_lyapunov
  use lyapkit_magnitudes, only: is_finite, largest_entry
  use lyapkit_pencil_input, only: check_bases, check_pencil, upscale_pencil, downscale_pencil
  use lyapkit_qz, only: qz_workspace, reduce_pencil
  use lyapkit_rearrange, only: mirror
  use lyapkit_schur_form, only: is_quasi_triangular
  use lyapkit_thread_pool, only: stop_threads, start_threads_if_small
  use lyapkit_workspace, only: provide
  implicit none(type, external)
  character, intent(in) :: dico, job, fact, trans, uplo
  integer, intent(in) :: n, lda, lde, ldq, ldz, ldx, ldwork
  real(dp), intent(inout), target :: a(lda, n), e(lde, n), q(ldq, n), z(ldz, n), x(ldx, n), &
                                     dwork(max(1, ldwork))
  real(dp), intent(inout) :: scale, sep, ferr, alphar(n), alphai(n), beta(n)
  integer, intent(inout) :: iwork(0)
  integer, intent(out) :: info
  integer, parameter :: block_too_large = 1, no_convergence = 2, singular_discrete = 3, &
                        singular_continuous = 4
  real(dp), allocatable, target :: spare(:)
  real(dp), pointer, contiguous :: pool(:)
  real(dp) :: largest(2), largest_y
  integer(int64) :: optimal
  integer :: upscaling(2)
  logical :: discrete, factored, transposed, wants_x, wants_sep, has_threads

  discrete = is_mode(dico, "D")
  factored = is_mode(fact, "F")
  transposed = is_mode(trans, "T")
  wants_x = is_mode(job, "XB")
  wants_sep = is_mode(job, "SB")

  info = size(iwork)
  call require(is_mode(dico, "CD"), 1, info)
  call require(wants_x .or. wants_sep, 2, info)
  call require(is_mode(fact, "FN"), 3, info)
  call require(is_mode(trans, "NT"), 4, info)
  call require(is_mode(uplo, "UL"), 5, info)
  call require(n >= 0, 6, info)
  call require(lda >= max(1, n), 8, info)
  call require(lde >= max(1, n), 10, info)
  call require(ldq >= max(1, n), 12, info)
  call require(ldz >= max(1, n), 14, info)
  call require(ldx >= max(1, n), 16, info)
  call require(ldwork >= 1 .or. ldwork == query, 25, info)
  if (info /= success) return

  ! Two squares of this are for scaled copies, and are touched only if a norm is extreme.
  optimal = max(1_int64, merge(5, 4, wants_sep)*int(n, int64)**2)
  if (.not. factored) optimal = max(optimal, qz_workspace(n))
  if (ldwork /= query) then
    scale = 1
    upscaling = 0
    if (wants_sep) sep = 0
    if (wants_sep .and. wants_x) ferr = 0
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
    call check_pencil(factored, a(:n, :), e(:n, :), 7, largest, info)
    if (wants_x) then
      if (factored) call check_bases(q(:n, :), z(:n, :), 11, info)
      if (is_mode(uplo, "L")) call mirror("L", x(:n, :))
      largest_y = largest_entry(x(:n, :), band=0)
      call require(is_finite(largest_y), 15, info)
    end if
    if (info == success) call provide(optimal, dwork, spare, pool, info)
  end subroutine check_entries

  subroutine find_schur_form()
    logical :: converged

    if (.not. factored) then
      call upscale_pencil(discrete, a(:n, :), e(:n, :), largest, upscaling)
      call reduce_pencil(n, a, lda, e, lde, q, ldq, z, ldz, alphar, alphai, beta, pool, converged)
      if (.not. converged) info = no_convergence
      ! The Schur form of a finite pencil can still overflow.
      call check_pencil(.true., a(:n, :), e(:n, :), 7, largest, info)
    else if (.not. is_quasi_triangular(a(:n, :))) then
      info = block_too_large
    end if
  end subroutine find_schur_form

  subroutine solve()
    type(lyapunov_operator) :: operator
    real(dp) :: bound

    call prepare_pencil_operator(discrete, transposed, a(:n, :), e(:n, :), largest, pool, operator)
    operator%power = operator%power - sum(upscaling)
    call widen_uncertainty(operator%eq, safety_factor(factored))
    if (wants_x) call solve_lyapunov(operator, q(:n, :), z(:n, :), x(:n, :), largest_y, pool, &
                                     scale, is_hermitian=.true.)
    if (wants_sep) call find_separation(operator, pool, sep, bound)
    if (wants_sep .and. wants_x) ferr = bound
    if (operator%eq%nearly_singular) info = merge(singular_discrete, singular_continuous, discrete)
  end subroutine solve
end subroutine sg03ad
