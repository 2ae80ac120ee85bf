!> Brings an equation into the range where nothing overflows, and its solution back out.
module lyapkit_scaling
  use lyapkit_constants, only: dp
  use lyapkit_magnitudes, only: is_zero, largest_entry, rescale
  use lyapkit_workspace, only: take
  implicit none(type, external)
  private
  public :: continuous_power, right_side_power, scaled_copy, unscale_solution

  !> Magnitudes within 2**(+-comfortable) need no scaling.
  integer, parameter :: comfortable = 200

contains

  !> The even power of two to divide a continuous equation's S by.
  pure integer function continuous_power(largest)
    real(dp), intent(in) :: largest

    continuous_power = merge(2*(exponent(largest)/2), 0, abs(exponent(largest)) > comfortable)
  end function continuous_power

  !> The power of two to divide a right-hand side by. One far below 2**usual is lifted. A large one
  !> is lowered only as far as 2**ceiling, to spare its small entries.
  pure integer function right_side_power(largest, usual, ceiling) result(power)
    real(dp), intent(in) :: largest
    integer, intent(in) :: usual, ceiling

    power = 0
    if (exponent(largest) < usual - comfortable) power = exponent(largest) - usual
    power = max(power, exponent(largest) - ceiling)
  end function right_side_power

  !> Points `scaled` at s / 2**power: s itself, or a copy, since other threads may be reading s.
  subroutine scaled_copy(s, power, pool, scaled)
    real(dp), intent(in), target :: s(:, :)
    integer, intent(in) :: power
    real(dp), pointer, contiguous, intent(inout) :: pool(:)
    real(dp), pointer, intent(out) :: scaled(:, :)
    integer :: i, j

    scaled => s
    if (power == 0) return
    call take(pool, scaled, size(s, 1), size(s, 1))
    do j = 1, size(s, 1)
      do i = 1, min(j + 1, size(s, 1))
        scaled(i, j) = s(i, j)
      end do
    end do
    call rescale(scaled, -power, band=1)
  end subroutine scaled_copy

  !> Overwrites x with factor * 2**power * x, for the largest factor <= 1 that leaves it in range.
  subroutine unscale_solution(x, power, factor)
    real(dp), intent(inout) :: x(:, :)
    integer, intent(in) :: power
    real(dp), intent(out) :: factor
    real(dp) :: largest
    integer :: excess

    excess = 0
    if (power > 0) then
      largest = largest_entry(x)
      if (.not. is_zero(largest)) excess = max(0, exponent(largest) + power - (maxexponent(x) - 2))
    end if
    call rescale(x, power - excess)
    factor = scale(1.0_dp, -excess)
  end subroutine unscale_solution
end module lyapkit_scaling
