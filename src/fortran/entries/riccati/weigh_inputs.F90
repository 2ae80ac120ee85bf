!> The work of SB02MT: G = B inv(R) B', and with a cross term also A - B inv(R) L' and
!> Q - L inv(R) L'. G and Q are set in the triangle `uplo` only, and R gets its factors there.
!>
!> A definite R has Cholesky's factor (`kind` 1), by which B and L are then divided. Any other has
!> Bunch and Kaufman's (`kind` 2). info is the place of a zero pivot, or m + 1 if R is
!> nearly singular.
subroutine weigh_inputs(uplo, is_factored, has_l, n, m, a, b, q, r, l, pivots, kind, g, info)
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc
  use lyapkit_constants, only: dp, eps, int64, success
  use lyapkit_lapack, only: dlansy, dpocon, dpotrf, dsycon, dsyrk, dsytrf, dsytrs, dtrsm
  use lyapkit_products, only: multiply
  use lyapkit_rearrange, only: copy, copy_adjoint
  use lyapkit_workspace, only: provide, take_whole
  implicit none(type, external)
  character, intent(in) :: uplo
  integer, intent(in) :: is_factored, has_l, n, m
  real(dp), intent(inout), target :: a(n, n), b(n, m), q(n, n), r(m, m), l(n, m)
  integer, intent(out) :: pivots(m), kind, info
  real(dp), intent(out), target :: g(n, n)
  real(dp), allocatable, target :: spare(:)
  real(dp), target :: small(512)
  real(dp), pointer, contiguous :: pool(:), kept(:, :), solved(:, :)
  integer, pointer, contiguous :: integers(:)
  integer :: j

  call provide(int(m, int64)*(m + n + 5), small, spare, pool, info)
  if (info /= success) return
  call take_whole(pool, kept, m, m)
  call take_whole(pool, solved, m, n)
  call c_f_pointer(c_loc(pool(4*m + 1)), integers, [m])
  pivots = 0
  kind = 1
  if (is_factored == 0) call factorize()
  do j = m, 1, -1
    if (is_factored /= 0 .and. abs(r(j, j)) <= 0) info = j
  end do
  if (info /= success .or. n == 0) return

  if (has_l /= 0) then
    if (kind == 1) call divide(b)
    call solve_for(l)
    call multiply("N", "N", -1.0_dp, b, solved, 1.0_dp, a)
    call set_triangle(l)
    q = q - g
  end if
  if (kind == 2) call solve_for(b)
  if (kind == 1 .and. has_l == 0) call divide(b)
  call set_triangle(b)

contains

  subroutine factorize()
    real(dp) :: norm, rcond

    norm = dlansy("1", uplo, m, r, m, pool)
    call copy(r, kept)
    call dpotrf(uplo, m, r, m, info)
    if (info == success) then
      call dpocon(uplo, m, r, m, norm, rcond, pool, integers, info)
    else
      kind = 2
      call copy(kept, r)
      call dsytrf(uplo, m, r, m, pivots, kept, m*m, info)
      if (info /= success) return
      call dsycon(uplo, m, r, m, pivots, norm, rcond, pool, integers, info)
    end if
    if (rcond < eps/2) info = m + 1
  end subroutine factorize

  subroutine divide(x)
    real(dp), intent(inout) :: x(n, m)

    call dtrsm("R", uplo, merge("N", "T", uplo == "U"), "N", n, m, 1.0_dp, r, m, x, n)
  end subroutine divide

  !> Leaves x and `solved` so that their product is x inv(R) x', for the x that was given.
  subroutine solve_for(x)
    real(dp), intent(inout) :: x(n, m)

    if (kind == 1) call divide(x)
    call copy_adjoint(x, solved)
    if (kind == 2) call dsytrs(uplo, m, n, r, m, pivots, solved, m, info)
  end subroutine solve_for

  subroutine set_triangle(x)
    real(dp), intent(in), target :: x(n, m)

    if (kind == 1) then
      call dsyrk(uplo, "N", n, m, 1.0_dp, x, n, 0.0_dp, g, n)
    else
      call multiply("N", "N", 1.0_dp, x, solved, 0.0_dp, g)
    end if
    do j = 1, n
      if (uplo == "U") g(j + 1:, j) = 0
      if (uplo == "L") g(:j - 1, j) = 0
    end do
  end subroutine set_triangle
end subroutine weigh_inputs
