#include "packed_form.h"
!> The balanced Schur form of a matrix or a pencil, as the Python API keeps it between requests.
module lyapkit_form
  use, intrinsic :: iso_c_binding, only: c_f_pointer
  use lyapkit_balancing, only: balance_matrix, balance_pencil
  use lyapkit_condition, only: lyapunov_condition
  use lyapkit_constants, only: dp, int64, success
  use lyapkit_division, only: divide_definite, divide_general, division_workspace
  use lyapkit_factor_solver, only: factor_operator, is_stable_pencil, prepare_factor, &
                                   prepare_pencil_factor
  use lyapkit_lyapunov_solver, only: lyapunov_operator, prepare_operator, prepare_pencil_operator
  use lyapkit_magnitudes, only: is_finite, largest_entry, rescale
  use lyapkit_qz, only: qz_workspace, reduce_pencil
  use lyapkit_rearrange, only: add_to_diagonal
  use lyapkit_regularity, only: is_singular, regularity_workspace, untested_order
  use lyapkit_request, only: no_convergence, overflow, refused_e, request
  use lyapkit_scaling, only: upscaling_powers
  use lyapkit_schur, only: reduce_to_schur, schur_workspace
  use lyapkit_interrupts, only: is_stopped
#ifndef LYAPKIT_COMPLEX
  use lyapkit_pencil_form, only: read_pencil_eigenvalues
  use lyapkit_schur_form, only: read_eigenvalues
#endif
  implicit none(type, external)
  private
  public :: assess_form, factor_operator_of, form_of, has_pencil, header_length, is_divided, &
            is_stable_form, operator_of, operator_power, point_at_header, reduce_form, &
            reduction_workspace, scale_form, solve_workspace

  !> Without a pencil, e is null and z is q.
  type, public :: schur_form
    type(scalar), pointer, contiguous :: a(:, :), e(:, :), q(:, :), z(:, :)
    real(dp), pointer, contiguous :: alphar(:), alphai(:), beta(:)
    !> The form is that of 2**left A 2**right.
    real(dp), pointer, contiguous :: left(:), right(:)
    !> A and E are also multiplied by 2**upscaling, if they lie at an end of the range.
    real(dp), pointer, contiguous :: upscaling(:)
    !> By how many bits balancing has lowered the norm of the operator.
    real(dp), pointer :: norm_drop => null()
    !> An estimate from above of the condition number of the balanced operator.
    real(dp), pointer :: condition => null()
    !> Not 0 if E has been divided out; see division.F90.
    real(dp), pointer :: distortion => null()
    !> Null, or a `border` for `balance_matrix`.
    real(dp), pointer, contiguous :: border(:, :) => null()
    logical :: discrete, adjoint
  end type schur_form

  !> A Schur form's entries exceed those of its matrix by fewer bits than this, which is even.
  integer, parameter :: headroom = 18

