!> A system beside its Schur form. Gramians, norms and responses all work on this one type.
module lyapkit_schur_system
  use lyapkit_constants, only: dp, eps, success
  use lyapkit_form, only: has_pencil, schur_form
  use lyapkit_inverses, only: invert
  use lyapkit_line_scaling, only: scale_lines, top_power
  use lyapkit_magnitudes, only: frobenius_norm, is_finite, is_zero, largest_entry, magnitude, &
                                rescale
  use lyapkit_products, only: multiply
  use lyapkit_rearrange, only: copy
  use lyapkit_request, only: singular_e
  use lyapkit_wide_matrices, only: wide_matrix
  use lyapkit_workspace, only: take_whole
  implicit none(type, external)
  private
  public :: bandwidth_of, change_to_schur_basis, margin_of, point_beside, pole_of

  type, public :: schur_system
    !> The given matrices, scaled by powers of two. An E that is null is the identity.
    type(wide_matrix) :: a, e, b, c
    type(scalar), pointer, contiguous :: d(:, :)
    !> Up to rounding, left' E right = I, left' A right = s, left' B = schur_b and
    !> C right = schur_c, where s is quasi-triangular.
    type(scalar), pointer, contiguous :: left(:, :), right(:, :)
    type(scalar), pointer, contiguous :: s(:, :), schur_b(:, :), schur_c(:, :)
    !> The real and the imaginary parts.
    real(dp), pointer, contiguous :: poles(:, :)
    logical :: discrete
    !> Beyond this many superdiagonals s is zero. A modal model has one.
    integer :: bandwidth
  end type schur_system

  !> A matrix within 2**(+-safe_power) is not scaled. The functions of a system multiply up to six
  !> such factors and square the product, which leaves 2**250 for the condition number.
  integer, parameter :: safe_power = 64

