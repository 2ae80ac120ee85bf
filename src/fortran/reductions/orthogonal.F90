!> Triangular factors by orthogonal transformations, which are then discarded.
module lyapkit_orthogonal
  use, intrinsic :: iso_c_binding, only: c_f_pointer
  use lyapkit_constants, only: dp, int64
#ifndef LYAPKIT_COMPLEX
  use lyapkit_householder, only: make_reflector, reflect_left
#endif
  use lyapkit_lapack, only: address, gelqf, geqrt, leading_dimension
  use lyapkit_rearrange, only: clear_below
  use lyapkit_team, only: rest_team, team_order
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

  !> Puts the triangular r with r' r = a' a in the top rows of a.
  subroutine compress_rows(a, work)
    type(scalar), intent(inout), target :: a(:, :)
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    type(scalar), pointer, contiguous :: pool(:)
    type(scalar), pointer, contiguous :: t(:, :)
    integer :: m, n, width, status

    m = size(a, 1)
    n = size(a, 2)
#ifndef LYAPKIT_COMPLEX
    if (size(a, kind=int64) <= team_order**2) then
      call c_f_pointer(address(a), t, [leading_dimension(a), n])
      call triangularize(m, n, t, size(t, 1))
      call clear_below(a(:min(m, n), :), 0)
      return
    end if
#endif
    width = min(m, n, block_size, max(8, n/8))
    t(1:width, 1:n) => work
    pool => work(size(t) + 1:)
    call rest_team()
    call geqrt(m, n, width, address(a), leading_dimension(a), address(t), width, pool, status)
    call clear_below(a(:min(m, n), :), 0)
  end subroutine compress_rows

#ifndef LYAPKIT_COMPLEX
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
#endif

  !> Puts the triangular l with l l' = a a' in the left square of a wide a.
  subroutine compress_columns(a, work)
    type(scalar), intent(inout), target :: a(:, :)
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    type(scalar), pointer, contiguous :: pool(:)
    type(scalar), pointer :: tau(:, :)
    integer :: n, status

    n = size(a, 1)
    pool => work
    call take(pool, tau, n, 1)
    call rest_team()
    call gelqf(n, size(a, 2), address(a), leading_dimension(a), address(tau), pool, &
                n*min(n, block_size), status)
    call clear_below(a(n:1:-1, n:1:-1), 0)
  end subroutine compress_columns
end module lyapkit_orthogonal
