!> Copies and transpositions. The transpositions go tile by tile, to stay in cache.
module lyapkit_rearrange
  use lyapkit_constants, only: dp
  implicit none(type, external)
  private
  public :: add_adjoint, clear_below, copy, copy_adjoint, mirror, set_identity, transpose_in_place

  integer, parameter :: tile = 16

contains

  !> b = a, without the temporary that an assignment between pointers makes.
  pure subroutine copy(a, b)
    real(dp), intent(in) :: a(:, :)
    real(dp), intent(out) :: b(:, :)

    b = a
  end subroutine copy

  !> b = a'
  pure subroutine copy_adjoint(a, b)
    real(dp), intent(in) :: a(:, :)
    real(dp), intent(out) :: b(:, :)
    integer :: i, j, top

    do top = 1, size(b, 1), tile
      do j = 1, size(b, 2)
        do i = top, min(top + tile - 1, size(b, 1))
          b(i, j) = a(j, i)
        end do
      end do
    end do
  end subroutine copy_adjoint

  pure subroutine set_identity(a)
    real(dp), intent(out) :: a(:, :)
    integer :: j

    do j = 1, size(a, 2)
      a(:, j) = 0
      a(j, j) = 1
    end do
  end subroutine set_identity

  !> Zeroes all below the first `band` subdiagonals.
  pure subroutine clear_below(a, band)
    real(dp), intent(inout) :: a(:, :)
    integer, intent(in) :: band
    integer :: j

    do j = 1, size(a, 2)
      a(j + band + 1:, j) = 0
    end do
  end subroutine clear_below

  !> Completes a Hermitian matrix from its upper ("U") or lower ("L") triangle.
  pure subroutine mirror(triangle, a)
    character, intent(in) :: triangle
    real(dp), intent(inout) :: a(:, :)
    integer :: i, j, top

    do top = 1, size(a, 1), tile
      do j = top + 1, size(a, 2)
        do i = top, min(top + tile, j) - 1
          if (triangle == "U") then
            a(j, i) = a(i, j)
          else
            a(i, j) = a(j, i)
          end if
        end do
      end do
    end do
  end subroutine mirror

  !> a = factor (a + a')
  pure subroutine add_adjoint(factor, a)
    real(dp), intent(in) :: factor
    real(dp), intent(inout) :: a(:, :)
    integer :: i, j, top

    do top = 1, size(a, 1), tile
      do j = top, size(a, 2)
        do i = top, min(top + tile - 1, j)
          a(i, j) = factor*(a(i, j) + a(j, i))
          a(j, i) = a(i, j)
        end do
      end do
    end do
  end subroutine add_adjoint

  pure subroutine transpose_in_place(a)
    real(dp), intent(inout) :: a(:, :)
    real(dp) :: kept
    integer :: i, j, top

    do top = 1, size(a, 1), tile
      do j = top + 1, size(a, 2)
        do i = top, min(top + tile, j) - 1
          kept = a(i, j)
          a(i, j) = a(j, i)
          a(j, i) = kept
        end do
      end do
    end do
  end subroutine transpose_in_place
end module lyapkit_rearrange
