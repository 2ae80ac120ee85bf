!> For the wrappers: SB03MD leaves WR and WI alone when it is given the Schur form.
module lyapkit_eigenvalues
  use, intrinsic :: iso_c_binding, only: c_int
  use lyapkit_constants, only: dp
  use lyapkit_schur, only: read_eigenvalues
  implicit none(type, external)
  private
  public :: lyapkit_schur_eigenvalues

contains

  subroutine lyapkit_schur_eigenvalues(n, s, wr, wi) bind(c)
    integer(c_int), value :: n
    real(dp), intent(in) :: s(n, n)
    real(dp), intent(out) :: wr(n), wi(n)
    logical :: pairs_are_complex

    call read_eigenvalues(s, wr, wi, pairs_are_complex)
  end subroutine lyapkit_schur_eigenvalues
end module lyapkit_eigenvalues
