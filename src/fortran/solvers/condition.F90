!> Condition numbers from one triangular solve: pessimistic, but seldom too low.
!>
!> The inverse of a stable Lyapunov operator has a norm of at most that of its solution for the
!> identity (Hewer and Kenney 1988). Any other operator is probed with an arbitrary matrix.
module lyapkit_condition
  use lyapkit_constants, only: dp, eps
  use lyapkit_decoupled, only: hermitian_side, identity_side, solve_by_blocks
  use lyapkit_lyapunov_solver, only: lyapunov_operator
  use lyapkit_magnitudes, only: frobenius_norm
  use lyapkit_rearrange, only: set_identity
  use lyapkit_sylvester_solver, only: solve_in_basis, sylvester_operator
  use lyapkit_workspace, only: take
  implicit none(type, external)
  private
  public :: diagonal_condition, lyapunov_condition, sylvester_condition

  !> A safety factor: about one operator in this many magnifies the probe this much less than usual.
  real(dp), parameter :: probe_norm = 1000

contains

  !> It takes n**2 more work than a triangular solve.
  real(dp) function lyapunov_condition(this, is_stable, work) result(condition)
    type(lyapunov_operator), intent(inout) :: this
    logical, intent(in) :: is_stable
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    type(scalar), pointer, contiguous :: pool(:)
    real(dp) :: norm

    pool => work
    call take(pool, this%eq%x, this%order, this%order)
    if (is_stable) then
      call set_identity(this%eq%x)
    else
      call fill_arbitrary(this%eq%x)
    end if
    call solve_by_blocks(this%eq, merge(identity_side, hermitian_side, is_stable), pool)
    ! Without E, the operator's own norm counts only the first of its two terms.
    norm = this%norm
    if (.not. associated(this%eq%right%terms(2)%matrix)) then
      norm = merge(norm - this%eq%weights(2), 2*norm, this%eq%weights(2) <= 0)
    end if
    condition = magnification(norm, this%eq%x, this%eq%shift, this%eq%nearly_singular)
  end function lyapunov_condition

  !> What `lyapunov_condition` gives for a stable diagonal matrix with these eigenvalues. Units do
  !> not change eigenvalues, so they are not to blame for this part of a condition number.
  pure real(dp) function diagonal_condition(discrete, alphar, alphai, beta) result(condition)
    logical, intent(in) :: discrete
    real(dp), intent(in) :: alphar(:), alphai(:), beta(:)
    real(dp) :: largest, modulus, pivot, total
    integer :: k

    condition = 1
    if (.not. all(abs(beta) > 0)) return
    largest = maxval(max(abs(alphar), abs(alphai))/abs(beta))
    total = 0
    do k = 1, size(beta)
      if (discrete) then
        modulus = (alphar(k)/beta(k))**2 + (alphai(k)/beta(k))**2
        pivot = (1 - modulus)/(1 + largest**2)
      else
        pivot = alphar(k)/beta(k)/max(largest, tiny(eps))
      end if
      total = total + 1/max(abs(pivot), eps)**2
    end do
    ! Eigenvalues out of range may have left NaN.
    if (total > 1) condition = sqrt(total)
  end function diagonal_condition

  !> `probe` is scratch for one right-hand side.
  real(dp) function sylvester_condition(this, probe) result(condition)
    type(sylvester_operator), intent(inout) :: this
    type(scalar), intent(out), target :: probe(this%n, this%m)

    condition = 1
    if (this%is_identity) return
    call fill_arbitrary(probe)
    this%eq%shift = 0
    call solve_in_basis(this, probe)
    condition = magnification(this%rounding/eps, probe, this%eq%shift, this%eq%nearly_singular)
  end function sylvester_condition

  real(dp) function magnification(norm, x, shift, is_singular)
    real(dp), intent(in) :: norm
    type(scalar), intent(in) :: x(:, :)
    integer, intent(in) :: shift
    logical, intent(in) :: is_singular

    magnification = min(scale(norm*frobenius_norm(x), shift), huge(norm))
    if (is_singular) magnification = max(magnification, 1/eps)
  end function magnification

  !> Arbitrary signs, and a norm of about `probe_norm`. No entry is near zero, so that a normal
  !> operator, which is diagonal in this basis, cannot hide a small pivot.
  pure subroutine fill_arbitrary(x)
    type(scalar), intent(out) :: x(:, :)
    real(dp), parameter :: golden = 0.6180339887498949_dp
    real(dp) :: turns, unit
    integer :: i, j

    unit = max(1.0_dp, probe_norm/sqrt(real(size(x), dp)))
    do j = 1, size(x, 2)
      do i = 1, size(x, 1)
        turns = golden*i*(i + 7.1_dp*j) + sqrt(2.0_dp)*j*j
        turns = turns - aint(turns) - 0.5_dp
        x(i, j) = unit*(sign(0.5_dp, turns) + turns)
      end do
    end do
  end subroutine fill_arbitrary
end module lyapkit_condition
