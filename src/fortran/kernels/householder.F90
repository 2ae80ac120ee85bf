!> Hermitian reflectors I - tau v v' of any order.
module lyapkit_householder
  use lyapkit_columns, only: add_columns, column_products, subtract_outer
  use lyapkit_constants, only: dp
  use lyapkit_magnitudes, only: is_safe_square, magnitude, phase, two_to_the
  implicit none(type, external)
  private
  public :: make_reflector, reflect_left, reflect_right

contains

  !> Overwrites x with the v, starting with 1, whose reflector takes x to [beta 0 ... 0].
  pure subroutine make_reflector(m, x, tau, beta)
    integer, value :: m
    type(scalar), intent(inout) :: x(m)
    real(dp), intent(out) :: tau
    type(scalar), intent(out) :: beta
    real(dp) :: length
    integer :: power

    tau = 0
    beta = x(1)
    if (any(magnitude(x(2:)) > 0)) then
      power = 0
      length = squares()
      if (.not. is_safe_square(length)) then
        power = merge(600, -600, .not. length <= 1)
        x = two_to_the(-power)*x
        length = squares()
      end if
      length = sqrt(length)
      beta = -phase(x(1))*length
      tau = (length + abs(x(1)))/length
      x(2:) = x(2:)*(1/(x(1) - beta))
      beta = two_to_the(power)*beta
    end if
    x(1) = 1

  contains

    pure real(dp) function squares()
      type(scalar) :: total(1)

      call column_products(m, 1, x, m, x, total)
      squares = real(total(1), dp)
    end function squares
  end subroutine make_reflector

  pure subroutine reflect_left(m, columns, v, tau, a, ld)
    integer, value :: m, columns, ld
    type(scalar), intent(in) :: v(m)
    real(dp), value :: tau
    type(scalar), intent(inout) :: a(ld, columns)
    integer, parameter :: group = 16
    type(scalar) :: s(group)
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
    type(scalar), intent(in) :: v(m)
    real(dp), value :: tau
    type(scalar), intent(inout) :: a(ld, m)
    type(scalar), intent(out) :: y(rows)

    if (tau <= 0) return
    y = v(1)*a(:rows, 1)
    call add_columns(rows, m - 1, 1.0_dp, a(1, 2), ld, v(2:), .false., y)
    call subtract_outer(rows, m, tau, y, v, a, ld)
  end subroutine reflect_right
end module lyapkit_householder
