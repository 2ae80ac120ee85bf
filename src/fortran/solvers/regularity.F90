!> Tells a singular matrix from one that is only badly scaled or ill conditioned.
module lyapkit_regularity
  use lyapkit_constants, only: dp, eps, int64
  use lyapkit_inverses, only: inverse_workspace, invert
  use lyapkit_line_scaling, only: scale_lines, top_power
  use lyapkit_magnitudes, only: binary_exponent, is_zero, magnitude
  use lyapkit_rearrange, only: copy
  use lyapkit_workspace, only: take_reals, take_whole
  implicit none(type, external)
  private
  public :: is_singular, regularity_workspace

  !> Up to this order a solve fails within a second, and the last resort may still find a result in
  !> higher precision. So only a larger E is tested before the work starts.
  integer, parameter, public :: untested_order = 64
  !> The rounding errors allowed for in each entry. With more, it would refuse pencils that the QZ
  !> iteration can still tell from singular ones.
  integer, parameter :: roundings = 2

contains

  pure integer(int64) function regularity_workspace(n)
    integer, intent(in) :: n

    regularity_workspace = (n + 2_int64)*n + inverse_workspace(n)
  end function regularity_workspace

  !> Whether rounding errors in each entry can change the determinant by its own size. To first
  !> order, its relative change is at most theirs times the trace of |inv(a)| |a|. That trace does
  !> not depend on the units of rows and columns, and is n for any regular triangular matrix.
  logical function is_singular(a, work)
    type(scalar), intent(in) :: a(:, :)
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    type(scalar), pointer, contiguous :: pool(:), inverse(:, :)
    real(dp), pointer, contiguous :: rows(:), columns(:)
    real(dp) :: trace
    integer :: i, j, n
    logical :: done

    n = size(a, 1)
    pool => work
    call take_whole(pool, inverse, n, n)
    call take_reals(pool, rows, n)
    call take_reals(pool, columns, n)
    call equilibrate(a, rows, columns)
    call copy(a, inverse)
    call scale_lines(inverse, 0, rows, columns)
    call invert(inverse, pool, done)
    is_singular = .true.
    if (.not. done) return
    trace = 0
    do j = 1, n
      do i = 1, n
        if (is_zero(magnitude(a(i, j)))) cycle
        trace = trace + scale(magnitude(a(i, j)), int(rows(i) + columns(j))) &
                *magnitude(inverse(j, i))
      end do
    end do
    is_singular = .not. roundings*eps*trace < 1
  end function is_singular

  !> The powers of two that bring each row's and column's largest entry near 1. Pivoting needs that.
  pure subroutine equilibrate(a, rows, columns)
    type(scalar), intent(in) :: a(:, :)
    real(dp), intent(out) :: rows(:), columns(:)
    integer :: i, j

    rows = 0
    do j = 1, size(a, 2)
      rows = max(rows, magnitude(a(:, j)))
    end do
    do i = 1, size(a, 1)
      rows(i) = -binary_exponent(rows(i))
    end do
    do j = 1, size(a, 2)
      columns(j) = -top_power(a(:, j:j), rows)
    end do
  end subroutine equilibrate
end module lyapkit_regularity
