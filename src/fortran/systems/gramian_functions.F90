!> The H2 norm and the Hankel singular values of a stable system, from the factors of its Gramians
!> in the Schur basis.
!>
!> Both are norms of a product of two factors, and can be far smaller than those. So each is checked
!> in its own right: by a bound, and where that is too large, by measuring the response.
module lyapkit_gramian_functions
  use lyapkit_constants, only: dp, eps, int64, success
  use lyapkit_factor_solver, only: factor_operator, factor_workspace, prepare_factor
  use lyapkit_hammarling, only: factor_by_panels
  use lyapkit_interrupts, only: is_stopped
  use lyapkit_magnitudes, only: frobenius_norm, is_finite, is_zero, largest_entry, rescale
  use lyapkit_orthogonal, only: compress_rows
  use lyapkit_products, only: multiply
  use lyapkit_rearrange, only: copy, copy_adjoint, transpose_in_place
  use lyapkit_request, only: accepted_error, unknown_error
  use lyapkit_response_error, only: response_error, response_error_workspace
  use lyapkit_schur_system, only: margin_of, schur_system
  use lyapkit_singular_values, only: decompose, decomposition_workspace
  use lyapkit_workspace, only: take_whole
  implicit none(type, external)
  private
  public :: find_h2_norm, find_hankel_values, h2_workspace, hankel_workspace

  !> left right = u diag(values) vh, where the Gramians are left' left and right right'.
  type, public :: hankel_bases
    type(scalar), pointer, contiguous :: left(:, :) => null(), u(:, :) => null(), &
                                         vh(:, :) => null(), right(:, :) => null()
  end type hankel_bases

  !> The errors of a smaller result, at eps times its size, would underflow when they are squared.
  real(dp), parameter :: least_result = 2.0_dp**(-450)

