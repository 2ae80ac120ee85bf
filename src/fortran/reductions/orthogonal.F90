!> Triangular factors by orthogonal transformations, which are then discarded.
module lyapkit_orthogonal
  use, intrinsic :: iso_c_binding, only: c_f_pointer
  use lyapkit_constants, only: dp, int64
  use lyapkit_householder, only: make_reflector, reflect_left
  use lyapkit_lapack, only: address, dgelqf, dgeqrt, leading_dimension
  use lyapkit_rearrange, only: clear_below
  use lyapkit_team, only: rest_team, team_order
  use lyapkit_workspace, only: take
  implicit none(type, external)
  private
  public :: compress_columns, compress_rows, compression_workspace

  integer, parameter :: block_size = 64
  !> Above this many entries LAPACK's blocks and threads pay.
  integer, parameter :: unblocked_entries = team_order**2

contains

  pure integer(int64) function compression_workspace(n)
    integer, intent(in) :: n

    compression_workspace = 2*int(min(n, block_size), int64)*n
  end function compression_workspace

  !> Puts the triangular r with r' r = a' a in the top rows of a.
  subroutine compress_rows(a, work)
    real(dp), intent(inout), target :: a(:, :)
    real(dp), pointer, contiguous, intent(in) :: work(:)
    real(dp), pointer, contiguous :: pool(:)
    real(dp), pointer, contiguous :: whole(:, :)
    real(dp), pointer :: t(:, :)
    integer :: m, n, width, status

    m = size(a, 1)
    n = size(a, 2)
    if (size(a, kind=int64) <= unblocked_entries) then
      call c_f_pointer(address(a), whole, [leading_dimension(a), n])
      call triangularize(m, n, whole, size(whole, 1))
    else
      width = min(m, n, block_size, max(8, n/8))
      pool => work
      call take(pool, t, width, n)
      call rest_team()
      call dgeqrt(m, n, width, address(a), leading_dimension(a), address(t), width, pool, status)
    end if
    call clear_below(a(:min(m, n), :), 0)
  end subroutine compress_rows

  pure subroutine triangularize(m, n, a, ld)
    integer, intent(in) :: m, n, ld
    real(dp), intent(inout) :: a(ld, n)
    real(dp) :: tau, beta
    integer :: k

    do k = 1, min(m - 1, n)
      call make_reflector(m - k + 1, a(k, k), tau, beta)
      if (k < n) call reflect_left(m - k + 1, n - k, a(k, k), tau, a(k, k + 1), ld)
      a(k, k) = beta
    end do
  end subroutine triangularize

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
    call rest_team()
    call dgelqf(n, size(a, 2), address(a), leading_dimension(a), address(tau), pool, &
                n*min(n, block_size), status)
    call clear_below(a(n:1:-1, n:1:-1), 0)
  end subroutine compress_columns
end module lyapkit_orthogonal
