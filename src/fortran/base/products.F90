!> Level-3 products on non-empty array sections. An `op` is "N", or "C" for the adjoint.
module lyapkit_products
  use lyapkit_constants, only: dp, int64, leaf_size
  use lyapkit_lapack, only: address, dgemm, dsyr2k, dtrmm, ld => leading_dimension
  implicit none(type, external)
  private
  public :: multiply, multiply_triangular, multiply_upper, update_hermitian

  !> Up to this many multiplications, a loop is quicker than a call of the BLAS.
  integer, parameter :: small_product = 256

contains

  !> c = alpha op(a) op(b) + beta c
  subroutine multiply(op_a, op_b, alpha, a, b, beta, c)
    character, intent(in) :: op_a, op_b
    real(dp), intent(in) :: alpha, beta
    real(dp), intent(in), target :: a(:, :), b(:, :)
    real(dp), intent(inout), target :: c(:, :)
    integer :: inner

    inner = merge(size(a, 2), size(a, 1), op_a == "N")
    if (inner*size(c, kind=int64) <= small_product .and. (op_a == "N" .or. op_b == "N")) then
      call multiply_small(op_a, op_b, inner, alpha, a, b, beta, c)
      return
    end if
    call dgemm(op_a, op_b, size(c, 1), size(c, 2), inner, alpha, address(a), ld(a), &
               address(b), ld(b), beta, address(c), ld(c))
  end subroutine multiply

  pure subroutine multiply_small(op_a, op_b, inner, alpha, a, b, beta, c)
    character, intent(in) :: op_a, op_b
    integer, intent(in) :: inner
    real(dp), intent(in) :: alpha, beta, a(:, :), b(:, :)
    real(dp), intent(inout) :: c(:, :)
    real(dp) :: total
    integer :: i, j

    do j = 1, size(c, 2)
      do i = 1, size(c, 1)
        if (op_a /= "N") then
          total = sum(a(:inner, i)*b(:inner, j))
        else if (op_b /= "N") then
          total = sum(a(i, :inner)*b(j, :inner))
        else
          total = sum(a(i, :inner)*b(:inner, j))
        end if
        ! As in the BLAS, c is not read when beta is zero.
        if (abs(beta) > 0) then
          c(i, j) = alpha*total + beta*c(i, j)
        else
          c(i, j) = alpha*total
        end if
      end do
    end do
  end subroutine multiply_small

  !> b = t b (side "L") or b t (side "R"), for the upper triangle of t.
  subroutine multiply_triangular(side, t, b)
    character, intent(in) :: side
    real(dp), intent(in), target :: t(:, :)
    real(dp), intent(inout), target :: b(:, :)

    call dtrmm(side, "U", "N", "N", size(b, 1), size(b, 2), 1.0_dp, address(t), ld(t), &
               address(b), ld(b))
  end subroutine multiply_triangular

  !> The upper triangle of c = op(a) op(b)'. Entries near the diagonal are set in both triangles.
  recursive subroutine multiply_upper(op, a, b, c)
    character, intent(in) :: op
    real(dp), intent(in), target :: a(:, :), b(:, :)
    real(dp), intent(inout), target :: c(:, :)
    integer :: k

    k = size(c, 1)/2
    if (size(c, 1) <= 2*leaf_size) then
      call multiply(op, merge("C", "N", op == "N"), 1.0_dp, a, b, 0.0_dp, c)
    else if (op == "N") then
      call multiply_upper(op, a(:k, :), b(:k, :), c(:k, :k))
      call multiply("N", "C", 1.0_dp, a(:k, :), b(k + 1:, :), 0.0_dp, c(:k, k + 1:))
      call multiply_upper(op, a(k + 1:, :), b(k + 1:, :), c(k + 1:, k + 1:))
    else
      call multiply_upper(op, a(:, :k), b(:, :k), c(:k, :k))
      call multiply("C", "N", 1.0_dp, a(:, :k), b(:, k + 1:), 0.0_dp, c(:k, k + 1:))
      call multiply_upper(op, a(:, k + 1:), b(:, k + 1:), c(k + 1:, k + 1:))
    end if
  end subroutine multiply_upper

  !> h = beta h + alpha (op(a) op(b)' + op(b) op(a)'), in one triangle.
  subroutine update_hermitian(triangle, op, alpha, a, b, beta, h)
    character, intent(in) :: triangle, op
    real(dp), intent(in) :: alpha, beta
    real(dp), intent(in), target :: a(:, :), b(:, :)
    real(dp), intent(inout), target :: h(:, :)

    call dsyr2k(triangle, op, size(h, 1), merge(size(a, 2), size(a, 1), op == "N"), alpha, &
                address(a), ld(a), address(b), ld(b), beta, address(h), ld(h))
  end subroutine update_hermitian
end module lyapkit_products
