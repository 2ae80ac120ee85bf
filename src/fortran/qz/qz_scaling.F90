!> The scaling that the real and the complex QZ iteration both need.
module lyapkit_qz_scaling
  use lyapkit_constants, only: dp
  use lyapkit_magnitudes, only: largest_entry, rescale
  implicit none(type, external)
  private
  public :: normalize_for_qz

contains

  !> Divides a by 2**power, to near 1. LAPACK's QZ takes its shifts from a matrix over its norm.
  !> Where that underflows and the matrix itself does not, it stalls or returns a wrong form.
  pure subroutine normalize_for_qz(a, power)
    type(scalar), intent(inout) :: a(:, :)
    integer, intent(out) :: power
    integer, parameter :: near_enough = 16

    power = 2*(exponent(largest_entry(a))/2)
    if (abs(power) <= near_enough) power = 0
    call rescale(a, -power)
  end subroutine normalize_for_qz
end module lyapkit_qz_scaling
