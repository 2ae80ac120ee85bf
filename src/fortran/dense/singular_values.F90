!> The singular value decomposition of a square matrix, by LAPACK's divide and conquer method.
module lyapkit_singular_values
  use, intrinsic :: iso_c_binding, only: c_loc, c_ptr
  use lyapkit_constants, only: dp, int64, is_complex
  use lyapkit_lapack, only: gesdd
  use lyapkit_thread_pool, only: pause_threads
  implicit none(type, external)
  private
  public :: decompose, decomposition_workspace

  !> Room for LAPACK to reduce a matrix in blocks of 32 rows and columns, and for its own vectors.
  integer, parameter :: vectors = 2*32 + 10

contains

  pure integer(int64) function decomposition_workspace(n, has_vectors)
    integer, intent(in) :: n
    logical, intent(in) :: has_vectors

    decomposition_workspace = 4*n + real_length(n, has_vectors) + work_length(n, has_vectors)
  end function decomposition_workspace

  !> The lengths are no less than those in LAPACK's manual. The complex routine needs reals too.
  pure integer(int64) function work_length(n, has_vectors)
    integer, intent(in) :: n
    logical, intent(in) :: has_vectors

    work_length = (merge(merge(1, 4, is_complex)*n, 0, has_vectors) + vectors)*int(n, int64)
  end function work_length

  pure integer(int64) function real_length(n, has_vectors)
    integer, intent(in) :: n
    logical, intent(in) :: has_vectors

    real_length = merge((merge(3*n, 0, has_vectors) + 4)*int(n, int64), 0_int64, is_complex)
  end function real_length

  !> a = u diag(values) vh, for a finite a, which is destroyed. u and vh may both be null.
  subroutine decompose(a, values, u, vh, work, status)
    type(scalar), pointer, contiguous, intent(in) :: a(:, :), u(:, :), vh(:, :), work(:)
    real(dp), intent(out), contiguous :: values(:)
    integer, intent(out) :: status
    type(c_ptr) :: left, right, rest
    integer :: length, n

    n = size(values)
    left = c_loc(a)
    right = c_loc(a)
    if (associated(u)) left = c_loc(u)
    if (associated(u)) right = c_loc(vh)
    rest = c_loc(work(4*n + real_length(n, associated(u)) + 1))
    length = int(min(work_length(n, associated(u)), int(huge(n), int64)))
    call pause_threads()
#ifdef LYAPKIT_COMPLEX
    call gesdd(merge("S", "N", associated(u)), n, n, c_loc(a), n, values, left, n, right, n, rest, &
               length, c_loc(work(4*n + 1)), c_loc(work(1)), status)
#else
    call gesdd(merge("S", "N", associated(u)), n, n, c_loc(a), n, values, left, n, right, n, rest, &
               length, c_loc(work(1)), status)
#endif
  end subroutine decompose
end module lyapkit_singular_values
