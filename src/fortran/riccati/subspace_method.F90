!> A first X from the ordered generalized Schur form of the extended pencil (Arnold and Laub 1984).
!> It is slow, but backward stable, and inverts neither R nor A.
module lyapkit_subspace_method
  use lyapkit_constants, only: dp, int64, success
  use lyapkit_hamiltonian, only: compress_input, hamiltonian_workspace, solution_from_basis
  use lyapkit_interrupts, only: is_stopped
  use lyapkit_magnitudes, only: is_finite, largest_entry
  use lyapkit_ordered_qz, only: ordered_qz_workspace, reduce_in_order
  use lyapkit_problem, only: riccati_request
  use lyapkit_workspace, only: provide, take_reals, take_whole
  implicit none(type, external)
  private
  public :: solve_by_subspace

contains

  !> `nearest` gets the pencil's eigenvalue that is nearest to the boundary, if those are found.
  subroutine solve_by_subspace(this, x, units, work, found, nearest, status)
    type(riccati_request), intent(in) :: this
    type(scalar), pointer, contiguous, intent(in) :: x(:, :), work(:)
    real(dp), intent(in), contiguous :: units(:)
    logical, intent(out) :: found
    complex(dp), intent(inout) :: nearest
    integer, intent(out) :: status
    type(scalar), allocatable, target :: spare(:)
    type(scalar), pointer, contiguous :: pool(:), whole(:, :), q(:, :), z(:, :)
    real(dp), pointer, contiguous :: alphar(:), alphai(:), beta(:)
    integer :: n, m

    n = size(x, 1)
    m = merge(0, this%base%m, this%has_g /= 0)
    found = .false.
    call provide((m + 2_int64*n)*(m + 4*n) + 8*int(n, int64)**2 + 6*n &
                 + max(hamiltonian_workspace(n, m), ordered_qz_workspace(2*n)), work, spare, pool, &
                 status)
    if (status /= success) return
    call take_whole(pool, whole, m + 2*n, m + 4*n)
    call take_whole(pool, q, 2*n, 2*n)
    call take_whole(pool, z, 2*n, 2*n)
    call take_reals(pool, alphar, 2*n)
    call take_reals(pool, alphai, 2*n)
    call take_reals(pool, beta, 2*n)
    call compress_input(this, n, m, units, whole, pool)
    if (is_stopped()) return
    if (is_finite(largest_entry(whole))) call reduce_trailing(whole)
    if (.not. found) return
    beta(:n) = -units
    beta(n + 1:) = units
    call solution_from_basis(this, z(:, :n), beta, x, pool, found)

  contains

    subroutine reduce_trailing(pencil)
      type(scalar), intent(inout) :: pencil(m + 2*n, m + 4*n)

      call reduce_in_order(this%base%discrete /= 0, this%stabilizing /= 0, 2*n, &
                           pencil(m + 1, m + 1), m + 2*n, pencil(m + 1, m + 2*n + 1), m + 2*n, q, &
                           z, alphar, alphai, beta, pool, found, nearest)
    end subroutine reduce_trailing
  end subroutine solve_by_subspace
end module lyapkit_subspace_method
