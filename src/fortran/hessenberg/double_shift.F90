!> Francis's double-shift QR iteration, for small matrices and deflation windows.
module lyapkit_double_shift
  use lyapkit_bulge, only: chase, chase_bounds, shift_pair
  use lyapkit_constants, only: dp, eps
  use lyapkit_schur_form, only: standardize_block
  use lyapkit_short_reflectors, only: short_reflector
  implicit none(type, external)
  private
  public :: block_shifts, exceptional_shifts, find_block_start, iterate_double_shift

  !> An entry this small is negligible, as the matrix has been scaled far above it.
  real(dp), parameter, public :: negligible = tiny(eps)/eps
  !> Sweeps without a deflation, between exceptional shifts.
  integer, parameter :: stall = 10

contains

  !> Takes the Hessenberg h to Schur form, and z along. It gives up after `patience` sweeps without
  !> a deflation, and leaves a Hessenberg matrix.
  subroutine iterate_double_shift(n, h, ld, z, ldz, patience, converged)
    integer, intent(in) :: n, ld, ldz, patience
    real(dp), intent(inout) :: h(ld, n), z(ldz, n)
    logical, intent(out) :: converged
    type(short_reflector) :: pending
    type(shift_pair) :: shifts
    integer :: lo, hi, sweeps

    pending = short_reflector(0, 0, 0, 0, 0)
    converged = .false.
    lo = 1
    hi = n
    sweeps = 0
    do while (hi > 1)
      if (sweeps >= 3) call split_zero_diagonal(h, ld, lo, hi)
      call find_block_start(h, ld, hi, lo)
      if (lo >= hi - 1) then
        if (lo < hi) call standardize_block(n, h, ld, z, ldz, lo)
        hi = lo - 1
        sweeps = 0
        cycle
      end if
      sweeps = sweeps + 1
      if (sweeps > patience) return
      if (modulo(sweeps, stall) == 0) then
        shifts = exceptional_shifts(h, ld, merge(lo + 2, hi, modulo(sweeps, 2*stall) == 0), sweeps)
      else
        shifts = block_shifts(h(hi - 1, hi - 1), ld)
        ! Of two real shifts the nearer is taken twice, as a pair +-x would tell nothing apart.
        shifts%re1 = shifts%re2
      end if
      call chase(h, ld, z, ldz, chase_bounds(lo, hi, 1, n, 1, n, n), shifts, lo, hi - 1, pending)
    end do
    converged = .true.
  end subroutine iterate_double_shift

  !> Where the unreduced block that ends at `hi` starts. The entry before it is set to zero.
  pure subroutine find_block_start(h, ld, hi, lo)
    integer, value :: ld, hi
    real(dp), intent(inout) :: h(ld, hi)
    integer, intent(out) :: lo
    real(dp) :: below, above, nearby, gap, total

    do lo = hi, 2, -1
      below = abs(h(lo, lo - 1))
      if (below <= negligible) exit
      nearby = abs(h(lo - 1, lo - 1)) + abs(h(lo, lo))
      if (nearby <= 0) then
        if (lo > 2) nearby = abs(h(lo - 1, lo - 2))
        if (lo < hi) nearby = nearby + abs(h(lo + 1, lo))
      end if
      if (below > eps*nearby) cycle
      ! Ahues and Tisseur (1997): the eigenvalue h(lo, lo) must move by a rounding error of its own.
      above = abs(h(lo - 1, lo))
      gap = abs(h(lo - 1, lo - 1) - h(lo, lo))
      total = max(below, above, gap, abs(h(lo, lo)))
      if (product_over(below, above, total) &
          <= max(negligible, eps*product_over(gap, abs(h(lo, lo)), total))) exit
    end do
    if (lo > 1) h(lo, lo - 1) = 0
  end subroutine find_block_start

  !> Between blocks with imaginary eigenvalues the diagonal gives no scale, and the careful test
  !> waits for an underflow. The neighbouring blocks give one.
  pure subroutine split_zero_diagonal(h, ld, lo, hi)
    integer, value :: ld, lo, hi
    real(dp), intent(inout) :: h(ld, hi)
    real(dp) :: neighbour
    integer :: k

    do k = hi, lo + 1, -1
      neighbour = huge(neighbour)
      if (k > lo + 1) neighbour = min(abs(h(k - 1, k - 2)), abs(h(k - 2, k - 1)))
      if (k < hi) neighbour = min(neighbour, abs(h(k + 1, k)), abs(h(k, k + 1)))
      if (abs(h(k, k - 1)) <= eps*neighbour .and. max(abs(h(k - 1, k)), abs(h(k, k)), &
                                                      abs(h(k - 1, k - 1))) <= 8*eps*neighbour) then
        h(k, k - 1) = 0
      end if
    end do
  end subroutine split_zero_diagonal

  pure real(dp) function product_over(a, b, total)
    real(dp), value :: a, b, total

    product_over = min(a, b)*(max(a, b)/total)
  end function product_over

  !> The eigenvalues of a 2x2 block. If they are real, re2 is the nearer to its last entry.
  pure type(shift_pair) function block_shifts(b, ld) result(shifts)
    integer, value :: ld
    real(dp), intent(in) :: b(ld, *)
    real(dp) :: half_gap, total, coupling, discriminant, step

    half_gap = (b(1, 1) - b(2, 2))/2
    total = max(abs(half_gap), abs(b(1, 2)), abs(b(2, 1)), tiny(total))
    half_gap = half_gap/total
    coupling = (b(1, 2)/total)*(b(2, 1)/total)
    discriminant = half_gap**2 + coupling
    if (discriminant <= 0) then
      shifts%re1 = (b(1, 1) + b(2, 2))/2
      shifts%re2 = shifts%re1
      shifts%im = total*sqrt(-discriminant)
    else
      step = total*(coupling/(half_gap + sign(sqrt(discriminant), half_gap)))
      shifts = shift_pair(b(1, 1) + step, b(2, 2) - step, 0)
    end if
  end function block_shifts

  !> Shifts near h(k, k) that owe nothing to any symmetry of h. Each seed gives other ones.
  pure type(shift_pair) function exceptional_shifts(h, ld, k, seed) result(shifts)
    integer, value :: ld, k, seed
    real(dp), intent(in) :: h(ld, k)
    real(dp), parameter :: golden = 0.6180339887498949_dp
    real(dp) :: radius, along

    radius = abs(h(k, k - 1)) + abs(h(k - 1, k - 2))
    along = 1.8_dp*(seed*golden - int(seed*golden)) - 0.9_dp
    shifts%re1 = h(k, k) + radius*along
    shifts%re2 = shifts%re1
    shifts%im = radius*sqrt(1 - along**2)
  end function exceptional_shifts
end module lyapkit_double_shift
