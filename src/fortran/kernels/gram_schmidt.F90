!> An orthonormal basis for one or two columns, of any magnitude and any rank.
module lyapkit_gram_schmidt
  use lyapkit_constants, only: dp
  use lyapkit_magnitudes, only: is_safe_square, is_zero, largest_entry, rescale
  implicit none(type, external)
  private
  public :: orthonormalize

contains

  !> Overwrites one or two columns a with w, where a = w r. Each column of w has unit length or is
  !> zero. Gram-Schmidt run twice is enough: if the second run still halves the column, it was only
  !> rounding error (Kahan).
  pure subroutine orthonormalize(a, r)
    real(dp), intent(inout) :: a(:, :)
    real(dp), intent(out) :: r(2, 2)
    real(dp) :: overlap, kept
    integer :: run

    r = 0
    call normalize(a(:, 1:1), r(1, 1))
    if (size(a, 2) == 1) return
    r(2, 2) = 1
    do run = 1, 2
      overlap = dot(a(:, 1), a(:, 2))
      a(:, 2) = a(:, 2) - overlap*a(:, 1)
      call normalize(a(:, 2:2), kept)
      r(1, 2) = r(1, 2) + r(2, 2)*overlap
      r(2, 2) = r(2, 2)*kept
    end do
    if (kept < 0.5_dp) then
      a(:, 2) = 0
      r(2, 2) = 0
    end if
  end subroutine orthonormalize

  pure subroutine normalize(column, length)
    real(dp), intent(inout) :: column(:, :)
    real(dp), intent(out) :: length
    real(dp) :: squares
    integer :: power

    power = 0
    squares = dot(column(:, 1), column(:, 1))
    if (.not. is_safe_square(squares)) then
      power = exponent(largest_entry(column))
      call rescale(column, -power)
      squares = dot(column(:, 1), column(:, 1))
    end if
    length = sqrt(squares)
    if (.not. is_zero(length)) column = column*(1/length)
    if (power /= 0) length = scale(length, power)
  end subroutine normalize

  pure real(dp) function dot(x, y)
    real(dp), intent(in) :: x(:), y(:)
    integer :: i

    dot = 0
    !$omp simd reduction(+:dot)
    do i = 1, size(x)
      dot = dot + x(i)*y(i)
    end do
  end function dot
end module lyapkit_gram_schmidt