contains

  pure integer(int64) function h2_workspace(n, m, p)
    integer, intent(in) :: n, m, p

    h2_workspace = int(n, int64)*(n + p) + shared_workspace(n, m, p)
  end function h2_workspace

  pure integer(int64) function hankel_workspace(n, m, p, has_bases)
    integer, intent(in) :: n, m, p
    logical, intent(in) :: has_bases

    hankel_workspace = merge(1, 3, has_bases)*int(n, int64)**2 &
                       + max(shared_workspace(n, m, p), decomposition_workspace(n, has_bases))
  end function hankel_workspace

  pure integer(int64) function shared_workspace(n, m, p)
    integer, intent(in) :: n, m, p

    shared_workspace = max(int(n, int64)*max(m, p) + factor_workspace(n, copies=1), &
                           response_error_workspace(n, m, p))
  end function shared_workspace

  !> `bound` is on the relative error of a Gramian. The error that comes back is relative too,
  !> and is made no sharper than is needed to tell whether it is below `aim`.
  subroutine find_h2_norm(this, bound, aim, work, norm, error)
    type(schur_system), intent(in) :: this
    real(dp), intent(in) :: bound, aim
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    real(dp), intent(out) :: norm, error
    type(scalar), pointer, contiguous :: pool(:), factor(:, :), outputs(:, :)

    pool => work
    call take_whole(pool, factor, size(this%s, 1), size(this%s, 1))
    call take_whole(pool, outputs, size(this%d, 1), size(this%s, 1))
    call find_factor(this, .true., factor, pool)
    call multiply("N", "N", 1.0_dp, this%schur_c, factor, 0.0_dp, outputs)
    norm = hypot(frobenius_norm(outputs), frobenius_norm(this%d))
    error = error_of(this, .true., this%schur_c, factor, norm, bound, aim, pool)
  end subroutine find_h2_norm

  !> The same for the Hankel singular values. It fills in the bases if they have room.
  !> The error `is_bounded` if the bound has sufficed, which also covers a projection on the bases.
  subroutine find_hankel_values(this, bound, wanted, work, values, error, is_bounded)
    type(schur_system), intent(in) :: this
    real(dp), intent(in) :: bound
    type(hankel_bases), intent(in) :: wanted
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    real(dp), intent(out), contiguous :: values(:)
    real(dp), intent(out) :: error
    logical, intent(out) :: is_bounded
    type(scalar), pointer, contiguous :: pool(:), hankel(:, :)
    type(hankel_bases) :: bases
    integer :: n, status

    n = size(values)
    pool => work
    bases = wanted
    if (.not. associated(bases%left)) then
      call take_whole(pool, bases%left, n, n)
      call take_whole(pool, bases%right, n, n)
    end if
    call take_whole(pool, hankel, n, n)
    call find_factor(this, .true., bases%right, pool)
    call find_factor(this, .false., bases%left, pool)
    call transpose_in_place(bases%left)
    call multiply("N", "N", 1.0_dp, bases%left, bases%right, 0.0_dp, hankel)
    error = error_of(this, .false., bases%left, bases%right, frobenius_norm(hankel), 2*bound, &
                     accepted_error, pool, is_bounded)
    values = 0
    status = 1
    if (is_stopped()) return
    if (is_finite(largest_entry(hankel))) then
      call decompose(hankel, values, bases%u, bases%vh, pool, status)
    end if
    if (status /= success) error = unknown_error
  end subroutine find_hankel_values

  !> W with W W' = P if `is_of_inputs`, and else with W W' = Q.
  subroutine find_factor(this, is_of_inputs, w, work)
    type(schur_system), intent(in) :: this
    logical, intent(in) :: is_of_inputs
    type(scalar), pointer, contiguous, intent(in) :: w(:, :), work(:)
    type(scalar), pointer, contiguous :: pool(:), rows(:, :)
    type(factor_operator) :: operator
    integer :: count, n, rank

    n = size(w, 1)
    count = size(this%d, merge(2, 1, is_of_inputs))
    pool => work
    call take_whole(pool, rows, count, n)
    if (is_of_inputs) then
      call copy_adjoint(this%schur_b, rows)
    else
      call copy(this%schur_c, rows)
    end if
    if (count > n) call compress_rows(rows, pool)
    count = min(count, n)
    call copy(rows(:count, :), w(:count, :))
    call prepare_factor(this%discrete, is_of_inputs, this%s, largest_entry(this%s, band=1), &
                        this%poles(:, 1), this%poles(:, 2), pool, operator, 1.0_dp)
    operator%eq%shift = 0
    call factor_by_panels(operator%eq, this%discrete, w, count, pool, rank)
    call rescale(w, operator%eq%shift - operator%power/2)
  end subroutine find_factor

  !> The relative error of `norm`, which is that of the product of left and right, or more.
  real(dp) function error_of(this, is_h2, left, right, norm, bound, aim, work, is_bounded) &
    result(error)
    type(schur_system), intent(in) :: this
    logical, intent(in) :: is_h2
    type(scalar), intent(in) :: left(:, :), right(:, :)
    real(dp), intent(in) :: norm, bound, aim
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    logical, intent(out), optional :: is_bounded
    real(dp) :: measured, rounding
    integer :: k

    error = unknown_error
    if (present(is_bounded)) is_bounded = .false.
    if (is_stopped()) return
    if (is_zero(largest_entry(this%b%high)) .or. is_zero(largest_entry(this%c%high))) error = 0
    if (error <= 0 .or. .not. (norm > least_result .and. is_finite(norm))) return
    error = min(bound*(frobenius_norm(left)/norm)*frobenius_norm(right), unknown_error)
    if (present(is_bounded)) is_bounded = error < aim
    if (error < aim) return

    ! The response does not show the rounding of the factors, which is relative to each state. In
    ! discrete time the subtraction in 1 - |pole|**2 magnifies it.
    rounding = 0
    do k = 1, size(right, 1)
      rounding = rounding + (frobenius_norm(left(:, k:k))/norm*frobenius_norm(right(k:k, :)))**2
    end do
    rounding = 2*eps*sqrt(rounding)/least_margin()
    measured = rounding + response_error(this, is_h2, (aim - rounding)*norm, work)/norm
    if (measured < error) error = measured

  contains

    real(dp) function least_margin()
      integer :: j

      least_margin = 1
      do j = 1, merge(size(right, 1), 0, this%discrete)
        least_margin = min(least_margin, margin_of(this, j))
      end do
    end function least_margin
  end function error_of
end module lyapkit_gramian_functions
