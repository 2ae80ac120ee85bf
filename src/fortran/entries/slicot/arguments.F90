!> Checks that the drivers with SLICOT's calling sequences share.
module lyapkit_arguments
  use lyapkit_constants, only: dp
  use lyapkit_magnitudes, only: largest_entry
  implicit none(type, external)
  private
  public :: could_be_orthogonal, is_mode, require, safety_factor

  !> LDWORK for a workspace query.
  integer, parameter, public :: query = -1

contains

  !> A pivot within this many rounding errors of the norm is reported as singular. A Schur form that
  !> the caller gives has one such error, and a reduction adds several.
  pure real(dp) function safety_factor(is_reduced)
    logical, intent(in) :: is_reduced

    safety_factor = merge(1, 8, is_reduced)
  end function safety_factor

  !> Whether `letter` is one of the capitals in `choices`, in either case.
  pure logical function is_mode(letter, choices)
    character, intent(in) :: letter
    character(len=*), intent(in) :: choices
    integer :: i

    is_mode = .false.
    do i = 1, len(choices)
      if (any(iachar(letter) - iachar(choices(i:i)) == [0, 32])) is_mode = .true.
    end do
  end function is_mode

  !> Records the first illegal argument.
  pure subroutine require(is_legal, position, info)
    logical, intent(in) :: is_legal
    integer, intent(in) :: position
    integer, intent(inout) :: info

    if (info == 0 .and. .not. is_legal) info = -position
  end subroutine require

  !> Rules out NaN, and entries so far above 1 that the overflow guards would not hold.
  pure logical function could_be_orthogonal(u)
    real(dp), intent(in) :: u(:, :)

    could_be_orthogonal = largest_entry(u) <= 16
  end function could_be_orthogonal
end module lyapkit_arguments
