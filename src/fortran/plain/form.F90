!> The balanced Schur form of a matrix or a pencil, as the plain API keeps it between requests.
module lyapkit_form
  use lyapkit_balancing, only: balance_matrix, balance_pencil
  use lyapkit_constants, only: dp, success
  use lyapkit_magnitudes, only: is_finite, largest_entry
  use lyapkit_qz, only: reduce_pencil
  use lyapkit_request, only: no_convergence, overflow
  use lyapkit_schur, only: reduce_to_schur
#ifndef LYAPKIT_COMPLEX
  use lyapkit_pencil_form, only: read_pencil_eigenvalues
  use lyapkit_schur_form, only: read_eigenvalues
#endif
  implicit none(type, external)
  private
  public :: largest_entries, reduce_form

  !> Without a pencil, e is null and z is q.
  type, public :: schur_form
    type(scalar), pointer, contiguous :: a(:, :), e(:, :), q(:, :), z(:, :)
    real(dp), pointer, contiguous :: alphar(:), alphai(:), beta(:)
    !> The form is that of 2**left A 2**right.
    real(dp), pointer, contiguous :: left(:), right(:)
    logical :: discrete, adjoint
  end type schur_form

contains

  subroutine reduce_form(form, balance, work, status)
    type(schur_form), intent(in) :: form
    logical, intent(in) :: balance
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    integer, intent(out) :: status
    type(scalar), pointer, contiguous :: a(:, :), e(:, :), q(:, :), z(:, :)
    real(dp), pointer, contiguous :: alphar(:), alphai(:), beta(:)
    integer :: n
    logical :: converged

    a => form%a
    e => form%e
    q => form%q
    z => form%z
    alphar => form%alphar
    alphai => form%alphai
    beta => form%beta
    n = size(a, 1)
    form%left = 0
    form%right = 0
    if (associated(e)) then
      if (balance) call balance_pencil(a, e, form%left, form%right)
      call reduce_pencil(n, a, n, e, n, q, n, z, n, alphar, alphai, beta, work, converged)
    else
      if (balance) call balance_matrix(a, form%left, form%right)
      call reduce_to_schur(n, a, n, largest_entry(a), q, n, work, status)
      converged = status == success
      beta = 1
    end if
    status = merge(success, no_convergence, converged)
    if (.not. all(is_finite(largest_entries(form)))) status = overflow
    if (status == success) call read_spectrum()

  contains

    subroutine read_spectrum()
#ifdef LYAPKIT_COMPLEX
      do n = 1, size(a, 1)
        alphar(n) = real(a(n, n))
        alphai(n) = aimag(a(n, n))
      end do
#else
      logical :: pairs_are_complex

      if (associated(e)) then
        call read_pencil_eigenvalues(a, e, alphar, alphai, beta, pairs_are_complex)
      else
        call read_eigenvalues(a, alphar, alphai, pairs_are_complex)
      end if
#endif
    end subroutine read_spectrum
  end subroutine reduce_form

  function largest_entries(form) result(largest)
    type(schur_form), intent(in) :: form
    real(dp) :: largest(2)

    largest = largest_entry(form%a, band=1)
    if (associated(form%e)) largest(2) = largest_entry(form%e, band=0)
  end function largest_entries
end module lyapkit_form
