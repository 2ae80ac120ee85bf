!> The Hessenberg form of one diagonal block a(lo:hi, lo:hi) of a block triangular matrix.
module lyapkit_hessenberg
  use lyapkit_constants, only: dp, int64
  use lyapkit_hessenberg_panels, only: apply_panel, panel_width, panels_workspace, reduce_panel
  use lyapkit_householder, only: make_reflector, reflect_left, reflect_right
  use lyapkit_interrupts, only: is_stopped, should_stop, vector_effort
  use lyapkit_magnitudes, only: magnitude
  implicit none(type, external)
  private
  public :: apply_reflectors, eliminate_column, hessenberg_workspace, reduce_to_hessenberg

  !> The last columns, up to this many, are reduced one by one.
  integer, parameter :: unblocked_order = 72

contains

  pure integer(int64) function hessenberg_workspace(n)
    integer, intent(in) :: n

    hessenberg_workspace = merge(3*int(n, int64), panels_workspace(n) + n, n <= unblocked_order)
  end function hessenberg_workspace

  !> Overwrites a with H, where a = q H q'. That block of q must be the identity on entry.
  !> If it is `as_reflectors`, q is not formed, and can only be given to apply_reflectors.
  subroutine reduce_to_hessenberg(n, lo, hi, a, lda, q, ldq, work, as_reflectors)
    integer, intent(in) :: n, lo, hi, lda, ldq
    type(scalar), intent(inout) :: a(lda, n), q(ldq, n)
    type(scalar), intent(out) :: work(hessenberg_workspace(n))
    logical, intent(in) :: as_reflectors
    real(dp) :: tau
    integer :: first, k, rest, room

    do first = lo, hi - 2
      if (any(magnitude(a(first + 2:hi, first)) > 0)) exit
    end do
    ! The work starts with each reflector's tau.
    work(lo:first - 1) = 0
    room = n*panel_width
    do rest = first, hi - unblocked_order, panel_width
      if (should_stop(vector_effort*panel_width*real(hi - rest, dp)**2)) return
      call reduce_panel(n, rest, hi, a, lda, q, ldq, work(n + 1), work(n + room + 1), &
                        work(n + 2*room + 1), work(n + 3*room + 1), work(rest))
    end do
    do k = rest, hi - 2
      call eliminate_column(n, k + 1, hi, a(k + 1, k), a, lda, work(n + 1), tau, work(2*n + 1))
      work(k) = tau
      a(k + 2:hi, k) = work(n + 2:n + hi - k)
    end do

    if (as_reflectors) then
      do k = lo, hi - 2
        q(k, k) = work(k)
        q(k + 1, k) = 1
        q(k + 2:hi, k) = a(k + 2:hi, k)
        a(k + 2:hi, k) = 0
      end do
      return
    end if
    ! Backwards, each reflector meets only the corner that the later ones have filled.
    do k = hi - 2, rest, -1
      work(n + 2:n + hi - k) = a(k + 2:hi, k)
      a(k + 2:hi, k) = 0
      call reflect_left(hi - k, hi - k, work(n + 1), real(work(k), dp), q(k + 1, k + 1), ldq)
    end do
    do k = rest - panel_width, first, -panel_width
      if (is_stopped()) return
      call apply_panel(n, k, hi, a, lda, q, ldq, work, work(room + 1), work(2*room + 1))
    end do
  end subroutine reduce_to_hessenberg

  !> c = q' c if `adjoint`, and else q c.
  pure subroutine apply_reflectors(adjoint, n, m, q, c)
    logical, intent(in) :: adjoint
    integer, intent(in) :: n, m
    type(scalar), intent(in) :: q(n, n)
    type(scalar), intent(inout) :: c(n, m)
    integer :: k, step

    do step = 1, n - 2
      k = merge(step, n - 1 - step, adjoint)
      call reflect_left(n - k, m, q(k + 1, k), real(q(k, k), dp), c(k + 1, 1), n)
    end do
  end subroutine apply_reflectors

  !> Takes `column`, which lies before column lo, to a multiple of e1 by a similarity of a on the
  !> indices lo to hi. It returns the reflector in v and tau; y is scratch.
  pure subroutine eliminate_column(n, lo, hi, column, a, lda, v, tau, y)
    integer, value :: n, lo, hi, lda
    type(scalar), intent(inout) :: column(lo:hi), a(lda, n)
    type(scalar), intent(out) :: v(lo:hi), y(hi)
    real(dp), intent(out) :: tau

    v = column
    column = 0
    call make_reflector(hi - lo + 1, v, tau, column(lo))
    call reflect_right(hi, hi - lo + 1, v, tau, a(1, lo), lda, y)
    call reflect_left(hi - lo + 1, n - lo + 1, v, tau, a(lo, lo), lda)
  end subroutine eliminate_column
end module lyapkit_hessenberg
