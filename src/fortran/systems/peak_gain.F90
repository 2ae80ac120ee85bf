!> The peak gain of a system that has no pole on the boundary (Bruinsma and Steinbuch 1990).
!>
!> A local search on the Schur form finds a peak. The search goes on in the bands between the
!> crossings of that level, until there are none. The given matrices then show its error.
module lyapkit_peak_gain
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc
  use lyapkit_constants, only: dp, eps, int64, is_complex, success
  use lyapkit_frequency_response, only: gain_at, gain_at_infinity, point_at
  use lyapkit_level_sets, only: find_crossings, level_workspace, pi
  use lyapkit_precise_response, only: precise_gain_at
  use lyapkit_request, only: accepted_error, unknown_error
  use lyapkit_response_error, only: response_error, response_error_workspace
  use lyapkit_schur_system, only: margin_of, pole_of, schur_system
  use lyapkit_sorting, only: sort
  use lyapkit_workspace, only: take_reals
  implicit none(type, external)
  private
  public :: find_peak, peak_workspace, refine_peak

  !> The frequency is an angle in discrete time. It is huge if the gain only nears its peak there.
  type, public :: peak
    real(dp) :: gain = 0, frequency = 0, error = 0
  end type peak

  !> The level is set this far above the peak that is known, a fifth of the tolerance.
  real(dp), parameter :: above = accepted_error/5
  !> Gains that differ by less than this differ only by their rounding.
  real(dp), parameter :: rounding = 8*eps
  !> The search starts from the least damped poles, up to this many. A peak that they miss costs a
  !> second level, which takes as long as some hundred gains.
  integer, parameter :: most_poles = 32
  !> Each level is a higher peak than the last, and the first is nearly always the highest. A climb
  !> converges quadratically, or else widens its step. These limits only make sure of an end.
  integer, parameter :: most_levels = 30, most_steps = 80

