!> Reflectors of order 3, for chasing a bulge. A run is a sequence of them, each acting one index
!> further on than the last.
module lyapkit_short_reflectors
  use lyapkit_constants, only: dp
  use lyapkit_magnitudes, only: is_safe_square, two_to_the
  implicit none(type, external)
  private
  public :: as_matrix, make_short, reflect, reflect_columns, reflect_rows, rotate_columns, &
            rotate_rows

  !> I - [t1; t2; t3] [1 v2 v3], where t is tau times the Householder vector.
  type, public :: short_reflector
    sequence
    real(dp) :: v2, v3, t1, t2, t3
  end type short_reflector

  interface
    !> Applies a run to the count + 2 rows of x. It is in reflect_rows.c.
    pure subroutine reflect_rows(columns, count, run, x, ld)
      import :: dp, short_reflector
      implicit none(type, external)
      integer, value :: columns, count, ld
      type(short_reflector), intent(in) :: run(count)
      real(dp), intent(inout) :: x(ld, *)
    end subroutine reflect_rows
  end interface

contains

  !> The reflector that takes [a b c] to [beta 0 0].
  pure subroutine make_short(a, b, c, r, beta)
    real(dp), value :: a, b, c
    type(short_reflector), intent(out) :: r
    real(dp), intent(out) :: beta
    real(dp) :: squares, inverse
    integer :: power

    if (max(abs(b), abs(c)) <= 0) then
      r = short_reflector(0, 0, 0, 0, 0)
      beta = a
      return
    end if
    power = 0
    squares = (b**2 + c**2) + a**2
    if (.not. is_safe_square(squares)) then
      power = merge(600, -600, squares > 1)
      a = two_to_the(-power)*a
      b = two_to_the(-power)*b
      c = two_to_the(-power)*c
      squares = (b**2 + c**2) + a**2
    end if
    beta = -sign(sqrt(squares), a)
    inverse = 1/(a - beta)
    r%t1 = (beta - a)/beta
    r%v2 = b*inverse
    r%v3 = c*inverse
    r%t2 = r%t1*r%v2
    r%t3 = r%t1*r%v3
    if (power /= 0) beta = two_to_the(power)*beta
  end subroutine make_short

  !> The 2x2 matrix of a reflector with v3 = 0.
  pure function as_matrix(r) result(g)
    type(short_reflector), intent(in) :: r
    real(dp) :: g(2, 2)

    g(:, 1) = [1 - r%t1, -r%t2]
    g(:, 2) = [-r%t2, 1 - r%t2*r%v2]
  end function as_matrix

  pure subroutine reflect(r, a, b, c)
    type(short_reflector), intent(in) :: r
    real(dp), intent(inout) :: a, b, c
    real(dp) :: s

    s = a + r%v3*c + r%v2*b
    a = a - r%t1*s
    b = b - r%t2*s
    c = c - r%t3*s
  end subroutine reflect

  !> Applies a run to the count + 2 columns of x.
  pure subroutine reflect_columns(rows, count, run, x, ld)
    integer, value :: rows, count, ld
    type(short_reflector), intent(in) :: run(count)
    real(dp), intent(inout) :: x(ld, *)
    real(dp) :: s, a, b, c, d
    integer :: i, k

    do k = 1, count - 1, 2
      associate (p => run(k), q => run(k + 1))
        !$omp simd
        do i = 1, rows
          a = x(i, k)
          b = x(i, k + 1)
          c = x(i, k + 2)
          d = x(i, k + 3)
          s = a + p%v3*c + p%v2*b
          x(i, k) = a - p%t1*s
          b = b - p%t2*s
          c = c - p%t3*s
          s = b + q%v3*d + q%v2*c
          x(i, k + 1) = b - q%t1*s
          x(i, k + 2) = c - q%t2*s
          x(i, k + 3) = d - q%t3*s
        end do
      end associate
    end do
    if (modulo(count, 2) == 0) return
    !$omp simd
    do i = 1, rows
      call reflect(run(count), x(i, count), x(i, count + 1), x(i, count + 2))
    end do
  end subroutine reflect_columns

  !> x = x g, for two columns and a g that is a rotation or a reflection.
  pure subroutine rotate_columns(rows, g, x, ld)
    integer, value :: rows, ld
    real(dp), intent(in) :: g(2, 2)
    real(dp), intent(inout) :: x(ld, *)
    real(dp) :: a
    integer :: i

    !$omp simd
    do i = 1, rows
      a = x(i, 1)
      x(i, 1) = a*g(1, 1) + x(i, 2)*g(2, 1)
      x(i, 2) = a*g(1, 2) + x(i, 2)*g(2, 2)
    end do
  end subroutine rotate_columns

  !> x = g' x, for two rows.
  pure subroutine rotate_rows(columns, g, x, ld)
    integer, value :: columns, ld
    real(dp), intent(in) :: g(2, 2)
    real(dp), intent(inout) :: x(ld, *)
    real(dp) :: a
    integer :: j

    !GCC$ novector
    do j = 1, columns
      a = x(1, j)
      x(1, j) = a*g(1, 1) + x(2, j)*g(2, 1)
      x(2, j) = a*g(1, 2) + x(2, j)*g(2, 2)
    end do
  end subroutine rotate_rows
end module lyapkit_short_reflectors
