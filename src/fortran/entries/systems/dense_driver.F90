!> A product or a singular value decomposition, for the stages that are written in Python.
subroutine dense_driver(this)
  use, intrinsic :: iso_c_binding, only: c_associated, c_f_pointer, c_int, c_ptr
  use lyapkit_constants, only: dp, int64
  use lyapkit_products, only: multiply
  use lyapkit_singular_values, only: decompose, decomposition_workspace
  implicit none(type, external)

  !> As in systems.h.
  type, bind(c) :: dense_request
    type(c_ptr) :: a, b, c, values, work
    integer(int64) :: work_length
    integer(c_int) :: rows, columns, depth, is_adjoint(2), status
  end type dense_request

  type(dense_request), intent(inout) :: this
  type(scalar), pointer, contiguous :: a(:, :), b(:, :), c(:, :), work(:)
  real(dp), pointer, contiguous :: values(:)

  call point(this%a, a, this%rows, this%depth, this%is_adjoint(1) /= 0)
  call point(this%b, b, this%depth, this%columns, this%is_adjoint(2) /= 0)
  call point(this%c, c, this%rows, this%columns, .false.)
  if (.not. c_associated(this%values)) then
    call multiply(merge("C", "N", this%is_adjoint(1) /= 0), &
                  merge("C", "N", this%is_adjoint(2) /= 0), 1.0_dp, a, b, 0.0_dp, c)
  else if (c_associated(this%work)) then
    call c_f_pointer(this%values, values, [this%rows])
    call c_f_pointer(this%work, work, [this%work_length])
    call decompose(a, values, b, c, work, this%status)
  else
    this%work_length = decomposition_workspace(this%rows, .true.)
  end if

contains

  subroutine point(address, matrix, rows, columns, is_adjoint)
    type(c_ptr), intent(in) :: address
    type(scalar), pointer, contiguous, intent(out) :: matrix(:, :)
    integer, intent(in) :: rows, columns
    logical, intent(in) :: is_adjoint

    call c_f_pointer(address, matrix, [merge(columns, rows, is_adjoint), &
                                       merge(rows, columns, is_adjoint)])
  end subroutine point
end subroutine dense_driver
