!> Triangular factors by orthogonal transformations, which are then discarded.
module lyapkit_orthogonal
  use lyapkit_constants, only: dp, int64
  use lyapkit_lapack, only: address, dgelqf, dgeqr2, dgeqrt, leading_dimension
  use lyapkit_rearrange, only: clear_below
  use lyapkit_workspace, only: take
  implicit none(type, external)
  private
  public :: compress_columns, compress_rows, compression_workspace

  integer, parameter :: block_size = 64

contains

  pure integer(int64) function compression_workspace(n)
    integer, intent(in) :: n

    compression_workspace = 2*int(min(n, block_size), int64)*n
  end function compression_workspace

  !> Puts the triangular r with r' r = a' a in the top square of a tall a.
  subroutine compress_rows(a, work)
    real(dp), intent(inout), target :: a(:, :)
    real(dp), pointer, contiguous, intent(in) :: work(:)
    real(dp), pointer, contiguous :: pool(:)
    real(dp), pointer :: t(:, :)
    integer :: n, width, status

    n = size(a, 2)
    width = min(n, block_size, max(8, n/8))
    pool => work
    call take(pool, t, width, n)
    if (n <= block_size) then
      call dgeqr2(size(a, 1), n, address(a), leading_dimension(a), address(t), pool, status)
    else
      call dgeqrt(size(a, 1), n, width, address(a), leading_dimension(a), address(t), width, &
                  pool, status)
    end if
    call clear_below(a(:n, :), 0)
  end subroutine compress_rows

  !> Puts the triangular l with l l' = a a' in the left square of a wide a.
  subroutine compress_columns(a, work)
    real(dp), intent(inout), target :: a(:, :)
    real(dp), pointer, contiguous, intent(in) :: work(:)
    real(dp), pointer, contiguous :: pool(:)
    real(dp), pointer :: tau(:, :)
    integer :: n, status

    n = size(a, 1)
    pool => work
    call take(pool, tau, n, 1)
    call dgelqf(n, size(a, 2), address(a), leading_dimension(a), address(tau), pool, &
                n*min(n, block_size), status)
    call clear_below(a(n:1:-1, n:1:-1), 0)
  end subroutine compress_columns
end module lyapkit_orthogonal
