!> For the wrappers: SB03MD leaves WR and WI alone when it is given the Schur form.
subroutine schur_eigenvalues(n, s, wr, wi)
  use lyapkit_constants, only: dp
  use lyapkit_schur_form, only: read_eigenvalues
  implicit none(type, external)
  integer, intent(in) :: n
  real(dp), intent(in) :: s(n, n)
  real(dp), intent(out) :: wr(n), wi(n)
  logical :: pairs_are_complex

  call read_eigenvalues(s, wr, wi, pairs_are_complex)
end subroutine schur_eigenvalues
