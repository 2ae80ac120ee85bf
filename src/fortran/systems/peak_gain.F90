!> The peak gain of a system that has no pole on the boundary (Bruinsma and Steinbuch 1990).
!>
!> A local search on the Schur form finds a peak. The search goes on in the bands between the
!> crossings of that level, until there are none. Where rounding has blurred the crossings, it
!> sweeps all frequencies instead. The given matrices then show the error of the response.
module lyapkit_peak_gain
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc
  use lyapkit_constants, only: dp, eps, int64, is_complex, success
  use lyapkit_frequency_response, only: distance_to_poles, gain_at, gain_at_infinity
  use lyapkit_level_sets, only: find_crossings, level_workspace, pi
  use lyapkit_peak_search, only: climb, peak, rounding, sweep
  use lyapkit_precise_response, only: precise_gain_at
  use lyapkit_request, only: accepted_error, unknown_error
  use lyapkit_response_error, only: response_error, response_error_workspace
  use lyapkit_schur_system, only: margin_of, pole_of, schur_system
  use lyapkit_sorting, only: sort
  use lyapkit_workspace, only: take_reals
  implicit none(type, external)
  private
  public :: find_peak, peak_workspace, refine_peak

  !> The level is set this far above the peak that is known, a fifth of the tolerance.
  real(dp), parameter :: above = accepted_error/5
  !> Where the two edges of a band are off by this part of their distance from the poles, its middle
  !> is off by the square of that, and the gain there by the fourth power: far less than `above`.
  real(dp), parameter :: sharp = 1e-3_dp
  !> The search starts from the least damped poles, up to this many. A peak that they miss costs a
  !> second level, which takes as long as some hundred gains.
  integer, parameter :: most_poles = 32
  !> Each level is a higher peak than the last, and the first is nearly always the highest. This
  !> limit only makes sure of an end.
  integer, parameter :: most_levels = 30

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
    logical :: is_blurred

    pool => work
    call take_reals(pool, frequencies, 2*size(this%s, 1) + 3)
    call choose_frequencies(this, pool, frequencies, count)
    best = best_climb(this, frequencies(:count), pool)
    limit = gain_at_infinity(this, pool)
    if (.not. this%discrete .and. limit > best%gain*(1 - rounding)) then
      best = peak(limit, huge(limit))
      if (gain_at(this, 0.0_dp, pool) >= limit*(1 - rounding)) best%frequency = 0
    end if
    status = success
    do level = 1, most_levels
      if (best%gain <= 0 .or. best%gain >= huge(eps)) exit
      call find_crossings(this, best%gain*(1 + above), sharp, best%frequency, sharp, pool, &
                          frequencies, count, is_blurred, status)
      before = best%gain
      if (is_blurred) call sweep_all(this, before, best, pool)
      if (count == 0 .or. is_blurred) exit
      do k = 1, count - 1
        frequencies(k) = (frequencies(k) + frequencies(k + 1))/2
      end do
      other = best_climb(this, frequencies(:count - 1), pool)
      if (other%gain > before*(1 + rounding)) best = other
      if (best%gain <= before*(1 + above/2)) exit
    end do
    if (status == success) call measure(this, best, pool)
  end subroutine find_peak

  !> Sets the error of a peak of the Schur form: from the gain of the given matrices there, and from
  !> their response near the poles, where they may have a higher peak that the form lacks.
  subroutine measure(this, found, work)
    type(schur_system), intent(in) :: this
    type(peak), intent(inout) :: found
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    real(dp) :: gap, elsewhere

    found%error = merge(unknown_error, 0.0_dp, found%gain >= huge(eps))
    if (found%gain <= 0 .or. found%gain >= huge(eps)) return
    gap = 0
    if (found%frequency < huge(eps)) then
      gap = abs(precise_gain_at(this, found%frequency, 0.0_dp, work, found%error)/found%gain - 1)
      ! The top of a very narrow peak can lie between two frequencies that a double can hold.
      found%error = found%error + (eps*found%frequency/distance_to_poles(this, found%frequency))**2
    end if
    elsewhere = response_error(this, .false., accepted_error*found%gain, work)/found%gain
    found%error = found%error + gap + elsewhere
    if (.not. found%error < unknown_error) found%error = unknown_error
  end subroutine measure

  !> Climbs the peaks of the given matrices, in every band in which the Schur form's gain is within
  !> its error of the highest. That is everywhere if the form's gains have no digit, as where a
  !> reduced model cancels most of the response.
  subroutine refine_peak(this, work, best)
    type(schur_system), intent(in) :: this
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    type(peak), intent(inout) :: best
    !> A resonance is within this part of its peak over a seventh of its distance from the pole, to
    !> each side. So the band is found even if its edges are off by `least_drop` of that distance.
    real(dp), parameter :: least_drop = 0.01_dp
    !> Beyond this, the gains of the Schur form have no correct digit.
    real(dp), parameter :: most_drop = 0.5_dp
    type(scalar), pointer, contiguous :: pool(:)
    real(dp), pointer, contiguous :: edges(:)
    real(dp) :: drop, error, level
    integer :: count, k, status
    logical :: has_bands, is_blurred

    if (best%gain >= huge(eps)) return
    pool => work
    call take_reals(pool, edges, 2*size(this%s, 1) + 2)
    ! The gains at two peaks can be off in opposite directions, and the estimate by a factor of two.
    drop = 4*response_error(this, .false., least_drop*best%gain/4, pool)/best%gain
    level = 0
    has_bands = .false.
    if (drop < most_drop) then
      level = best%gain*(1 - max(drop, least_drop))
      call find_crossings(this, level, least_drop, best%frequency, 1.0_dp, pool, edges, count, &
                          is_blurred, status)
      has_bands = status == success .and. .not. is_blurred
    end if
    error = 0
    if (best%frequency < huge(eps)) then
      best%gain = precise_gain_at(this, best%frequency, 0.0_dp, pool, error)
      call climb(this, best, pool, error)
    end if
    if (.not. has_bands) then
      call sweep_all(this, level, best, pool, error)
    else
      do k = 1, count - 1
        if (gain_at(this, (edges(k) + edges(k + 1))/2, pool) < level) cycle
        call sweep(this, edges(k), edges(k + 1), level, best, pool, error)
      end do
    end if
    best%error = min(error, unknown_error)
  end subroutine refine_peak

  subroutine sweep_all(this, level, best, work, error)
    type(schur_system), intent(in) :: this
    real(dp), intent(in) :: level
    type(peak), intent(inout) :: best
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    real(dp), intent(inout), optional :: error
    !> This far beyond the poles, the gain is nearly a polynomial of low degree in 1 / frequency. A
    !> climb from the last sample finds its peak.
    real(dp), parameter :: beyond = 100
    real(dp) :: last

    last = pi
    if (.not. this%discrete) last = beyond*maxval(abs(this%poles))
    call sweep(this, merge(-last, 0.0_dp, is_complex), last, level, best, work, error)
  end subroutine sweep_all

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
  type(peak) function best_climb(this, frequencies, work) result(best)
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
  end function best_climb
end module lyapkit_peak_gain