contains

  pure integer function bandwidth_of(s) result(width)
    type(scalar), intent(in) :: s(:, :)
    integer :: j

    width = 0
    do j = size(s, 2), 2, -1
      do while (.not. is_zero(largest_entry(s(:j - width - 1, j:j))))
        width = min(2*width + 1, j - 1)
      end do
    end do
  end function bandwidth_of

  !> Scales the given matrices as those of the form are, and fills in the rest of the system. The
  !> given response at s is then 2**power times that of the system at s / 2**rate. The rounding
  !> errors of s are `distortion` times those that the form's condition number allows for.
  subroutine change_to_schur_basis(this, form, work, rate, power, distortion, status)
    type(schur_system), intent(in) :: this
    type(schur_form), intent(in) :: form
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    integer, intent(out) :: rate, power, status
    real(dp), intent(out) :: distortion
    integer :: a_power, e_power, b_power, c_power

    e_power = 0
    if (has_pencil(form)) e_power = unless_safe(exponent(largest_entry(form%e, band=0)))
    a_power = e_power
    if (.not. this%discrete) a_power = unless_safe(exponent(largest_entry(form%a, band=1)))
    call copy(form%a, this%s)
    call rescale(this%s, -a_power)
    call divide_poles(form%alphar, form%alphai, form%beta, this%poles)
    status = success
    distortion = 1
    rate = a_power - e_power - int(form%upscaling(1) - form%upscaling(2))
    power = 0
    if (has_pencil(form)) call divide_by_t()
    if (status /= success) return

    a_power = a_power - int(form%upscaling(1))
    e_power = e_power - int(form%upscaling(2))
    b_power = unless_safe(top_power(this%b%high, form%left))
    c_power = unless_safe(top_power(this%c%high, columns=form%right))
    power = b_power + c_power - a_power
    if (.not. is_zero(largest_entry(this%d))) then
      b_power = b_power + max(0, unless_safe(exponent(largest_entry(this%d)) - power))
      power = b_power + c_power - a_power
    end if
    call scale_wide(this%a, -a_power, form%left, form%right)
    call scale_wide(this%e, -e_power, form%left, form%right)
    call scale_wide(this%b, -b_power, rows=form%left)
    call scale_wide(this%c, -c_power, columns=form%right)
    call rescale(this%d, -power)
    call multiply("C", "N", 1.0_dp, this%left, this%b%high, 0.0_dp, this%schur_b)
    call multiply("N", "N", 1.0_dp, this%c%high, this%right, 0.0_dp, this%schur_c)

  contains

    pure subroutine divide_poles(alphar, alphai, beta, poles)
      real(dp), intent(in) :: alphar(:), alphai(:), beta(:)
      real(dp), intent(out) :: poles(:, :)
      integer :: k

      poles(:, 1) = alphar
      poles(:, 2) = alphai
      call rescale_reals(poles, -a_power)
      do k = 1, merge(size(beta), 0, has_pencil(form))
        poles(k, :) = poles(k, :)/scale(beta(k), -e_power)
      end do
    end subroutine divide_poles

    !> The QZ iteration has left a triangular T in place of the identity.
    subroutine divide_by_t()
      type(scalar), pointer, contiguous :: pool(:), inverse(:, :), dividend(:, :)
      real(dp) :: norm
      integer :: k, n
      logical :: is_regular

      n = size(this%s, 1)
      pool => work
      call take_whole(pool, inverse, n, n)
      call copy(form%e, inverse)
      call rescale(inverse, -e_power)
      norm = frobenius_norm(inverse)
      status = singular_e
      do k = 1, n
        if (.not. magnitude(inverse(k, k)) > eps*norm) return
      end do
      call invert(inverse, pool, is_regular)
      if (.not. is_regular) return
      distortion = norm*frobenius_norm(inverse)/n
      call take_whole(pool, dividend, n, n)
      call copy(this%s, dividend)
      call multiply("N", "N", 1.0_dp, inverse, dividend, 0.0_dp, this%s)
      call multiply("N", "C", 1.0_dp, form%q, inverse, 0.0_dp, this%left)
      status = merge(success, singular_e, is_finite(largest_entry(this%s)))
    end subroutine divide_by_t
  end subroutine change_to_schur_basis

  !> The power is even, as the H2 norm takes the root of a rate.
  pure integer function unless_safe(power)
    integer, intent(in) :: power

    unless_safe = merge(2*(power/2), 0, abs(power) > safe_power)
  end function unless_safe

  pure subroutine rescale_reals(x, power)
    real(dp), intent(inout) :: x(:, :)
    integer, intent(in) :: power

    if (power /= 0) x = scale(x, power)
  end subroutine rescale_reals

  subroutine scale_wide(x, shift, rows, columns)
    type(wide_matrix), intent(in) :: x
    integer, intent(in) :: shift
    real(dp), intent(in), optional :: rows(:), columns(:)

    if (associated(x%high)) call scale_lines(x%high, shift, rows, columns)
    if (associated(x%low)) call scale_lines(x%low, shift, rows, columns)
  end subroutine scale_wide

  pure complex(dp) function pole_of(this, k)
    type(schur_system), intent(in) :: this
    integer, intent(in) :: k

    pole_of = cmplx(this%poles(k, 1), this%poles(k, 2), dp)
  end function pole_of

  !> The distance of pole k from the boundary, which is half the width of its resonance.
  pure real(dp) function margin_of(this, k) result(margin)
    type(schur_system), intent(in) :: this
    integer, intent(in) :: k

    margin = abs(this%poles(k, 1))
    if (this%discrete) margin = abs(1 - abs(pole_of(this, k)))
  end function margin_of

  !> The point of the boundary whose frequency is about `offset` above that of pole k.
  pure complex(dp) function point_beside(this, k, offset) result(z)
    type(schur_system), intent(in) :: this
    integer, intent(in) :: k
    real(dp), intent(in) :: offset

    z = cmplx(0, this%poles(k, 2) + offset, dp)
    if (.not. this%discrete) return
    z = 1
    if (abs(pole_of(this, k)) > tiny(offset)) z = pole_of(this, k)/abs(pole_of(this, k))
    z = z*cmplx(2, offset, dp)/cmplx(2, -offset, dp)
  end function point_beside
end module lyapkit_schur_system
