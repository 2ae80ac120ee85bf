!> The blocked Hessenberg reduction (Dongarra, Hammarling and Sorensen 1989). A panel's reflectors
!> make I - W V'. While it is found, the rest of the matrix is only read, to build Y = A W.
module lyapkit_hessenberg_panels
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_funloc, c_int, c_loc, c_ptr
  use lyapkit_columns, only: add_columns, column_products
  use lyapkit_constants, only: dp, int64, is_complex
  use lyapkit_householder, only: make_reflector
  use lyapkit_lapack, only: address, gemv
  use lyapkit_magnitudes, only: conjugate
  use lyapkit_products, only: multiply
  use lyapkit_thread_pool, only: run_job, thread_count
  implicit none(type, external)
  private
  public :: apply_panel, panels_workspace, reduce_panel

  integer, parameter, public :: panel_width = 36
  !> The least entries of a matrix-vector product for one task.
  integer, parameter :: small_task = 2**13

  !> y = a(top:top + rows - 1, left:left + size(v) - 1) v
  type :: shared_product
    type(scalar), pointer, contiguous :: a(:, :), v(:), y(:)
    integer :: top, left, share
    logical :: backwards
  end type shared_product

contains

  pure integer(int64) function panels_workspace(n)
    integer, intent(in) :: n

    panels_workspace = 4*panel_width*int(n, int64)
  end function panels_workspace

  !> Reduces the columns from k on, below row k. It leaves V under the subdiagonal, and W in q.
  subroutine reduce_panel(n, k, hi, a, lda, q, ldq, v, w, y, z, taus)
    integer, intent(in) :: n, k, hi, lda, ldq
    type(scalar), intent(out) :: taus(panel_width)
    type(scalar), intent(inout), target :: a(lda, n), q(ldq, n)
    type(scalar), intent(out), target :: v(k + 1:hi, panel_width), w(k + 1:hi, panel_width), &
                                         y(k + 1:hi, panel_width), z(panel_width*n)
    type(scalar), pointer :: above(:, :), across(:, :)
    type(scalar) :: s(panel_width), beta
    real(dp) :: tau
    integer :: c, j, m, next

    m = hi - k
    do j = 1, panel_width
      c = k + j - 1
      if (j > 1) then
        s(:j - 1) = conjugate(v(c, :j - 1))
        call add_columns(m, j - 1, -1.0_dp, y, m, s, .false., a(k + 1, c))
        call column_products(m, j - 1, w, m, a(k + 1, c), s)
        call add_columns(m, j - 1, -1.0_dp, v, m, s, .false., a(k + 1, c))
      end if
      v(:c, j) = 0
      v(c + 1:, j) = a(c + 1:hi, c)
      call make_reflector(hi - c, v(c + 1, j), tau, beta)
      taus(j) = tau
      a(c + 1, c) = beta
      a(c + 2:hi, c) = v(c + 2:, j)
      ! Each product starts at the end where the last one stopped, which is still in cache.
      call multiply_vector(a, k + 1, c + 1, v(c + 1:, j), modulo(j, 2) == 0, y(:, j))
      w(:, j) = v(:, j)
      call column_products(hi - c, j - 1, v(c + 1, 1), m, v(c + 1, j), s)
      call add_columns(m, j - 1, -1.0_dp, y, m, s, .false., y(k + 1, j))
      call add_columns(m, j - 1, -1.0_dp, w, m, s, .false., w(k + 1, j))
      y(:, j) = tau*y(:, j)
      w(:, j) = tau*w(:, j)
    end do
    q(k + 1:hi, k + 1:k + panel_width) = w

    next = k + panel_width
    above(1:k, 1:panel_width) => z
    call multiply("N", "N", 1.0_dp, a(:k, k + 1:hi), w, 0.0_dp, above)
    call multiply("N", "C", -1.0_dp, above, v, 1.0_dp, a(:k, k + 1:hi))
    call multiply("N", "C", -1.0_dp, y, v(next:, :), 1.0_dp, a(k + 1:hi, next:hi))
    across(1:panel_width, next:n) => z
    call multiply("C", "N", 1.0_dp, w, a(k + 1:hi, next:), 0.0_dp, across)
    call multiply("N", "N", -1.0_dp, v, across, 1.0_dp, a(k + 1:hi, next:))
  end subroutine reduce_panel

  !> Takes V out of a, and multiplies q(k + 1:hi, k + 1:hi) by the panel's reflectors. That block
  !> holds W, and to its right the product of the later reflectors.
  subroutine apply_panel(n, k, hi, a, lda, q, ldq, v, w, z)
    integer, intent(in) :: n, k, hi, lda, ldq
    type(scalar), intent(inout), target :: a(lda, n), q(ldq, n)
    type(scalar), intent(out), target :: v(k + 1:hi, panel_width), w(k + 1:hi, panel_width), &
                                         z(panel_width, k + 1:hi)
    integer :: c, j, next

    next = k + panel_width + 1
    do j = 1, panel_width
      c = k + j - 1
      v(:c, j) = 0
      v(c + 1, j) = 1
      v(c + 2:, j) = a(c + 2:hi, c)
      a(c + 2:hi, c) = 0
      w(:, j) = q(k + 1:hi, c + 1)
      q(k + 1:hi, c + 1) = 0
      q(c + 1, c + 1) = 1
      z(j, :next - 1) = conjugate(v(:next - 1, j))
    end do
    call multiply("C", "N", 1.0_dp, v(next:, :), q(next:hi, next:hi), 0.0_dp, z(:, next:))
    call multiply("N", "N", -1.0_dp, w, z, 1.0_dp, q(k + 1:hi, k + 1:hi))
  end subroutine apply_panel

  subroutine multiply_vector(a, top, left, v, backwards, y)
    type(scalar), intent(in), target, contiguous :: a(:, :), v(:)
    integer, intent(in) :: top, left
    logical, intent(in) :: backwards
    type(scalar), intent(out), target, contiguous :: y(:)
    type(shared_product), target :: job
    type(scalar), parameter :: one = 1, zero = 0
    integer :: tasks

    ! A complex reduction has no pool, so only the BLAS can put threads on a large product.
    if (is_complex .and. size(y)*size(v) > 4*small_task) then
      if (thread_count() == 0) then
        call gemv("N", size(y), size(v), one, address(a(top:, left:)), size(a, 1), v, 1, zero, y, 1)
        return
      end if
    end if
    tasks = max(1, min(thread_count(), size(y)*size(v)/small_task))
    job%a => a
    job%v => v
    job%y => y
    job%top = top
    job%left = left
    job%backwards = backwards
    job%share = 8*((size(y) - 1)/(8*tasks) + 1)
    call run_job(c_funloc(multiply_share), c_loc(job), (size(y) - 1)/job%share + 1)
  end subroutine multiply_vector

  subroutine multiply_share(context, task) bind(c, name="")
    type(c_ptr), value :: context
    integer(c_int), value :: task
    type(shared_product), pointer :: p
    type(scalar), pointer, contiguous :: a(:, :), v(:), y(:)

    call c_f_pointer(context, p)
    a => p%a
    v => p%v
    y => p%y(task*p%share + 1:min(size(p%y), (task + 1)*p%share))
    y = 0
    call multiply_rows(a, size(a, 1))

  contains

    subroutine multiply_rows(whole, ld)
      integer, intent(in) :: ld
      type(scalar), intent(in) :: whole(ld, *)

      call add_columns(size(y), size(v), 1.0_dp, whole(p%top + task*p%share, p%left), ld, v, &
                       p%backwards, y)
    end subroutine multiply_rows
  end subroutine multiply_share
end module lyapkit_hessenberg_panels
