!> Norms, and exact scaling by powers of two. A `band` is the number of subdiagonals that count:
!> 0 for a triangular matrix and 1 for a Hessenberg one. Without it, the whole matrix counts.
module lyapkit_magnitudes
  use lyapkit_constants, only: dp, int64
  implicit none(type, external)
  private
  public :: binary_exponent, bit_length, conjugate, frobenius_norm, growth_in_bits, is_finite, &
            is_safe_square, is_zero, largest_entry, magnitude, phase, rescale, &
            rough_logarithm, rough_power_of_two, two_to_the

  !> Both 2**k and 2**(-k) are normal numbers up to this k.
  integer, parameter :: widest_step = 1022

contains

#ifdef LYAPKIT_COMPLEX
  !> The larger part, which cannot overflow as the modulus can.
  elemental real(dp) function magnitude(x)
    complex(dp), intent(in) :: x

    magnitude = max(abs(real(x)), abs(aimag(x)))
  end function magnitude

  elemental complex(dp) function conjugate(x)
    complex(dp), intent(in) :: x

    conjugate = conjg(x)
  end function conjugate

  elemental complex(dp) function phase(x)
    complex(dp), intent(in) :: x

    phase = 1
    if (magnitude(x) <= 0) return
    phase = cmplx(real(x)/magnitude(x), aimag(x)/magnitude(x), dp)
    phase = phase/abs(phase)
  end function phase
#else
  elemental real(dp) function magnitude(x)
    real(dp), intent(in) :: x

    magnitude = abs(x)
  end function magnitude

  elemental real(dp) function conjugate(x)
    real(dp), intent(in) :: x

    conjugate = x
  end function conjugate

  elemental real(dp) function phase(x)
    real(dp), intent(in) :: x

    phase = sign(1.0_dp, x)
  end function phase
#endif

  elemental logical function is_finite(x)
    real(dp), intent(in) :: x

    is_finite = abs(x) <= huge(x)
  end function is_finite

  elemental logical function is_zero(x)
    real(dp), intent(in) :: x

    is_zero = abs(x) <= 0
  end function is_zero

  !> Whether a sum of squares has neither overflowed nor lost anything to underflow.
  pure logical function is_safe_square(squares)
    real(dp), value :: squares

    is_safe_square = squares >= 2.0_dp**(-900) .and. squares <= 2.0_dp**900
  end function is_safe_square

  !> The smallest k with n < 2**k.
  pure integer function bit_length(n)
    integer, intent(in) :: n

    bit_length = bit_size(n) - leadz(n)
  end function bit_length

  !> The intrinsic `exponent`, without its call into the C library for a normal number.
  elemental integer function binary_exponent(x) result(power)
    real(dp), intent(in) :: x

    power = int(ibits(transfer(x, 0_int64), 52, 11)) - widest_step
    if (power == -widest_step) power = exponent(x)
  end function binary_exponent

  !> 2**k, with k clipped to the range of normal numbers.
  pure real(dp) function two_to_the(k)
    integer, intent(in) :: k

    two_to_the = transfer(shiftl(1023_int64 + max(-widest_step, min(widest_step, k)), 52), 1.0_dp)
  end function two_to_the

  !> The binary logarithm of a positive number to within 0.06, read from its bits.
  pure real(dp) function rough_logarithm(x)
    real(dp), intent(in) :: x

    rough_logarithm = real(transfer(x, 0_int64), dp)*2.0_dp**(-52) - (1023 - 0.057_dp)
  end function rough_logarithm

  !> The inverse of that.
  pure real(dp) function rough_power_of_two(bits)
    real(dp), intent(in) :: bits

    rough_power_of_two = transfer(int((max(-1000.0_dp, min(1000.0_dp, bits)) + (1023 - 0.057_dp)) &
                                      *2.0_dp**52, int64), 1.0_dp)
  end function rough_power_of_two

  pure integer function last_row(a, column, band)
    type(scalar), intent(in) :: a(:, :)
    integer, intent(in) :: column
    integer, intent(in), optional :: band

    last_row = size(a, 1)
    if (present(band)) last_row = min(last_row, column + band)
  end function last_row

  !> The largest magnitude, or NaN if there is one.
  pure real(dp) function largest_entry(a, band)
    type(scalar), intent(in) :: a(:, :)
    integer, intent(in), optional :: band
    real(dp) :: largest, probe
    integer :: first, i, j

    largest = 0
    ! max may drop a NaN, but a sum keeps it.
    probe = 0
    first = 1
