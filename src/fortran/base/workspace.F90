!> Takes matrices from one workspace, the `pool`. A routine advances its own pointer into it, so
!> what it took is free again when it returns.
module lyapkit_workspace
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc
  use lyapkit_constants, only: dp, int64, out_of_memory, success
  implicit none(type, external)
  private
  public :: provide, take, take_reals, take_whole

contains

  !> Points `pool` at the caller's array if that holds `needed` numbers, and else at `spare`.
  subroutine provide(needed, given, spare, pool, status)
    integer(int64), intent(in) :: needed
    type(scalar), intent(inout), target, contiguous :: given(:)
    type(scalar), allocatable, intent(out), target :: spare(:)
    type(scalar), pointer, contiguous, intent(out) :: pool(:)
    integer, intent(out) :: status

    status = success
    if (size(given, kind=int64) >= needed) then
      pool => given(1:needed)
      call mark_unset(pool)
      return
    end if
    allocate (spare(needed), stat=status)
    if (status == success) then
      pool => spare
      call mark_unset(pool)
    else
      status = out_of_memory
    end if
  end subroutine provide

  subroutine take(pool, matrix, rows, columns)
    type(scalar), pointer, contiguous, intent(inout) :: pool(:)
    type(scalar), pointer, intent(out) :: matrix(:, :)
    integer, intent(in) :: rows, columns
    integer(int64) :: length

    length = int(rows, int64)*columns
    matrix(1:rows, 1:columns) => pool(1:length)
    call mark_unset(pool(1:length))
    pool => pool(length + 1:)
  end subroutine take

  !> The same, for a pointer that is known to have no gaps.
  subroutine take_whole(pool, matrix, rows, columns)
    type(scalar), pointer, contiguous, intent(inout) :: pool(:)
    type(scalar), pointer, contiguous, intent(out) :: matrix(:, :)
    integer, intent(in) :: rows, columns
    type(scalar), pointer :: taken(:, :)

    matrix(1:rows, 1:columns) => pool
    call take(pool, taken, rows, columns)
  end subroutine take_whole

  subroutine take_reals(pool, vector, length)
    type(scalar), pointer, contiguous, intent(inout) :: pool(:)
    real(dp), pointer, contiguous, intent(out) :: vector(:)
    integer, intent(in) :: length

    call c_f_pointer(c_loc(pool(1)), vector, [length])
    pool => pool(length + 1:)
  end subroutine take_reals

  !> With -Dchecks=true, NaN shows up whatever is read before it is written.
  subroutine mark_unset(room)
    type(scalar), intent(inout), contiguous :: room(:)
    integer(int64), parameter :: nan_bits(2) = -1
    type(scalar), parameter :: mold = 0

    if (LYAPKIT_CHECKS == 1) room = transfer(nan_bits, mold)
  end subroutine mark_unset
end module lyapkit_workspace