contains

  pure integer function header_length(n)
    integer, intent(in) :: n

    header_length = LYAPKIT_FORM_MATRICES(n)
  end function header_length

  !> The form that a request points at.
  type(schur_form) function form_of(this) result(form)
    type(request), intent(in) :: this
    real(dp), pointer, contiguous :: header(:)

    call c_f_pointer(this%a, form%a, [this%n, this%n])
    call c_f_pointer(this%q, form%q, [this%n, this%n])
    call c_f_pointer(this%z, form%z, [this%n, this%n])
    form%e => null()
    if (this%has_e /= 0) call c_f_pointer(this%e, form%e, [this%n, this%n])
    call c_f_pointer(this%header, header, [header_length(this%n)])
    call point_at_header(form, this%n, header)
    form%discrete = this%discrete /= 0
    form%adjoint = this%adjoint /= 0
  end function form_of

  !> Points at the parts of the header. The offsets of packed_form.h count from 0.
  subroutine point_at_header(form, n, header)
    type(schur_form), intent(inout) :: form
    integer, intent(in) :: n
    real(dp), pointer, contiguous, intent(in) :: header(:)

    form%alphar => header(LYAPKIT_FORM_ALPHAR(n) + 1:LYAPKIT_FORM_ALPHAI(n))
    form%alphai => header(LYAPKIT_FORM_ALPHAI(n) + 1:LYAPKIT_FORM_BETA(n))
    form%beta => header(LYAPKIT_FORM_BETA(n) + 1:LYAPKIT_FORM_LEFT(n))
    form%left => header(LYAPKIT_FORM_LEFT(n) + 1:LYAPKIT_FORM_RIGHT(n))
    form%right => header(LYAPKIT_FORM_RIGHT(n) + 1:LYAPKIT_FORM_UPSCALING(n))
    form%upscaling => header(LYAPKIT_FORM_UPSCALING(n) + 1:LYAPKIT_FORM_NORM_DROP(n))
    form%norm_drop => header(LYAPKIT_FORM_NORM_DROP(n) + 1)
    form%condition => header(LYAPKIT_FORM_CONDITION(n) + 1)
    form%distortion => header(LYAPKIT_FORM_DISTORTION(n) + 1)
  end subroutine point_at_header

  !> Half of this is for scaled copies of S and T, and is touched only if a norm is extreme.
  pure integer(int64) function solve_workspace(n, has_e)
    integer, intent(in) :: n
    logical, intent(in) :: has_e

    solve_workspace = merge(4, 2, has_e)*int(n, int64)**2
  end function solve_workspace

  pure integer(int64) function reduction_workspace(n, has_e)
    integer, intent(in) :: n
    logical, intent(in) :: has_e

    reduction_workspace = max(schur_workspace(n), solve_workspace(n, has_e) + int(n, int64)**2)
    if (has_e) then
      reduction_workspace = max(reduction_workspace, qz_workspace(n), division_workspace(n), &
                                regularity_workspace(n))
    end if
  end function reduction_workspace

  !> All that comes before the reduction. `largest` has the largest entries of the new A and E.
  subroutine scale_form(form, balance, work, largest)
    type(schur_form), intent(in) :: form
    logical, intent(in) :: balance
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    real(dp), intent(out) :: largest(2)
    type(scalar), pointer, contiguous :: q(:, :)

    form%left = 0
    form%right = 0
    form%norm_drop = 0
    largest = largest_of_both()
    call upscale()
    if (.not. balance) return
    q => form%q
    if (associated(form%e)) then
      call balance_pencil(form%discrete, form%a, form%e, form%left, form%right, q, work)
    else
      call balance_matrix(form%discrete, form%a, form%left, form%right, q, work, form%border)
    end if
    if (all(abs(form%left) + abs(form%right) <= 0)) return
    form%norm_drop = power_for(form%discrete, largest)
    largest = largest_of_both()
    form%norm_drop = form%norm_drop - power_for(form%discrete, largest)

  contains

    function largest_of_both() result(both)
      real(dp) :: both(2)

      both = 1
      both(1) = largest_entry(form%a)
      if (associated(form%e)) both(2) = largest_entry(form%e)
    end function largest_of_both

    subroutine upscale()
      integer :: powers(2)
      logical :: is_huge(2)

      powers = upscaling_powers(form%discrete, largest(1), largest(2))
      is_huge = exponent(largest) > maxexponent(largest) - headroom
      if (form%discrete) is_huge = any(is_huge) .and. associated(form%e)
      where (is_huge) powers = -headroom
      form%upscaling = powers
      if (all(powers == 0)) return
      call rescale(form%a, powers(1))
      if (associated(form%e)) call rescale(form%e, powers(2))
      largest = largest_of_both()
    end subroutine upscale
  end subroutine scale_form

  !> Only if it `may_divide` can the bases of a pencil be other than orthogonal.
  subroutine reduce_form(form, balance, may_divide, work, status, needs_regular_e)
    type(schur_form), intent(in) :: form
    logical, intent(in) :: balance, may_divide
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    integer, intent(out) :: status
    logical, intent(in), optional :: needs_regular_e
    type(scalar), pointer, contiguous :: a(:, :), e(:, :), q(:, :), z(:, :)
    real(dp), pointer, contiguous :: alphar(:), alphai(:), beta(:), upscaling(:)
    real(dp) :: largest(2)
    integer :: n
    logical :: converged

    a => form%a
    e => form%e
    q => form%q
    z => form%z
    alphar => form%alphar
    alphai => form%alphai
    beta => form%beta
    n = size(a, 1)
    upscaling => form%upscaling
    form%distortion = 0
    if (may_divide .and. associated(e)) call try_definite()
    if (.not. is_divided(form)) then
      call scale_form(form, balance, work, largest)
      if (may_divide .and. associated(e)) then
        call divide_general(form%discrete, a, e, q, z, upscaling, work, form%distortion, status)
      end if
    end if
    if (is_refused()) then
      status = merge(no_convergence, refused_e, is_stopped())
      return
    else if (is_stopped()) then
      converged = .false.
    else if (has_pencil(form)) then
      call reduce_pencil(n, a, n, e, n, q, n, z, n, alphar, alphai, beta, work, converged)
    else
      if (.not. associated(e)) call reduce_matrix()
      converged = status == success
      beta = 1
    end if
    status = merge(success, no_convergence, converged)
    if (.not. all(is_finite(largest_entries(form)))) status = overflow
    if (is_stopped()) status = no_convergence
    if (status == success) call assess_form(form, work)

  contains

    !> A finely sampled model is near the identity. The Schur form of A - I has the same basis, and
    !> errors that are relative to the dynamics.
    subroutine reduce_matrix()
      logical :: is_shifted

      is_shifted = form%discrete .and. abs(upscaling(1)) <= 0 .and. is_near_identity(a)
      if (is_shifted) then
        call add_to_diagonal(a, -1.0_dp)
        largest(1) = largest_entry(a)
      end if
      call reduce_to_schur(n, a, n, largest(1), q, n, work, status)
      if (is_shifted) call add_to_diagonal(a, 1.0_dp)
    end subroutine reduce_matrix

    !> An E that has been divided out is regular, so only the QZ iteration has this test before it.
    logical function is_refused()
      is_refused = .false.
      if (present(needs_regular_e)) is_refused = needs_regular_e
      is_refused = is_refused .and. has_pencil(form) .and. n > untested_order
      if (is_refused) is_refused = is_singular(e, work)
    end function is_refused

    subroutine try_definite()
      real(dp) :: scaled(2)

      largest(1) = largest_entry(a)
      largest(2) = largest_entry(e)
      call divide_definite(form%discrete, balance, a, e, q, z, form%left, scaled, upscaling, work, &
                           form%distortion, status)
      if (.not. is_divided(form)) return
      call set_units(form%left, form%right)
      form%norm_drop = power_for(form%discrete, largest) - power_for(form%discrete, scaled)
    end subroutine try_definite

    pure subroutine set_units(left, right)
      real(dp), intent(in) :: left(:)
      real(dp), intent(out) :: right(:)

      right = left
    end subroutine set_units
  end subroutine reduce_form

  !> Whether taking the identity away lowers the Frobenius norm.
  pure logical function is_near_identity(a)
    type(scalar), intent(in) :: a(:, :)
    real(dp) :: excess
    integer :: k

    excess = 0
    do k = 1, size(a, 1)
      excess = excess + (real(a(k, k), dp) - 0.5_dp)
    end do
    is_near_identity = excess > 0
  end function is_near_identity

  !> Fills in the eigenvalues and the condition number. Without a pencil, beta must be 1.
  subroutine assess_form(form, work)
    type(schur_form), intent(in) :: form
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    type(scalar), pointer, contiguous :: pool(:)
    type(lyapunov_operator) :: operator
