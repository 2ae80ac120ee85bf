!> Solves op(A)' X + X op(A) = scale C or op(A)' X op(A) - X = scale C, and estimates the
!> separation. The calling sequence is that of SLICOT's SB03MD; IWORK is never needed.
subroutine sb03md(dico, job, fact, trana, n, a, lda, u, ldu, c, ldc, scale, sep, ferr, wr, wi, &
                  iwork, dwork, ldwork, info)
  use lyapkit_arguments, only: could_be_orthogonal, is_mode, query, require, safety_factor
  use lyapkit_constants, only: dp, int64, success
  use lyapkit_equation, only: widen_uncertainty
  use lyapkit_lyapunov_solver, only: find_separation, lyapunov_operator, prepare_operator, &
                                     solve_lyapunov
  use lyapkit_magnitudes, only: is_finite, largest_entry, rescale, two_to_the
  use lyapkit_scaling, only: upscaling_powers
  use lyapkit_schur, only: reduce_to_schur, schur_workspace
  use lyapkit_schur_form, only: is_quasi_triangular, downscale_form, read_eigenvalues
  use lyapkit_thread_pool, only: stop_threads, start_threads_if_small
  use lyapkit_workspace, only: provide
  implicit none(type, external)
  character, intent(in) :: dico, job, fact, trana
  integer, intent(in) :: n, lda, ldu, ldc, ldwork
  real(dp), intent(inout), target :: a(lda, n), u(ldu, n), c(ldc, n), dwork(max(1, ldwork))
  real(dp), intent(inout) :: scale, sep, ferr, wr(n), wi(n)
  integer, intent(inout) :: iwork(0)
  integer, intent(out) :: info
  real(dp), allocatable, target :: spare(:)
  real(dp), pointer, contiguous :: pool(:)
  type(lyapunov_operator) :: operator
  real(dp) :: largest_a, largest_c, bound
  integer(int64) :: square, minimum, optimal
  integer :: upscaling(2)
  logical :: discrete, factored, wants_x, wants_sep, has_threads, pairs_are_complex

  discrete = is_mode(dico, "D")
  factored = is_mode(fact, "F")
  wants_x = is_mode(job, "XB")
  wants_sep = is_mode(job, "SB")
  square = int(n, int64)**2
  if (wants_sep) then
    minimum = 2*square + merge(2_int64*n, 0_int64, discrete)
  else
    minimum = max(square, merge(2_int64*n, 0_int64, discrete))
  end if
  minimum = max(1_int64, minimum, merge(0_int64, 3_int64*n, factored))

  info = size(iwork)
  call require(is_mode(dico, "CD"), 1, info)
  call require(wants_x .or. wants_sep, 2, info)
  call require(is_mode(fact, "FN"), 3, info)
  call require(is_mode(trana, "NTC"), 4, info)
  call require(n >= 0, 5, info)
  call require(lda >= max(1, n), 7, info)
  call require(ldu >= max(1, n), 9, info)
  call require(ldc >= max(1, merge(n, 1, wants_x)), 11, info)
  call require(ldwork >= minimum .or. ldwork == query, 19, info)
  if (info /= success) return

  ! One square of this is for a scaled copy of S, and is touched only if its norm is extreme.
  optimal = max(minimum, merge(3, 2, discrete .and. wants_sep)*square)
  if (.not. factored) optimal = max(optimal, schur_workspace(n))
  if (ldwork /= query) then
    scale = 1
    if (n > 0) then
      has_threads = start_threads_if_small(n, factored)
      upscaling = 0
      call solve()
      if (upscaling(1) > 0) call downscale_form(n, a, lda, u, ldu, wr, wi, upscaling(1))
      if (has_threads) call stop_threads()
    else
      if (wants_sep) sep = 0
      if (wants_sep .and. wants_x) ferr = 0
    end if
  end if
  dwork(1) = real(optimal, dp)

contains

  subroutine solve()
    if (factored) then
      largest_a = largest_entry(a(:n, :), band=1)
      call require(is_finite(largest_a) .and. is_quasi_triangular(a(:n, :)), 6, info)
      if (wants_x) call require(could_be_orthogonal(u(:n, :)), 8, info)
    else
      largest_a = largest_entry(a(:n, :))
      call require(is_finite(largest_a), 6, info)
    end if
    if (wants_x) then
      largest_c = largest_entry(c(:n, :), band=0)
      call require(is_finite(largest_c), 10, info)
    end if
    if (info == success) call provide(optimal, dwork, spare, pool, info)
    if (info /= success) return

    if (.not. factored) then
      upscaling = upscaling_powers(discrete, largest_a, 1.0_dp)
      call rescale(a(:n, :), upscaling(1))
      largest_a = largest_a*two_to_the(upscaling(1))
      call reduce_to_schur(n, a, lda, largest_a, u, ldu, pool, info)
      call read_eigenvalues(a(info + 1:n, info + 1:), wr(info + 1:), wi(info + 1:), &
                            pairs_are_complex)
      ! The Schur form of a finite A can still overflow.
      largest_a = largest_entry(a(:n, :), band=1)
      call require(is_finite(largest_a), 6, info)
      if (info /= success) return
    end if

    call prepare_operator(discrete, .not. is_mode(trana, "N"), a(:n, :), largest_a, pool, operator)
    operator%power = operator%power - sum(upscaling)
    call widen_uncertainty(operator%eq, safety_factor(factored))
    if (wants_x) call solve_lyapunov(operator, u(:n, :), u(:n, :), c(:n, :), largest_c, pool, &
                                     scale, is_hermitian=.true.)
    if (wants_sep) call find_separation(operator, pool, sep, bound)
    if (wants_sep .and. wants_x) ferr = bound
    if (operator%eq%nearly_singular) info = n + 1
  end subroutine solve
end subroutine sb03md
