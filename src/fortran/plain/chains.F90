!> Finishes a balancing by Newton's method.
!>
!> Sweeps leave each row within a small factor of its column. Along a chain of states, as in a
!> tridiagonal model, those factors multiply, and sweeps would need n**2 rounds to even them out.
!> The sum of the magnitudes is convex in the logarithms of the factors, and its Hessian is the
!> Laplacian of the matrix's graph, so a Newton step moves the whole chain at once.
module lyapkit_chains
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc
  use lyapkit_constants, only: dp, success
  use lyapkit_lapack, only: dposv
  use lyapkit_magnitudes, only: magnitude
  use lyapkit_team, only: rest_team
  use lyapkit_watch, only: should_stop
  implicit none(type, external)
  private
  public :: allowance, even_out_chains

  integer, parameter :: most_steps = 30, most_halvings = 12
  !> Couplings below this part of their row count for nothing, which keeps the Hessian definite.
  real(dp), parameter :: damping = 1e-10_dp

contains

  !> A nearly triangular matrix has its least sum far away, where it loses accuracy. So the factors
  !> may not spread much further, in bits, than the sweeps took them.
  pure real(dp) function allowance(left, right)
    real(dp), intent(in) :: left(:), right(:)

    allowance = 8 + 1.5_dp*max(exponent(maxval(left)) - exponent(minval(left)), &
                               exponent(maxval(right)) - exponent(minval(right)))
  end function allowance

  !> Multiplies `right` by powers of two and divides `left` by them, to lower the sum of
  !> left (units(1) |a| + units(2) |e|) right. `square` and `work` are scratch, n**2 and 3 n long.
  !> Nothing is changed if the factors would spread over more bits than `allowed`, or if the sum
  !> would not fall to 1 / `gain` of itself.
  subroutine even_out_chains(a, units, allowed, gain, left, right, square, work, has_moved, e)
    type(scalar), intent(in) :: a(:, :)
    real(dp), intent(in) :: units(2), allowed, gain
    real(dp), intent(inout) :: left(:), right(:)
    type(scalar), intent(out), target :: square(size(a, 1), size(a, 1)), work(3*size(a, 1))
    logical, intent(out) :: has_moved
    type(scalar), intent(in), optional :: e(:, :)
    real(dp), pointer, contiguous :: hessian(:, :), vectors(:, :)

    has_moved = .false.
    call c_f_pointer(c_loc(square), hessian, shape(square))
    call c_f_pointer(c_loc(work), vectors, [size(a, 1), 3])
    call iterate(size(a, 1), hessian, vectors(:, 1), vectors(:, 2), vectors(:, 3))

  contains

    subroutine iterate(n, hessian, factors, step, trial)
      integer, intent(in) :: n
      real(dp), intent(out) :: hessian(n, n), factors(n), step(n), trial(n)
      real(dp) :: first, before, after
      integer :: count, halving, status

      factors = 1
      first = total(factors)
      after = first
      call rest_team()
      do count = 1, most_steps
        if (should_stop(real(n, dp)**3/6)) return
        call linearize(n, factors, hessian, step)
        call dposv("L", n, 1, hessian, n, step, n, status)
        if (status /= success) exit
        before = after
        step = step/max(1.0_dp, maxval(abs(step))/64)
        do halving = 1, most_halvings
          trial = factors*exp(step)
          after = total(trial)
          if (after < before) exit
          step = step/2
        end do
        if (.not. after < before) exit
        if (spread_in_bits(trial) > allowed) return
        factors = trial
        ! One bit more across a chain of n states changes the sum by about 1 / n**2 of it.
        if (before - after < 0.01_dp*after/real(n, dp)**2) exit
      end do
      if (gain*total(factors) > first) return
      factors = scale(1.0_dp, exponent(factors/sqrt(2.0_dp)))
      has_moved = maxval(factors) > 2*minval(factors)
      left = left/factors
      right = right*factors
    end subroutine iterate

    pure real(dp) function spread_in_bits(factors) result(bits)
      real(dp), intent(in) :: factors(:)

      bits = max(exponent(maxval(right*factors)) - exponent(minval(right*factors)), &
                 exponent(maxval(left/factors)) - exponent(minval(left/factors)))
    end function spread_in_bits

    pure real(dp) function weight(i, j, factors)
      integer, intent(in) :: i, j
      real(dp), intent(in) :: factors(:)

      weight = units(1)*magnitude(a(i, j))
      if (present(e)) weight = weight + units(2)*magnitude(e(i, j))
      weight = weight*(left(i)/factors(i))*(right(j)*factors(j))
    end function weight

    pure real(dp) function total(factors)
      real(dp), intent(in) :: factors(:)
      integer :: i, j

      total = 0
      do j = 1, size(a, 2)
        do i = 1, size(a, 1)
          total = total + weight(i, j, factors)
        end do
      end do
    end function total

    !> The lower triangle of the Hessian, and minus the gradient.
    pure subroutine linearize(n, factors, hessian, descent)
      integer, intent(in) :: n
      real(dp), intent(in) :: factors(n)
      real(dp), intent(out) :: hessian(n, n), descent(n)
      real(dp) :: below, above
      integer :: i, j

      descent = 0
      do j = 1, n
        hessian(j, j) = damping*weight(j, j, factors) + tiny(damping)
      end do
      do j = 1, n
        do i = j + 1, n
          below = weight(i, j, factors)
          above = weight(j, i, factors)
          descent(i) = descent(i) + (below - above)
          descent(j) = descent(j) - (below - above)
          hessian(i, j) = -(below + above)
          hessian(i, i) = hessian(i, i) + (1 + damping)*(below + above)
          hessian(j, j) = hessian(j, j) + (1 + damping)*(below + above)
        end do
      end do
    end subroutine linearize
  end subroutine even_out_chains
end module lyapkit_chains
