!> The QR iteration for a complex matrix, with one Wilkinson shift in each sweep.
module lyapkit_single_shift
  use lyapkit_columns, only: rotate
  use lyapkit_constants, only: dp
  use lyapkit_deflation, only: exceptional_period, exceptional_point, find_block_start
  use lyapkit_interrupts, only: should_stop, vector_effort
  use lyapkit_magnitudes, only: binary_exponent, is_safe_square, magnitude, phase, two_to_the
  implicit none(type, external)
  private
  public :: iterate_single_shift

contains

  !> Takes the Hessenberg h to triangular form, and updates z. It gives up after `most_sweeps`
  !> sweeps without a deflation, and leaves a Hessenberg matrix.
  subroutine iterate_single_shift(n, h, ld, z, ldz, most_sweeps, converged)
    integer, intent(in) :: n, ld, ldz, most_sweeps
    complex(dp), intent(inout) :: h(ld, n), z(ldz, n)
    logical, intent(out) :: converged
    complex(dp) :: shift
    integer :: lo, hi, row, sweeps

    converged = .true.
    hi = n
    sweeps = 0
    do while (hi > 1)
      call find_block_start(h, ld, hi, lo)
      if (lo == hi) then
        hi = hi - 1
        sweeps = 0
        cycle
      end if
      sweeps = sweeps + 1
      converged = sweeps <= most_sweeps
      if (.not. converged) return
      if (should_stop(vector_effort*n*(hi - lo))) return
      if (modulo(sweeps, exceptional_period) == 0) then
        row = merge(lo + 1, hi, modulo(sweeps, 2*exceptional_period) == 0)
        shift = h(row, row) + magnitude(h(row, row - 1))*exceptional_point(sweeps)
      else
        shift = nearer_eigenvalue(h(hi - 1, hi - 1), h(hi - 1, hi), h(hi, hi - 1), h(hi, hi))
      end if
      call sweep(n, h, ld, z, ldz, lo, hi, shift)
    end do
  end subroutine iterate_single_shift

  !> The eigenvalue of [a b; c d] that is nearer to d. c is not zero.
  pure complex(dp) function nearer_eigenvalue(a, b, c, d) result(eigenvalue)
    complex(dp), intent(in) :: a, b, c, d
    complex(dp) :: half_gap, coupling, root
    real(dp) :: unit

    unit = two_to_the(-binary_exponent(max(magnitude(a - d), magnitude(b), magnitude(c))))
    half_gap = (a - d)*(unit/2)
    coupling = (unit*b)*(unit*c)
    root = sqrt(half_gap**2 + coupling)
    if (real(conjg(half_gap)*root) < 0) root = -root
    eigenvalue = d
    if (magnitude(half_gap + root) > 0) eigenvalue = d - coupling/(half_gap + root)*(1/unit)
  end function nearer_eigenvalue

  pure subroutine sweep(n, h, ld, z, ldz, lo, hi, shift)
    integer, intent(in) :: n, ld, ldz, lo, hi
    complex(dp), intent(inout) :: h(ld, n), z(ldz, n)
    complex(dp), intent(in) :: shift
    complex(dp) :: s, r
    real(dp) :: c
    integer :: k

    do k = lo, hi - 1
      if (k == lo) then
        call make_rotation(h(k, k) - shift, h(k + 1, k), c, s, r)
      else
        call make_rotation(h(k, k - 1), h(k + 1, k - 1), c, s, r)
        h(k, k - 1) = r
        h(k + 1, k - 1) = 0
      end if
      call rotate(n - k + 1, c, s, h(k, k), ld, 1)
      call rotate(min(k + 2, hi), c, conjg(s), h(1, k), ld, 0)
      call rotate(n, c, conjg(s), z(1, k), ldz, 0)
    end do
  end subroutine sweep

  !> [c s; -conj(s) c] takes [f; g] to [r; 0].
  pure subroutine make_rotation(f, g, c, s, r)
    complex(dp), intent(in) :: f, g
    real(dp), intent(out) :: c
    complex(dp), intent(out) :: s, r
    real(dp) :: of_f, of_both, unit, length

    of_f = f%re**2 + f%im**2
    of_both = of_f + (g%re**2 + g%im**2)
    if (magnitude(g) <= 0) then
      c = 1
      s = 0
      r = f
    else if (is_safe_square(of_f) .and. is_safe_square(of_f*of_both)) then
      unit = 1/sqrt(of_f*of_both)
      c = of_f*unit
      s = (unit*f)*conjg(g)
      r = (of_both*unit)*f
    else
      unit = two_to_the(-binary_exponent(max(magnitude(f), magnitude(g))))
      length = hypot(abs(unit*f), abs(unit*g))
      c = abs(unit*f)/length
      s = phase(f)*(conjg(unit*g)*(1/length))
      r = phase(f)*(length/unit)
    end if
  end subroutine make_rotation
end module lyapkit_single_shift
