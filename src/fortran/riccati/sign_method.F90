!> A first X from the sign of the Hamiltonian matrix, by Newton's iteration with determinant scaling
!> (Roberts 1980; Byers 1987). It is quick, and takes few steps however stiff the model is. But it
!> is not backward stable, and it needs a detectable model.
module lyapkit_sign_method
  use lyapkit_balancing, only: balance_matrix
  use lyapkit_basis, only: in_place_workspace, multiply_in_place
  use lyapkit_constants, only: dp, eps, int64
  use lyapkit_hamiltonian, only: eliminate_input, hamiltonian_workspace, solution_from_basis
  use lyapkit_inverses, only: inverse_workspace, invert
  use lyapkit_magnitudes, only: conjugate, is_finite, largest_entry, rough_power_of_two
  use lyapkit_problem, only: riccati_request
  use lyapkit_rearrange, only: add_to_diagonal, copy
  use lyapkit_workspace, only: take_reals, take_whole
  implicit none(type, external)
  private
  public :: sign_workspace, solve_by_sign

  !> Each step doubles the least damping, so these reach down to the rounding level.
  integer, parameter :: most_steps = 55
  !> A step leaves an error of about half its square, which one Newton correction then removes.
  real(dp), parameter :: last_step = 1e-5_dp

contains

  pure integer(int64) function sign_workspace(n, m)
    integer, intent(in) :: n, m

    sign_workspace = 8*int(n, int64)**2 + 4*n + max(hamiltonian_workspace(n, m), 4_int64*n, &
                                                    inverse_workspace(2*n), in_place_workspace(2*n))
  end function sign_workspace

  !> `units` gets those that balance the pencil, whether X is `found` or not. If `dearer` is given,
  !> X is that for an input that is 2**dearer times as costly, and a small cost on every state.
  subroutine solve_by_sign(this, x, units, work, found, dearer)
    type(riccati_request), intent(in) :: this
    integer, intent(in), optional :: dearer
    type(scalar), pointer, contiguous, intent(in) :: x(:, :), work(:)
    real(dp), intent(out) :: units(:)
    logical, intent(out) :: found
    type(scalar), pointer, contiguous :: pool(:), spare(:), z(:, :), other(:, :)
    real(dp), pointer, contiguous :: left(:), right(:)
    integer :: bits, n
    logical :: is_pencil

    n = size(x, 1)
    pool => work
    call take_whole(pool, z, 2*n, 2*n)
    call take_reals(pool, left, 2*n)
    call take_reals(pool, right, 2*n)
    spare => pool
    call take_whole(pool, other, 2*n, 2*n)
    is_pencil = this%base%discrete /= 0 .or. this%base%has_e /= 0
    found = .true.
    bits = 0
    if (present(dearer)) bits = dearer
    if (is_pencil) then
      call eliminate_input(this, bits, z, pool, other)
      if (present(dearer)) call add_state_cost(z(n + 1:, :n))
      ! The Cayley transform takes the unit disc to the left half-plane.
      if (this%base%discrete /= 0) call difference_and_sum(z, other)
      call invert(other, pool, found)
      if (found) then
        call multiply_in_place(other, z, pool)
        call copy(other, z)
      end if
    else
      call eliminate_input(this, bits, z, spare)
      if (present(dearer)) call add_state_cost(z(n + 1:, :n))
    end if
    left = 0
    right = 0
    if (.not. is_finite(largest_entry(z))) then
      found = .false.
    else if (this%base%balance /= 0) then
      call balance_matrix(.false., z, left, right, other, pool)
    end if
    units = aint((right(n + 1:) - right(:n))/2)
    if (found) call iterate_to_sign(z, other, pool, found)
    if (.not. found) return
    ! The sign is -1 on the stable subspace and 1 on the other, so a shift leaves just one.
    call add_to_diagonal(z(:n, :n), merge(-1.0_dp, 1.0_dp, this%stabilizing /= 0))
    call solution_from_basis(this, z(:, :n), right, x, spare, found)
  end subroutine solve_by_sign

  !> The block is -Q. The weights have been scaled to either side of 1.
  pure subroutine add_state_cost(block)
    type(scalar), intent(inout) :: block(:, :)
    real(dp) :: cost

    cost = largest_entry(block)
    cost = 2.0_dp**(-20)*merge(cost, 1.0_dp, cost > eps)
    call add_to_diagonal(block, -cost)
  end subroutine add_state_cost

  pure subroutine difference_and_sum(a, b)
    type(scalar), intent(inout) :: a(:, :), b(:, :)
    type(scalar) :: kept
    integer :: i, j

    do j = 1, size(a, 2)
      do i = 1, size(a, 1)
        kept = a(i, j)
        a(i, j) = kept - b(i, j)
        b(i, j) = kept + b(i, j)
      end do
    end do
  end subroutine difference_and_sum

  subroutine iterate_to_sign(z, inverse, work, converged)
    type(scalar), pointer, contiguous, intent(in) :: z(:, :), inverse(:, :), work(:)
    logical, intent(out) :: converged
    real(dp) :: bits, factor, change, norm, previous
    integer :: step

    previous = huge(previous)
    call copy(z, inverse)
    do step = 1, most_steps
      call invert(inverse, work, converged, bits)
      if (.not. converged) return
      ! The scaling gives the eigenvalues a geometric mean of 1. It is too rough for the last steps.
      bits = bits/size(z, 1)
      factor = merge(rough_power_of_two(-bits), 1.0_dp, abs(bits) > 0.1_dp)
      call average(size(z, kind=int64), factor, z, inverse, change, norm)
      if (change <= last_step) return
      ! Rounding errors can keep the steps of an ill-conditioned matrix above that.
      if (change <= last_step*norm .and. change > previous/2 .and. is_finite(norm)) return
      previous = change
    end do
    converged = .false.
  end subroutine iterate_to_sign

  !> Both get the mean of factor z and its inverse. It gives the norms of the step and of the mean.
  pure subroutine average(count, factor, z, inverse, change, norm)
    integer(int64), intent(in) :: count
    real(dp), intent(in) :: factor
    type(scalar), intent(inout) :: z(count), inverse(count)
    real(dp), intent(out) :: change, norm
    type(scalar) :: one, other
    integer(int64) :: k

    change = 0
    norm = 0
    !$omp simd reduction(+:change, norm) private(one, other)
    do k = 1, count
      one = (factor/2)*z(k)
      other = (0.5_dp/factor)*inverse(k)
      z(k) = one + other
      inverse(k) = one + other
      change = change + real((one - other)*conjugate(one - other), dp)
      norm = norm + real((one + other)*conjugate(one + other), dp)
    end do
    change = sqrt(change)
    norm = sqrt(norm)
  end subroutine average
end module lyapkit_sign_method
