!> The complex Schur form in wide numbers, by plane rotations and the explicitly shifted QR
!> iteration. It is unblocked, as the matrices are small.
module lyapkit_wide_schur
  use, intrinsic :: iso_c_binding, only: c_int
  use lyapkit_wide_numbers, only: adjoint, dp, is_nil, length_of, one, operator(*), operator(+), &
                                  operator(-), operator(/), rough_size, square_root, times_real, &
                                  wide, wide_eps, zero
  implicit none(type, external)
  private
  public :: wide_schur

  !> The unitary [c s; -s' c], with a real c.
  type :: rotation
    type(wide) :: c = one, s = zero
  end type rotation

  !> A cluster of eigenvalues converges only linearly, at about a bit for each sweep.
  integer, parameter :: most_sweeps = 400
  !> The matrix is scaled near 1. Below this, an entry's low part is close to underflow.
  real(dp), parameter :: negligible = 2.0_dp**(-900)

contains

  !> Overwrites t with u' t u, which is triangular. It returns 0, or 1 if it did not converge.
  integer(c_int) function wide_schur(n, t, u) result(status) bind(c, name="lyapkit_wide_reduce")
    integer(c_int), value :: n
    type(wide), intent(inout) :: t(n, n)
    type(wide), intent(out) :: u(n, n)
    type(rotation) :: g
    integer :: first, i, j, last, sweeps

    u = zero
    do j = 1, n
      u(j, j) = one
    end do
    do j = 1, n - 2
      do i = j + 2, n
        call find_rotation(t(j + 1, j), t(i, j), g)
        call rotate_rows(g, t(j + 1, j + 1:), t(i, j + 1:))
        call rotate_columns(g, t(:, j + 1), t(:, i))
        call rotate_columns(g, u(:, j + 1), u(:, i))
      end do
    end do

    status = 1
    do last = n, 2, -1
      do sweeps = 1, most_sweeps
        do first = last, 2, -1
          if (is_negligible(first)) exit
        end do
        if (first > 1) t(first, first - 1) = zero
        if (first == last) exit
        call sweep(shift_for(sweeps))
      end do
      if (first < last) return
    end do
    status = 0

  contains

    !> Compares with the neighbouring entries, so that small eigenvalues keep their digits.
    logical function is_negligible(k)
      integer, intent(in) :: k
      real(dp) :: around

      around = rough_size(t(k, k)) + rough_size(t(k - 1, k - 1))
      ! A block with a zero diagonal would never pass that test.
      if (sweeps > 30) around = around + rough_size(t(k - 1, k))
      is_negligible = rough_size(t(k, k - 1)) <= max(wide_eps*around, negligible)
    end function is_negligible

    !> Wilkinson's shift: the eigenvalue of the last 2x2 block that is nearer to its last entry. Now
    !> and then an exceptional shift breaks a cycle.
    type(wide) function shift_for(count) result(shift)
      integer, intent(in) :: count
      type(wide) :: half_gap, product, root

      shift = t(last, last)
      if (mod(count, 12) == 0) then
        shift = shift + wide((0.6_dp, 0.7_dp), 0)*t(last, last - 1)
        return
      end if
      half_gap = wide(0.5_dp, 0)*(t(last - 1, last - 1) - shift)
      product = t(last, last - 1)*t(last - 1, last)
      root = square_root(half_gap*half_gap + product)
      if (real(conjg(half_gap%high)*root%high, dp) < 0) root = -root
      if (.not. is_nil(half_gap + root)) shift = shift - product/(half_gap + root)
    end function shift_for

    !> Factors the active block less the shift as Q R, and makes it R Q plus the shift. Each
    !> rotation reaches the columns one step after the rows, so that none need be stored.
    subroutine sweep(shift)
      type(wide), intent(in) :: shift
      type(rotation) :: previous
      integer :: k

      do k = first, last
        t(k, k) = t(k, k) - shift
      end do
      do k = first, last
        if (k < last) then
          call find_rotation(t(k, k), t(k + 1, k), g)
          call rotate_rows(g, t(k, k + 1:), t(k + 1, k + 1:))
        end if
        if (k > first) then
          call rotate_columns(previous, t(:k, k - 1), t(:k, k))
          call rotate_columns(previous, u(:, k - 1), u(:, k))
        end if
        previous = g
      end do
      do k = first, last
        t(k, k) = t(k, k) + shift
      end do
    end subroutine sweep
  end function wide_schur

  !> The rotation that takes y into x, applied to those two.
  pure subroutine find_rotation(x, y, g)
    type(wide), intent(inout) :: x, y
    type(rotation), intent(out) :: g
    type(wide) :: length, pair(2), phase

    ! The phase of a number that has lost digits to underflow would not have modulus 1.
    if (rough_size(x) < negligible) x = zero
    if (rough_size(y) < negligible) y = zero
    if (is_nil(y)) return
    pair(1) = x
    pair(2) = y
    length = length_of(pair)
    phase = one
    if (.not. is_nil(x)) phase = x/length_of(pair(:1))
    g%c = length_of(pair(:1))/length
    g%s = phase*(adjoint(y)/length)
    x = phase*length
    y = zero
  end subroutine find_rotation

  pure subroutine rotate_rows(g, x, y)
    type(rotation), intent(in) :: g
    type(wide), intent(inout) :: x(:), y(:)
    type(wide) :: kept
    integer :: k

    if (is_nil(g%s)) return
    do k = 1, size(x)
      kept = x(k)
      x(k) = times_real(kept, g%c) + y(k)*g%s
      y(k) = times_real(y(k), g%c) - kept*adjoint(g%s)
    end do
  end subroutine rotate_rows

  pure subroutine rotate_columns(g, x, y)
    type(rotation), intent(in) :: g
    type(wide), intent(inout) :: x(:), y(:)

    call rotate_rows(rotation(g%c, adjoint(g%s)), x, y)
  end subroutine rotate_columns
end module lyapkit_wide_schur
