!> The Hessenberg form of one diagonal block a(lo:hi, lo:hi) of a block triangular matrix.
module lyapkit_hessenberg
  use lyapkit_constants, only: dp, int64
  use lyapkit_hessenberg_panels, only: apply_panel, panel_width, panels_workspace, reduce_panel
  use lyapkit_householder, only: make_reflector, reflect_left, reflect_right
  implicit none(type, external)
  private
  public :: eliminate_column, hessenberg_workspace, reduce_to_hessenberg

  !> The last columns, up to this many, are reduced one by one.
  integer, parameter :: unblocked_order = 72

contains

  pure integer(int64) function hessenberg_workspace(n)
    integer, intent(in) :: n

    hessenberg_workspace = merge(3*int(n, int64), panels_workspace(n), n <= unblocked_order)
  end function hessenberg_workspace

  !> Overwrites a with H, where a = q H q'. That block of q must be the identity on entry.
  subroutine reduce_to_hessenberg(n, lo, hi, a, lda, q, ldq, work)
    integer, intent(in) :: n, lo, hi, lda, ldq
    real(dp), intent(inout) :: a(lda, n), q(ldq, n)
    real(dp), intent(out) :: work(hessenberg_workspace(n))
    integer :: first, k, rest, room

    do first = lo, hi - 2
      if (any(abs(a(first + 2:hi, first)) > 0)) exit
    end do
    if (first > hi - 2) return
    room = n*panel_width
    do rest = first, hi - unblocked_order, panel_width
      call reduce_panel(n, rest, hi, a, lda, q, ldq, work, work(room + 1), work(2*room + 1), &
                        work(3*room + 1))
    end do
    call reduce_unblocked(n, rest, hi, a, lda, q, ldq, work, work(n + 1), work(2*n + 1))
    do k = rest - panel_width, first, -panel_width
      call apply_panel(n, k, hi, a, lda, q, ldq, work, work(room + 1), work(2*room + 1))
    end do
  end subroutine reduce_to_hessenberg

  pure subroutine reduce_unblocked(n, lo, hi, a, lda, q, ldq, tau, v, y)
    integer, intent(in) :: n, lo, hi, lda, ldq
    real(dp), intent(inout) :: a(lda, n), q(ldq, n)
    real(dp), intent(out) :: tau(n), v(n), y(n)
    integer :: k

    do k = lo, hi - 2
      call eliminate_column(n, k + 1, hi, a(k + 1, k), a, lda, v, tau(k), y)
      a(k + 2:hi, k) = v(2:hi - k)
    end do
    ! Backwards, each reflector meets only the corner that the later ones have filled.
    do k = hi - 2, lo, -1
      v(2:hi - k) = a(k + 2:hi, k)
      a(k + 2:hi, k) = 0
      call reflect_left(hi - k, hi - k, v, tau(k), q(k + 1, k + 1), ldq)
    end do
  end subroutine reduce_unblocked

  !> Takes `column`, which lies before column lo, to a multiple of e1 by a similarity of a on the
  !> indices lo to hi. It returns the reflector in v and tau; y is scratch.
  pure subroutine eliminate_column(n, lo, hi, column, a, lda, v, tau, y)
    integer, value :: n, lo, hi, lda
    real(dp), intent(inout) :: column(lo:hi), a(lda, n)
    real(dp), intent(out) :: v(lo:hi), tau, y(hi)

    v = column
    column = 0
    call make_reflector(hi - lo + 1, v, tau, column(lo))
    call reflect_right(hi, hi - lo + 1, v, tau, a(1, lo), lda, y)
    call reflect_left(hi - lo + 1, n - lo + 1, v, tau, a(lo, lo), lda)
  end subroutine eliminate_column
end module lyapkit_hessenberg
