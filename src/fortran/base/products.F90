!> Level-3 products on non-empty array sections. An `op` is "N", or "C" for the adjoint.
module lyapkit_products
  use lyapkit_constants, only: dp
  use lyapkit_lapack, only: address, dgemm, dsyr2k, dtrmm, ld => leading_dimension
  implicit none
  private
  public :: multiply, multiply_triangular, update_hermitian

contains

  !> c = alpha op(a) op(b) + beta c
  subroutine multiply(op_a, op_b, alpha, a, b, beta, c)
    character, intent(in) :: op_a, op_b
    real(dp), intent(in) :: alpha, beta
    real(dp), intent(in), target :: a(:, :), b(:, :)
    real(dp), intent(inout), target :: c(:, :)
    integer :: inner

    inner = merge(size(a, 2), size(a, 1), op_a == "N")
    call dgemm(op_a, op_b, size(c, 1), size(c, 2), inner, alpha, address(a), ld(a), &
               address(b), ld(b), beta, address(c), ld(c))
  end subroutine multiply

  !> b = t b (side "L") or b t (side "R"), for the upper triangle of t.
  subroutine multiply_triangular(side, t, b)
    character, intent(in) :: side
    real(dp), intent(in), target :: t(:, :)
    real(dp), intent(inout), target :: b(:, :)

    call dtrmm(side, "U", "N", "N", size(b, 1), size(b, 2), 1.0_dp, address(t), ld(t), &
               address(b), ld(b))
  end subroutine multiply_triangular

  !> h = h + alpha (op(a) op(b)' + op(b) op(a)'), in one triangle.
  subroutine update_hermitian(triangle, op, alpha, a, b, h)
    character, intent(in) :: triangle, op
    real(dp), intent(in) :: alpha
    real(dp), intent(in), target :: a(:, :), b(:, :)
    real(dp), intent(inout), target :: h(:, :)

    call dsyr2k(triangle, op, size(h, 1), merge(size(a, 2), size(a, 1), op == "N"), alpha, &
                address(a), ld(a), address(b), ld(b), 1.0_dp, address(h), ld(h))
  end subroutine update_hermitian
end module lyapkit_products
