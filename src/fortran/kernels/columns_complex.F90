!> Products of a complex matrix with one column, on the kernels of complex_columns.c.
module lyapkit_columns
  use, intrinsic :: iso_c_binding, only: c_int
  use lyapkit_constants, only: dp
  implicit none(type, external)
  private
  public :: add_columns, column_products, rotate, subtract_outer

  interface
    pure subroutine axpy(count, factor, x, y) bind(c, name="lyapkit_complex_axpy")
      import :: c_int, dp
      implicit none(type, external)
      integer(c_int), value :: count
      complex(dp), intent(in) :: factor, x(count)
      complex(dp), intent(inout) :: y(count)
    end subroutine axpy

    pure subroutine dot(count, x, y, result) bind(c, name="lyapkit_complex_dot")
      import :: c_int, dp
      implicit none(type, external)
      integer(c_int), value :: count
      complex(dp), intent(in) :: x(count), y(count)
      complex(dp), intent(out) :: result
    end subroutine dot

    !> Multiplies two rows of x from the left by [c s; -conj(s) c], or two columns likewise.
    pure subroutine rotate(count, c, s, x, ld, are_rows) bind(c, name="lyapkit_complex_rotation")
      import :: c_int, dp
      implicit none(type, external)
      integer(c_int), value :: count, ld, are_rows
      real(dp), value :: c
      complex(dp), intent(in) :: s
      complex(dp), intent(inout) :: x(ld, *)
    end subroutine rotate
  end interface

contains

  !> s = a' v
  pure subroutine column_products(m, columns, a, ld, v, s)
    integer, value :: m, columns, ld
    complex(dp), intent(in) :: a(ld, *), v(m)
    complex(dp), intent(out) :: s(columns)
    integer :: j

    do j = 1, columns
      call dot(m, a(1, j), v, s(j))
    end do
  end subroutine column_products

  !> y = y + alpha a x
  pure subroutine add_columns(m, columns, alpha, a, ld, x, backwards, y)
    integer, value :: m, columns, ld
    real(dp), value :: alpha
    complex(dp), intent(in) :: a(ld, *), x(columns)
    logical, value :: backwards
    complex(dp), intent(inout) :: y(m)
    integer :: j, k

    do k = 1, columns
      j = merge(columns + 1 - k, k, backwards)
      call axpy(m, alpha*x(j), a(1, j), y)
    end do
  end subroutine add_columns

  !> a = a - alpha x y'
  pure subroutine subtract_outer(m, columns, alpha, x, y, a, ld)
    integer, value :: m, columns, ld
    real(dp), value :: alpha
    complex(dp), intent(in) :: x(m), y(columns)
    complex(dp), intent(inout) :: a(ld, *)
    integer :: j

    do j = 1, columns
      call axpy(m, -alpha*conjg(y(j)), x, a(1, j))
    end do
  end subroutine subtract_outer
end module lyapkit_columns
