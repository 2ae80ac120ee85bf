!> The checkpoints at which a long solve reports progress and can be interrupted; see
!> runtime/interrupts.c. After an interrupt every routine returns as soon as it can, and its results
!> mean nothing.
module lyapkit_interrupts
  use, intrinsic :: iso_c_binding, only: c_bool
  use lyapkit_constants, only: dp, int64, leaf_size
  implicit none(type, external)
  private
  public :: is_stopped, should_stop

  !> One call of the BLAS or LAPACK should take no more than a product of this order. It follows the
  !> leaf size, so that tests can reach what happens above it.
  integer, parameter, public :: long_order = 64*leaf_size
  integer(int64), parameter, public :: long_product = int(long_order, int64)**3
  !> A multiplication in a matrix-vector product takes as long as this many in a matrix product.
  real(dp), parameter, public :: vector_effort = 8

  interface
    !> `effort` is the work since the last checkpoint or up to the next, in multiplications.
    logical(c_bool) function should_stop(effort) bind(c, name="lyapkit_should_stop")
      import :: c_bool, dp
      implicit none(type, external)
      real(dp), value :: effort
    end function should_stop
  end interface

contains

  logical function is_stopped()
    is_stopped = should_stop(0.0_dp)
  end function is_stopped
end module lyapkit_interrupts