#ifdef LYAPKIT_COMPLEX
    integer :: k

    do k = 1, size(form%a, 1)
      form%alphar(k) = real(form%a(k, k))
      form%alphai(k) = aimag(form%a(k, k))
    end do
#else
    logical :: pairs_are_complex

    if (has_pencil(form)) then
      call read_pencil_eigenvalues(form%a, form%e, form%alphar, form%alphai, form%beta, &
                                   pairs_are_complex)
    else
      call read_eigenvalues(form%a, form%alphar, form%alphai, pairs_are_complex)
    end if
#endif
    pool => work
    call operator_of(form, pool, operator)
    form%condition = lyapunov_condition(operator, is_stable_form(form), pool)
    form%condition = min(form%condition*max(1.0_dp, form%distortion), huge(1.0_dp))
  end subroutine assess_form

  pure logical function is_divided(form)
    type(schur_form), intent(in) :: form

    is_divided = form%distortion > 0
  end function is_divided

  !> Whether the triangular equation has a T other than the identity.
  pure logical function has_pencil(form)
    type(schur_form), intent(in) :: form

    has_pencil = associated(form%e) .and. .not. is_divided(form)
  end function has_pencil

  logical function is_stable_form(form)
    type(schur_form), intent(in) :: form

    is_stable_form = is_stable_pencil(form%discrete, form%alphar, form%alphai, form%beta)
  end function is_stable_form

  subroutine operator_of(form, pool, operator)
    type(schur_form), intent(in) :: form
    type(scalar), pointer, contiguous, intent(inout) :: pool(:)
    type(lyapunov_operator), intent(out) :: operator
    real(dp) :: largest(2)

    largest = largest_entries(form)
    if (has_pencil(form)) then
      call prepare_pencil_operator(form%discrete, .not. form%adjoint, form%a, form%e, largest, &
                                   pool, operator)
    else
      call prepare_operator(form%discrete, .not. form%adjoint, form%a, largest(1), pool, operator)
    end if
    operator%power = operator%power - int(sum(form%upscaling))
  end subroutine operator_of

  !> The form must be stable.
  subroutine factor_operator_of(form, pool, operator)
    type(schur_form), intent(in) :: form
    type(scalar), pointer, contiguous, intent(inout) :: pool(:)
    type(factor_operator), intent(out) :: operator
    real(dp) :: largest(2)

    largest = largest_entries(form)
    if (has_pencil(form)) then
      call prepare_pencil_factor(form%discrete, .not. form%adjoint, form%a, form%e, largest, &
                                 form%alphar, form%alphai, form%beta, pool, operator, 1.0_dp)
    else
      call prepare_factor(form%discrete, .not. form%adjoint, form%a, largest(1), form%alphar, &
                          form%alphai, pool, operator, 1.0_dp)
    end if
    operator%power = operator%power - int(sum(form%upscaling))
  end subroutine factor_operator_of

  function largest_entries(form) result(largest)
    type(schur_form), intent(in) :: form
    real(dp) :: largest(2)

    largest = largest_entry(form%a, band=1)
    if (associated(form%e)) largest(2) = largest_entry(form%e, band=0)
  end function largest_entries

  !> The norm of the balanced operator is about 2**power.
  integer function operator_power(form) result(power)
    type(schur_form), intent(in) :: form
    real(dp) :: largest(2)

    largest = largest_entries(form)
    if (.not. associated(form%e)) largest(2) = 1
    power = power_for(form%discrete, largest) - int(sum(form%upscaling))
  end function operator_power

  pure integer function power_for(discrete, largest) result(power)
    logical, intent(in) :: discrete
    real(dp), intent(in) :: largest(2)

    power = merge(2*exponent(maxval(largest)), sum(exponent(largest)), discrete)
  end function power_for
end module lyapkit_form
