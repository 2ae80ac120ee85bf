!> The working precision, the block sizes and the statuses that every layer shares.
module lyapkit_constants
  use, intrinsic :: iso_fortran_env, only: dp => real64, int64
  implicit none(type, external)
  private
  public :: dp, int64

  real(dp), parameter, public :: eps = epsilon(1.0_dp)

  !> Recursion stops at this order. The build sets it, so that tests can force deep recursion.
  integer, parameter, public :: leaf_size = LYAPKIT_LEAF_SIZE

  integer, parameter, public :: success = 0
  !> INFO when an allocation fails; LAPACKE uses the same number.
  integer, parameter, public :: out_of_memory = -1010
end module lyapkit_constants
