!> Products of non-empty array sections. An `op` is "N", or "C" for the adjoint.
!>
!> Our kernels take the small real ones, and all real ones while a thread pool is active. The BLAS
!> takes the others. A large product checks for an interrupt, and a very large one is split so that
!> it checks more often.
module lyapkit_products
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_funloc, c_int, c_loc, c_ptr
  use lyapkit_constants, only: dp, int64, tile_rows
  use lyapkit_lapack, only: address, gemm, her2k, trmm, ld => leading_dimension
  use lyapkit_thread_pool, only: run_job, thread_count
  use lyapkit_interrupts, only: long_product, should_stop
#ifndef LYAPKIT_COMPLEX
  use lyapkit_tiles, only: multiply_by_tiles
#endif
  implicit none(type, external)
  private
  public :: multiply, multiply_triangle, multiply_triangular, update_hermitian

  !> In multiplications: the largest product not worth a call of the BLAS, and the smallest task.
  integer(int64), parameter :: small_product = 2**19, small_task = 2**15
  type(scalar), parameter :: one = 1

  type :: shared_product
    character :: op_a, op_b
    real(dp) :: alpha, beta
    type(scalar), pointer :: a(:, :), b(:, :), c(:, :)
    !> Each task takes this many rows of c, or columns.
    integer :: share
    logical :: by_rows
  end type shared_product

contains

  !> c = alpha op(a) op(b) + beta c
  recursive subroutine multiply(op_a, op_b, alpha, a, b, beta, c)
    character, intent(in) :: op_a, op_b
    real(dp), intent(in) :: alpha, beta
    type(scalar), intent(in), target :: a(:, :), b(:, :)
    type(scalar), intent(inout), target :: c(:, :)
    type(shared_product), target :: job
    integer(int64) :: work
    integer :: inner, lines, tasks, threads

    inner = merge(size(a, 2), size(a, 1), op_a == "N")
    work = inner*size(c, kind=int64)
    threads = 1
    if (work > long_product .and. size(c, 2) > 1) then
      lines = size(c, 2)/2
      call multiply(op_a, op_b, alpha, a, lines_of(op_b /= "N", b, 1, lines), beta, c(:, :lines))
      call multiply(op_a, op_b, alpha, a, lines_of(op_b /= "N", b, lines + 1, size(c, 2)), beta, &
                    c(:, lines + 1:))
      return
    else if (work >= 2*small_task) then
      if (should_stop(real(work, dp))) return
      threads = thread_count()
    end if
    if (threads > 1) then
      job%op_a = op_a
      job%op_b = op_b
      job%alpha = alpha
      job%beta = beta
      job%a => a
      job%b => b
      job%c => c
      job%by_rows = 2*size(c, 1) >= size(c, 2)
      lines = merge(size(c, 1), size(c, 2), job%by_rows)
      tasks = int(min(work/small_task, int(merge(4, 1, work > 2**23)*threads, int64)))
      job%share = tile_rows*((lines - 1)/(tile_rows*tasks) + 1)
      call run_job(c_funloc(multiply_share), c_loc(job), (lines - 1)/job%share + 1)
    else if (threads == 0 .and. work > small_product) then
      call multiply_in_blas(op_a, op_b, alpha, a, b, beta, c)
    else
      call multiply_here(op_a, op_b, alpha, a, b, beta, c)
    end if
  end subroutine multiply

  subroutine multiply_in_blas(op_a, op_b, alpha, a, b, beta, c)
    character, intent(in) :: op_a, op_b
    real(dp), intent(in) :: alpha, beta
    type(scalar), intent(in), target :: a(:, :), b(:, :)
    type(scalar), intent(inout), target :: c(:, :)

    call gemm(op_a, op_b, size(c, 1), size(c, 2), merge(size(a, 2), size(a, 1), op_a == "N"), &
              alpha*one, address(a), ld(a), address(b), ld(b), beta*one, address(c), ld(c))
  end subroutine multiply_in_blas

  subroutine multiply_share(context, task) bind(c, name="")
    type(c_ptr), value :: context
    integer(c_int), value :: task
    type(shared_product), pointer :: p
    type(scalar), pointer :: a(:, :), b(:, :), c(:, :)
    integer :: first, last

    call c_f_pointer(context, p)
    first = task*p%share + 1
    last = min(first + p%share - 1, merge(size(p%c, 1), size(p%c, 2), p%by_rows))
    a => p%a
    b => p%b
    if (p%by_rows) then
      c => p%c(first:last, :)
      a => lines_of(p%op_a == "N", p%a, first, last)
    else
      c => p%c(:, first:last)
      b => lines_of(p%op_b /= "N", p%b, first, last)
    end if
    call multiply_here(p%op_a, p%op_b, p%alpha, a, b, p%beta, c)
  end subroutine multiply_share

  function lines_of(are_rows, a, first, last) result(lines)
    logical, intent(in) :: are_rows
    type(scalar), intent(in), target :: a(:, :)
    integer, intent(in) :: first, last
    type(scalar), pointer :: lines(:, :)

    if (are_rows) then
      lines => a(first:last, :)
    else
      lines => a(:, first:last)
    end if
  end function lines_of

  !> On this thread alone.
  subroutine multiply_here(op_a, op_b, alpha, a, b, beta, c)
    character, intent(in) :: op_a, op_b
    real(dp), intent(in) :: alpha, beta
    type(scalar), intent(in), target :: a(:, :), b(:, :)
    type(scalar), intent(inout), target :: c(:, :)
