!> Changes of basis, done in place.
module lyapkit_basis
  use lyapkit_constants, only: dp, int64, leaf_size
  use lyapkit_products, only: multiply, multiply_triangle, multiply_triangular, update_hermitian
  use lyapkit_rearrange, only: copy
  use lyapkit_sparse_basis, only: change_sparse_basis
  use lyapkit_thread_pool, only: own_threads_order
  use lyapkit_workspace, only: take
  implicit none(type, external)
  private
  public :: change_basis, choose_bases, congruence, multiply_in_place, in_place_workspace

  integer, parameter :: slice_height = 4*leaf_size

contains

  !> With A = Q S Z', which of the two takes the right-hand side into the Schur basis, and which
  !> takes the solution back.
  subroutine choose_bases(forward, q, z, into, back)
    logical, intent(in) :: forward
    type(scalar), intent(in), target :: q(:, :), z(:, :)
    type(scalar), pointer, intent(out) :: into(:, :), back(:, :)

    into => z
    back => q
    if (forward) return
    into => q
    back => z
  end subroutine choose_bases

  !> c = u' c u (into the Schur basis) or u c u' (out of it), for a Hermitian c. Only the
  !> upper triangle of the result is set. It takes size(c) of work.
  !>
  !> With v = [v1 v2] for u or u', the last columns of the result are v' (c v2). The first block is
  !> v1' w + w' v1 with w = t v1, where c = t + t' and t is triangular. Either way alone takes
  !> 3 n**3 operations; half of each takes 2.75 n**3.
  subroutine congruence(into_basis, u, c, work)
    logical, intent(in) :: into_basis
    type(scalar), intent(in), target :: u(:, :)
    type(scalar), intent(inout), target :: c(:, :)
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    type(scalar), pointer, contiguous :: pool(:)
    type(scalar), pointer :: w(:, :)
    integer :: j, k, n
    logical :: done

    call change_sparse_basis(into_basis, u, c, .true., work, done)
    if (done) return
    n = size(c, 1)
    k = merge(n/2, 0, n > own_threads_order)
    pool => work
    call take(pool, w, n, n)
    if (into_basis) then
      call multiply("N", "N", 1.0_dp, c, u(:, k + 1:), 0.0_dp, w(:, k + 1:))
    else
      call multiply("N", "N", 1.0_dp, u(k + 1:, :), c, 0.0_dp, w(k + 1:, :))
    end if
    if (k > 0) then
      do j = 1, n
        c(j, j) = c(j, j)/2
      end do
      if (into_basis) then
        call copy(u(:, :k), w(:, :k))
        call multiply_triangular("L", c, w(:, :k))
        call update_hermitian("U", "C", 1.0_dp, u(:, :k), w(:, :k), 0.0_dp, c(:k, :k))
        call multiply("C", "N", 1.0_dp, u(:, :k), w(:, k + 1:), 0.0_dp, c(:k, k + 1:))
      else
        call copy(u(:k, :), w(:k, :))
        call multiply_triangular("R", c, w(:k, :))
        call update_hermitian("U", "N", 1.0_dp, u(:k, :), w(:k, :), 0.0_dp, c(:k, :k))
        call multiply("N", "C", 1.0_dp, u(:k, :), w(k + 1:, :), 0.0_dp, c(:k, k + 1:))
      end if
    end if
    if (into_basis) then
      call multiply_triangle("U", "C", 1.0_dp, u(:, k + 1:), w(:, k + 1:), 0.0_dp, &
                             c(k + 1:, k + 1:))
    else
      call multiply_triangle("U", "N", 1.0_dp, u(k + 1:, :), w(k + 1:, :), 0.0_dp, &
                             c(k + 1:, k + 1:))
    end if
  end subroutine congruence

  !> c = l' c r (into the basis) or l c r' (out of it). Without r, that is the identity. It takes
  !> size(c) of work.
  subroutine change_basis(into_basis, l, c, work, r)
    logical, intent(in) :: into_basis
    type(scalar), intent(in), target :: l(:, :)
    type(scalar), intent(inout), target :: c(:, :)
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    type(scalar), intent(in), target, optional :: r(:, :)
    type(scalar), pointer :: w(:, :)

    w(1:size(c, 1), 1:size(c, 2)) => work
    call multiply(merge("C", "N", into_basis), "N", 1.0_dp, l, c, 0.0_dp, w)
    if (present(r)) then
      call multiply("N", merge("N", "C", into_basis), 1.0_dp, w, r, 0.0_dp, c)
    else
      call copy(w, c)
    end if
  end subroutine change_basis

  pure integer(int64) function in_place_workspace(n)
    integer, intent(in) :: n

    in_place_workspace = int(min(n, slice_height), int64)*n
  end function in_place_workspace

  !> b = b q, a block of rows at a time.
  subroutine multiply_in_place(b, q, work)
    type(scalar), intent(inout), target :: b(:, :)
    type(scalar), intent(in), target :: q(:, :)
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    type(scalar), pointer, contiguous :: pool(:)
    type(scalar), pointer :: slice(:, :)
    integer :: top, bottom

    do top = 1, size(b, 1), slice_height
      bottom = min(top + slice_height - 1, size(b, 1))
      pool => work
      call take(pool, slice, bottom - top + 1, size(b, 2))
      call copy(b(top:bottom, :), slice)
      call multiply("N", "N", 1.0_dp, slice, q, 0.0_dp, b(top:bottom, :))
    end do
  end subroutine multiply_in_place
end module lyapkit_basis
