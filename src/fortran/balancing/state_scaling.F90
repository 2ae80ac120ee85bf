!> Finds the scaling under which the states of a solution are all of one size.
!>
!> Rounding errors are about equal in all entries of X, so they swamp its small states. That does
!> harm if those states are small only because of their units. But X may also be graded by nature,
!> as when an input decays along a chain, and resolving all of that would take many solves. So
!> rescaling covers only the ratio for which there is evidence of bad scaling: the `max_spread`.
module lyapkit_state_scaling
  use lyapkit_constants, only: dp, eps
  use lyapkit_magnitudes, only: largest_entry, magnitude
  implicit none(type, external)
  private
  public :: find_factor_sizes, find_sizes, follow_couplings, balancing_spread, input_spread, &
            spread_of

  !> States within this factor need no rescaling. The smallest loses its square, three digits.
  real(dp), parameter, public :: fair_ratio = 32
  !> A state this far below the largest may be all rounding errors, as X holds its square.
  real(dp), parameter, public :: resolution = 1/(4*sqrt(eps))

contains

  !> Sizes s with |x(i, j)| <= s(i) s(offset + j), about, and a largest of 1. The offset is 0 if the
  !> rows and the columns are the same states. `peaks` is scratch.
  pure subroutine find_sizes(x, is_hermitian, offset, sizes, peaks)
    type(scalar), intent(in) :: x(:, :)
    logical, intent(in) :: is_hermitian
    integer, intent(in) :: offset
    real(dp), intent(out), contiguous :: sizes(:), peaks(:)
    real(dp) :: entry, peak
    integer :: i, j, sweep

    ! The diagonal of a semidefinite matrix is the answer.
    if (is_hermitian) then
      do j = 1, size(x, 2)
        sizes(j) = real(x(j, j), dp)
      end do
      if (min(maxval(sizes), -minval(sizes))*resolution < maxval(abs(sizes))) then
        sizes = sqrt(abs(sizes))
        call normalize(sizes)
        return
      end if
    end if
    ! Otherwise equilibrate X (Ruiz 2001), with `sizes` holding the reciprocals. Each sweep halves
    ! the exponent of the imbalance.
    sizes = 1/sqrt(max(largest_entry(x), tiny(eps)))
    do sweep = 1, 10
      peaks = 0
      do j = 1, size(x, 2)
        peak = 0
        !$omp simd reduction(max:peak)
        do i = 1, size(x, 1)
          entry = (magnitude(x(i, j))*sizes(i))*sizes(offset + j)
          peaks(i) = max(peaks(i), entry)
          peak = max(peak, entry)
        end do
        peaks(offset + j) = max(peaks(offset + j), peak)
      end do
      where (peaks > 0) sizes = min(sizes/sqrt(peaks), 1/tiny(eps))
      if (all(peaks <= 0 .or. peaks > 0.25_dp)) exit
    end do
    sizes = merge(1/sizes, 0.0_dp, peaks > 0)
    call normalize(sizes(:offset))
    call normalize(sizes(offset + 1:))
  end subroutine find_sizes

  !> The same for the product of a factor, whose states are its columns or else its rows.
  pure subroutine find_factor_sizes(factor, by_columns, sizes)
    type(scalar), intent(in) :: factor(:, :)
    logical, intent(in) :: by_columns
    real(dp), intent(out), contiguous :: sizes(:)
    integer :: j

    sizes = 0
    do j = 1, size(factor, 2)
      if (by_columns) then
        sizes(j) = largest_entry(factor(:, j:j))
      else
        sizes = max(sizes, magnitude(factor(:, j)))
      end if
    end do
    call normalize(sizes)
  end subroutine find_factor_sizes

  !> A state that is coupled to large ones is small only by chance, and scaling it up would inflate
  !> A. So this finds the size of the terms in each row of the model, in `equations`, and raises the
  !> size of each state as far as those allow.
  pure subroutine follow_couplings(discrete, a, e, sizes, equations)
    logical, intent(in) :: discrete
    type(scalar), pointer, contiguous, intent(in) :: a(:, :), e(:, :)
    real(dp), intent(inout), contiguous :: sizes(:)
    real(dp), intent(out), contiguous :: equations(:)
    real(dp) :: weight
    integer :: j

    weight = 1/max(largest_entry(a), tiny(eps))
    if (associated(e)) weight = weight*largest_entry(e)
    if (discrete) weight = min(weight, 1.0_dp)
    equations = 0
    do j = 1, size(sizes)
      equations = equations + (weight*sizes(j))*magnitude(a(:, j))
      if (associated(e)) equations = equations + sizes(j)*magnitude(e(:, j))
    end do
    if (associated(e)) then
      do j = 1, size(sizes)
        sizes(j) = 1/max(tiny(eps), maxval((weight*magnitude(a(:, j)) + magnitude(e(:, j))) &
                                           /max(equations, tiny(eps))))
      end do
    else
      sizes = sizes + equations
    end if
    call normalize(sizes)
  end subroutine follow_couplings

  pure subroutine normalize(sizes)
    real(dp), intent(inout) :: sizes(:)

    sizes = sizes/max(maxval(sizes), tiny(eps))
  end subroutine normalize

  !> The ratio of the largest size, 1, to the smallest. An exact zero has no error, and is skipped.
  pure real(dp) function spread_of(sizes)
    real(dp), intent(in) :: sizes(:)

    spread_of = 1/min(1.0_dp, minval(sizes, mask=sizes > 0))
  end function spread_of

  !> Evidence from balancing, which may be off by as much as it has scaled. Up to 2**12 that shows
  !> nothing, as positions and velocities differ by a frequency even in a well-scaled model.
  pure real(dp) function balancing_spread(into, back) result(max_spread)
    real(dp), intent(in) :: into(:), back(:)
    integer :: bits

    bits = int(max(maxval(into) - minval(into), maxval(back) - minval(back)))
    max_spread = 1
    if (bits > 12) max_spread = scale(max_spread, min(bits, 1000))
  end function balancing_spread

  !> Evidence from the right-hand side, whose sizes reflect the units if most states follow them. An
  !> input that merely decays falls far below the states, which their neighbours also excite.
  pure real(dp) function input_spread(inputs, states) result(max_spread)
    real(dp), intent(in) :: inputs(:), states(:)
    integer :: followers, k

    followers = 0
    do k = 1, size(states)
      if (inputs(k) <= 0 .or. states(k)*resolution < fair_ratio) cycle
      followers = followers + merge(1, -1, inputs(k)*fair_ratio**2 > states(k))
    end do
    max_spread = 1
    if (followers >= 0) max_spread = spread_of(inputs)
  end function input_spread
end module lyapkit_state_scaling
