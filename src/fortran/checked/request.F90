#include "statuses.h"
!> A request from the Python API, as in runtime/request.h, and the statuses that answer it.
module lyapkit_request
  use, intrinsic :: iso_c_binding, only: c_f_procpointer, c_funptr, c_int, c_loc, c_ptr
  use lyapkit_constants, only: dp, int64
  implicit none(type, external)
  private
  public :: is_checked, load

  !> The actions and the statuses, which statuses.h explains.
  integer, parameter, public :: query_workspace = LYAPKIT_QUERY_WORKSPACE
  integer, parameter, public :: reduce = LYAPKIT_REDUCE
  integer, parameter, public :: solve = LYAPKIT_SOLVE
  integer, parameter, public :: factor = LYAPKIT_FACTOR
  integer, parameter, public :: estimate_separation = LYAPKIT_ESTIMATE_SEPARATION
  integer, parameter, public :: sylvester = LYAPKIT_SYLVESTER
  integer, parameter, public :: reduce_shared_pair = LYAPKIT_REDUCE_PAIR
  integer, parameter, public :: balance_only = LYAPKIT_BALANCE_ONLY
  integer, parameter, public :: test_hermitian = LYAPKIT_TEST_HERMITIAN
  integer, parameter, public :: test_singular = LYAPKIT_TEST_SINGULAR
  integer, parameter, public :: check_solution = LYAPKIT_CHECK_SOLUTION
  integer, parameter, public :: check_factor = LYAPKIT_CHECK_FACTOR

  integer, parameter, public :: nearly_singular = LYAPKIT_NEARLY_SINGULAR
  integer, parameter, public :: unstable = LYAPKIT_UNSTABLE
  integer, parameter, public :: overflow = LYAPKIT_OVERFLOW
  integer, parameter, public :: no_convergence = LYAPKIT_NO_CONVERGENCE
  integer, parameter, public :: inaccurate = LYAPKIT_INACCURATE
  integer, parameter, public :: no_memory = LYAPKIT_NO_MEMORY
  integer, parameter, public :: not_finite = LYAPKIT_NOT_FINITE
  integer, parameter, public :: not_hermitian = LYAPKIT_NOT_HERMITIAN
  integer, parameter, public :: no_solution = LYAPKIT_NO_SOLUTION
  integer, parameter, public :: on_boundary = LYAPKIT_ON_BOUNDARY
  integer, parameter, public :: singular_e = LYAPKIT_SINGULAR_E
  integer, parameter, public :: refused_e = LYAPKIT_REFUSED_E

  !> The default tolerance.
  real(dp), parameter, public :: accepted_error = LYAPKIT_TOLERANCE
  !> The tolerance of a request that is not to be checked.
  real(dp), parameter, public :: no_tolerance = LYAPKIT_UNCHECKED
  !> The error of a result that could not be measured.
  real(dp), parameter, public :: unknown_error = 1e300_dp

  !> The operands. The second is E, or the B of a Sylvester equation.
  integer, parameter, public :: first_matrix = 0, second_matrix = 1, right_side = 2

  type, bind(c), public :: request
    type(c_ptr) :: a, e, q, z, x, work, header, operands
    type(c_funptr) :: loader
    type(c_ptr) :: shared_pair
    integer(int64) :: work_length
    real(dp) :: tolerance, error, separation, effort, imbalance
    integer(c_int) :: action, planned_action, n, m, discrete, adjoint, has_e, balance, status
    integer(c_int) :: may_divide, needs_regular_e, is_reduced
  end type request

  abstract interface
    subroutine operand_loader(operands, which, as_adjoint, matrix) bind(c)
      import :: c_int, c_ptr
      implicit none(type, external)
      type(c_ptr), value :: operands, matrix
      integer(c_int), value :: which, as_adjoint
    end subroutine operand_loader
  end interface

contains

  pure logical function is_checked(this)
    type(request), intent(in) :: this

    is_checked = this%tolerance < no_tolerance
  end function is_checked

  !> Copies an operand as the caller gave it, or its adjoint. Refinement needs the operands again,
  !> and fetching them this way spares every other solve from keeping copies.
  subroutine load(this, which, as_adjoint, matrix)
    type(request), intent(in) :: this
    integer, intent(in) :: which
    logical, intent(in) :: as_adjoint
    type(scalar), pointer, contiguous, intent(in) :: matrix(:, :)
    procedure(operand_loader), pointer :: loader

    call c_f_procpointer(this%loader, loader)
    call loader(this%operands, which, merge(1, 0, as_adjoint), c_loc(matrix))
  end subroutine load
end module lyapkit_request
