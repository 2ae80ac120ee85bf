!> Wide numbers are complex double-doubles of about 104 bits: each is the unevaluated sum of two
!> (Dekker 1971). The build must fuse no operations. Magnitudes must stay within about 2**±900.
module lyapkit_wide_numbers
  use, intrinsic :: iso_c_binding, only: dp => c_double
  implicit none(type, external)
  private
  public :: adjoint, dp, is_nil, length_of, rough_size, square_root, operator(+), operator(-), &
            operator(*), operator(/), real_part, times_real

  type, bind(c), public :: wide
    complex(dp) :: high, low
  end type wide

  type(wide), parameter, public :: zero = wide(0, 0), one = wide(1, 0)
  real(dp), parameter, public :: wide_eps = epsilon(1.0_dp)**2

  interface operator(+)
    module procedure add
  end interface operator(+)
  interface operator(-)
    module procedure subtract, negate
  end interface operator(-)
  interface operator(*)
    module procedure multiply
  end interface operator(*)
  interface operator(/)
    module procedure divide
  end interface operator(/)

contains

  !> Knuth's two-sum, which is exact.
  pure type(wide) function sum_of(x, y) result(total)
    complex(dp), intent(in) :: x, y
    complex(dp) :: taken

    total%high = x + y
    taken = total%high - x
    total%low = (x - (total%high - taken)) + (y - taken)
  end function sum_of

  pure type(wide) function add(x, y) result(total)
    type(wide), intent(in) :: x, y

    total = sum_of(x%high, y%high)
    total = sum_of(total%high, total%low + (x%low + y%low))
  end function add

  pure type(wide) function negate(x)
    type(wide), intent(in) :: x

    negate = wide(-x%high, -x%low)
  end function negate

  pure type(wide) function subtract(x, y)
    type(wide), intent(in) :: x, y

    subtract = x + (-y)
  end function subtract

  pure type(wide) function adjoint(x)
    type(wide), intent(in) :: x

    adjoint = wide(conjg(x%high), conjg(x%low))
  end function adjoint

  pure type(wide) function real_part(x)
    type(wide), intent(in) :: x

    real_part = wide(x%high%re, x%low%re)
  end function real_part

  !> The leading 26 bits, whose products do not round.
  pure real(dp) function upper_half(x)
    real(dp), intent(in) :: x

    upper_half = 134217729*x
    upper_half = upper_half - (upper_half - x)
  end function upper_half

  pure complex(dp) function stretched(x, y)
    complex(dp), intent(in) :: x
    real(dp), intent(in) :: y

    stretched = cmplx(x%re*y, x%im*y, dp)
  end function stretched

  !> x (high + low), not yet normalized.
  pure type(wide) function scaled(x, high, low) result(product)
    type(wide), intent(in) :: x
    real(dp), intent(in) :: high, low
    complex(dp) :: x1, x2
    real(dp) :: y1, y2

    x1 = cmplx(upper_half(x%high%re), upper_half(x%high%im), dp)
    x2 = x%high - x1
    y1 = upper_half(high)
    y2 = high - y1
    product%high = stretched(x%high, high)
    product%low = (((stretched(x1, y1) - product%high) + stretched(x1, y2)) + stretched(x2, y1)) &
                  + stretched(x2, y2)
    product%low = product%low + (stretched(x%low, high) + stretched(x%high, low))
  end function scaled

  !> x times the real part of y.
  pure type(wide) function times_real(x, y) result(product)
    type(wide), intent(in) :: x, y

    product = scaled(x, y%high%re, y%low%re)
    product = sum_of(product%high, product%low)
  end function times_real

  pure type(wide) function multiply(x, y) result(product)
    type(wide), intent(in) :: x, y
    type(wide) :: part

    part = scaled(x, y%high%im, y%low%im)
    product = scaled(x, y%high%re, y%low%re) &
              + wide(cmplx(-part%high%im, part%high%re, dp), cmplx(-part%low%im, part%low%re, dp))
  end function multiply

  !> The quotient of the high parts, corrected twice by the remainder.
  pure type(wide) function divide(x, y) result(quotient)
    type(wide), intent(in) :: x, y
    type(wide) :: remainder
    integer :: step

    quotient = wide(x%high/y%high, 0)
    do step = 1, 2
      remainder = x - quotient*y
      quotient = quotient + wide(remainder%high/y%high, 0)
    end do
  end function divide

  !> The principal root, by a step of Newton's method.
  pure type(wide) function square_root(x) result(root)
    type(wide), intent(in) :: x
    type(wide) :: remainder

    root = zero
    if (is_nil(x)) return
    root%high = sqrt(x%high)
    remainder = x - root*root
    root = root + wide(remainder%high/(2*root%high), 0)
  end function square_root

  pure real(dp) function rough_size(x)
    type(wide), intent(in) :: x

    rough_size = abs(x%high%re) + abs(x%high%im)
  end function rough_size

  pure logical function is_nil(x)
    type(wide), intent(in) :: x

    is_nil = rough_size(x) <= 0
  end function is_nil

  !> The Euclidean norm, whose squares are kept in range.
  pure type(wide) function length_of(x) result(length)
    type(wide), intent(in) :: x(:)
    type(wide) :: entry
    real(dp) :: unit
    integer :: k

    unit = tiny(unit)
    do k = 1, size(x)
      unit = max(unit, rough_size(x(k)))
    end do
    unit = scale(1.0_dp, exponent(unit))
    length = zero
    do k = 1, size(x)
      entry = wide(stretched(x(k)%high, 1/unit), stretched(x(k)%low, 1/unit))
      length = length + entry*adjoint(entry)
    end do
    length = square_root(real_part(length))
    length = wide(stretched(length%high, unit), stretched(length%low, unit))
  end function length_of
end module lyapkit_wide_numbers
