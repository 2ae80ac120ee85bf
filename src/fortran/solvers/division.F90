!> Reduces a pencil without the QZ iteration, by dividing E out. The result is q' A z = S and
!> q' E z = I, for bases that are not orthogonal. They magnify rounding errors by a `distortion`,
!> which is 0 if E is unfit and nothing has been changed but q and z.
module lyapkit_division
  use lyapkit_basis, only: congruence
  use lyapkit_columns, only: add_columns, column_products
  use lyapkit_constants, only: dp, eps, int64, success
  use lyapkit_interrupts, only: is_stopped
  use lyapkit_inverses, only: inverse_workspace, invert, invert_cholesky_factor
  use lyapkit_line_scaling, only: scale_lines
  use lyapkit_magnitudes, only: binary_exponent, frobenius_norm, largest_entry, magnitude, rescale
  use lyapkit_products, only: multiply
  use lyapkit_rearrange, only: copy, make_hermitian_if_near, mirror, set_identity
  use lyapkit_schur, only: reduce_to_schur, schur_workspace
  use lyapkit_workspace, only: take_reals
  implicit none(type, external)
  private
  public :: divide_definite, divide_general, division_workspace

  !> The condition number of a general E up to which it is divided out. It can cost its square.
  real(dp), parameter :: general_limit = 32
  !> A definite E is divided out only if the error bound lets refinement converge at once.
  real(dp), parameter :: largest_bound = 1e-4_dp
  !> The error above which the check refines a result.
  real(dp), parameter :: accepted_error = 1e-9_dp
  !> A diagonal that spans more bits than this would use up that bound by its units alone.
  integer, parameter :: widest_diagonal = 16
  !> Beyond 2**(+-safe_power), the quotient could leave the range.
  integer, parameter :: safe_power = 200

