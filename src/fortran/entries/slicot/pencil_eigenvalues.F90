!> For the wrappers: SG03AD leaves the eigenvalues alone when it is given the factors.
subroutine pencil_eigenvalues(n, a, e, alphar, alphai, beta)
  use lyapkit_constants, only: dp
  use lyapkit_pencil_form, only: read_pencil_eigenvalues
  implicit none(type, external)
  integer, intent(in) :: n
  real(dp), intent(in) :: a(n, n), e(n, n)
  real(dp), intent(out) :: alphar(n), alphai(n), beta(n)
  logical :: pairs_are_complex

  call read_pencil_eigenvalues(a, e, alphar, alphai, beta, pairs_are_complex)
end subroutine pencil_eigenvalues
