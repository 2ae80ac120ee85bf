!> Changes of basis, done in place.
module lyapkit_basis
  use lyapkit_constants, only: dp, int64, leaf_size
  use lyapkit_products, only: multiply, multiply_triangular
  use lyapkit_rearrange, only: add_adjoint, copy
  use lyapkit_workspace, only: take
  implicit none(type, external)
  private
  public :: congruence, multiply_in_place, strip_workspace

  integer, parameter :: strip_height = 4*leaf_size

contains

  !> c = u' c u (into the Schur basis) or u c u' (out of it), from the upper triangle of c.
  !> With c = t + t' and t triangular, that takes a product and a half. It takes size(c) of work.
  subroutine congruence(into_basis, u, c, work)
    logical, intent(in) :: into_basis
    real(dp), intent(in), target :: u(:, :)
    real(dp), intent(inout), target :: c(:, :)
    real(dp), pointer, contiguous, intent(in) :: work(:)
    real(dp), pointer, contiguous :: pool(:)
    real(dp), pointer :: w(:, :)
    integer :: j

    pool => work
    call take(pool, w, size(c, 1), size(c, 1))
    do j = 1, size(c, 1)
      c(j, j) = c(j, j)/2
    end do
    call copy(u, w)
    if (into_basis) then
      call multiply_triangular("L", c, w)
      call multiply("C", "N", 1.0_dp, u, w, 0.0_dp, c)
    else
      call multiply_triangular("R", c, w)
      call multiply("N", "C", 1.0_dp, w, u, 0.0_dp, c)
    end if
    call add_adjoint(1.0_dp, c)
  end subroutine congruence

  pure integer(int64) function strip_workspace(n)
    integer, intent(in) :: n

    strip_workspace = int(min(n, strip_height), int64)*n
  end function strip_workspace

  !> b = b q, a strip of rows at a time.
  subroutine multiply_in_place(b, q, work)
    real(dp), intent(inout), target :: b(:, :)
    real(dp), intent(in), target :: q(:, :)
    real(dp), pointer, contiguous, intent(in) :: work(:)
    real(dp), pointer, contiguous :: pool(:)
    real(dp), pointer :: strip(:, :)
    integer :: top, bottom

    do top = 1, size(b, 1), strip_height
      bottom = min(top + strip_height - 1, size(b, 1))
      pool => work
      call take(pool, strip, bottom - top + 1, size(b, 2))
      call copy(b(top:bottom, :), strip)
      call multiply("N", "N", 1.0_dp, strip, q, 0.0_dp, b(top:bottom, :))
    end do
  end subroutine multiply_in_place
end module lyapkit_basis
