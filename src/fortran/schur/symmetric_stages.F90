!> The eigenvectors of a large symmetric matrix, in stages short enough for an interrupt: the
!> tridiagonal form by panels, one level of divide and conquer (Cuppen 1981), and the
!> back-transformation by blocks of columns.
module lyapkit_symmetric_stages
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc
  use lyapkit_constants, only: dp, success
  use lyapkit_lapack, only: dlaed1, dlatrd, dormtr, dstedc
  use lyapkit_magnitudes, only: largest_entry, rescale
  use lyapkit_products, only: update_hermitian
  use lyapkit_interrupts, only: is_stopped, long_order, should_stop, vector_effort
  implicit none(type, external)
  private
  public :: diagonalize_in_stages

  integer, parameter :: panel_width = 32, slice_width = long_order/4

contains

  !> a = u diag(values) u', if it is `done`.
  subroutine diagonalize_in_stages(n, a, values, u, ldu, copy, vectors, work, done)
    integer, intent(in) :: n, ldu
    real(dp), intent(in) :: a(:, :)
    real(dp), intent(out) :: values(n), copy(n, n), work(n*(n + 4) + 1)
    real(dp), intent(inout) :: u(ldu, n)
    !> The diagonal, the subdiagonal, each reflector's tau, and room for integers.
    real(dp), intent(out), target :: vectors(n, 7)
    logical, intent(out) :: done
    integer, pointer, contiguous :: integers(:)
    integer :: first, power, status

    done = .false.
    copy = a
    call tridiagonalize(n, copy, vectors(:, 1), vectors(:, 2), vectors(:, 3), work)
    if (is_stopped()) return
    ! The merging of the halves takes the norm to be near 1.
    power = exponent(largest_entry(vectors(:, :2)))
    call rescale(vectors(:, :2), -power)
    call c_f_pointer(c_loc(vectors(1, 4)), integers, [8*n])
    call solve_by_halves(n, vectors(:, 1), vectors(:, 2), u, ldu, work, integers, status)
    if (status /= success) return
    call rescale(vectors(:, :1), power)
    values = vectors(:, 1)
    do first = 1, n, slice_width
      if (should_stop(real(n, dp)**2*slice_width)) return
      call dormtr("L", "L", "N", n, min(slice_width, n - first + 1), copy, n, vectors(:, 3), &
                  u(1, first), ldu, work, size(work), status)
    end do
    done = .true.
  end subroutine diagonalize_in_stages

  !> Leaves the reflectors below the subdiagonal of a.
  subroutine tridiagonalize(n, a, diagonal, subdiagonal, tau, w)
    integer, intent(in) :: n
    real(dp), intent(inout), target :: a(n, n)
    real(dp), intent(out), target :: diagonal(n), subdiagonal(n), tau(n), w(n, panel_width)
    integer :: first, last, j

    do first = 1, n, panel_width
      if (should_stop(vector_effort*panel_width*real(n - first, dp)**2)) return
      last = min(n, first + panel_width - 1)
      call dlatrd("L", n - first + 1, last - first + 1, a(first, first), n, subdiagonal(first), &
                  tau(first), w(first, 1), n)
      if (last < n) call update_hermitian("L", "N", -1.0_dp, a(last + 1:, first:last), &
                                          w(last + 1:, :), 1.0_dp, a(last + 1:, last + 1:))
    end do
    subdiagonal(n) = 0
    do j = 1, n
      diagonal(j) = a(j, j)
    end do
  end subroutine tridiagonalize

  !> The eigenvalues replace the diagonal, in no particular order.
  subroutine solve_by_halves(n, diagonal, subdiagonal, u, ldu, work, integers, status)
    integer, intent(in) :: n, ldu
    real(dp), intent(inout) :: diagonal(n), subdiagonal(n), u(ldu, n)
    real(dp), intent(out) :: work(n*(n + 4) + 1)
    integer, intent(out) :: integers(8*n), status
    real(dp) :: link
    integer :: first, half, j, order

    half = n/2
    link = subdiagonal(half)
    diagonal(half:half + 1) = diagonal(half:half + 1) - abs(link)
    u(:n, :) = 0
    do first = 1, half + 1, half
      order = merge(half, n - half, first == 1)
      call dstedc("I", order, diagonal(first), subdiagonal(first), u(first, first), ldu, work, &
                  size(work), integers(n + 1), 7*n, status)
      if (should_stop(real(order, dp)**3)) status = n
      if (status /= success) return
      ! The merge asks for the order of each half's eigenvalues, and they are sorted.
      do j = 1, order
        integers(first + j - 1) = j
      end do
    end do
    call dlaed1(n, diagonal, u, ldu, integers, link, half, work, integers(n + 1), status)
  end subroutine solve_by_halves
end module lyapkit_symmetric_stages
