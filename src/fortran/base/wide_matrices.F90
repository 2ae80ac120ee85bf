!> Matrices in about twice the working precision, as unevaluated sums of two.
module lyapkit_wide_matrices
  use, intrinsic :: iso_c_binding, only: c_int, c_loc, c_null_ptr, c_ptr
  use lyapkit_constants, only: dp, is_complex
  use lyapkit_rearrange, only: mirror
  implicit none(type, external)
  private
  public :: add_product, add_scaled_rows, add_wide, as_wide, normalize_wide

  type, public :: wide_matrix
    !> An operand may have no low part.
    type(scalar), pointer, contiguous :: high(:, :) => null(), low(:, :) => null()
  end type wide_matrix

  !> As in runtime/precise_product.h.
  type, bind(c) :: product_request
    type(c_ptr) :: left, left_low, right, right_low, high, low
    real(dp) :: factor
    integer(c_int) :: parts, rows, columns, depth, is_adjoint, is_lower
  end type product_request

  interface
    subroutine serve(product) bind(c, name="lyapkit_precise_product")
      import :: product_request
      implicit none(type, external)
      type(product_request), intent(in) :: product
    end subroutine serve

    !> high + low += diag(z) (x + x_low). The columns of z are its high and its low part.
    subroutine add_scaled_rows(rows, columns, z, x, x_low, high, low) &
      bind(c, name="lyapkit_add_scaled_rows")
      import :: c_int, dp
      implicit none(type, external)
      integer(c_int), value :: rows, columns
      complex(dp), intent(in) :: z(rows, 2), x(rows, columns), x_low(rows, columns)
      complex(dp), intent(inout) :: high(rows, columns), low(rows, columns)
    end subroutine add_scaled_rows
  end interface

contains

  type(wide_matrix) function as_wide(matrix)
    type(scalar), pointer, contiguous, intent(in) :: matrix(:, :)

    as_wide%high => matrix
    as_wide%low => null()
  end function as_wide

  !> total += factor left op(right), where op is "N", or "C" for the adjoint. The factor is a power
  !> of two with a sign. The zeros of `right` cost nothing, and so does half of a total that
  !> `is_hermitian`.
  subroutine add_product(total, factor, left, op, right, is_hermitian)
    type(wide_matrix), intent(in) :: total, left, right
    real(dp), intent(in) :: factor
    character, intent(in) :: op
    logical, intent(in), optional :: is_hermitian
    logical :: is_lower

    is_lower = .false.
    if (present(is_hermitian)) is_lower = is_hermitian
    call serve(product_request(place(left%high), place(left%low), place(right%high), &
                               place(right%low), place(total%high), place(total%low), factor, &
                               merge(2, 1, is_complex), size(total%high, 1), size(total%high, 2), &
                               size(left%high, 2), merge(1, 0, op == "C"), merge(1, 0, is_lower)))
    if (.not. is_lower) return
    call mirror("L", total%high)
    call mirror("L", total%low)
  end subroutine add_product

  type(c_ptr) function place(matrix)
    type(scalar), pointer, contiguous, intent(in) :: matrix(:, :)

    place = c_null_ptr
    if (associated(matrix)) place = c_loc(matrix)
  end function place

  !> total += sign term
  subroutine add_wide(total, sign, term)
    type(wide_matrix), intent(in) :: total
    real(dp), intent(in) :: sign
    type(scalar), pointer, contiguous, intent(in) :: term(:, :)

    call add_exactly(total%high, total%low, sign, term)
  end subroutine add_wide

  !> Makes the high part the rounded sum of the two.
  subroutine normalize_wide(total)
    type(wide_matrix), intent(in) :: total

    call normalize(total%high, total%low)
  end subroutine normalize_wide

  pure subroutine add_exactly(high, low, sign, term)
    type(scalar), intent(inout), contiguous :: high(:, :), low(:, :)
    real(dp), intent(in) :: sign
    type(scalar), intent(in), contiguous :: term(:, :)
    type(scalar) :: lost
    integer :: i, j

    do j = 1, size(high, 2)
      do i = 1, size(high, 1)
        lost = sign*term(i, j)
        call two_sum(high(i, j), lost)
        low(i, j) = low(i, j) + lost
      end do
    end do
  end subroutine add_exactly

  pure subroutine normalize(high, low)
    type(scalar), intent(inout), contiguous :: high(:, :), low(:, :)
    integer :: i, j

    do j = 1, size(high, 2)
      do i = 1, size(high, 1)
        call two_sum(high(i, j), low(i, j))
      end do
    end do
  end subroutine normalize

  !> Knuth's two-sum: x gets the rounded sum, and y what the rounding has lost.
  pure subroutine two_sum(x, y)
    type(scalar), intent(inout) :: x, y
    type(scalar) :: taken, total

    total = x + y
    taken = total - x
    y = (x - (total - taken)) + (y - taken)
    x = total
  end subroutine two_sum
end module lyapkit_wide_matrices
