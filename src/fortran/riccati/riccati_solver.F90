!> A whole Riccati solve: a first X by the quickest method that works, and Newton's corrections.
module lyapkit_riccati_solver
  use, intrinsic :: iso_c_binding, only: c_f_pointer
  use lyapkit_constants, only: dp, int64, success
  use lyapkit_interrupts, only: is_stopped
  use lyapkit_magnitudes, only: binary_exponent, is_finite, largest_entry, magnitude, rescale
  use lyapkit_newton, only: correct, newton_workspace
  use lyapkit_problem, only: inspect, riccati_request
  use lyapkit_rearrange, only: copy
  use lyapkit_request, only: accepted_error, inaccurate, no_memory, no_solution, on_boundary, &
                             overflow, unknown_error
  use lyapkit_sign_method, only: sign_workspace, solve_by_sign
  use lyapkit_subspace_method, only: solve_by_subspace
  use lyapkit_workspace, only: take_reals, take_whole
  implicit none(type, external)
  private
  public :: riccati_workspace, solve_riccati

  !> The subspace method runs in balanced units, and then in those that the last X suggests. Each X
  !> reveals 40 bits of its diagonal, so the runs cover a range of 2**120.
  integer, parameter :: most_subspaces = 3
  !> Units that change by no more than this many bits change the subspace's condition by at most 16,
  !> one digit, which is not worth another run.
  integer, parameter :: same_units = 2
  !> Newton's method takes about a step for every two bits by which the input was made costlier. The
  !> last detour so takes 30, half of the steps that it has.
  integer, parameter :: detour_bits = 20, most_detours = 3

contains

  pure integer(int64) function riccati_workspace(n, m, has_e)
    integer, intent(in) :: n, m
    logical, intent(in) :: has_e

    riccati_workspace = max(sign_workspace(n, m), newton_workspace(n, m, has_e)) + kept_length(n, m)
  end function riccati_workspace

  !> What outlasts an attempt: the units, and the best result so far. That lies at the end of the
  !> work, and takes up no pages unless a method falls short.
  pure integer(int64) function kept_length(n, m)
    integer, intent(in) :: n, m

    kept_length = (n + m + 3_int64)*n
  end function kept_length

  subroutine solve_riccati(this, work)
    type(riccati_request), intent(inout) :: this
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    type(scalar), pointer, contiguous :: pool(:), x(:, :), gain(:, :), best_x(:, :), best_gain(:, :)
    complex(dp), pointer, contiguous :: eigenvalues(:)
    real(dp), pointer, contiguous :: units(:), best_parts(:)
    complex(dp) :: nearest
    integer(int64) :: length
    integer :: attempt, n, status
    logical :: found, has_new_units, is_final

    n = this%base%n
    call inspect(this, work)
    if (this%base%status /= success) return
    call c_f_pointer(this%base%x, x, [n, n])
    call c_f_pointer(this%gain, gain, [this%base%m, n])
    call c_f_pointer(this%eigenvalues, eigenvalues, [n])
    length = size(work, kind=int64) - kept_length(n, this%base%m)
    pool => work(length + 1:)
    call take_whole(pool, best_x, n, n)
    call take_whole(pool, best_gain, this%base%m, n)
    call take_reals(pool, best_parts, 2*n)
    call take_reals(pool, units, n)
    pool => work(:length)

    this%base%status = no_solution
    this%base%error = unknown_error
    nearest = huge(1.0_dp)
    is_final = .false.
    call solve_by_sign(this, x, units, pool, found)
    if (found) call finish_attempt()
    do attempt = 1, most_subspaces
      if (is_stopped()) return
      if (is_final) exit
      call solve_by_subspace(this, x, units, pool, found, nearest, status)
      if (status /= success) this%base%status = no_memory
      if (status /= success) return
      if (.not. found) exit
      call follow_solution(x, units, has_new_units)
      call finish_attempt()
      if (.not. has_new_units .or. this%base%balance == 0) exit
    end do
    ! With a very high gain, the rounding of X alone can make the closed loop unstable, and on the
    ! boundary the subspace is not determined. The X for higher costs of the input and of every
    ! state stabilizes too, and Newton's method converges from any X that does.
    do attempt = 0, most_detours
      if (is_stopped()) return
      if (this%base%status /= no_solution) exit
      call solve_by_sign(this, x, units, pool, found, attempt*detour_bits)
      if (found) call finish_attempt()
    end do

    if (this%base%status == no_solution) then
      eigenvalues(1) = nearest
      return
    else if (this%base%status /= success) then
      call copy(best_x, x)
      call copy(best_gain, gain)
      call join_parts(best_parts, eigenvalues)
    end if
    call rescale(x, this%weight_power)
    if (.not. is_finite(largest_entry(x))) this%base%status = overflow

  contains

    subroutine finish_attempt()
      real(dp) :: errors(2)

      call correct(this, .false., x, gain, eigenvalues, pool, status, errors)
      call keep_if_best(errors)
      if (status /= inaccurate .or. this%base%balance == 0) return
      ! Where the gain should be zero, as on a delay line, its rounding errors close a loop through
      ! a chain of states. Balancing then chooses units so extreme that the corrections are noise.
      call correct(this, .true., x, gain, eigenvalues, pool, status, errors)
      if (status == success) call keep_if_best(errors)
    end subroutine finish_attempt

    !> Any X whose closed loop is clearly stable ranks above one on the boundary.
    subroutine keep_if_best(errors)
      real(dp), intent(in) :: errors(2)

      if (status == no_solution) return
      if (status == this%base%status .and. errors(1) >= this%base%error) return
      if (status == on_boundary .and. this%base%status == inaccurate) return
      this%base%status = status
      this%base%error = errors(1)
      this%gain_error = errors(2)
      is_final = status /= on_boundary .and. errors(1) < accepted_error
      if (status == success) return
      call copy(x, best_x)
      call copy(gain, best_gain)
      call split_parts(eigenvalues, best_parts)
    end subroutine keep_if_best
  end subroutine solve_riccati

  !> The subspace is best conditioned in the units that give X a diagonal of ones.
  pure subroutine follow_solution(x, units, has_new_units)
    type(scalar), intent(in) :: x(:, :)
    real(dp), intent(inout) :: units(:)
    logical, intent(out) :: has_new_units
    !> In bits: a diagonal entry this far below 1 in the old units may be all rounding errors, if
    !> the subspace's condition takes 13 of the 53 bits.
    integer, parameter :: resolved = 40
    integer :: k, move

    has_new_units = .false.
    do k = 1, size(units)
      if (magnitude(x(k, k)) <= 0) cycle
      move = max(-resolved, binary_exponent(magnitude(x(k, k))) - 2*int(units(k)))/2
      has_new_units = has_new_units .or. abs(move) > same_units
      units(k) = units(k) + move
    end do
  end subroutine follow_solution

  pure subroutine split_parts(numbers, parts)
    complex(dp), intent(in) :: numbers(:)
    real(dp), intent(out) :: parts(:)

    parts(1::2) = real(numbers)
    parts(2::2) = aimag(numbers)
  end subroutine split_parts

  pure subroutine join_parts(parts, numbers)
    real(dp), intent(in) :: parts(:)
    complex(dp), intent(out) :: numbers(:)

    numbers = cmplx(parts(1::2), parts(2::2), dp)
  end subroutine join_parts
end module lyapkit_riccati_solver
