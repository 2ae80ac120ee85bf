!> The methods of Bartels and Stewart (1972) and Hammarling (1982) in wide numbers, for upper
!> triangular matrices. They have no guards: a zero pivot or an overflow leaves NaN.
module lyapkit_wide_triangular
  use, intrinsic :: iso_c_binding, only: c_int
  use lyapkit_wide_numbers, only: adjoint, is_nil, length_of, one, operator(*), operator(+), &
                                  operator(-), operator(/), real_part, square_root, wide, zero
  implicit none(type, external)
  private
  public :: wide_factor, wide_solve

contains

  !> Overwrites c with the X of S X + X T' + C = 0, or S X T' - X + C = 0. `work` is scratch.
  pure subroutine wide_solve(discrete, n, m, s, t, c, work) bind(c, name="lyapkit_wide_solve")
    integer(c_int), value :: discrete, n, m
    type(wide), intent(in) :: s(n, n), t(m, m)
    type(wide), intent(inout) :: c(n, m)
    type(wide), intent(out) :: work(n)
    integer :: j, k

    do j = m, 1, -1
      work = zero
      do k = j + 1, m
        call add_multiple(c(:, k), adjoint(t(j, k)), work)
      end do
      if (discrete == 0) call add_multiple(work, one, c(:, j))
      do k = 1, merge(n, 0, discrete /= 0)
        call add_multiple(s(:k, k), work(k), c(:k, j))
      end do
      call solve_column(discrete /= 0, s, adjoint(t(j, j)), c(:, j))
    end do
  end subroutine wide_solve

  !> The upper triangular u for which u u' solves that equation, for a stable T = S and C = B B'.
  !> B is destroyed, and `work` is scratch.
  pure subroutine wide_factor(discrete, n, m, s, b, u, work) bind(c, name="lyapkit_wide_factor")
    integer(c_int), value :: discrete, n, m
    type(wide), intent(in) :: s(n, n)
    type(wide), intent(inout) :: b(n, m)
    type(wide), intent(out) :: u(n, n), work(n, 2)
    type(wide) :: alpha, length
    integer :: i, k

    u = zero
    do k = n, 1, -1
      length = length_of(b(k, :))
      if (is_nil(length)) cycle
      associate (lambda => s(k, k), column => u(:k - 1, k), along => work(:k - 1, 1), &
                 change => work(:k - 1, 2))
        alpha = -(lambda + lambda)
        if (discrete /= 0) alpha = one - lambda*adjoint(lambda)
        alpha = square_root(real_part(alpha))
        u(k, k) = length/alpha
        ! Only the part of B along its last row takes part in this step.
        along = zero
        do i = 1, m
          b(k, i) = b(k, i)/length
          call add_multiple(b(:k - 1, i), adjoint(b(k, i)), along)
        end do
        call add_multiple(along, alpha, column)
        call add_multiple(s(:k - 1, k), u(k, k)*merge(adjoint(lambda), one, discrete /= 0), column)
        call solve_column(discrete /= 0, s, adjoint(lambda), column)
        change = zero
        if (discrete == 0) then
          call add_multiple(column, -alpha, change)
        else
          do i = 1, k
            call add_multiple(s(:min(i, k - 1), i), alpha*u(i, k), change(:min(i, k - 1)))
          end do
          call add_multiple(along, -(lambda + one), change)
        end if
        do i = 1, m
          call add_multiple(change, b(k, i), b(:k - 1, i))
        end do
      end associate
    end do
  end subroutine wide_factor

  !> Overwrites c with the x of (S + shift) x + c = 0, or (shift S - 1) x + c = 0.
  pure subroutine solve_column(discrete, s, shift, c)
    logical, intent(in) :: discrete
    type(wide), intent(in) :: s(:, :), shift
    type(wide), intent(inout) :: c(:)
    type(wide) :: x
    integer :: i

    do i = size(c), 1, -1
      x = -c(i)/merge(shift*s(i, i) - one, s(i, i) + shift, discrete)
      c(i) = x
      call add_multiple(s(:i - 1, i), merge(shift*x, x, discrete), c(:i - 1))
    end do
  end subroutine solve_column

  pure subroutine add_multiple(x, factor, y)
    type(wide), intent(in) :: x(:), factor
    type(wide), intent(inout) :: y(:)
    integer :: i

    if (is_nil(factor)) return
    do i = 1, size(x)
      y(i) = y(i) + x(i)*factor
    end do
  end subroutine add_multiple
end module lyapkit_wide_triangular