contains

  pure integer(int64) function peak_workspace(n, m, p)
    integer, intent(in) :: n, m, p

    peak_workspace = 4*n + 3 + max(level_workspace(n, m, p), response_error_workspace(n, m, p))
  end function peak_workspace

  subroutine find_peak(this, work, best, status)
    type(schur_system), intent(in) :: this
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    type(peak), intent(out) :: best
    integer, intent(out) :: status
    type(scalar), pointer, contiguous :: pool(:)
    real(dp), pointer, contiguous :: frequencies(:)
    type(peak) :: other
    real(dp) :: before, limit
    integer :: count, k, level

    pool => work
    call take_reals(pool, frequencies, 2*size(this%s, 1) + 3)
    call choose_frequencies(this, pool, frequencies, count)
    best = highest(this, frequencies(:count), pool)
    limit = gain_at_infinity(this, pool)
    if (.not. this%discrete .and. limit > best%gain*(1 - rounding)) then
      best = peak(limit, huge(limit))
      if (gain_at(this, 0.0_dp, pool) >= limit*(1 - rounding)) best%frequency = 0
    end if
    status = success
    do level = 1, most_levels
      if (best%gain <= 0 .or. best%gain >= huge(eps)) exit
      call find_crossings(this, best%gain*(1 + above), pool, frequencies, count, status)
      if (count == 0) exit
      do k = 1, count - 1
        frequencies(k) = (frequencies(k) + frequencies(k + 1))/2
      end do
      other = highest(this, frequencies(:count - 1), pool)
      before = best%gain
      if (other%gain > before*(1 + rounding)) best = other
      if (best%gain <= before*(1 + above/2)) exit
    end do
    if (status == success) call measure(this, best, pool)
  end subroutine find_peak

  !> Sets the error of a peak of the Schur form, from the gain of the given matrices there.
  subroutine measure(this, found, work)
    type(schur_system), intent(in) :: this
    type(peak), intent(inout) :: found
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    real(dp) :: gap

    found%error = merge(unknown_error, 0.0_dp, found%gain >= huge(eps))
    if (found%gain <= 0 .or. max(found%gain, found%frequency) >= huge(eps)) return
    gap = abs(precise_gain_at(this, found%frequency, 0.0_dp, work, found%error)/found%gain - 1)
    ! The error at another peak may be larger than at this one, so there must be a digit to spare.
    ! And the top of a very narrow peak can lie between two frequencies that a double can hold.
    found%error = min(unknown_error, found%error + 10*gap &
                      + (eps*found%frequency/distance_to_poles(this, found%frequency))**2)
  end subroutine measure

  !> Climbs the peaks of the given matrices, from every band in which the Schur form's gain is
  !> within its error of the highest. The search `is_complete` if each such band has only one peak.
  subroutine refine_peak(this, work, best, is_complete)
    type(schur_system), intent(in) :: this
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    type(peak), intent(inout) :: best
    logical, intent(out) :: is_complete
    !> A resonance is within this part of its peak over 0.28 of its distance from the pole. In a
    !> band of under half that distance, the gain is nearly a parabola.
    real(dp), parameter :: least_drop = 0.01_dp, narrow = 0.5_dp
    type(scalar), pointer, contiguous :: pool(:)
    real(dp), pointer, contiguous :: edges(:)
    real(dp) :: drop, error, level, middle
    integer :: count, k, status

    is_complete = .false.
    if (best%gain >= huge(eps)) return
    pool => work
    call take_reals(pool, edges, 2*size(this%s, 1) + 2)
    ! The gains at two peaks can be off in opposite directions, and the estimate by a factor of two.
    drop = 4*response_error(this, .false., least_drop*best%gain/4, pool)/best%gain
    if (.not. drop < narrow) return
    level = best%gain*(1 - max(drop, least_drop))
    call find_crossings(this, level, pool, edges, count, status)
    if (status /= success) return
    is_complete = count > 0
    error = 0
    middle = best%frequency
    best%gain = 0
    call climb_from(middle)
    do k = 1, count - 1
      middle = (edges(k) + edges(k + 1))/2
      if (gain_at(this, middle, pool) < level) cycle
      if (edges(k + 1) - edges(k) > narrow*distance_to_poles(this, middle)) is_complete = .false.
      call climb_from(middle)
    end do
    best%error = min(error, unknown_error)

  contains

    subroutine climb_from(frequency)
      real(dp), intent(in) :: frequency
      type(peak) :: own

      own = peak(precise_gain_at(this, frequency, 0.0_dp, pool, error), frequency)
      call climb(this, own, pool, error)
      if (own%gain > best%gain) best = own
    end subroutine climb_from
  end subroutine refine_peak

  !> The ends of the range, and the frequencies of the least damped poles.
  subroutine choose_frequencies(this, work, frequencies, count)
    type(schur_system), intent(in) :: this
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    real(dp), intent(out) :: frequencies(:)
    integer, intent(out) :: count
    !> No zero of a filter lies at such a multiple of a pole, as one may at the pole's frequency.
    real(dp), parameter :: irregular = 0.731_dp
    type(scalar), pointer, contiguous :: pool(:)
    real(dp), pointer, contiguous :: dampings(:)
    integer, pointer, contiguous :: order(:)
    real(dp) :: least, modulus, most
    integer :: k

    pool => work
    call take_reals(pool, dampings, size(this%s, 1))
    call c_f_pointer(c_loc(pool(1)), order, [size(dampings)])
    least = huge(least)
    most = 0
    count = 0
    do k = 1, size(order)
      if (this%poles(k, 2) < 0 .and. .not. is_complex) cycle
      modulus = abs(pole_of(this, k))
      least = min(least, modulus)
      most = max(most, modulus)
      if (abs(this%poles(k, 2)) <= 0) cycle
      count = count + 1
      order(count) = k
      dampings(count) = margin_of(this, k)/merge(1.0_dp, modulus, this%discrete)
    end do
    if (count > most_poles) call sort(dampings(:count), order(:count))
    frequencies(1) = 0
    frequencies(2) = merge(pi, irregular*least, this%discrete)
    frequencies(3) = merge(1.0_dp, irregular*most, this%discrete)
    count = min(count, most_poles) + 3
    do k = 4, count
      associate (re => this%poles(order(k - 3), 1), im => this%poles(order(k - 3), 2))
        frequencies(k) = im
        if (this%discrete) frequencies(k) = atan2(im, re)
      end associate
    end do
  end subroutine choose_frequencies

  !> The peak of the Schur form that is nearest to the frequency with the highest gain.
  type(peak) function highest(this, frequencies, work) result(best)
    type(schur_system), intent(in) :: this
    real(dp), intent(in) :: frequencies(:)
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    real(dp) :: gain
    integer :: k

    best = peak()
    do k = 1, size(frequencies)
      gain = gain_at(this, frequencies(k), work)
      if (gain > best%gain) best = peak(gain, frequencies(k))
    end do
    call climb(this, best, work)
  end function highest

  !> Goes up to the nearest peak. There 1 / gain**2 is almost a parabola, however light the damping
  !> is, so each step goes to the vertex of one through three points. With an `error` to raise, the
  !> gains are those of the given matrices.
  subroutine climb(this, found, work, error)
    type(schur_system), intent(in) :: this
    type(peak), intent(inout) :: found
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    real(dp), intent(inout), optional :: error
    !> Where the gain falls by less than this on both sides, the vertex is right to its square.
    real(dp), parameter :: flat = 1e-8_dp
    !> A step grows by at most this factor, and shrinks by at most that.
    real(dp), parameter :: growth = 4, decay = 100
    real(dp) :: moves(3), gains(3), rises(2), offset, step
    integer :: best, count

    offset = 0
    step = distance_to_poles(this, found%frequency)/growth
    do count = 1, most_steps
      if (found%gain <= 0 .or. found%gain >= huge(eps)) exit
      moves(:2) = [-step, step]
      gains(1) = gain_after(moves(1))
      gains(2) = gain_after(moves(2))
      rises = (found%gain/max(gains(:2), eps*found%gain))**2 - 1
      moves(3) = sign(growth*step, rises(1) - rises(2))
      if (abs(rises(1) - rises(2)) < 2*growth*sum(rises)) then
        moves(3) = step*(rises(1) - rises(2))/(2*sum(rises))
      end if
      gains(3) = gain_after(moves(3))
      best = maxloc(gains, 1)
      if (gains(best) > found%gain*(1 + rounding/2)) then
        offset = offset + moves(best)
        found%gain = gains(best)
        step = max(min(abs(moves(best)), 2*step), step/decay)
      else
        step = step/decay
      end if
      if (maxval(abs(rises)) < flat) exit
    end do
    found%frequency = found%frequency + offset

  contains

    real(dp) function gain_after(move) result(gain)
      real(dp), intent(in) :: move

      if (present(error)) then
        gain = precise_gain_at(this, found%frequency, offset + move, work, error)
      else
        gain = gain_at(this, found%frequency + (offset + move), work)
      end if
    end function gain_after
  end subroutine climb

  pure real(dp) function distance_to_poles(this, frequency) result(distance)
    type(schur_system), intent(in) :: this
    real(dp), intent(in) :: frequency
    complex(dp) :: z
    integer :: k

    z = point_at(this%discrete, frequency)
    distance = huge(distance)
    do k = 1, size(this%s, 1)
      distance = min(distance, abs(z - pole_of(this, k)))
    end do
  end function distance_to_poles
end module lyapkit_peak_gain
