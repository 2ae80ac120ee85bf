!> The generalized Schur form of a real pencil, by way of the Schur form of its quotient. That takes
!> a third of the QZ iteration's time, and is checked, as it is not always backward stable.
module lyapkit_half_forms
  use lyapkit_basis, only: change_basis
  use lyapkit_constants, only: dp, eps, success
  use lyapkit_householder, only: make_reflector, reflect_left
  use lyapkit_inverses, only: invert
  use lyapkit_lapack, only: dgeqrf, dorgqr
  use lyapkit_magnitudes, only: frobenius_norm, is_finite, is_zero, largest_entry
  use lyapkit_products, only: multiply
  use lyapkit_rearrange, only: copy, set_identity
  use lyapkit_schur, only: reduce_to_schur
  use lyapkit_short_reflectors, only: as_matrix, make_short, rotate_columns, rotate_rows, &
                                      short_reflector
  use lyapkit_thread_pool, only: own_threads_order, pause_threads
  use lyapkit_workspace, only: take_whole
  implicit none(type, external)
  private
  public :: complete_basis, is_rounding, reduce_by_quotient, rounding_level

contains

  !> The norm of what may be dropped from a matrix after a change of basis.
  pure real(dp) function rounding_level(a)
    real(dp), intent(in) :: a(:, :)

    rounding_level = 5*(size(a, 1) + 4)*eps*frobenius_norm(a)
  end function rounding_level

  pure logical function is_rounding(defect, level)
    real(dp), intent(in) :: defect(:, :), level

    is_rounding = largest_entry(defect) <= level
    if (is_rounding) is_rounding = frobenius_norm(defect) <= level
  end function is_rounding

  !> Overwrites q with the whole orthogonal factor of its first k columns.
  subroutine complete_basis(n, k, q, work)
    integer, intent(in) :: n, k
    real(dp), intent(inout) :: q(n, n)
    real(dp), intent(out) :: work(n, k + 1)
    real(dp) :: beta
    integer :: j, status

    if (k > own_threads_order) then
      call pause_threads()
      call dgeqrf(n, k, q, n, work(1, k + 1), work, n*k, status)
      call dorgqr(n, n, k, q, n, work(1, k + 1), work, n*k, status)
      return
    end if
    work(:, :k) = q(:, :k)
    do j = 1, k
      call make_reflector(n - j + 1, work(j, j), work(j, k + 1), beta)
      if (j < k) call reflect_left(n - j + 1, k - j, work(j, j), work(j, k + 1), work(j, j + 1), n)
    end do
    call set_identity(q)
    do j = k, 1, -1
      call reflect_left(n - j + 1, n - j + 1, work(j, j), work(j, k + 1), q(j, j), n)
    end do
  end subroutine complete_basis

  !> Overwrites s and t with the quasi-triangular q' s z and the triangular q' t z. If that is not
  !> `done`, they are lost. It divides by s if the eigenvalues `are_large`, and else by t.
  subroutine reduce_by_quotient(are_large, s, t, q, z, work, done)
    logical, intent(in) :: are_large
    real(dp), pointer, contiguous, intent(in) :: s(:, :), t(:, :), q(:, :), z(:, :), work(:)
    logical, intent(out) :: done
    real(dp), pointer, contiguous :: pool(:), divisor(:, :), dividend(:, :), quotient(:, :)
    integer :: n, status

    n = size(s, 1)
    divisor => t
    dividend => s
    if (are_large) then
      divisor => s
      dividend => t
    end if
    pool => work
    call take_whole(pool, quotient, n, n)
    call copy(divisor, q)
    call invert(q, pool, done)
    if (.not. done) return
    call multiply("N", "N", 1.0_dp, q, dividend, 0.0_dp, quotient)
    done = is_finite(largest_entry(quotient))
    if (.not. done) return
    call reduce_to_schur(n, quotient, n, largest_entry(quotient), z, n, pool, status)
    done = status == success
    if (.not. done) return
    call multiply("N", "N", 1.0_dp, divisor, z, 0.0_dp, q)
    call complete_basis(n, n, q, pool)
    call change_basis(.true., q, s, pool, z)
    call change_basis(.true., q, t, pool, z)
    call clear_rounding(n, s, t, q, quotient, done)
  end subroutine reduce_by_quotient

  !> Makes t triangular in the 2x2 blocks of `pattern`, and tells if the rest was negligible.
  pure subroutine clear_rounding(n, s, t, q, pattern, is_negligible)
    integer, intent(in) :: n
    real(dp), intent(inout) :: s(n, n), t(n, n), q(n, n)
    real(dp), intent(in) :: pattern(n, n)
    logical, intent(out) :: is_negligible
    type(short_reflector) :: r
    real(dp) :: g(2, 2), beta, s_norm, t_norm
    integer :: j, last

    s_norm = 0
    t_norm = 0
    do j = 1, n - 1
      last = merge(j, j + 1, is_zero(pattern(j + 1, j)))
      if (last > j) then
        call make_short(t(j, j), t(j + 1, j), 0.0_dp, r, beta)
        g = as_matrix(r)
        call rotate_rows(n - j + 1, g, s(j, j), n)
        call rotate_rows(n - j + 1, g, t(j, j), n)
        call rotate_columns(n, g, q(1, j), n)
      end if
      s_norm = s_norm + frobenius_norm(s(last + 1:, j:j))
      t_norm = t_norm + frobenius_norm(t(j + 1:, j:j))
      s(last + 1:, j) = 0
      t(j + 1:, j) = 0
    end do
    is_negligible = s_norm <= rounding_level(s) .and. t_norm <= rounding_level(t)
  end subroutine clear_rounding
end module lyapkit_half_forms
