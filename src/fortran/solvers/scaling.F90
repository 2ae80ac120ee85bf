!> Brings an equation into the range where nothing overflows, and its solution back out.
module lyapkit_scaling
  use lyapkit_constants, only: dp, eps
  use lyapkit_equation, only: coefficient
  use lyapkit_magnitudes, only: frobenius_norm, is_zero, largest_entry, magnitude, rescale
  use lyapkit_workspace, only: take
  implicit none(type, external)
  private
  public :: continuous_power, upscaling_powers, right_side_power, scale_pencil, scaled_copy, &
            unscale_solution

  !> Magnitudes within 2**(+-safe_power) need no scaling.
  integer, parameter :: safe_power = 200
  !> Those of a pencil are multiplied together, and so must be nearer to 1.
  integer, parameter :: safe_pencil_power = 40
  !> Below 2**tiny_power, a Schur form would be rounded by underflow.
  integer, parameter :: tiny_power = -900

contains

  !> The even powers of two to multiply A and E by before they are reduced, given the largest entry
  !> of each. That multiplies the operator by 2**sum(powers). An E that is absent counts as 1.
  pure function upscaling_powers(discrete, largest_a, largest_e) result(powers)
    logical, intent(in) :: discrete
    real(dp), intent(in) :: largest_a, largest_e
    integer :: powers(2)

    powers(1) = merge(safe_power, 0, exponent(largest_a) < tiny_power)
    powers(2) = merge(safe_power, 0, exponent(largest_e) < tiny_power)
    if (discrete) powers = merge(max(powers(1), powers(2)), 0, max(largest_a, largest_e) < 1)
  end function upscaling_powers

  !> The even power of two to divide a continuous equation's S by.
  pure integer function continuous_power(largest)
    real(dp), intent(in) :: largest

    continuous_power = merge(2*(exponent(largest)/2), 0, abs(exponent(largest)) > safe_power)
  end function continuous_power

  !> The power of two to divide a right-hand side by. One far below 2**usual is scaled up. A large
  !> one is scaled down only as far as 2**ceiling, so that its small entries do not underflow.
  pure integer function right_side_power(largest, usual, ceiling) result(power)
    real(dp), intent(in) :: largest
    integer, intent(in) :: usual, ceiling

    power = 0
    if (exponent(largest) < usual - safe_power) power = exponent(largest) - usual
    power = max(power, exponent(largest) - ceiling)
  end function right_side_power

  !> Points `scaled` at s / 2**power: s itself, or a copy, since other threads may be reading s.
  subroutine scaled_copy(s, power, pool, scaled)
    type(scalar), intent(in), target :: s(:, :)
    integer, intent(in) :: power
    type(scalar), pointer, contiguous, intent(inout) :: pool(:)
    type(scalar), pointer, intent(out) :: scaled(:, :)

    scaled => s
    if (power /= 0) call copy_band(s, 1, power, pool, scaled)
  end subroutine scaled_copy

  subroutine copy_band(s, band, power, pool, scaled)
    type(scalar), intent(in) :: s(:, :)
    integer, intent(in) :: band, power
    type(scalar), pointer, contiguous, intent(inout) :: pool(:)
    type(scalar), pointer, intent(out) :: scaled(:, :)
    integer :: i, j

    call take(pool, scaled, size(s, 1), size(s, 1))
    do j = 1, size(s, 1)
      scaled(min(j + 1, size(s, 1)), j) = 0
      do i = 1, min(j + band, size(s, 1))
        scaled(i, j) = s(i, j)
      end do
    end do
    call rescale(scaled, -power, band=1)
  end subroutine copy_band

  !> Makes the coefficients a / 2**powers(1) and e / 2**powers(2), whose largest entries are below
  !> 2**gains. The powers are even, and equal if `discrete`. Each copy takes size(a) of the pool.
  subroutine scale_pencil(discrete, a, e, largest, pool, scaled, powers, gains)
    logical, intent(in) :: discrete
    type(scalar), intent(in), target :: a(:, :), e(:, :)
    real(dp), intent(in) :: largest(2)
    type(scalar), pointer, contiguous, intent(inout) :: pool(:)
    type(coefficient), intent(out) :: scaled(2)
    integer, intent(out) :: powers(2), gains(2)
    logical :: is_triangular
    integer :: j

    powers = exponent(merge(max(largest(1), largest(2)), largest, discrete))
    powers = merge(2*(powers/2), 0, abs(powers) > safe_pencil_power)
    gains = merge(exponent(largest) - powers, 0, largest > 0)
    call scaled_copy(a, powers(1), pool, scaled(1)%matrix)
    ! The solvers read the subdiagonal, where a caller may have left anything.
    is_triangular = .true.
    do j = 1, size(e, 1) - 1
      if (.not. magnitude(e(j + 1, j)) <= 0) is_triangular = .false.
    end do
    scaled(2)%matrix => e
    if (powers(2) /= 0 .or. .not. is_triangular) call copy_band(e, 0, powers(2), pool, &
                                                                scaled(2)%matrix)
    do j = 1, 2
      scaled(j)%uncertainty = eps*frobenius_norm(scaled(j)%matrix, band=1)
    end do
  end subroutine scale_pencil

  !> Overwrites x with factor * 2**power * x, for the largest factor <= 1 that leaves it in range.
  subroutine unscale_solution(x, power, factor)
    type(scalar), intent(inout) :: x(:, :)
    integer, intent(in) :: power
    real(dp), intent(out) :: factor
    real(dp) :: largest
    integer :: excess

    excess = 0
    if (power > 0) then
      largest = largest_entry(x)
      if (.not. is_zero(largest)) excess = max(0, exponent(largest) + power - maxexponent(eps) + 2)
    end if
    call rescale(x, power - excess)
    factor = scale(1.0_dp, -excess)
  end subroutine unscale_solution
end module lyapkit_scaling
