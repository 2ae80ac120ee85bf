!> Francis's double-shift QR iteration, for small matrices and deflation windows.
module lyapkit_double_shift
  use lyapkit_bulge, only: chase, chase_bounds, shift_pair
  use lyapkit_constants, only: dp, eps
  use lyapkit_deflation, only: exceptional_period, exceptional_point, find_block_start
  use lyapkit_schur_form, only: standardize_block
  use lyapkit_short_reflectors, only: short_reflector
  implicit none(type, external)
  private
  public :: block_shifts, exceptional_shifts, iterate_double_shift

contains

  !> Takes the Hessenberg h to Schur form, and updates z. It gives up after `most_sweeps` sweeps
  !> without a deflation, and leaves a Hessenberg matrix. Unless the form `is_whole`, only its
  !> diagonal blocks are found.
  subroutine iterate_double_shift(n, h, ld, z, ldz, is_whole, most_sweeps, converged)
    integer, intent(in) :: n, ld, ldz, most_sweeps
    real(dp), intent(inout) :: h(ld, n), z(ldz, n)
    logical, intent(in) :: is_whole
    logical, intent(out) :: converged
    type(short_reflector) :: pending
    type(shift_pair) :: shifts
    type(chase_bounds) :: bounds
    integer :: lo, hi, row, sweeps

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
      if (sweeps > most_sweeps) return
      if (modulo(sweeps, exceptional_period) == 0) then
        row = merge(lo + 2, hi, modulo(sweeps, 2*exceptional_period) == 0)
        shifts = exceptional_shifts(h, ld, row, sweeps)
      else
        shifts = block_shifts(h(hi - 1, hi - 1), ld)
        ! Of two real shifts the nearer is taken twice: a pair +-x cannot separate x from -x.
        shifts%re1 = shifts%re2
      end if
      bounds = chase_bounds(lo, hi, 1, n, 1, n, n)
      if (.not. is_whole) bounds = chase_bounds(lo, hi, lo, hi, 1, 0, n)
      call chase(h, ld, z, ldz, bounds, shifts, lo, hi - 1, pending)
    end do
    converged = .true.
  end subroutine iterate_double_shift

  !> Between blocks with imaginary eigenvalues the diagonal is zero, and find_block_start would
  !> wait for an underflow. Here an entry is compared with the neighbouring blocks instead.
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

  !> A pair of shifts near h(k, k). Each seed gives other ones.
  pure type(shift_pair) function exceptional_shifts(h, ld, k, seed) result(shifts)
    integer, value :: ld, k, seed
    real(dp), intent(in) :: h(ld, k)
    real(dp) :: radius

    radius = abs(h(k, k - 1)) + abs(h(k - 1, k - 2))
    shifts%re1 = h(k, k) + radius*real(exceptional_point(seed))
    shifts%re2 = shifts%re1
    shifts%im = radius*aimag(exceptional_point(seed))
  end function exceptional_shifts
end module lyapkit_double_shift
