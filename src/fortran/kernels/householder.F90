!> Reflectors I - tau v v' of any order, applied four columns at a time.
module lyapkit_householder
  use lyapkit_constants, only: dp
  use lyapkit_magnitudes, only: is_safe_square, two_to_the
  implicit none(type, external)
  private
  public :: add_columns, column_products, make_reflector, reflect_left, reflect_right

contains

  !> Overwrites x with the v, starting with 1, whose reflector takes x to [beta 0 ... 0].
  pure subroutine make_reflector(m, x, tau, beta)
    integer, value :: m
    real(dp), intent(inout) :: x(m)
    real(dp), intent(out) :: tau, beta
    real(dp) :: squares
    integer :: power

    tau = 0
    beta = x(1)
    if (any(abs(x(2:)) > 0)) then
      power = 0
      squares = dot(m, x, x)
      if (.not. is_safe_square(squares)) then
        power = merge(600, -600, squares > 1)
        x = two_to_the(-power)*x
        squares = dot(m, x, x)
      end if
      beta = -sign(sqrt(squares), x(1))
      tau = (beta - x(1))/beta
      x(2:) = x(2:)*(1/(x(1) - beta))
      beta = two_to_the(power)*beta
    end if
    x(1) = 1
  end subroutine make_reflector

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

  pure subroutine reflect_left(m, columns, v, tau, a, ld)
    integer, value :: m, columns, ld
    real(dp), intent(in) :: v(m)
    real(dp), value :: tau
    real(dp), intent(inout) :: a(ld, *)
    integer, parameter :: group = 16
    real(dp) :: s(group)
    integer :: j

    if (tau <= 0) return
    do j = 1, columns, group
      call column_products(m, min(group, columns - j + 1), a(1, j), ld, v, s)
      call subtract_outer(m, min(group, columns - j + 1), tau, v, s, a(1, j), ld)
    end do
  end subroutine reflect_left

  !> y is scratch.
  pure subroutine reflect_right(rows, m, v, tau, a, ld, y)
    integer, value :: rows, m, ld
    real(dp), intent(in) :: v(m)
    real(dp), value :: tau
    real(dp), intent(inout) :: a(ld, *)
    real(dp), intent(out) :: y(rows)

    if (tau <= 0) return
    y = v(1)*a(:rows, 1)
    call add_columns(rows, m - 1, 1.0_dp, a(1, 2), ld, v(2:), .false., y)
    call subtract_outer(rows, m, tau, y, v, a, ld)
  end subroutine reflect_right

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
end module lyapkit_householder
