!> How far the response of the Schur form is from that of the given matrices. Hankel singular values
!> and norms depend on the response alone, so this measures what the reduction has cost them.
!>
!> Rounding moves the poles and their residues, so the difference peaks where the response does: it
!> is sampled within the resonance of each pole.
module lyapkit_response_error
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc
  use lyapkit_constants, only: dp, int64, is_complex
  use lyapkit_precise_response, only: find_differences, precise_responses, precise_workspace
  use lyapkit_request, only: accepted_error
  use lyapkit_schur_system, only: margin_of, point_beside, pole_of, schur_system
  use lyapkit_sorting, only: sort
  use lyapkit_splitting, only: split_form, subtract_response
  use lyapkit_workspace, only: take_reals
  implicit none(type, external)
  private
  public :: error_beside_boundary, points_at_once, response_error, response_error_workspace

  !> A first sample takes this many poles: half are those nearest to the boundary, which magnify
  !> rounding errors most, and half are spread over the others.
  integer, parameter :: few = 6
  !> A sample stands for the poles that it leaves out, and one of those can be far worse. Its error
  !> is multiplied by their number over `few`, and by this. docs/accuracy-details.md has the trial.
  real(dp), parameter :: sampling_margin = 4
  !> The points that are solved at once fill about this many rows, for the products to be quick.
  integer, parameter :: batch_rows = 48
  !> The response is promised as near to a pole on the boundary as this part of the way to the next.
  real(dp), parameter :: nearest_part = 0.01_dp

