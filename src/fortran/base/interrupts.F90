!> The checkpoints at which a long solve reports progress and can be interrupted; see
!> runtime/interrupts.c. After an interrupt every routine returns as soon as it can, and its results
!> mean nothing.
module lyapkit_interrupts
  use, intrinsic :: iso_c_binding, only: c_bool, c_int
  use lyapkit_constants, only: dp, int64, leaf_size
  implicit none(type, external)
  private
  public :: count_reduction, is_stopped, must_defer, should_stop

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

    !> Ask this before a call of LAPACK on matrices of this order. If it holds, the solve has been
    !> stopped as by an interrupt, and will be repeated outside the thread pool.
    logical(c_bool) function must_defer(order) bind(c, name="lyapkit_must_defer")
      import :: c_bool, c_int
      implicit none(type, external)
      integer(c_int), value :: order
    end function must_defer

    subroutine count_reduction() bind(c, name="lyapkit_count_reduction")
      implicit none(type, external)
    end subroutine count_reduction
  end interface

contains

  logical function is_stopped()
    is_stopped = should_stop(0.0_dp)
  end function is_stopped
end module lyapkit_interrupts
