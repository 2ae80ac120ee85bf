#include "statuses.h"
!> Serves one request of the functions of systems.
subroutine systems_driver(this)
  use, intrinsic :: iso_c_binding, only: c_associated, c_f_pointer, c_int, c_ptr
  use lyapkit_condition, only: diagonal_condition
  use lyapkit_constants, only: dp, eps, int64, is_complex, success
  use lyapkit_factor_solver, only: is_stable
  use lyapkit_form, only: form_of, has_pencil, reduce_form, reduction_workspace, schur_form
  use lyapkit_gramian_functions, only: find_h2_norm, find_hankel_values, h2_workspace, &
                                       hankel_bases, hankel_workspace
  use lyapkit_interrupts, only: should_stop
  use lyapkit_magnitudes, only: frobenius_norm, is_finite, is_zero, largest_entry
  use lyapkit_peak_gain, only: find_peak, peak_workspace, refine_peak
  use lyapkit_peak_search, only: peak
  use lyapkit_precise_response, only: precise_responses
  use lyapkit_rearrange, only: copy
  use lyapkit_request, only: accepted_error, inaccurate, nearly_singular, no_convergence, &
                             overflow, query_workspace, request, unknown_error, unstable
  use lyapkit_response_error, only: error_beside_boundary, points_at_once, response_error, &
                                    response_error_workspace
  use lyapkit_scaled_equation, only: near_singular_bound
  use lyapkit_schur_system, only: bandwidth_of, change_to_schur_basis, schur_system
  use lyapkit_splitting, only: find_near_poles, split, split_form, split_workspace
  use lyapkit_state_scaling, only: balancing_spread
  use lyapkit_thread_pool, only: stop_threads, start_threads_if_small
  implicit none(type, external)

  type, bind(c) :: system_request
    type(request) :: base
    type(c_ptr) :: a, e, b, c, d, a_low, b_low, c_low, left, s, schur_b, schur_c, poles
    type(c_ptr) :: values, bases(4), points, is_near, is_kept
    real(dp) :: value, frequency, growth, bound, distortion
    integer(c_int) :: rate, power, p, point_count, is_bordered, has_d, is_stable, is_bounded
  end type system_request

  type(system_request), intent(inout) :: this
  real(dp), parameter :: infinity = transfer(shiftl(2047_int64, 52), 1.0_dp)
  type(scalar), pointer, contiguous :: work(:)
  type(schur_system) :: system
  type(schur_form) :: form
  integer :: m, n, p
  logical :: has_threads

  n = this%base%n
  m = this%base%m
  p = this%p
  this%base%status = success
  if (this%base%action == query_workspace) then
    call plan(this%base%planned_action, this%base%work_length, this%base%effort)
    return
  end if
  call c_f_pointer(this%base%work, work, [this%base%work_length])

  call point_at_system()
  has_threads = start_threads_if_small(n)
  select case (this%base%action)
  case (LYAPKIT_REDUCE)
    call reduce()
  case (LYAPKIT_H2_NORM, LYAPKIT_HANKEL_VALUES)
    call use_gramians()
  case (LYAPKIT_RESPONSES)
    call find_responses()
  case (LYAPKIT_NEAR_POLES)
    call mark_near_poles()
  case (LYAPKIT_SPLIT)
    call split_system()
  case default
    call search_for_peak()
  end select
  if (has_threads) call stop_threads()