#ifdef LYAPKIT_COMPLEX
    !> OpenBLAS keeps a product of this order on the calling thread.
    integer, parameter :: piece = 30
    integer :: i, j, k, inner

    inner = merge(size(a, 2), size(a, 1), op_a == "N")
    do j = 1, size(c, 2), piece
      do i = 1, size(c, 1), piece
        do k = 1, inner, piece
          call multiply_in_blas(op_a, op_b, alpha, piece_of(op_a, a, i, k), &
                                piece_of(op_b, b, k, j), merge(beta, 1.0_dp, k == 1), &
                                piece_of("N", c, i, j))
        end do
      end do
    end do

  contains

    !> The piece of x that starts in this row and column of op(x).
    function piece_of(op, x, row, column) result(part)
      character, intent(in) :: op
      type(scalar), intent(in), target :: x(:, :)
      integer, intent(in) :: row, column
      type(scalar), pointer :: part(:, :)

      part => x(merge(row, column, op == "N"):, merge(column, row, op == "N"):)
      part => part(:min(piece, size(part, 1)), :min(piece, size(part, 2)))
    end function piece_of
#else
    type(scalar), pointer, contiguous :: whole_a(:, :), whole_b(:, :), whole_c(:, :)

    call c_f_pointer(address(a), whole_a, [ld(a), size(a, 2)])
    call c_f_pointer(address(b), whole_b, [ld(b), size(b, 2)])
    call c_f_pointer(address(c), whole_c, [ld(c), size(c, 2)])
    call multiply_by_tiles(op_a /= "N", op_b /= "N", size(c, 1), size(c, 2), &
                           merge(size(a, 2), size(a, 1), op_a == "N"), alpha, whole_a, &
                           size(whole_a, 1), whole_b, size(whole_b, 1), beta, whole_c, &
                           size(whole_c, 1))
#endif
  end subroutine multiply_here

  !> b = t b (side "L") or b t (side "R"), for the upper triangle of t.
  subroutine multiply_triangular(side, t, b)
    character, intent(in) :: side
    type(scalar), intent(in), target :: t(:, :)
    type(scalar), intent(inout), target :: b(:, :)
    type(scalar), pointer :: slice(:, :)
    integer :: first, lines, most

    lines = size(b, merge(2, 1, side == "L"))
    most = int(min(int(lines, int64), 1 + 2*long_product/size(t, kind=int64)))
    do first = 1, lines, most
      slice => lines_of(side /= "L", b, first, min(lines, first + most - 1))
      if (should_stop(real(size(slice), dp)*size(t, 1)/2)) return
      call trmm(side, "U", "N", "N", size(slice, 1), size(slice, 2), one, address(t), ld(t), &
                address(slice), ld(slice))
    end do
  end subroutine multiply_triangular

  !> c = alpha op(a) op(b)' + beta c, in the upper ("U") or lower ("L") triangle and in blocks along
  !> the diagonal.
  recursive subroutine multiply_triangle(triangle, op, alpha, a, b, beta, c)
    character, intent(in) :: triangle, op
    real(dp), intent(in) :: alpha, beta
    type(scalar), intent(in), target :: a(:, :), b(:, :)
    type(scalar), intent(inout), target :: c(:, :)
    character :: other
    integer :: k, n
    logical :: by_rows

    n = size(c, 1)
    by_rows = op == "N"
    other = merge("C", "N", by_rows)
    if (n <= 6*tile_rows) then
      call multiply(op, other, alpha, a, b, beta, c)
      return
    end if
    k = tile_rows*((n + tile_rows)/(2*tile_rows))
    call multiply_triangle(triangle, op, alpha, lines_of(by_rows, a, 1, k), &
                           lines_of(by_rows, b, 1, k), beta, c(:k, :k))
    if (triangle == "U") then
      call multiply(op, other, alpha, lines_of(by_rows, a, 1, k), lines_of(by_rows, b, k + 1, n), &
                    beta, c(:k, k + 1:))
    else
      call multiply(op, other, alpha, lines_of(by_rows, a, k + 1, n), lines_of(by_rows, b, 1, k), &
                    beta, c(k + 1:, :k))
    end if
    call multiply_triangle(triangle, op, alpha, lines_of(by_rows, a, k + 1, n), &
                           lines_of(by_rows, b, k + 1, n), beta, c(k + 1:, k + 1:))
  end subroutine multiply_triangle

  !> h = beta h + alpha (op(a) op(b)' + op(b) op(a)'), in one triangle. The other is destroyed.
  recursive subroutine update_hermitian(triangle, op, alpha, a, b, beta, h)
    character, intent(in) :: triangle, op
    real(dp), intent(in) :: alpha, beta
    type(scalar), intent(in), target :: a(:, :), b(:, :)
    type(scalar), intent(inout), target :: h(:, :)
    integer(int64) :: work
    integer :: inner

    inner = merge(size(a, 2), size(a, 1), op == "N")
    work = inner*size(h, kind=int64)
    if (work > long_product .and. inner > 1) then
      call update_hermitian(triangle, op, alpha, lines_of(op /= "N", a, 1, inner/2), &
                            lines_of(op /= "N", b, 1, inner/2), beta, h)
      call update_hermitian(triangle, op, alpha, lines_of(op /= "N", a, inner/2 + 1, inner), &
                            lines_of(op /= "N", b, inner/2 + 1, inner), 1.0_dp, h)
      return
    else if (work > small_product) then
      if (thread_count() == 0) then
        if (should_stop(real(work, dp))) return
        call her2k(triangle, op, size(h, 1), inner, alpha*one, address(a), ld(a), address(b), &
                   ld(b), beta, address(h), ld(h))
        return
      end if
    end if
    call multiply_triangle(triangle, op, alpha, a, b, beta, h)
    call multiply_triangle(triangle, op, alpha, b, a, 1.0_dp, h)
  end subroutine update_hermitian
end module lyapkit_products
