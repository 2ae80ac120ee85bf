!> The frequencies at which the gain of a Schur form crosses a level. They are the imaginary
!> eigenvalues of a Hamiltonian matrix (Boyd, Balakrishnan and Kabamba 1989).
module lyapkit_level_sets
  use lyapkit_balancing, only: balance_matrix
  use lyapkit_constants, only: dp, eps, int64, is_complex, success
  use lyapkit_frequency_response, only: distance_to_poles, point_at
  use lyapkit_inverses, only: inverse_workspace, invert
  use lyapkit_magnitudes, only: is_finite, is_zero, largest_entry
  use lyapkit_products, only: multiply
  use lyapkit_rearrange, only: add_to_diagonal, copy, copy_adjoint, set_identity
  use lyapkit_schur, only: reduce_to_schur, schur_workspace
#ifndef LYAPKIT_COMPLEX
  use lyapkit_schur_form, only: read_eigenvalues
#endif
  use lyapkit_schur_system, only: pole_of, schur_system
  use lyapkit_sorting, only: sort
  use lyapkit_workspace, only: take_reals, take_whole
  implicit none(type, external)
  private
  public :: find_crossings, level_workspace

  real(dp), parameter, public :: pi = 3.141592653589793_dp
  !> Rounding moves a crossing off the axis, a k-fold one by eps**(1/k). A false crossing costs only
  !> one more gain, so all eigenvalues within this angle count, which covers k = 8.
  real(dp), parameter :: axis_angle = 1e-2_dp
  !> A crossing near zero has no angle to speak of. This part of the largest eigenvalue covers its
  !> rounding error up to a condition number of 1e4.
  real(dp), parameter :: axis_distance = 1e4_dp*eps
  !> An error that is this part of a distance leaves it one digit, which is enough to tell its side.
  real(dp), parameter :: clearly = 0.1_dp
  !> The bilinear map loses a digit to a pole this near to the point that it sends to infinity.
  real(dp), parameter :: near_the_end = 0.1_dp

