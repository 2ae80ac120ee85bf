!> Changes of basis for a model of decoupled modes, whose Schur vectors are mostly zeros.
module lyapkit_sparse_basis
  use lyapkit_constants, only: dp, int64, leaf_size
  use lyapkit_magnitudes, only: conjugate, is_zero, magnitude
  use lyapkit_rearrange, only: transpose_in_place
  implicit none(type, external)
  private
  public :: change_sparse_basis

  !> A product that skips zeros is the quicker if at most one entry in so many is left, or two
  !> in each column, as a lightly damped mode has.
  integer, parameter :: sparsity = 24

contains

  !> c = u' c u (into the basis) or u c u' (out of it). It is not `done` if u is too dense. A
  !> Hermitian c must have both triangles. It takes size(c) of work.
  subroutine change_sparse_basis(into_basis, u, c, is_hermitian, work, done)
    logical, intent(in) :: into_basis, is_hermitian
    type(scalar), intent(in) :: u(:, :)
    type(scalar), intent(inout) :: c(:, :)
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    logical, intent(out) :: done
    type(scalar), pointer :: w(:, :)
    integer(int64) :: entries
    integer :: j, n
    logical :: has_unit_diagonal

    n = size(u, 1)
    done = n > leaf_size
    entries = 0
    has_unit_diagonal = .true.
    do j = 1, merge(n, 0, done)
      entries = entries + count(magnitude(u(:, j)) > 0)
      has_unit_diagonal = has_unit_diagonal .and. is_zero(magnitude(u(j, j) - 1))
      done = entries <= max(2_int64*n, size(u, kind=int64)/sparsity)
      if (.not. done) exit
    end do
    if (.not. done .or. (entries == n .and. has_unit_diagonal)) return
    w(1:n, 1:n) => work
    call multiply_sparse(.not. into_basis, c, u, w)
    call transpose_in_place(w)
    call multiply_sparse(.not. into_basis, w, u, c)
    if (.not. is_hermitian) call transpose_in_place(c)
  end subroutine change_sparse_basis

  !> c = a u, or a u' if `adjoint`.
  pure subroutine multiply_sparse(adjoint, a, u, c)
    logical, intent(in) :: adjoint
    type(scalar), intent(in) :: a(:, :), u(:, :)
    type(scalar), intent(out) :: c(:, :)
    integer :: i, j

    if (adjoint) c = 0
    do j = 1, size(u, 2)
      if (.not. adjoint) c(:, j) = 0
      do i = 1, size(u, 1)
        if (is_zero(magnitude(u(i, j)))) cycle
        if (adjoint) then
          c(:, i) = c(:, i) + conjugate(u(i, j))*a(:, j)
        else
          c(:, j) = c(:, j) + u(i, j)*a(:, i)
        end if
      end do
    end do
  end subroutine multiply_sparse
end module lyapkit_sparse_basis
