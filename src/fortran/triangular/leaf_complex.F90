!> Solves a leaf of the recursion by substitution. Complex Schur forms have no 2x2 blocks.
module lyapkit_leaf
  use lyapkit_columns, only: add_columns
  use lyapkit_constants, only: dp, eps, leaf_size, scaling_slack
  use lyapkit_equation, only: equation, is_two_sided, length, shrink, side, small_pivot_risk, &
                              span, term_count
  use lyapkit_magnitudes, only: magnitude, rescale, two_to_the
  implicit none(type, external)
  private
  public :: solve_leaf

contains

  subroutine solve_leaf(eq, rows, columns)
    type(equation), intent(inout) :: eq
    type(span), intent(in) :: rows, columns
    complex(dp) :: left(leaf_size, leaf_size, term_count), right(leaf_size, leaf_size, term_count)
    ! For the current column: C less the terms of the solved rows, and X R so far.
    complex(dp) :: remainder(leaf_size, 1), product(leaf_size, term_count)
    ! The columns of X that are solved, and the factors by which they enter the current one.
    complex(dp) :: solved(leaf_size, leaf_size), factors(leaf_size)
    integer :: row_of(leaf_size), column_of(leaf_size), i, j, m, t

    m = length(rows)
    call pack_side(eq%left, rows, row_of, left)
    call pack_side(eq%right, columns, column_of, right)
    do j = 1, length(columns)
      product(:m, :) = 0
      do t = 1, term_count
        if (is_two_sided(eq, t)) call gather(eq%products(t)%matrix, j, product(:, t))
        if (.not. associated(eq%right%terms(t)%matrix)) cycle
        factors(:j - 1) = conjg(right(j, :j - 1, t))
        call add_columns(m, j - 1, 1.0_dp, solved, leaf_size, factors, .false., product(:, t))
      end do
      call gather(eq%x, j, remainder(:, 1))
      do i = 1, m
        call solve_entry()
      end do
      do t = 1, term_count
        do i = 1, merge(m, 0, is_two_sided(eq, t))
          eq%products(t)%matrix(row_of(i), column_of(j)) = product(i, t)
        end do
      end do
    end do

  contains

    subroutine gather(a, column, packed)
      complex(dp), pointer, intent(in) :: a(:, :)
      integer, intent(in) :: column
      complex(dp), intent(inout) :: packed(leaf_size)
      integer :: row

      do row = 1, m
        packed(row) = a(row_of(row), column_of(column))
      end do
    end subroutine gather

    subroutine solve_entry()
      complex(dp) :: l(term_count), r(term_count), c, pivot, x
      real(dp) :: tolerance
      integer :: power, shift

      l = eq%weights*left(i, i, :)
      r = conjg(right(j, j, :))
      pivot = sum(l*r)
      tolerance = sum(abs(eq%weights)*eq%left%terms%uncertainty*magnitude(r) &
                      + magnitude(l)*eq%right%terms%uncertainty)
      if (magnitude(pivot)*small_pivot_risk < tolerance) eq%has_small_pivot = .true.
      if (magnitude(pivot) <= tolerance) eq%nearly_singular = .true.
      if (magnitude(pivot) <= 0) pivot = max(tolerance, tiny(eps)/eps)
      c = remainder(i, 1) - sum(l*product(i, :))
      if (magnitude(c) > magnitude(pivot)*two_to_the(eq%ceiling - 2)) then
        shift = exponent(magnitude(c)) - exponent(magnitude(pivot)) - eq%ceiling + scaling_slack
        call shrink(eq, shift)
        call rescale(remainder(:m, :), -shift)
        call rescale(product(:m, :), -shift)
        call rescale(solved(:m, :j - 1), -shift)
        call rescale(solved(:i - 1, j:j), -shift)
        ! The pivot is brought near 1 on the way, or a tiny one would lose c to underflow.
        power = exponent(magnitude(pivot))
        pivot = cmplx(scale(pivot%re, -power), scale(pivot%im, -power), dp)
        c = cmplx(scale(c%re, -power - shift), scale(c%im, -power - shift), dp)
      end if
      x = c/pivot
      eq%x(row_of(i), column_of(j)) = x
      solved(i, j) = x
      do t = 1, term_count
        if (.not. associated(eq%left%terms(t)%matrix)) cycle
        product(i, t) = product(i, t) + x*r(t)
        if (i < m) call add_columns(m - i, 1, -eq%weights(t), left(i + 1, i, t), leaf_size, &
                                    product(i, t), .false., remainder(i + 1, 1))
      end do
    end subroutine solve_entry
  end subroutine solve_leaf

  !> The lower triangle that multiplies from the left, in the order of solving.
  subroutine pack_side(this, range, index_of, packed)
    type(side), intent(in) :: this
    type(span), intent(in) :: range
    integer, intent(out) :: index_of(leaf_size)
    complex(dp), intent(out) :: packed(leaf_size, leaf_size, term_count)
    integer :: i, k, n, t

    n = length(range)
    do i = 1, n
      index_of(i) = merge(range%first + i - 1, range%last + 1 - i, this%forward)
    end do
    do t = 1, term_count
      do i = 1, n
        packed(i, i, t) = 1
        do k = i, merge(n, 0, associated(this%terms(t)%matrix))
          if (this%forward) then
            packed(k, i, t) = conjg(this%terms(t)%matrix(index_of(i), index_of(k)))
          else
            packed(k, i, t) = this%terms(t)%matrix(index_of(k), index_of(i))
          end if
        end do
      end do
    end do
  end subroutine pack_side
end module lyapkit_leaf
