!> Products of a real matrix with one column, four columns of the matrix at a time.
module lyapkit_columns
  use lyapkit_constants, only: dp
  implicit none(type, external)
  private
  public :: add_columns, column_products, subtract_outer

contains

  pure real(dp) function dot(m, x, y) result(total)
    integer, value :: m
    real(dp), intent(in) :: x(m), y(m)
    integer :: i

    total = 0
    !$omp simd reduction(+:total)
    do i = 1, m
      total = total + x(i)*y(i)
    end do
  end function dot

  !> s = a' v
  pure subroutine column_products(m, columns, a, ld, v, s)
    integer, value :: m, columns, ld
    real(dp), intent(in) :: a(ld, *), v(m)
    real(dp), intent(out) :: s(columns)
    real(dp) :: s1, s2, s3, s4
    integer :: i, j

    do j = 1, columns - 3, 4
      s1 = 0
      s2 = 0
      s3 = 0
      s4 = 0
      !$omp simd reduction(+:s1, s2, s3, s4)
      do i = 1, m
        s1 = s1 + v(i)*a(i, j)
        s2 = s2 + v(i)*a(i, j + 1)
        s3 = s3 + v(i)*a(i, j + 2)
        s4 = s4 + v(i)*a(i, j + 3)
      end do
      s(j:j + 3) = [s1, s2, s3, s4]
    end do
    do j = columns - modulo(columns, 4) + 1, columns
      s(j) = dot(m, v, a(1, j))
    end do
  end subroutine column_products

  !> y = y + alpha a x
  pure subroutine add_columns(m, columns, alpha, a, ld, x, backwards, y)
    integer, value :: m, columns, ld
    real(dp), value :: alpha
    real(dp), intent(in) :: a(ld, *), x(columns)
    logical, value :: backwards
    real(dp), intent(inout) :: y(m)
    real(dp) :: s(4)
    integer :: i, j, k

    do k = 1, columns - 3, 4
      j = merge(columns - modulo(columns, 4) - k - 2, k, backwards)
      s = alpha*x(j:j + 3)
      !$omp simd
      do i = 1, m
        y(i) = y(i) + s(1)*a(i, j) + s(2)*a(i, j + 1) + s(3)*a(i, j + 2) + s(4)*a(i, j + 3)
      end do
    end do
    do j = columns - modulo(columns, 4) + 1, columns
      y = y + (alpha*x(j))*a(:m, j)
    end do
  end subroutine add_columns

  !> a = a - alpha x y'
  pure subroutine subtract_outer(m, columns, alpha, x, y, a, ld)
    integer, value :: m, columns, ld
    real(dp), value :: alpha
    real(dp), intent(in) :: x(m), y(columns)
    real(dp), intent(inout) :: a(ld, *)
    real(dp) :: s(4), xi
    integer :: i, j

    do j = 1, columns - 3, 4
      s = alpha*y(j:j + 3)
      !$omp simd
      do i = 1, m
        xi = x(i)
        a(i, j) = a(i, j) - s(1)*xi
        a(i, j + 1) = a(i, j + 1) - s(2)*xi
        a(i, j + 2) = a(i, j + 2) - s(3)*xi
        a(i, j + 3) = a(i, j + 3) - s(4)*xi
      end do
    end do
    do j = columns - modulo(columns, 4) + 1, columns
      a(:m, j) = a(:m, j) - (alpha*y(j))*x
    end do
  end subroutine subtract_outer
end module lyapkit_columns
