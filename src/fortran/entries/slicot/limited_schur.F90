!> For the tests: the Schur form, with LAPACK taking over after so many sweeps without a deflation.
subroutine limited_schur(n, a, u, sweeps, handed_over, info)
  use lyapkit_constants, only: dp, success
  use lyapkit_magnitudes, only: largest_entry
  use lyapkit_schur, only: reduce_to_schur, schur_workspace
  use lyapkit_workspace, only: provide
  implicit none(type, external)
  integer, intent(in) :: n, sweeps
  real(dp), intent(inout) :: a(n, n), u(n, n)
  integer, intent(out) :: handed_over, info
  real(dp), allocatable, target :: spare(:)
  real(dp), target :: nothing(0)
  real(dp), pointer, contiguous :: pool(:)
  logical :: converged

  handed_over = 0
  call provide(schur_workspace(n), nothing, spare, pool, info)
  if (info /= success) return
  call reduce_to_schur(n, a, n, largest_entry(a), u, n, pool, info, sweeps, converged)
  if (.not. converged) handed_over = 1
end subroutine limited_schur
