!> A request from the plain API, as in runtime/plain.h, and the statuses that answer it.
module lyapkit_request
  use, intrinsic :: iso_c_binding, only: c_int, c_ptr
  use lyapkit_constants, only: dp, int64
  implicit none(type, external)
  private

  integer, parameter, public :: measure_work = 0, reduce = 1, solve = 2, factor = 3, &
                                separate = 4, sylvester = 5, find_units = 6
  !> The extension has the same numbers.
  integer, parameter, public :: nearly_singular = 1, unstable = 2, overflow = 3, &
                                no_convergence = 4, in_doubt = 5, outgrown = 6
  !> This is added to a status if other units may give a better solution.
  integer, parameter, public :: uneven = 16

  type, bind(c), public :: request
    type(c_ptr) :: a, e, q, z, x, work, eigenvalues
    integer(int64) :: work_length
    real(dp) :: separation, effort
    integer(c_int) :: action, planned_action, n, m, discrete, adjoint, has_e, balance, status
  end type request
end module lyapkit_request