contains

  pure integer(int64) function response_error_workspace(n, m, p)
    integer, intent(in) :: n, m, p

    response_error_workspace = 6*n + precise_workspace(n, m, p, points_at_once(m))
  end function response_error_workspace

  pure integer function points_at_once(m)
    integer, intent(in) :: m

    points_at_once = max(1, batch_rows/m)
  end function points_at_once

  !> An estimate of the norm of the difference: the H2 norm if `is_h2`, and else the root of the sum
  !> of its squared peaks. That covers the peak gain, and the norm of the Hankel singular values.
  !> All the poles are sampled only if a few leave it open whether the error is below `aim`.
  !>
  !> With `parts` it is their sum that is compared, away from the poles on the boundary. `gain` is
  !> then the largest norm of the response that was met, and `aim` is relative to it.
  real(dp) function response_error(this, is_h2, aim, work, parts, gain) result(error)
    type(schur_system), intent(in) :: this
    logical, intent(in) :: is_h2
    real(dp), intent(in) :: aim
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    type(split_form), intent(in), optional :: parts
    real(dp), intent(out), optional :: gain
    type(scalar), pointer, contiguous :: pool(:)
    real(dp), pointer, contiguous :: margins(:)
    integer, pointer, contiguous :: order(:)
    real(dp) :: allowed, squares
    integer :: count

    pool => work
    call take_reals(pool, margins, size(this%s, 1))
    call c_f_pointer(c_loc(pool(1)), order, [size(this%s, 1)])
    pool => pool(size(order) + 1:)
    call order_poles()
    if (present(gain)) gain = 0
    squares = sum_of_squares(1, min(few, count))
    allowed = aim
    if (present(gain)) allowed = aim*gain
    error = sqrt(squares)*merge(sampling_margin*count/few, 1.0_dp, count > few)
    if (error < allowed .or. count <= few) return
    error = sqrt(squares*count/few)
    if (squares < allowed**2) error = sqrt(squares + sum_of_squares(few + 1, count))

  contains

    !> The first sample comes first. Of a real system's pair of poles, one will do.
    subroutine order_poles()
      integer :: k, other, swapped

      count = 0
      do k = 1, size(order)
        if (this%poles(k, 2) < 0 .and. .not. is_complex) cycle
        if (present(parts)) then
          if (parts%is_near(k)) cycle
        end if
        count = count + 1
        order(count) = k
        margins(count) = margin_of(this, k)
      end do
      if (count <= few) return
      call sort(margins(:count), order(:count))
      do k = 1, few/2
        other = few/2 + (k*(count - few/2))/(few/2)
        swapped = order(few/2 + k)
        order(few/2 + k) = order(other)
        order(other) = swapped
      end do
    end subroutine order_poles

    real(dp) function sum_of_squares(first, last) result(total)
      integer, intent(in) :: first, last
      complex(dp) :: z(batch_rows)
      real(dp) :: own(batch_rows), unknown
      integer :: k, points, start

      total = 0
      do start = first, last, points_at_once(size(this%d, 2))
        points = min(points_at_once(size(this%d, 2)), last - start + 1)
        do k = 1, points
          z(k) = point_near(this, order(start + k - 1), start + k - 2, present(parts))
        end do
        if (present(parts)) then
          call compare_with_parts(this, parts, z(:points), pool, own(:points), gain, unknown)
          ! Where the refinement has not converged, the given response is not known.
          if (unknown > accepted_error) own(1) = own(1) + (min(unknown, 1.0_dp)*gain)**2
        else
          call find_differences(this, z(:points), pool, own(:points))
        end if
        ! The integral of a squared resonance is its height times the margin, up to a constant.
        do k = 1, merge(points, 0, is_h2)
          own(k) = own(k)*margin_of(this, order(start + k - 1))
        end do
        total = total + sum(own(:points))
      end do
    end function sum_of_squares
  end function response_error

  !> The error of the parts' sum beside the poles on the boundary, where it grows with the response.
  !> So it is relative to the response there, or to `least_gain` if that is larger.
  real(dp) function error_beside_boundary(this, parts, least_gain, work) result(error)
    type(schur_system), intent(in) :: this
    type(split_form), intent(in) :: parts
    real(dp), intent(in) :: least_gain
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    complex(dp) :: z(1)
    real(dp) :: gain, gap, own_error, squares(1)
    integer :: j, k, seen

    error = 0
    seen = 0
    do k = 1, merge(0, size(parts%is_near), all(parts%is_near))
      if (.not. parts%is_near(k) .or. (this%poles(k, 2) < 0 .and. .not. is_complex)) cycle
      seen = seen + 1
      if (mod(seen - 1, 1 + count(parts%is_near)/few) /= 0) cycle
      gap = huge(gap)
      do j = 1, size(parts%is_near)
        if (.not. parts%is_near(j)) gap = min(gap, abs(pole_of(this, j) - pole_of(this, k)))
      end do
      z(1) = point_beside(this, k, nearest_part*gap)
      gain = least_gain
      call compare_with_parts(this, parts, z, work, squares, gain, own_error)
      if (own_error <= accepted_error) error = max(error, sqrt(squares(1))/max(gain, tiny(gain)))
    end do
  end function error_beside_boundary

  !> The squared distance to the parts' sum at each z, and the relative error of the given
  !> responses. `gain` rises to their largest norm.
  subroutine compare_with_parts(this, parts, z, work, squares, gain, error)
    type(schur_system), intent(in) :: this
    type(split_form), intent(in) :: parts
    complex(dp), intent(in) :: z(:)
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    real(dp), intent(out) :: squares(:), error
    real(dp), intent(inout) :: gain
    type(scalar), pointer, contiguous :: pool(:)
    complex(dp), pointer, contiguous :: adjoints(:, :)
    integer :: k, m

    pool => work
    error = 0
    m = size(this%d, 2)
    call precise_responses(this, z, (0.0_dp, 0.0_dp), pool, adjoints, error)
    do k = 1, size(z)
      associate (own => adjoints((k - 1)*m + 1:k*m, :))
        gain = max(gain, sqrt(squared_norm(own)))
        call subtract_response(parts, this%d, z(k), pool, own)
        squares(k) = squared_norm(own)
      end associate
    end do
  end subroutine compare_with_parts

  pure real(dp) function squared_norm(x)
    complex(dp), intent(in) :: x(:, :)

    squared_norm = sum(x%re**2 + x%im**2)
  end function squared_norm

  !> A point of the boundary within the resonance of pole k. Each `turn` takes another, by the
  !> golden ratio, so that poles which coincide are still seen from all sides. A pole on the
  !> boundary may have the same frequency; `keeps_off` leaves half of the margin to that.
  pure complex(dp) function point_near(this, k, turn, keeps_off) result(z)
    type(schur_system), intent(in) :: this
    integer, intent(in) :: k, turn
    logical, intent(in) :: keeps_off
    real(dp), parameter :: golden = 0.6180339887498949_dp
    real(dp) :: offset

    offset = (golden*turn - aint(golden*turn))*margin_of(this, k)
    if (keeps_off) offset = (offset + margin_of(this, k))/2
    z = point_beside(this, k, offset)
  end function point_near
end module lyapkit_response_error
