!> Finds peaks from the gain alone: the nearest one, or all that lie in a band of frequencies.
module lyapkit_peak_search
  use lyapkit_constants, only: dp, eps
  use lyapkit_frequency_response, only: distance_to_poles, gain_at, point_at
  use lyapkit_interrupts, only: is_stopped
  use lyapkit_precise_response, only: precise_gain_at
  use lyapkit_schur_system, only: pole_of, schur_system
  implicit none(type, external)
  private
  public :: climb, sweep

  !> The frequency is an angle in discrete time. It is huge if the gain only nears its peak there.
  type, public :: peak
    real(dp) :: gain = 0, frequency = 0, error = 0
  end type peak

  !> Gains that differ by less than this differ only by their rounding.
  real(dp), parameter, public :: rounding = 8*eps
  !> A climb converges quadratically, or else widens its step. This only makes sure of an end.
  integer, parameter :: most_steps = 80

contains

  !> The gain is smooth over this distance. Many poles together can make it ripple far more quickly
  !> than one, but no more quickly than the phase of their all-pass filter turns (Borwein and
  !> Erdelyi 1996). At a lone resonance both limits are the same.
  pure real(dp) function smooth_width(this, frequency) result(width)
    type(schur_system), intent(in) :: this
    real(dp), intent(in) :: frequency
    complex(dp) :: gap, pole, z
    real(dp) :: delay, weight
    integer :: k

    z = point_at(this%discrete, frequency)
    delay = tiny(eps)
    do k = 1, size(this%s, 1)
      pole = pole_of(this, k)
      gap = z - pole
      weight = abs(merge(1 - (pole%re**2 + pole%im**2), 2*pole%re, this%discrete))
      delay = delay + weight/max(gap%re**2 + gap%im**2, tiny(eps))
    end do
    width = min(distance_to_poles(this, frequency), 2/delay)
  end function smooth_width

  !> Once a gain that counts has no correct digit, as in G - G, the peak cannot have one.
  pure logical function is_hopeless(error)
    real(dp), intent(in), optional :: error

    is_hopeless = .false.
    if (present(error)) is_hopeless = error >= 1
  end function is_hopeless

  !> Raises `best` to the highest peak from `first` to `last`, of those that reach `level`. With an
  !> `error` to raise, the gains near that level are those of the given matrices.
  subroutine sweep(this, first, last, level, best, work, error)
    type(schur_system), intent(in) :: this
    real(dp), intent(in) :: first, last, level
    type(peak), intent(inout) :: best
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    real(dp), intent(inout), optional :: error
    !> With this part of the smooth width as the step, that phase turns by at most 0.3 from the
    !> highest peak to a sample. The gain falls by no larger a part, so `reach` has room to spare.
    real(dp), parameter :: stride = 0.3_dp, reach = 0.5_dp
    type(peak) :: here, before
    real(dp) :: frequency, own_error
    logical :: was_rising

    frequency = first
    was_rising = .false.
    before = peak()
    do
      here = peak(gain_at(this, frequency, work), frequency)
      if (here%gain < reach*level) then
        here%gain = 0
      else if (present(error)) then
        own_error = 0
        here%gain = precise_gain_at(this, frequency, 0.0_dp, work, own_error)
        ! A low gain needs fewer digits to show that it is no peak.
        error = max(error, own_error*(here%gain/max(here%gain, best%gain, tiny(eps))))
      end if
      if (was_rising .and. here%gain <= before%gain) call climb_from(before)
      was_rising = here%gain > before%gain
      before = here
      if (.not. frequency < last .or. is_stopped() .or. is_hopeless(error)) exit
      frequency = min(last, frequency + max(stride*smooth_width(this, frequency), &
                                            rounding*abs(frequency), tiny(eps)))
    end do
    if (was_rising) call climb_from(before)

  contains

    subroutine climb_from(start)
      type(peak), value :: start

      if (start%gain < reach*best%gain) return
      call climb(this, start, work, error)
      if (start%gain > best%gain*(1 + rounding)) best = start
    end subroutine climb_from
  end subroutine sweep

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
    logical :: is_inside

    offset = 0
    step = smooth_width(this, found%frequency)/growth
    do count = 1, most_steps
      if (found%gain <= 0 .or. found%gain >= huge(eps) .or. is_hopeless(error)) exit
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
      is_inside = .true.
      if (gains(best) > found%gain*(1 + rounding/2)) then
        is_inside = abs(moves(best)) < step
        offset = offset + moves(best)
        found%gain = gains(best)
        step = max(min(abs(moves(best)), 2*step), step/decay)
      else
        step = step/decay
      end if
      if (maxval(abs(rises)) < flat .and. is_inside) exit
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
end module lyapkit_peak_search