contains

  !> The effort is what the checkpoints will have counted by the end, in multiplications.
  subroutine plan(action, length, effort)
    integer, intent(in) :: action
    integer(int64), intent(out) :: length
    real(dp), intent(out) :: effort

    ! Small systems take longer than their arithmetic.
    effort = real(n + 8, dp)**2
    select case (action)
    case (LYAPKIT_REDUCE)
      length = reduction_workspace(n, this%base%has_e /= 0)
      effort = effort*(10.5_dp*(n + 8) + m + p)
    case (LYAPKIT_H2_NORM)
      length = h2_workspace(n, m, p)
      effort = effort*(n + 2.0_dp*m + p)
    case (LYAPKIT_HANKEL_VALUES)
      length = hankel_workspace(n, m, p, c_associated(this%bases(1)))
      effort = effort*(3.0_dp*n + 2.0_dp*(m + p))
    case (LYAPKIT_RESPONSES)
      length = response_error_workspace(n, m, p)
      effort = effort*32*m*this%point_count
    case (LYAPKIT_NEAR_POLES)
      length = 2*n
      effort = effort*n
    case (LYAPKIT_SPLIT)
      length = split_workspace(n) + response_error_workspace(n, m, p)
      effort = effort*(n + 200.0_dp*m)
    case default
      length = peak_workspace(n, m, p)
      effort = effort*(64.0_dp*n + 400.0_dp*m)
    end select
  end subroutine plan

  subroutine point_at_system()
    form = form_of(this%base)
    system%discrete = form%discrete
    call point(this%a, system%a%high, n, n)
    call point(this%a_low, system%a%low, n, n)
    call point(this%e, system%e%high, n, n)
    call point(this%b, system%b%high, n, m)
    call point(this%b_low, system%b%low, n, m)
    call point(this%c, system%c%high, p, n)
    call point(this%c_low, system%c%low, p, n)
    call point(this%d, system%d, p, m)
    call point(this%s, system%s, n, n)
    call point(this%schur_b, system%schur_b, n, m)
    call point(this%schur_c, system%schur_c, p, n)
    call c_f_pointer(this%poles, system%poles, [n, 2])
    if (this%base%action == LYAPKIT_REDUCE) return
    call point_at_bases()
    system%bandwidth = bandwidth_of(system%s)
  end subroutine point_at_system

  subroutine point_at_bases()
    system%left => form%q
    system%right => form%z
    if (has_pencil(form)) call point(this%left, system%left, n, n)
  end subroutine point_at_bases

  subroutine point(address, matrix, rows, columns)
    type(c_ptr), intent(in) :: address
    type(scalar), pointer, contiguous, intent(out) :: matrix(:, :)
    integer, intent(in) :: rows, columns

    matrix => null()
    if (c_associated(address)) call c_f_pointer(address, matrix, [rows, columns])
  end subroutine point

  subroutine reduce()
    associate (status => this%base%status)
      if (this%base%is_reduced == 0) then
        call copy(system%a%high, form%a)
        if (associated(form%e)) call copy(system%e%high, form%e)
        if (this%is_bordered /= 0) call find_border()
        call reduce_form(form, this%base%balance /= 0, .true., work, status, needs_regular_e=.true.)
        ! LAPACK's drivers have no checkpoints, so their work is counted here.
        if (is_complex .or. associated(form%e)) then
          if (should_stop(this%base%effort)) status = no_convergence
        end if
        if (status /= success) return
        this%base%is_reduced = 1
      end if
      this%has_d = merge(0, 1, is_zero(largest_entry(system%d)))
      call point_at_bases()
      call change_to_schur_basis(system, form, work, this%rate, this%power, this%distortion, status)
    end associate
    this%bound = 2*eps*form%condition
    this%is_stable = merge(1, 0, is_stable(form%discrete, system%poles(:, 1), system%poles(:, 2), &
                                           0.0_dp))
  end subroutine reduce

  !> The room of the poles is still free.
  subroutine find_border()
    integer :: k

    form%border => system%poles
    do k = 1, n
      form%border(k, 1) = largest_entry(system%b%high(k:k, :))
      form%border(k, 2) = largest_entry(system%c%high(:, k:k))
    end do
  end subroutine find_border

  subroutine use_gramians()
    real(dp), pointer, contiguous :: values(:)
    type(hankel_bases) :: bases
    logical :: is_bounded

    this%base%status = unstable
    this%base%error = merge(0.0_dp, unknown_error, this%bound < near_singular_bound)
    if (this%is_stable == 0) return
    if (this%base%action == LYAPKIT_H2_NORM .and. this%has_d /= 0 .and. .not. form%discrete) then
      this%value = infinity
      this%base%error = 0
      this%base%status = success
    else if (this%base%action == LYAPKIT_H2_NORM) then
      call find_h2_norm(system, this%bound*this%distortion, norm_aim(), work, this%value, &
                        this%base%error)
      this%value = scale(this%value, this%power + this%rate/2)
      call set_status()
      if (.not. this%base%error < norm_aim()) this%base%status = inaccurate
    else
      call c_f_pointer(this%values, values, [n])
      call point(this%bases(1), bases%left, n, n)
      call point(this%bases(2), bases%u, n, n)
      call point(this%bases(3), bases%vh, n, n)
      call point(this%bases(4), bases%right, n, n)
      call find_hankel_values(system, this%bound*this%distortion, bases, work, values, &
                              this%base%error, is_bounded)
      this%is_bounded = merge(1, 0, is_bounded)
      if (this%power /= 0) values = scale(values, this%power)
      this%value = values(1)
      call set_status()
    end if
    if (this%bound >= near_singular_bound) this%base%status = nearly_singular
  end subroutine use_gramians

  !> Mixed units are to cost the norm no digits, and the next stage can correct it. So there it must
  !> have the twelve of a well-scaled model, or as many as the poles allow.
  real(dp) function norm_aim() result(aim)
    aim = accepted_error
    if (balancing_spread(form%left, form%right) <= 1) return
    aim = 2*eps*diagonal_condition(form%discrete, form%alphar, form%alphai, form%beta)
    aim = min(accepted_error, max(accepted_error/1000, aim))
  end function norm_aim

  subroutine set_status()
    this%base%status = merge(success, inaccurate, this%base%error < accepted_error)
    if (this%base%status == success .and. .not. is_finite(this%value)) this%base%status = overflow
  end subroutine set_status

  subroutine search_for_peak()
    type(peak) :: found

    if (this%base%action == LYAPKIT_FIND_PEAK) then
      call find_peak(system, work, found, this%base%status)
    else
      found = peak(scale(this%value, -this%power), scale(this%frequency, -this%rate), &
                   this%base%error)
      call refine_peak(system, work, found)
    end if
    if (this%base%status /= success) this%base%status = no_convergence
    if (this%base%status /= success) return
    this%value = scale(found%gain, this%power)
    this%frequency = scale(found%frequency, this%rate)
    if (found%frequency >= huge(eps)) this%frequency = infinity
    this%base%error = found%error
    call set_status()
  end subroutine search_for_peak

  !> The responses are those of the given matrices, over 2**power. The points are over 2**rate.
  subroutine find_responses()
    type(scalar), pointer, contiguous :: pool(:)
    complex(dp), pointer, contiguous :: adjoints(:, :), points(:), values(:, :, :)
    integer :: first, i, j, k, last

    call c_f_pointer(this%points, points, [this%point_count])
    call c_f_pointer(this%values, values, [m, p, this%point_count])
    this%base%error = 0
    do first = 1, size(points), points_at_once(m)
      last = min(first + points_at_once(m) - 1, size(points))
      pool => work
      call precise_responses(system, points(first:last), (0.0_dp, 0.0_dp), pool, adjoints, &
                             this%base%error)
      do k = first, last
        do j = 1, p
          do i = 1, m
            values(i, j, k) = adjoints((k - first)*m + i, j)
          end do
        end do
      end do
    end do
  end subroutine find_responses

  !> The change of A is `value` times its norm, and in discrete time `growth` times that of A - I
  !> more. Those two terms come back in their place, in the given units.
  subroutine mark_near_poles()
    logical, pointer, contiguous :: is_near(:)
    real(dp) :: norm

    call c_f_pointer(this%is_near, is_near, [n])
    norm = frobenius_norm(system%s)
    if (form%discrete) then
      this%value = this%value*max(norm, 1.0_dp)
      this%growth = this%growth*sqrt(abs(norm**2 - 2*sum(system%poles(:, 1)) + n))
    else
      this%value = this%value*norm
      this%growth = 0
    end if
    call find_near_poles(system, this%value, this%growth, work, is_near)
    this%value = scale(this%value, this%rate)
  end subroutine mark_near_poles

  !> The error is that of the parts' sum, relative to the gain. That replaces the aim in `value`.
  subroutine split_system()
    logical, pointer, contiguous :: is_kept(:)
    type(split_form) :: parts
    real(dp) :: gain
    integer :: i, j

    call c_f_pointer(this%is_kept, is_kept, [n])
    call c_f_pointer(this%is_near, parts%is_near, [n])
    call point(this%bases(1), parts%s, n, n)
    call point(this%bases(2), parts%b, n, m)
    call point(this%bases(3), parts%c, p, n)
    call split(system, is_kept, work, parts, this%growth, this%base%status)
    if (this%base%status /= success) return
    this%base%error = response_error(system, .false., this%value, work, parts, gain)
    this%base%error = this%base%error/max(gain, tiny(gain)) &
                      + error_beside_boundary(system, parts, gain, work)
    if (.not. this%base%error < unknown_error) this%base%error = unknown_error
    if (.not. this%base%error < this%value) this%base%status = inaccurate
    this%value = scale(gain, this%power)
    do j = 1, size(parts%correction, 2)
      do i = 1, size(parts%correction, 1)
        parts%s(i, j) = parts%s(i, j) + parts%correction(i, j)
      end do
    end do
  end subroutine split_system
end subroutine systems_driver
