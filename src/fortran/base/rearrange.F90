!> Copies and transpositions. The transpositions go tile by tile, to stay in cache.
module lyapkit_rearrange
  use lyapkit_constants, only: dp, eps
  use lyapkit_magnitudes, only: conjugate, magnitude
  implicit none(type, external)
  private
  public :: add_adjoint, add_to_diagonal, clear_below, copy, copy_adjoint, &
            make_hermitian_if_near, mirror, reverse_columns, set_identity, transpose_in_place

  integer, parameter :: tile = 16

contains

  !> b = a, without the temporary that an assignment between pointers makes.
  pure subroutine copy(a, b)
    type(scalar), intent(in) :: a(:, :)
    type(scalar), intent(out) :: b(:, :)

    b = a
  end subroutine copy

  !> b = a'
  pure subroutine copy_adjoint(a, b)
    type(scalar), intent(in) :: a(:, :)
    type(scalar), intent(out) :: b(:, :)
    integer :: i, j, top

    do top = 1, size(b, 1), tile
      do j = 1, size(b, 2)
        do i = top, min(top + tile - 1, size(b, 1))
          b(i, j) = conjugate(a(j, i))
        end do
      end do
    end do
  end subroutine copy_adjoint

  pure subroutine set_identity(a)
    type(scalar), intent(out) :: a(:, :)
    integer :: j

    do j = 1, size(a, 2)
      a(:, j) = 0
      a(j, j) = 1
    end do
  end subroutine set_identity

  !> Zeroes all below the first `band` subdiagonals.
  pure subroutine clear_below(a, band)
    type(scalar), intent(inout) :: a(:, :)
    integer, intent(in) :: band
    integer :: j

    do j = 1, size(a, 2)
      a(j + band + 1:, j) = 0
    end do
  end subroutine clear_below

  !> Completes a Hermitian matrix from its upper ("U") or lower ("L") triangle.
  pure subroutine mirror(triangle, a)
    character, intent(in) :: triangle
    type(scalar), intent(inout) :: a(:, :)
    integer :: i, j, top

    do top = 1, size(a, 1), tile
      do j = top + 1, size(a, 2)
        do i = top, min(top + tile, j) - 1
          if (triangle == "U") then
            a(j, i) = conjugate(a(i, j))
          else
            a(i, j) = conjugate(a(j, i))
          end if
        end do
      end do
    end do
    do j = 1, size(a, 2)
      a(j, j) = real(a(j, j), dp)
    end do
  end subroutine mirror

  !> a = factor (a + a')
  pure subroutine add_adjoint(factor, a)
    real(dp), intent(in) :: factor
    type(scalar), intent(inout) :: a(:, :)
    integer :: i, j, top

    do top = 1, size(a, 1), tile
      do j = top, size(a, 2)
        do i = top, min(top + tile - 1, j)
          a(i, j) = factor*(a(i, j) + conjugate(a(j, i)))
          a(j, i) = conjugate(a(i, j))
        end do
      end do
    end do
  end subroutine add_adjoint

  !> Averages the upper triangle of a with that of its adjoint, if they differ only by rounding.
  !> Each entry is judged by its own row and column, and by the sizes of its two states, so that
  !> a part in small units counts too.
  pure subroutine make_hermitian_if_near(a, scratch, is_near)
    type(scalar), intent(inout) :: a(:, :)
    type(scalar), intent(out) :: scratch(:)
    logical, intent(out) :: is_near
    !> By how much cancellation, as in B W B', may have lowered a diagonal entry.
    real(dp), parameter :: cancellation = 1024
    real(dp) :: gap, largest, tolerance, top
    integer :: i, j

    top = tiny(top)
    do j = 1, size(a, 2)
      largest = 0
      do i = 1, size(a, 1)
        largest = max(largest, magnitude(a(i, j)))
      end do
      scratch(j) = sqrt(largest)
      top = max(top, real(scratch(j), dp))
    end do
    tolerance = (8 + 2*sqrt(real(size(a, 1), dp)))*eps
    is_near = .false.
    do j = 1, size(a, 2)
      do i = 1, j
        gap = magnitude(a(i, j) - conjugate(a(j, i)))
        if (.not. gap > tolerance*magnitude(a(i, j))) cycle
        if (gap > tolerance*real(scratch(i), dp)*real(scratch(j), dp)) return
        if (gap > cancellation*tolerance*state_size(i)*state_size(j)) return
      end do
    end do
    is_near = .true.
    do j = 1, size(a, 2)
      do i = 1, j
        a(i, j) = a(i, j) + (conjugate(a(j, i)) - a(i, j))/2
      end do
    end do

  contains

    pure real(dp) function state_size(k)
      integer, intent(in) :: k

      state_size = max(sqrt(magnitude(a(k, k))), real(scratch(k), dp)*(real(scratch(k), dp)/top))
    end function state_size
  end subroutine make_hermitian_if_near

  !> a = a', which also conjugates.
  pure subroutine transpose_in_place(a)
    type(scalar), intent(inout) :: a(:, :)
    type(scalar) :: kept
    integer :: i, j, top

    do top = 1, size(a, 1), tile
      do j = top + 1, size(a, 2)
        do i = top, min(top + tile, j) - 1
          kept = a(i, j)
          a(i, j) = conjugate(a(j, i))
          a(j, i) = conjugate(kept)
        end do
      end do
    end do
    do j = 1, size(a, 2)
      a(j, j) = conjugate(a(j, j))
    end do
  end subroutine transpose_in_place

  pure subroutine reverse_columns(a)
    type(scalar), intent(inout) :: a(:, :)
    type(scalar) :: kept
    integer :: i, j

    do j = 1, size(a, 2)/2
      do i = 1, size(a, 1)
        kept = a(i, j)
        a(i, j) = a(i, size(a, 2) + 1 - j)
        a(i, size(a, 2) + 1 - j) = kept
      end do
    end do
  end subroutine reverse_columns

  pure subroutine add_to_diagonal(a, shift)
    type(scalar), intent(inout) :: a(:, :)
    real(dp), intent(in) :: shift
    integer :: k

    do k = 1, size(a, 1)
      a(k, k) = a(k, k) + shift
    end do
  end subroutine add_to_diagonal
end module lyapkit_rearrange