#ifndef LYAPKIT_COMPLEX
    ! With four columns at a time, each step does not wait for the sum of the one before.
    if (.not. present(band)) first = size(a, 2) - modulo(size(a, 2), 4) + 1
    do j = 1, first - 1, 4
      !$omp simd reduction(max:largest) reduction(+:probe)
      do i = 1, size(a, 1)
        largest = max(largest, max(max(abs(a(i, j)), abs(a(i, j + 1))), &
                                   max(abs(a(i, j + 2)), abs(a(i, j + 3)))))
        probe = probe + ((abs(a(i, j)) + abs(a(i, j + 1))) + (abs(a(i, j + 2)) + abs(a(i, j + 3))))
      end do
    end do
#endif
    do j = first, size(a, 2)
      !$omp simd reduction(max:largest) reduction(+:probe)
      do i = 1, last_row(a, j, band)
        largest = max(largest, magnitude(a(i, j)))
        probe = probe + abs(real(a(i, j), dp))
#ifdef LYAPKIT_COMPLEX
        probe = probe + abs(aimag(a(i, j)))
#endif
      end do
    end do
    largest_entry = merge(largest, probe, probe >= 0)
  end function largest_entry

  !> By how many bits the largest entry of 2**shift x exceeds `largest`.
  pure integer function growth_in_bits(x, shift, largest) result(bits)
    type(scalar), intent(in) :: x(:, :)
    real(dp), intent(in) :: largest
    integer, intent(in) :: shift
    real(dp) :: grown

    grown = largest_entry(x)
    bits = merge(minexponent(grown), exponent(grown) + shift - exponent(largest), is_zero(grown))
  end function growth_in_bits

  !> The Frobenius norm, capped at the largest number.
  pure real(dp) function frobenius_norm(a, band) result(norm)
    type(scalar), intent(in) :: a(:, :)
    integer, intent(in), optional :: band
    real(dp) :: factor, squares

    factor = 1
    squares = sum_of_squares(a, factor, band)
    if (.not. is_safe_square(squares)) then
      factor = two_to_the(-binary_exponent(largest_entry(a, band)))
      squares = sum_of_squares(a, factor, band)
    end if
    norm = min(sqrt(squares)/factor, huge(factor))
  end function frobenius_norm

  !> That of factor * a, four columns at a time as in `largest_entry`.
  pure real(dp) function sum_of_squares(a, factor, band) result(squares)
    type(scalar), intent(in) :: a(:, :)
    real(dp), intent(in) :: factor
    integer, intent(in), optional :: band
    integer :: first, i, j

    squares = 0
    first = 1
    if (.not. present(band)) first = size(a, 2) - modulo(size(a, 2), 4) + 1
    do j = 1, first - 1, 4
      !$omp simd reduction(+:squares)
      do i = 1, size(a, 1)
        squares = squares + ((square(factor*a(i, j)) + square(factor*a(i, j + 1))) &
                             + (square(factor*a(i, j + 2)) + square(factor*a(i, j + 3))))
      end do
    end do
    do j = first, size(a, 2)
      !$omp simd reduction(+:squares)
      do i = 1, last_row(a, j, band)
        squares = squares + square(factor*a(i, j))
      end do
    end do
  end function sum_of_squares

  pure real(dp) function square(x)
    type(scalar), value :: x

    square = real(x*conjugate(x), dp)
  end function square

  !> a = 2**k a
  pure subroutine rescale(a, k, band)
    type(scalar), intent(inout) :: a(:, :)
    integer, intent(in) :: k
    integer, intent(in), optional :: band
    integer :: j, last, remaining, step

    ! Three steps take any number to zero or to infinity.
    remaining = max(-3*widest_step, min(3*widest_step, k))
    do while (remaining /= 0)
      step = max(-widest_step, min(widest_step, remaining))
      do j = 1, size(a, 2)
        last = last_row(a, j, band)
        a(:last, j) = two_to_the(step)*a(:last, j)
      end do
      remaining = remaining - step
    end do
  end subroutine rescale
end module lyapkit_magnitudes
