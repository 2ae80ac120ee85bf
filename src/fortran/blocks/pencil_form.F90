!> The diagonal blocks of a pencil in generalized Schur form.
module lyapkit_pencil_form
  use lyapkit_block_system, only: times, transposed
  use lyapkit_constants, only: dp, eps
  use lyapkit_lapack, only: dlasv2
  use lyapkit_magnitudes, only: is_zero, largest_entry, rescale
  use lyapkit_schur_form, only: read_eigenvalues
  implicit none(type, external)
  private
  public :: diagonalize_block, read_pencil_eigenvalues, rescale_eigenvalues

contains

  !> Rotates a 2x2 block so that left' e right = diag(d), and overwrites a with left' a right.
  !> Dividing by a diagonal block is accurate however ill conditioned it is.
  subroutine diagonalize_block(a, e, left, right, d)
    real(dp), intent(inout) :: a(2, 2)
    real(dp), intent(in) :: e(:, :)
    real(dp), intent(out) :: left(2, 2), right(2, 2), d(2)

    d = [e(1, 1), e(2, 2)]
    left(:, 1) = [1, 0]
    right(:, 1) = [1, 0]
    if (.not. is_zero(e(1, 2))) then
      call dlasv2(e(1, 1), e(1, 2), e(2, 2), d(2), d(1), right(2, 1), right(1, 1), left(2, 1), &
                  left(1, 1))
    end if
    left(:, 2) = [-left(2, 1), left(1, 1)]
    right(:, 2) = [-right(2, 1), right(1, 1)]
    a = times(transposed(left), times(a, right))
  end subroutine diagonalize_block

  !> The eigenvalues (alphar + i alphai) / beta with beta >= 0, and whether each 2x2 block holds a
  !> complex pair. A double eigenvalue counts as one, since rounding splits it either way.
  subroutine read_pencil_eigenvalues(a, e, alphar, alphai, beta, pairs_are_complex)
    real(dp), intent(in) :: a(:, :), e(:, :)
    real(dp), intent(out) :: alphar(:), alphai(:), beta(:)
    logical, intent(out) :: pairs_are_complex
    real(dp) :: pair(2, 2), divisor(2, 2), left(2, 2), right(2, 2), d(2), least
    integer :: j, k, powers(2)
    logical :: is_complex

    pairs_are_complex = .true.
    alphai = 0
    do j = 1, size(a, 1)
      alphar(j) = merge(-a(j, j), a(j, j), e(j, j) < 0)
      beta(j) = abs(e(j, j))
    end do
    do j = 1, size(a, 1) - 1
      if (is_zero(a(j + 1, j))) cycle
      pair = a(j:j + 1, j:j + 1)
      divisor = e(j:j + 1, j:j + 1)
      divisor(2, 1) = 0
      powers(1) = exponent(largest_entry(pair))
      powers(2) = exponent(largest_entry(divisor))
      call rescale(pair, -powers(1))
      call rescale(divisor, -powers(2))
      call diagonalize_block(pair, divisor, left, right, d)
      ! A singular block of e gets a huge eigenvalue, so that its finite one is not lost.
      least = max(minval(abs(d)), 2.0_dp**(-500)*maxval(abs(d)))
      do k = 1, 2
        if (abs(d(k)) > least) pair(:, k) = pair(:, k)*(least/abs(d(k)))
        pair(:, k) = sign(1.0_dp, d(k))*pair(:, k)
      end do
      call read_eigenvalues(pair, alphar(j:j + 1), alphai(j:j + 1), is_complex)
      if (abs(alphar(j) - alphar(j + 1)) > 16*sqrt(eps)*max(abs(pair(1, 1)), abs(pair(2, 2))) &
          .or. is_zero(minval(abs(d)))) pairs_are_complex = .false.
      beta(j:j + 1) = least
      call rescale_eigenvalues(alphar(j:j + 1), alphai(j:j + 1), beta(j:j + 1), powers)
    end do
  end subroutine read_pencil_eigenvalues

  !> Multiplies alpha by 2**powers(1) and beta by 2**powers(2). Only the quotient counts, so both
  !> are scaled down if one would overflow.
  pure subroutine rescale_eigenvalues(alphar, alphai, beta, powers)
    real(dp), intent(inout) :: alphar(:), alphai(:), beta(:)
    integer, intent(in) :: powers(2)
    integer :: excess

    excess = max(powers(1) + exponent(max(maxval(abs(alphar)), maxval(abs(alphai)))), &
                 powers(2) + exponent(maxval(beta)))
    excess = max(0, excess - maxexponent(beta))
    alphar = scale(alphar, powers(1) - excess)
    alphai = scale(alphai, powers(1) - excess)
    beta = scale(beta, powers(2) - excess)
  end subroutine rescale_eigenvalues
end module lyapkit_pencil_form
