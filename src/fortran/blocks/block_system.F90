!> The equation l1 x r1 + l2 x r2 = c of one pair of diagonal blocks, each of order 1 or 2.
!> Arrays are always 2x2: a 1x1 coefficient is a multiple of the identity, and c is padded with 0.
module lyapkit_block_system
  use lyapkit_constants, only: dp, eps, scaling_slack
  use lyapkit_magnitudes, only: is_zero, rescale
  implicit none(type, external)
  private
  public :: solve_by_elimination, times, transposed

  !> The diagonal blocks of both terms on one side.
  type, public :: diagonal_block
    real(dp) :: terms(2, 2, 2)
    !> The largest entry of each term.
    real(dp) :: sizes(2)
    integer :: first, order
  end type diagonal_block

contains

  pure function times(a, b)
    real(dp), intent(in) :: a(2, 2), b(2, 2)
    real(dp) :: times(2, 2)

    times(:, 1) = a(:, 1)*b(1, 1) + a(:, 2)*b(2, 1)
    times(:, 2) = a(:, 1)*b(1, 2) + a(:, 2)*b(2, 2)
  end function times

  !> Unlike the intrinsic, this needs no allocation when it is passed as an argument.
  pure function transposed(a)
    real(dp), intent(in) :: a(2, 2)
    real(dp) :: transposed(2, 2)

    transposed(1, :) = a(:, 1)
    transposed(2, :) = a(:, 2)
  end function transposed

  !> The safe way: complete pivoting on the Kronecker form. It solves for c / 2**shift, with the
  !> shift that keeps x below 2**ceiling. A pivot within `tolerance` sets `nearly_singular`; only a
  !> zero one is replaced, as a small one may be exact.
  pure subroutine solve_by_elimination(left, right, c, tolerance, ceiling, x, shift, &
                                       nearly_singular)
    type(diagonal_block), intent(in) :: left, right
    real(dp), intent(in) :: c(2, 2), tolerance
    integer, intent(in) :: ceiling
    real(dp), intent(out) :: x(2, 2)
    integer, intent(out) :: shift
    logical, intent(inout) :: nearly_singular
    real(dp) :: system(4, 5)
    integer :: row_of(4), column_of(4), unknown(4), order, i, j

    order = left%order*right%order
    row_of = merge([1, 2, 1, 2], [1, 1, 1, 1], left%order == 2)
    column_of = merge([1, 1, 2, 2], [1, 2, 2, 2], left%order == 2)
    system = 0
    do j = 1, order
      do i = 1, order
        system(i, j) = sum(left%terms(row_of(i), row_of(j), :) &
                           *right%terms(column_of(j), column_of(i), :))
      end do
      system(j, 5) = c(row_of(j), column_of(j))
    end do

    call triangularize(order, system, unknown)
    ! No entry of a row exceeds its pivot, so x is at most 8 times the largest of the quotients.
    shift = 0
    do i = 1, order
      if (abs(system(i, i)) <= tolerance) nearly_singular = .true.
      if (is_zero(system(i, i))) system(i, i) = max(tolerance, tiny(eps)/eps)
      if (is_zero(system(i, 5))) cycle
      shift = max(shift, exponent(system(i, 5)) - exponent(system(i, i)) + 4 - ceiling)
    end do

    if (shift > 0) shift = shift + scaling_slack
    ! Each row is brought near 1 on the way, or a tiny one would lose its right side to underflow.
    do i = 1, merge(order, 0, shift > 0)
      j = exponent(system(i, i))
      call rescale(system(i:i, i:4), -j)
      call rescale(system(i:i, 5:5), -j - shift)
    end do
    x = 0
    do i = order, 1, -1
      system(i, 5) = (system(i, 5) - sum(system(i, i + 1:order)*system(i + 1:order, 5))) &
                     /system(i, i)
      x(row_of(unknown(i)), column_of(unknown(i))) = system(i, 5)
    end do
  end subroutine solve_by_elimination

  !> Eliminates below the diagonal of a system whose right-hand side is its fifth column.
  pure subroutine triangularize(order, system, unknown)
    integer, intent(in) :: order
    real(dp), intent(inout) :: system(4, 5)
    integer, intent(out) :: unknown(4)
    real(dp) :: largest, row(5), column(4)
    integer :: i, j, k, p, q

    unknown = [1, 2, 3, 4]
    do k = 1, order - 1
      largest = 0
      p = k
      q = k
      do j = k, order
        do i = k, order
          p = merge(i, p, abs(system(i, j)) > largest)
          q = merge(j, q, abs(system(i, j)) > largest)
          largest = max(largest, abs(system(i, j)))
        end do
      end do
      if (is_zero(largest)) return
      row = system(p, :)
      system(p, :) = system(k, :)
      system(k, :) = row
      column = system(:, q)
      system(:, q) = system(:, k)
      system(:, k) = column
      i = unknown(q)
      unknown(q) = unknown(k)
      unknown(k) = i
      row = system(k, :)
      do i = k + 1, order
        system(i, k + 1:) = system(i, k + 1:) - (column(i)/column(k))*row(k + 1:)
      end do
    end do
  end subroutine triangularize
end module lyapkit_block_system
