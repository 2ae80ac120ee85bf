!> Triangular factors by orthogonal transformations, which are then discarded.
module lyapkit_orthogonal
  use, intrinsic :: iso_c_binding, only: c_f_pointer
  use lyapkit_constants, only: dp, int64, is_complex
  use lyapkit_householder, only: make_reflector, reflect_left, reflect_right
  use lyapkit_lapack, only: address, gelqt, gemlqt, gemqrt, geqrt, ld => leading_dimension
  use lyapkit_magnitudes, only: conjugate
  use lyapkit_rearrange, only: clear_below
  use lyapkit_thread_pool, only: pause_threads, own_threads_order
  use lyapkit_interrupts, only: must_defer, should_stop
  implicit none(type, external)
  private
  public :: compress_columns, compress_rows, compression_workspace

  integer, parameter :: block_size = 64
  !> Up to this many entries, reflectors are applied one by one.
  integer, parameter :: unblocked_entries = merge(100, own_threads_order, is_complex)**2

contains

  pure integer(int64) function compression_workspace(n)
    integer, intent(in) :: n

    compression_workspace = 2*int(min(n, block_size), int64)*n
  end function compression_workspace

  !> Puts the triangular r with r' r = a' a in the top rows of a.
  subroutine compress_rows(a, work)
    type(scalar), intent(inout), target :: a(:, :)
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    type(scalar), pointer, contiguous :: whole(:, :)

    if (size(a, kind=int64) <= unblocked_entries) then
      call c_f_pointer(address(a), whole, [ld(a), size(a, 2)])
      call triangularize(size(a, 1), size(a, 2), whole, size(whole, 1))
    else
      call reflect_by_panels(.true., a, work)
    end if
    call clear_below(a(:min(size(a, 1), size(a, 2)), :), 0)
  end subroutine compress_rows

  pure subroutine triangularize(m, n, a, lda)
    integer, intent(in) :: m, n, lda
    type(scalar), intent(inout) :: a(lda, n)
    type(scalar) :: beta
    real(dp) :: tau
    integer :: k

    do k = 1, min(m - 1, n)
      call make_reflector(m - k + 1, a(k, k), tau, beta)
      if (k < n) call reflect_left(m - k + 1, n - k, a(k, k), tau, a(k, k + 1), lda)
      a(k, k) = beta
    end do
  end subroutine triangularize

  !> Puts the triangular l with l l' = a a' in the left square of a wide a.
  subroutine compress_columns(a, work)
    type(scalar), intent(inout), target :: a(:, :)
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    type(scalar), pointer, contiguous :: whole(:, :)

    if (size(a, 2) <= 4*block_size .and. size(a, kind=int64) <= unblocked_entries) then
      call c_f_pointer(address(a), whole, [ld(a), size(a, 2)])
      call triangularize_wide(size(a, 1), size(a, 2), whole, size(whole, 1))
    else
      call reflect_by_panels(.false., a, work)
    end if
    call clear_below(a(size(a, 1):1:-1, size(a, 1):1:-1), 0)
  end subroutine compress_columns

  pure subroutine triangularize_wide(m, n, a, lda)
    integer, intent(in) :: m, n, lda
    type(scalar), intent(inout) :: a(lda, n)
    type(scalar) :: v(4*block_size), scratch(4*block_size), beta
    real(dp) :: tau
    integer :: k

    do k = 1, m
      v(k:n) = conjugate(a(k, k:))
      call make_reflector(n - k + 1, v(k), tau, beta)
      if (k < m) call reflect_right(m - k, n - k + 1, v(k), tau, a(k + 1, k), lda, scratch)
      a(k, k) = conjugate(beta)
    end do
  end subroutine triangularize_wide

  !> The QR or the LQ factorization, with a check for an interrupt before each panel.
  subroutine reflect_by_panels(from_left, a, work)
    logical, intent(in) :: from_left
    type(scalar), intent(inout), target :: a(:, :)
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    character, parameter :: adjoint = merge("C", "T", is_complex)
    type(scalar), pointer, contiguous :: t(:, :), pool(:)
    integer :: k, m, n, stride, width, status

    stride = min(size(a, 1), size(a, 2), block_size, max(8, size(a, 2)/8))
    t(1:stride, 1:stride) => work
    pool => work(size(t) + 1:)
    if (must_defer(max(size(a, 1), size(a, 2)))) return
    call pause_threads()
    do k = 1, min(size(a, 1), size(a, 2)), stride
      m = size(a, 1) - k + 1
      n = size(a, 2) - k + 1
      width = min(m, n, stride)
      if (should_stop(2*real(m, dp)*n*width)) return
      if (from_left) then
        call geqrt(m, width, width, address(a(k:, k:)), ld(a), address(t), stride, pool, status)
        if (n > width) call gemqrt("L", adjoint, m, n - width, width, width, address(a(k:, k:)), &
                                   ld(a), address(t), stride, address(a(k:, k + width:)), ld(a), &
                                   pool, status)
      else
        call gelqt(width, n, width, address(a(k:, k:)), ld(a), address(t), stride, pool, status)
        if (m > width) call gemlqt("R", adjoint, m - width, n, width, width, address(a(k:, k:)), &
                                   ld(a), address(t), stride, address(a(k + width:, k:)), ld(a), &
                                   pool, status)
      end if
    end do
  end subroutine reflect_by_panels
end module lyapkit_orthogonal