contains

  pure integer(int64) function division_workspace(n)
    integer, intent(in) :: n

    division_workspace = n + max(n*(n + 2_int64), schur_workspace(n), inverse_workspace(n))
  end function division_workspace

  !> For a Hermitian A and a positive definite E, as finite elements give. With w' E w = I, the
  !> matrix w' A w is Hermitian. If `balance` is set, rows and columns may first be multiplied by
  !> 2**units, which leaves the `largest` entries. A and E are then multiplied by 2**upscaling.
  subroutine divide_definite(discrete, balance, a, e, q, z, units, largest, upscaling, work, &
                             distortion, status)
    logical, intent(in) :: discrete, balance
    type(scalar), pointer, contiguous, intent(in) :: a(:, :), e(:, :), q(:, :), z(:, :), work(:)
    real(dp), intent(out) :: units(:), largest(2), upscaling(2), distortion
    integer, intent(out) :: status
    type(scalar), pointer, contiguous :: pool(:)
    real(dp), pointer, contiguous :: powers(:)
    real(dp) :: of_a, of_e, of_factor, bound
    integer :: j, n
    logical :: is_fit

    n = size(a, 1)
    distortion = 0
    status = success
    pool => work
    call take_reals(pool, powers, n)
    do j = 1, n
      powers(j) = -shifta(binary_exponent(magnitude(e(j, j))), 1)
    end do
    units = 0
    if (balance .and. 2*(maxval(powers) - minval(powers)) > widest_diagonal) units = powers
    call take_hermitian(a, q, largest(1))
    if (is_fit) call take_hermitian(e, z, largest(2))
    if (.not. is_fit) return
    of_a = spectral_norm(n, q, pool)
    of_e = spectral_norm(n, z, pool)
    ! Products with w round as if E had a unit diagonal. Going back to X costs E's own condition.
    powers = powers - units
    call replace_by_w(z, bound)
    if (.not. is_fit) return
    of_factor = spectral_norm(n, z, pool)
    bound = bound*of_e*of_factor**2
    if (.not. eps*bound <= largest_bound) return

    call normalize(discrete, of_factor**2, q, upscaling)
    call rescale(z, -int(upscaling(2))/2)
    call congruence(.true., z, q, pool)
    call mirror("U", q)
    ! A and E must outlast the verdict. Finding w again after it spares a fifth matrix.
    call reduce_quotient(q, z, pool, status)
    if (status /= success) return
    if (is_too_stiff(scale(of_a/of_e, int(upscaling(1) - upscaling(2))))) return
    distortion = bound
    call copy(q, a)
    call take_hermitian(e, q, largest(2))
    call replace_by_w(q, bound)
    call rescale(q, -int(upscaling(2))/2)
    call multiply("N", "N", 1.0_dp, q, z, 0.0_dp, e)
    call copy(e, q)
    call copy(e, z)
    call set_identity(e)

  contains

    !> It comes with E. The condition number is that of E with a unit diagonal.
    subroutine replace_by_w(w, condition)
      type(scalar), pointer, contiguous, intent(in) :: w(:, :)
      real(dp), intent(out) :: condition

      call scale_lines(w, 0, powers, powers)
      condition = spectral_norm(n, w, pool)
      call invert_cholesky_factor(w, pool, is_fit)
      if (.not. is_fit) return
      condition = condition*spectral_norm(n, w, pool)**2
      call scale_lines(w, 0, powers)
    end subroutine replace_by_w

    subroutine take_hermitian(given, scaled, top)
      type(scalar), intent(in) :: given(:, :)
      type(scalar), intent(out) :: scaled(:, :)
      real(dp), intent(out) :: top

      scaled = given
      if (any(abs(units) > 0)) call scale_lines(scaled, 0, units, units)
      top = largest_entry(scaled)
      is_fit = is_in_range(top)
      if (is_fit) call make_hermitian_if_near(scaled, pool(:n), is_fit)
      if (is_fit) call mirror("U", scaled)
    end subroutine take_hermitian

    !> Errors are relative to the largest eigenvalue here, and to `ratio`, |A| / |E|, in the QZ
    !> iteration. On a graded mesh that is far less, which counts once it calls for refinement.
    logical function is_too_stiff(ratio)
      real(dp), intent(in) :: ratio
      real(dp) :: fastest, slowest, error

      fastest = largest_entry(q, band=0)
      slowest = huge(slowest)
      do j = 1, n
        slowest = min(slowest, abs(abs(q(j, j)) - merge(1, 0, discrete)))
      end do
      error = eps*max(fastest, merge(1.0_dp, 0.0_dp, discrete))/slowest
      is_too_stiff = .not. error*bound <= largest_bound &
                     .or. (error > accepted_error .and. fastest > general_limit*ratio)
    end function is_too_stiff
  end subroutine divide_definite

  !> For any well conditioned E. A and E are also multiplied by 2**upscaling, which must be zero.
  subroutine divide_general(discrete, a, e, q, z, upscaling, work, distortion, status)
    logical, intent(in) :: discrete
    type(scalar), pointer, contiguous, intent(in) :: a(:, :), e(:, :), q(:, :), z(:, :), work(:)
    real(dp), intent(inout) :: upscaling(2)
    real(dp), intent(out) :: distortion
    integer, intent(out) :: status
    real(dp) :: condition, of_inverse
    logical :: is_fit

    distortion = 0
    status = success
    if (any(abs(upscaling) > 0)) return
    if (.not. (is_in_range(largest_entry(a)) .and. is_in_range(largest_entry(e)))) return
    call copy(e, z)
    call invert(z, work, is_fit)
    if (.not. is_fit) return
    of_inverse = spectral_norm(size(a, 1), z, work)
    condition = of_inverse*spectral_norm(size(a, 1), e, work)
    if (.not. condition <= general_limit) return
    distortion = condition**2

    call normalize(discrete, of_inverse, a, upscaling)
    call copy(z, e)
    call rescale(e, -int(upscaling(2)))
    call copy(a, q)
    call multiply("N", "N", 1.0_dp, e, q, 0.0_dp, a)
    call reduce_quotient(a, z, work, status)
    if (status == success) call multiply("C", "N", 1.0_dp, e, z, 0.0_dp, q)
    call set_identity(e)
  end subroutine divide_general

  pure logical function is_in_range(largest)
    real(dp), intent(in) :: largest

    is_in_range = largest <= 2.0_dp**safe_power .and. largest >= 2.0_dp**(-safe_power)
  end function is_in_range

  !> Chooses the even power of two that brings the inverse of E to a norm of about 1. The solvers'
  !> guards against overflow expect that of a basis.
  subroutine normalize(discrete, of_inverse, a, upscaling)
    logical, intent(in) :: discrete
    real(dp), intent(in) :: of_inverse
    type(scalar), intent(inout) :: a(:, :)
    real(dp), intent(out) :: upscaling(2)

    upscaling = 2*(binary_exponent(of_inverse)/2)
    if (.not. discrete) upscaling(1) = 0
    call rescale(a, int(upscaling(1)))
  end subroutine normalize

  subroutine reduce_quotient(a, u, work, status)
    type(scalar), pointer, contiguous, intent(in) :: a(:, :), u(:, :), work(:)
    integer, intent(out) :: status

    status = size(a, 1)
    if (is_stopped()) return
    call reduce_to_schur(size(a, 1), a, size(a, 1), largest_entry(a), u, size(a, 1), work, status)
  end subroutine reduce_quotient

  !> An estimate from below, by the power method from the column with the largest entry.
  real(dp) function spectral_norm(n, a, vectors) result(norm)
    integer, intent(in) :: n
    type(scalar), intent(in) :: a(n, n)
    type(scalar), intent(out) :: vectors(n, 2)
    integer, parameter :: steps = 3
    integer :: j, step

    norm = largest_entry(a)
    do j = 1, n - 1
      if (largest_entry(a(:, j:j)) >= norm) exit
    end do
    vectors(:, 1) = a(:, j)
    do step = 1, steps
      call to_unit_length(vectors(:, 1:1))
      call column_products(n, n, a, n, vectors(:, 1), vectors(:, 2))
      call to_unit_length(vectors(:, 2:2))
      vectors(:, 1) = 0
      if (step < steps) call add_columns(n, n, 1.0_dp, a, n, vectors(:, 2), .false., vectors(:, 1))
    end do

  contains

    subroutine to_unit_length(x)
      type(scalar), intent(inout) :: x(:, :)

      norm = frobenius_norm(x)
      x = x*(1/norm)
    end subroutine to_unit_length
  end function spectral_norm
end module lyapkit_division
