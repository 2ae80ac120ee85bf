!> The one form that every triangular equation takes here:
!>
!>   w1 op(L1) X op(R1) + w2 op(L2) X op(R2) = C
!>
!> Each L and R is upper quasi-triangular or the identity. L' X R is solved forwards, from the first
!> row and column. L X is solved from the last row, and X R' from the last column.
module lyapkit_equation
  use lyapkit_constants, only: dp
  use lyapkit_magnitudes, only: bit_length, growth_in_bits, magnitude, rescale
  implicit none(type, external)
  private
  public :: check_growth, coupling, halve, is_two_sided, leading, length, part, shrink, &
            solution_ceiling, widen_uncertainty

  integer, parameter, public :: term_count = 2
  !> A pivot is small if its rounding error exceeds this fraction of it. That is about sqrt(eps), by
  !> which rounding moves a double eigenvalue.
  real(dp), parameter, public :: small_pivot_risk = 1e-8_dp

  !> A range of indices.
  type, public :: span
    integer :: first, last
  end type span

  !> One L or R.
  type, public :: coefficient
    !> Null for the identity. Nothing below the subdiagonal is read.
    type(scalar), pointer :: matrix(:, :) => null()
    !> How far rounding may have moved the matrix. It decides what counts as singular.
    real(dp) :: uncertainty = 0
  end type coefficient

  !> The L, or the R, of both terms. They share their diagonal blocks and their direction.
  type, public :: side
    type(coefficient) :: terms(term_count)
    logical :: forward = .true.
  end type side

  type, public :: partial_product
    type(scalar), pointer :: matrix(:, :) => null()
  end type partial_product

  type, public :: equation
    type(side) :: left, right
    real(dp) :: weights(term_count) = 1
    !> C, overwritten with X / 2**shift.
    type(scalar), pointer :: x(:, :) => null()
    !> X op(R) of each two-sided term, indexed as x is. It is summed as the solve goes, which makes
    !> such a term cost one product for each split, like any other.
    type(partial_product) :: products(term_count)
    !> No entry of x is solved to more than 2**ceiling, so no update can overflow.
    integer :: ceiling = 0
    integer :: shift = 0
    logical :: nearly_singular = .false.
    !> Whether a pivot is so small that it may be a zero, moved by rounding.
    logical :: has_small_pivot = .false.
  end type equation

contains

  !> The ceiling for an order-n equation whose coefficients magnify by at most 2**gain.
  pure integer function solution_ceiling(n, gain)
    integer, intent(in) :: n, gain

    solution_ceiling = maxexponent(1.0_dp) - 12 - 3*bit_length(n) - max(0, gain)
  end function solution_ceiling

  !> Scales the whole equation down by 2**k.
  subroutine shrink(eq, k)
    type(equation), intent(inout) :: eq
    integer, intent(in) :: k
    integer :: t

    eq%shift = eq%shift + k
    call rescale(eq%x, -k)
    do t = 1, term_count
      if (associated(eq%products(t)%matrix)) call rescale(eq%products(t)%matrix, -k)
    end do
  end subroutine shrink

  !> Makes a pivot within `safety_factor` rounding errors count as singular.
  pure subroutine widen_uncertainty(eq, safety_factor)
    type(equation), intent(inout) :: eq
    real(dp), intent(in) :: safety_factor

    eq%left%terms%uncertainty = safety_factor*eq%left%terms%uncertainty
    eq%right%terms%uncertainty = safety_factor*eq%right%terms%uncertainty
  end subroutine widen_uncertainty

  !> Marks the equation as nearly singular if it has a small pivot, and if 2**shift x is so much
  !> larger than the right-hand side that `rounding` times x is comparable with that side.
  pure subroutine check_growth(eq, rounding, x, shift, largest, degree)
    type(equation), intent(inout) :: eq
    real(dp), intent(in) :: rounding
    type(scalar), intent(in) :: x(:, :)
    !> The right-hand side's largest entry.
    real(dp), intent(in) :: largest
    !> The degree is 2 for the factors of X and of the right-hand side, and else 1.
    integer, intent(in) :: shift, degree

    if (.not. eq%has_small_pivot .or. rounding <= 0) return
    if (exponent(rounding) + degree*growth_in_bits(x, shift, largest) <= -4) return
    eq%nearly_singular = .true.
  end subroutine check_growth

  pure logical function is_two_sided(eq, t)
    type(equation), intent(in) :: eq
    integer, intent(in) :: t

    is_two_sided = associated(eq%left%terms(t)%matrix) .and. associated(eq%right%terms(t)%matrix)
  end function is_two_sided

  pure integer function length(range)
    type(span), intent(in) :: range

    length = range%last - range%first + 1
  end function length

  function part(a, rows, columns)
    type(scalar), pointer, intent(in) :: a(:, :)
    type(span), intent(in) :: rows, columns
    type(scalar), pointer :: part(:, :)

    part => a(rows%first:rows%last, columns%first:columns%last)
  end function part

  !> The block above the diagonal that joins two disjoint ranges.
  function coupling(a, one, other)
    type(scalar), pointer, intent(in) :: a(:, :)
    type(span), intent(in) :: one, other
    type(scalar), pointer :: coupling(:, :)

    if (one%first < other%first) then
      coupling => part(a, one, other)
    else
      coupling => part(a, other, one)
    end if
  end function coupling

  !> Splits off the `count` indices that are solved first, or one more rather than cut a 2x2 block.
  pure subroutine leading(this, whole, count, early, late)
    type(side), intent(in) :: this
    type(span), value :: whole
    integer, intent(in) :: count
    type(span), intent(out) :: early, late
    integer :: cut, t

    cut = merge(whole%first + count - 1, whole%last - count, this%forward)
    cut = max(whole%first - 1, min(whole%last, cut))
    do t = 1, term_count
      if (count >= length(whole) .or. .not. associated(this%terms(t)%matrix)) cycle
      if (magnitude(this%terms(t)%matrix(cut + 1, cut)) <= 0) cycle
      cut = cut + merge(1, -1, this%forward)
      exit
    end do
    if (this%forward) then
      early = span(whole%first, cut)
      late = span(cut + 1, whole%last)
    else
      early = span(cut + 1, whole%last)
      late = span(whole%first, cut)
    end if
  end subroutine leading

  !> Splits a range near its middle. `late` is empty only if the range is one diagonal block.
  pure subroutine halve(this, whole, early, late)
    type(side), intent(in) :: this
    type(span), intent(in) :: whole
    type(span), intent(out) :: early, late

    call leading(this, whole, max(1, length(whole)/2), early, late)
  end subroutine halve
end module lyapkit_equation
