!> A Riccati equation, as in runtime/request.h. Its matrices are fetched from the caller whenever
!> they are needed, which spares keeping copies.
module lyapkit_problem
  use, intrinsic :: iso_c_binding, only: c_int, c_ptr
  use lyapkit_constants, only: dp, int64, success
  use lyapkit_magnitudes, only: binary_exponent, conjugate, is_finite, largest_entry, magnitude, &
                                rescale
  use lyapkit_rearrange, only: add_adjoint, set_identity
  use lyapkit_regularity, only: is_singular, untested_order
  use lyapkit_request, only: load, not_finite, not_hermitian, refused_e, request
  implicit none(type, external)
  private
  public :: fetch, inspect

  !> The operands.
  integer, parameter, public :: a_operand = 0, e_operand = 1, q_operand = 2, b_operand = 3, &
                                r_operand = 4, s_operand = 5

  type, bind(c), public :: riccati_request
    type(request) :: base
    type(c_ptr) :: gain, eigenvalues
    real(dp) :: gain_error
    integer(c_int) :: has_r, has_s, has_g, stabilizing
    !> The weights are fetched divided by 2**weight_power, and so X is found divided by it too.
    integer(c_int) :: weight_power
  end type riccati_request

  !> Q and R may differ from their adjoints by this part of their largest entry, as a computed
  !> inverse does. Their Hermitian parts are used.
  real(dp), parameter :: asymmetry = 2.0_dp**(-36)

contains

  logical function is_given(this, which)
    type(riccati_request), intent(in) :: this
    integer, intent(in) :: which

    select case (which)
    case (e_operand)
      is_given = this%base%has_e /= 0
    case (b_operand)
      is_given = this%has_g == 0
    case (r_operand)
      is_given = this%has_r /= 0
    case (s_operand)
      is_given = this%has_s /= 0
    case default
      is_given = .true.
    end select
  end function is_given

  !> An operand or its adjoint. One that is not given is the identity, but S is zero.
  subroutine fetch(this, which, as_adjoint, matrix)
    type(riccati_request), intent(in) :: this
    integer, intent(in) :: which
    logical, intent(in) :: as_adjoint
    type(scalar), pointer, contiguous, intent(in) :: matrix(:, :)
    integer :: power

    if (is_given(this, which)) then
      call load(this%base, which, as_adjoint, matrix)
    else if (which == s_operand) then
      matrix = 0
    else
      call set_identity(matrix)
    end if
    power = merge(this%weight_power, -this%weight_power, which == r_operand .and. this%has_g /= 0)
    if (which == s_operand) call rescale(matrix, power)
    if (which /= q_operand .and. which /= r_operand) return
    ! Halved first, the sum cannot overflow.
    call rescale(matrix, power - 1)
    call add_adjoint(1.0_dp, matrix)
  end subroutine fetch

  !> Checks the operands, and chooses the power that brings Q and R to either side of 1.
  subroutine inspect(this, work)
    type(riccati_request), intent(inout) :: this
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    type(scalar), pointer, contiguous :: matrix(:, :), rest(:)
    real(dp) :: largest(a_operand:s_operand)
    integer :: which, powers(2)

    largest = 1
    this%base%status = success
    do which = a_operand, s_operand
      if (.not. is_given(this, which)) cycle
      matrix(1:merge(this%base%m, this%base%n, which == r_operand), &
             1:merge(this%base%m, this%base%n, which >= b_operand)) => work
      call load(this%base, which, .false., matrix)
      largest(which) = largest_entry(matrix)
      if (.not. is_finite(largest(which))) then
        this%base%status = not_finite
      else if (which == q_operand .or. which == r_operand) then
        if (.not. is_hermitian(matrix, asymmetry*largest(which))) this%base%status = not_hermitian
      else if (which == e_operand .and. this%base%n > untested_order) then
        rest => work(size(matrix, kind=int64) + 1:)
        if (is_singular(matrix, rest)) this%base%status = refused_e
      end if
      if (this%base%status /= success) return
    end do
    powers(1) = binary_exponent(largest(q_operand))
    powers(2) = merge(-1, 1, this%has_g /= 0)*binary_exponent(largest(r_operand))
    if (largest(q_operand) <= 0) powers(1) = powers(2)
    if (largest(r_operand) <= 0) powers(2) = powers(1)
    this%weight_power = shifta(sum(powers), 1)
  end subroutine inspect

  pure logical function is_hermitian(a, tolerance)
    type(scalar), intent(in) :: a(:, :)
    real(dp), intent(in) :: tolerance
    integer :: j

    do j = 1, size(a, 2)
      is_hermitian = all(magnitude(a(:j, j) - conjugate(a(j, :j))) <= tolerance)
      if (.not. is_hermitian) return
    end do
    is_hermitian = .true.
  end function is_hermitian
end module lyapkit_problem
