!> What all QR iterations share: when a Hessenberg matrix splits, and what to try when it does not.
module lyapkit_deflation
  use lyapkit_constants, only: dp, eps
  use lyapkit_magnitudes, only: magnitude
  implicit none(type, external)
  private
  public :: exceptional_point, find_block_start

  !> An entry this small is negligible, as the matrix has been scaled far above it.
  real(dp), parameter, public :: negligible = tiny(eps)/eps
  !> Sweeps without a deflation, between exceptional shifts. The number is that of LAPACK's
  !> DLAHQR, and so is the idea of taking them from each end of the block in turn.
  integer, parameter, public :: exceptional_period = 10

contains

  !> Where the unreduced block that ends at `hi` starts. The entry before it is set to zero.
  !>
  !> Dropping a subdiagonal entry must be backward stable, so it must be at the rounding level of
  !> the diagonal entries beside it. In a graded matrix that could still ruin a small eigenvalue,
  !> so h(lo, lo) must also move by no more than its own rounding (Ahues and Tisseur 1997).
  pure subroutine find_block_start(h, ld, hi, lo)
    integer, value :: ld, hi
    type(scalar), intent(inout) :: h(ld, hi)
    integer, intent(out) :: lo

    do lo = hi, 2, -1
      associate (a => h(lo - 1, lo - 1), b => h(lo - 1, lo), c => h(lo, lo - 1), d => h(lo, lo))
        if (magnitude(c) > eps*(magnitude(a) + magnitude(d)) + negligible) cycle
        if (magnitude(c) <= negligible .or. &
            eigenvalue_drift(a, b, c, d) <= eps*magnitude(d) + negligible) then
          c = 0
          return
        end if
      end associate
    end do
  end subroutine find_block_start

  !> About how far the nearer eigenvalue of [a b; c d] lies from d. That distance x solves
  !> x (x + d - a) = b c, so it is b c / (d - a) if a and d are well apart, and sqrt(b c) if not.
  pure real(dp) function eigenvalue_drift(a, b, c, d) result(drift)
    type(scalar), value :: a, b, c, d

    ! The product b c itself could underflow.
    drift = sqrt(magnitude(b))*sqrt(magnitude(c))
    if (magnitude(d - a) > drift) drift = drift*(drift/magnitude(d - a))
  end function eigenvalue_drift

  !> A point of the unit circle, at an irrational angle that no symmetry of a matrix can share.
  pure complex(dp) function exceptional_point(seed) result(point)
    integer, value :: seed
    real(dp), parameter :: golden = 0.6180339887498949_dp
    real(dp) :: along

    along = 1.8_dp*(seed*golden - int(seed*golden)) - 0.9_dp
    point = cmplx(along, sqrt(1 - along**2), dp)
  end function exceptional_point
end module lyapkit_deflation
