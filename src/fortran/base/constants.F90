#include "statuses.h"
!> The working precision, the block sizes and the statuses that every layer shares.
module lyapkit_constants
  use, intrinsic :: iso_c_binding, only: dp => c_double, int64 => c_int64_t
  implicit none(type, external)
  private
  public :: dp, int64

  real(dp), parameter, public :: eps = epsilon(1.0_dp)

  !> The build makes `scalar` real(dp) or complex(dp).
  logical, parameter, public :: is_complex = LYAPKIT_IS_COMPLEX

  !> Recursion stops at this order. The build sets it, so that tests can force deep recursion.
  integer, parameter, public :: leaf_size = LYAPKIT_LEAF_SIZE
  !> The numbers in one register of this kernel set.
  integer, parameter, public :: vector_width = LYAPKIT_VECTOR_WIDTH
  !> The rows of a product that the kernel holds in registers.
  integer, parameter, public :: tile_rows = 3*vector_width
  !> Leaves are padded to whole multiples of this.
  integer, parameter, public :: lanes = 4
  !> Scaling goes this many bits further than it must, so that it is seldom needed again.
  integer, parameter, public :: scaling_slack = 64

  integer, parameter, public :: success = 0
  !> INFO when an allocation fails; LAPACKE uses the same number.
  integer, parameter, public :: out_of_memory = LYAPKIT_OUT_OF_MEMORY
  !> INFO when the solution is out of range, from a routine that has no SCALE.
  integer, parameter, public :: solution_overflows = LYAPKIT_SOLUTION_OVERFLOWS
end module lyapkit_constants
