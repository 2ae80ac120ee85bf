!> Notices a model whose natural units may not be those that balancing found.
!>
!> Rounding errors are even in the balanced units, and swamp the small states of an uneven solution.
!> Those count as much as the large ones if the units are mixed, or if the input enters there.
module lyapkit_unevenness
  use lyapkit_constants, only: dp
  use lyapkit_magnitudes, only: magnitude
  implicit none(type, external)
  private
  public :: is_swamped, signs_in

  !> Where a matrix shows the size of a state.
  integer, parameter, public :: on_diagonal = 0, in_rows = 1, in_columns = 2
  !> States within this factor are alike.
  real(dp), parameter :: alike = 64
  !> In bits. A well scaled model of second order may be balanced by this much.
  integer, parameter :: usual_spread = 12

  type, public :: signs
    logical :: are_mixed = .false.
    !> The state that the right-hand side drives most, or 0 if it is zero.
    integer :: source = 0
  end type signs

contains

  !> What a balanced right-hand side, and the powers of its balancing, tell of the units.
  pure type(signs) function signs_in(rhs, place, left, right) result(found)
    type(scalar), intent(in) :: rhs(:, :)
    integer, intent(in) :: place
    real(dp), intent(in) :: left(:), right(:)
    real(dp) :: largest, least, value
    integer :: k

    found = signs()
    largest = 0
    least = huge(least)
    do k = 1, size(left)
      value = size_of(rhs, place, k)
      if (value > largest) found%source = k
      largest = max(largest, value)
      if (value > 0) least = min(least, value)
    end do
    found%are_mixed = is_far_below(least, largest, place) .or. &
                      max(maxval(left) - minval(left), maxval(right) - minval(right)) > usual_spread
  end function signs_in

  pure logical function is_swamped(x, place, found)
    type(scalar), intent(in) :: x(:, :)
    integer, intent(in) :: place
    type(signs), intent(in) :: found
    real(dp) :: largest, least, value
    integer :: k

    is_swamped = .false.
    if (found%source == 0) return
    largest = 0
    least = huge(least)
    do k = 1, size(x, max(place, in_rows))
      value = size_of(x, place, k)
      largest = max(largest, value)
      if (found%are_mixed .or. k == found%source) least = min(least, value)
    end do
    is_swamped = is_far_below(least, largest, place)
  end function is_swamped

  pure real(dp) function size_of(x, place, k)
    type(scalar), intent(in) :: x(:, :)
    integer, intent(in) :: place, k

    select case (place)
    case (on_diagonal)
      size_of = magnitude(x(k, k))
    case (in_rows)
      size_of = sum(magnitude(x(k, :)))
    case default
      size_of = sum(magnitude(x(:, k)))
    end select
  end function size_of

  pure logical function is_far_below(small, large, place)
    real(dp), intent(in) :: small, large
    integer, intent(in) :: place

    is_far_below = small < large*merge(1/alike**2, 1/alike, place == on_diagonal)
  end function is_far_below
end module lyapkit_unevenness