contains

  pure integer(int64) function level_workspace(n, m, p)
    integer, intent(in) :: n, m, p
    integer(int64) :: both

    both = 2*n
    level_workspace = both**2 + 2*both + 1 &
                      + max(both**2 + schur_workspace(2*n) + 2*both, &
                            (both + m + p)**2 + both*m + inverse_workspace(max(n, m)))
  end function level_workspace

  !> The first `count` edges rise, and cut the frequencies into bands in which the gain stays on one
  !> side of the level. There are none if it never crosses. They take room for 2 n + 2.
  !>
  !> The result `is_blurred` unless two tests show that they are right to `allowed` times their
  !> distance from the poles. The eigenvalues must come in mirror images. And one must lie on the
  !> axis beside the peak at the frequency `known`, within `reach` times that distance.
  subroutine find_crossings(this, level, allowed, known, reach, work, edges, count, is_blurred, &
                            status)
    type(schur_system), intent(in) :: this
    real(dp), intent(in) :: level, allowed, known, reach
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    real(dp), intent(out) :: edges(:)
    logical, intent(out) :: is_blurred
    integer, intent(out) :: count, status
    type(scalar), pointer, contiguous :: pool(:), h(:, :)
    real(dp), pointer, contiguous :: re(:), im(:)
    real(dp) :: error, largest, sign_of_z, width
    integer :: k
    logical :: shows_known

    pool => work
    call take_whole(pool, h, 2*size(this%s, 1), 2*size(this%s, 1))
    call take_reals(pool, re, size(h, 1))
    call take_reals(pool, im, size(h, 1))
    count = 0
    is_blurred = .false.
    shows_known = .false.
    sign_of_z = sign_for(this)
    call form_hamiltonian(this, sign_of_z, level, h, pool, status)
    if (status == success) call find_eigenvalues(h, re, im, pool, status)
    if (status /= success) return

    width = -1
    if (known < huge(known)) width = distance_to_poles(this, known)
    largest = max(maxval(abs(re)), maxval(abs(im)))
    do k = 1, size(re)
      if (im(k) < 0 .and. .not. is_complex) cycle
      error = minval(abs(re + re(k)) + abs(im - im(k)))
      call examine(re(k), im(k), merge(error, 0.0_dp, abs(re(k)) <= error/clearly))
      if (abs(re(k)) > max(error/clearly, axis_angle*abs(im(k)) + axis_distance*largest)) cycle
      count = count + 1
      edges(count + 1) = im(k)
    end do
    is_blurred = is_blurred .or. .not. shows_known
    if (count == 0) return
    call sort(edges(2:count + 1))
    count = count + 2
    ! The outer bands are tried too, as rounding can hide a crossing at a high frequency.
    if (this%discrete) then
      ! Old versions of glibc have no atan for vectors.
      !GCC$ novector
      do k = 2, count - 1
        edges(k) = 2*atan(edges(k))
      end do
      edges(1) = merge(-pi, 0.0_dp, is_complex)
      edges(count) = pi
      if (sign_of_z < 0) edges(:count) = edges(:count) + pi
    else
      edges(1) = merge(edges(2) - 2*abs(edges(2)), 0.0_dp, is_complex)
      edges(count) = edges(count - 1) + 2*abs(edges(count - 1))
    end if

  contains

    subroutine examine(offset, frequency, own_error)
      real(dp), value :: offset, frequency, own_error
      complex(dp) :: peak, z
      real(dp) :: gap, stretch

      stretch = 1
      if (this%discrete) then
        stretch = 2/(1 + frequency**2)
        frequency = 2*atan(frequency) + merge(pi, 0.0_dp, sign_of_z < 0)
      end if
      if (own_error > 0) then
        if (stretch*own_error > allowed*distance_to_poles(this, frequency)) is_blurred = .true.
      end if
      if (shows_known .or. .not. stretch*abs(offset) <= allowed*width) return
      z = point_at(this%discrete, frequency)
      peak = point_at(this%discrete, known)
      gap = abs(z - peak)
      if (.not. is_complex) gap = min(gap, abs(conjg(z) - peak))
      shows_known = gap <= reach*width
    end subroutine examine
  end subroutine find_crossings

  !> The bilinear map takes sign z = (1 + s) / (1 - s), and so needs no pole near -sign.
  pure real(dp) function sign_for(this)
    type(schur_system), intent(in) :: this
    real(dp) :: from_one, from_minus_one
    integer :: k

    from_one = near_the_end
    from_minus_one = near_the_end
    do k = 1, merge(size(this%s, 1), 0, this%discrete)
      from_one = min(from_one, abs(pole_of(this, k) - 1))
      from_minus_one = min(from_minus_one, abs(pole_of(this, k) + 1))
    end do
    sign_for = merge(1, -1, from_minus_one >= from_one)
  end function sign_for

  !> With G / level for G, and R = I - D' D, it is [F, B inv(R) B'; -C' (C + D inv(R) D' C), -F'],
  !> where F = A + B inv(R) D' C.
  subroutine form_hamiltonian(this, sign_of_z, level, h, work, status)
    type(schur_system), intent(in) :: this
    real(dp), intent(in) :: sign_of_z, level
    type(scalar), pointer, contiguous, intent(in) :: h(:, :), work(:)
    integer, intent(out) :: status
    type(scalar), pointer, contiguous :: pool(:), b(:, :), c(:, :), d(:, :), r(:, :)
    type(scalar), pointer, contiguous :: terms(:, :), weighted(:, :), outputs(:, :)
    integer :: m, n, p
    logical :: is_regular

    n = size(this%s, 1)
    p = size(this%d, 1)
    m = size(this%d, 2)
    pool => work
    call take_whole(pool, b, n, m)
    call take_whole(pool, c, p, n)
    call take_whole(pool, d, p, m)
    is_regular = .true.
    call copy(this%s, h(:n, :n))
    call copy(this%schur_b, b)
    call copy(this%schur_c, c)
    call copy(this%d, d)
    if (this%discrete) call map_to_continuous_time()
    status = 1
    if (.not. is_regular) return
    b = b*(1/sqrt(level))
    c = c*(1/sqrt(level))
    d = d*(1/level)

    call take_whole(pool, outputs, p, n)
    call copy(c, outputs)
    if (is_zero(largest_entry(d))) then
      call multiply("N", "C", 1.0_dp, b, b, 0.0_dp, h(:n, n + 1:))
    else
      call take_whole(pool, r, m, m)
      call take_whole(pool, terms, m, 2*n)
      call take_whole(pool, weighted, m, 2*n)
      call set_identity(r)
      call multiply("C", "N", -1.0_dp, d, d, 1.0_dp, r)
      call invert(r, pool, is_regular)
      if (.not. is_regular) return
      call multiply("C", "N", 1.0_dp, d, c, 0.0_dp, terms(:, :n))
      call copy_adjoint(b, terms(:, n + 1:))
      call multiply("N", "N", 1.0_dp, r, terms, 0.0_dp, weighted)
      h(:n, n + 1:) = 0
      call multiply("N", "N", 1.0_dp, b, weighted, 1.0_dp, h(:n, :))
      call multiply("N", "N", 1.0_dp, d, weighted(:, :n), 1.0_dp, outputs)
    end if
    call multiply("C", "N", -1.0_dp, c, outputs, 0.0_dp, h(n + 1:, :n))
    call copy_adjoint(h(:n, :n), h(n + 1:, n + 1:))
    h(n + 1:, n + 1:) = -h(n + 1:, n + 1:)
    if (is_finite(largest_entry(h))) status = success

  contains

    !> With M = inv(sign A + I), the same gains are those of M (sign A - I), 2 sign M B, C M and
    !> D - sign C M B.
    subroutine map_to_continuous_time()
      type(scalar), pointer, contiguous :: rest(:), inverse(:, :), numerator(:, :)

      rest => pool
      call take_whole(rest, inverse, n, n)
      call take_whole(rest, numerator, n, n)
      call copy(this%s, inverse)
      inverse = sign_of_z*inverse
      call copy(inverse, numerator)
      call add_to_diagonal(inverse, 1.0_dp)
      call add_to_diagonal(numerator, -1.0_dp)
      call invert(inverse, rest, is_regular)
      call multiply("N", "N", 1.0_dp, inverse, numerator, 0.0_dp, h(:n, :n))
      call multiply("N", "N", 2*sign_of_z, inverse, this%schur_b, 0.0_dp, b)
      call multiply("N", "N", 1.0_dp, this%schur_c, inverse, 0.0_dp, c)
      call multiply("N", "N", -0.5_dp, this%schur_c, b, 1.0_dp, d)
    end subroutine map_to_continuous_time
  end subroutine form_hamiltonian

  !> h is destroyed.
  subroutine find_eigenvalues(h, re, im, work, status)
    type(scalar), pointer, contiguous, intent(in) :: h(:, :), work(:)
    real(dp), intent(out), contiguous :: re(:), im(:)
    integer, intent(out) :: status
    type(scalar), pointer, contiguous :: pool(:), u(:, :)
    integer :: n
#ifdef LYAPKIT_COMPLEX
    integer :: k
#else
    logical :: has_pairs
#endif

    n = size(h, 1)
    pool => work
    call take_whole(pool, u, n, n)
    call balance_matrix(.false., h, re, im, u, pool)
    call reduce_to_schur(n, h, n, largest_entry(h), u, n, pool, status, values_only=.true.)
#ifdef LYAPKIT_COMPLEX
    do k = 1, n
      re(k) = real(h(k, k))
      im(k) = aimag(h(k, k))
    end do
#else
    call read_eigenvalues(h, re, im, has_pairs)
#endif
  end subroutine find_eigenvalues
end module lyapkit_level_sets
