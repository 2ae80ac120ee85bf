!> Carries the similarity of a window on the diagonal to the rest of H, and to Z.
!>
!> The iteration needs only its active block. So that is updated at once, and the rest in the
!> background, while the iteration does its serial work. The results do not depend on the threads.
module lyapkit_window_updates
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_funloc, c_int, c_loc, c_ptr
  use lyapkit_constants, only: dp, int64, tile_rows
  use lyapkit_thread_pool, only: background, finish_job, post_job, run_job
  use lyapkit_tiles, only: max_depth, tile_columns, transform_lines
  implicit none(type, external)
  private
  public :: apply_window, finish_updates, start_updates, updates_workspace

  integer, parameter :: batch_size = 4
  integer, parameter :: task_lines = 4*tile_rows

  type :: similarity
    !> The window, and the active block at the time.
    integer :: first, last, lo, hi
    real(dp), pointer, contiguous :: u(:)
    integer :: band(2, max_depth/tile_columns)
  end type similarity

  type :: batch
    integer :: n, count
    real(dp), pointer, contiguous :: h(:, :), z(:, :)
    type(similarity) :: members(batch_size)
  end type batch

  !> One batch is filled while the other is worked on.
  type, public :: updates
    private
    type(batch) :: batches(2)
    integer :: filling
    !> The eigenvalues alone need nothing outside the active block.
    logical :: is_whole
  end type updates

contains

  pure integer(int64) function updates_workspace(widest)
    integer, intent(in) :: widest

    updates_workspace = 2*batch_size*widest**2
  end function updates_workspace

  !> h and z may have more rows than columns.
  subroutine start_updates(this, h, z, is_whole, widest, work)
    type(updates), intent(out) :: this
    real(dp), pointer, contiguous, intent(in) :: h(:, :), z(:, :), work(:)
    logical, intent(in) :: is_whole
    integer, intent(in) :: widest
    integer :: b, k, used

    used = 0
    do b = 1, 2
      this%batches(b)%n = size(h, 2)
      this%batches(b)%count = 0
      this%batches(b)%h => h
      this%batches(b)%z => z
      do k = 1, batch_size
        this%batches(b)%members(k)%u => work(used + 1:used + widest**2)
        used = used + widest**2
      end do
    end do
    this%filling = 1
    this%is_whole = is_whole
  end subroutine start_updates

  subroutine finish_updates(this)
    type(updates), intent(inout), target :: this

    if (this%batches(this%filling)%count > 0) call send_batch(this)
    call finish_job(background)
  end subroutine finish_updates

  !> The window that starts at `first`, in the active block lo to hi, has become u' h u.
  subroutine apply_window(this, lo, hi, first, u)
    type(updates), intent(inout), target :: this
    integer, intent(in) :: lo, hi, first
    real(dp), intent(in) :: u(:, :)
    type(batch), pointer :: current

    current => this%batches(this%filling)
    if (current%count > 0) then
      ! A new active block higher up overlaps the updates that are queued, so those go first.
      if (lo < current%members(current%count)%lo) call send_batch(this)
    end if
    current => this%batches(this%filling)
    current%count = current%count + 1
    associate (new => current%members(current%count))
      new%first = first
      new%last = first + size(u, 1) - 1
      new%lo = lo
      new%hi = hi
      call store(size(u, 1), u, new%u, new%band)
      call run_job(c_funloc(update_active_block), c_loc(current), &
                   tasks(hi - new%last) + tasks(first - lo))
    end associate
    if (.not. this%is_whole) current%count = 0
    if (current%count == batch_size) call send_batch(this)
  end subroutine apply_window

  subroutine send_batch(this)
    type(updates), intent(inout), target :: this

    call finish_job(background)
    call post_job(background, c_funloc(update_outside), &
                  c_loc(this%batches(this%filling)), 3*tasks(this%batches(1)%n))
    this%filling = 3 - this%filling
    this%batches(this%filling)%count = 0
  end subroutine send_batch

  !> Copies u, and finds the rows of each tile of columns that are not zero.
  pure subroutine store(order, u, copy, band)
    integer, intent(in) :: order
    real(dp), intent(in) :: u(:, :)
    real(dp), intent(out) :: copy(order, order)
    integer, intent(out) :: band(:, :)
    integer :: j, t, top, bottom

    copy = u
    do j = 1, order
      t = (j - 1)/tile_columns + 1
      if (modulo(j - 1, tile_columns) == 0) band(:, t) = [order, 1]
      do top = 1, band(1, t) - 1
        if (abs(copy(top, j)) > 0) exit
      end do
      do bottom = order, band(2, t) + 1, -1
        if (abs(copy(bottom, j)) > 0) exit
      end do
      band(:, t) = [top, bottom]
    end do
  end subroutine store

  pure integer function tasks(lines)
    integer, intent(in) :: lines

    tasks = (lines + task_lines - 1)/task_lines
  end function tasks

  subroutine update_active_block(context, task) bind(c, name="")
    type(c_ptr), value :: context
    integer(c_int), value :: task
    type(batch), pointer :: this
    integer :: start

    call c_f_pointer(context, this)
    associate (s => this%members(this%count))
      if (task < tasks(s%hi - s%last)) then
        start = s%last + 1 + task*task_lines
        call update_columns(s, this%h, start, min(s%hi, start + task_lines - 1))
      else
        start = s%lo + (task - tasks(s%hi - s%last))*task_lines
        call update_rows(s, this%h, start, min(s%first, start + task_lines) - 1)
      end if
    end associate
  end subroutine update_active_block

  subroutine update_outside(context, task) bind(c, name="")
    type(c_ptr), value :: context
    integer(c_int), value :: task
    type(batch), pointer :: this
    integer :: k, start, finish

    call c_f_pointer(context, this)
    start = 1 + modulo(task, tasks(this%n))*task_lines
    finish = min(this%n, start + task_lines - 1)
    do k = 1, this%count
      associate (s => this%members(k))
        select case (task/tasks(this%n))
        case (0)
          call update_rows(s, this%z, start, finish)
        case (1)
          call update_rows(s, this%h, start, min(finish, s%lo - 1))
        case default
          call update_columns(s, this%h, max(start, s%hi + 1), finish)
        end select
      end associate
    end do
  end subroutine update_outside

  subroutine update_rows(s, x, first, last)
    type(similarity), intent(in) :: s
    real(dp), pointer, contiguous, intent(in) :: x(:, :)
    integer, intent(in) :: first, last

    if (first > last) return
    call transform_at(.false., s, last - first + 1, x, size(x, 1), first, s%first)
  end subroutine update_rows

  subroutine update_columns(s, x, first, last)
    type(similarity), intent(in) :: s
    real(dp), pointer, contiguous, intent(in) :: x(:, :)
    integer, intent(in) :: first, last

    if (first > last) return
    call transform_at(.true., s, last - first + 1, x, size(x, 1), s%first, first)
  end subroutine update_columns

  !> Passing x(row, column) as the start of a matrix is legal only where x is not a pointer.
  subroutine transform_at(are_columns, s, count, x, ld, row, column)
    logical, intent(in) :: are_columns
    type(similarity), intent(in) :: s
    integer, intent(in) :: count, ld, row, column
    real(dp), intent(inout) :: x(ld, *)

    call transform_lines(are_columns, count, s%last - s%first + 1, s%u, s%band, x(row, column), ld)
  end subroutine transform_at
end module lyapkit_window_updates
