!> The diagonal blocks of a real Schur form.
module lyapkit_schur_form
  use lyapkit_constants, only: dp
  use lyapkit_lapack, only: dlanv2
  use lyapkit_magnitudes, only: is_zero, largest_entry, rescale
  use lyapkit_short_reflectors, only: rotate_columns, rotate_rows
  implicit none(type, external)
  private
  public :: is_quasi_triangular, downscale_form, read_eigenvalues, standardize, standardize_block, &
            standardize_blocks

contains

  !> Whether no diagonal block of the Hessenberg matrix s is larger than 2x2.
  pure logical function is_quasi_triangular(s)
    real(dp), intent(in) :: s(:, :)
    integer :: j

    is_quasi_triangular = .true.
    do j = 1, size(s, 1) - 2
      if (.not. (is_zero(s(j + 1, j)) .or. is_zero(s(j + 2, j + 1)))) is_quasi_triangular = .false.
    end do
  end function is_quasi_triangular

  !> The eigenvalues of a quasi-triangular s, and whether each 2x2 block holds a complex pair.
  subroutine read_eigenvalues(s, wr, wi, pairs_are_complex)
    real(dp), intent(in) :: s(:, :)
    real(dp), intent(out) :: wr(:), wi(:)
    logical, intent(out) :: pairs_are_complex
    real(dp) :: pair(2, 2), rotation(2, 2), shrink
    integer :: j

    pairs_are_complex = .true.
    wi = 0
    do j = 1, size(s, 1)
      wr(j) = s(j, j)
    end do
    do j = 1, size(s, 1) - 1
      if (is_zero(s(j + 1, j))) cycle
      pair = s(j:j + 1, j:j + 1)
      ! The standard form can overflow where the eigenvalues do not.
      shrink = merge(16, 1, largest_entry(pair) > huge(shrink)/16)
      pair = pair/shrink
      call standardize(pair, rotation)
      wr(j:j + 1) = shrink*[pair(1, 1), pair(2, 2)]
      wi(j:j + 1) = [shrink, -shrink]*(sqrt(abs(pair(1, 2)))*sqrt(abs(pair(2, 1))))
      if (is_zero(pair(2, 1))) pairs_are_complex = .false.
    end do
  end subroutine read_eigenvalues

  !> Overwrites s with rotation' s rotation: triangular, or with equal diagonal entries.
  subroutine standardize(s, rotation)
    real(dp), intent(inout) :: s(2, 2)
    real(dp), intent(out) :: rotation(2, 2)
    real(dp) :: cosine, sine, re1, im1, re2, im2

    cosine = 1
    sine = 0
    if (.not. is_standard_pair(s)) then
      call dlanv2(s(1, 1), s(1, 2), s(2, 1), s(2, 2), re1, im1, re2, im2, cosine, sine)
    end if
    rotation(:, 1) = [cosine, sine]
    rotation(:, 2) = [-sine, cosine]
  end subroutine standardize

  pure logical function is_standard_pair(s)
    real(dp), intent(in) :: s(2, 2)

    is_standard_pair = is_zero(s(1, 1) - s(2, 2)) .and. min(s(1, 2), s(2, 1)) < 0 &
                       .and. max(s(1, 2), s(2, 1)) > 0
  end function is_standard_pair

  !> Standardizes the block of s that starts at k, by a similarity that z follows.
  subroutine standardize_block(n, s, ld, z, ldz, k)
    integer, intent(in) :: n, ld, ldz, k
    real(dp), intent(inout) :: s(ld, n), z(ldz, n)
    real(dp) :: pair(2, 2), rotation(2, 2)

    pair = s(k:k + 1, k:k + 1)
    if (is_standard_pair(pair)) return
    call standardize(pair, rotation)
    s(k:k + 1, k:k + 1) = pair
    if (k + 1 < n) call rotate_rows(n - k - 1, rotation, s(k, k + 2), ld)
    call rotate_columns(k - 1, rotation, s(1, k), ld)
    call rotate_columns(n, rotation, z(1, k), ldz)
  end subroutine standardize_block

  subroutine standardize_blocks(n, s, ld, z, ldz)
    integer, intent(in) :: n, ld, ldz
    real(dp), intent(inout) :: s(ld, n), z(ldz, n)
    integer :: k

    do k = 1, n - 1
      if (.not. is_zero(s(k + 1, k))) call standardize_block(n, s, ld, z, ldz, k)
    end do
  end subroutine standardize_blocks

  !> Divides a Schur form and its eigenvalues by 2**power. An underflow can upset a standard block.
  subroutine downscale_form(n, s, ld, z, ldz, wr, wi, power)
    integer, intent(in) :: n, ld, ldz, power
    real(dp), intent(inout) :: s(ld, n), z(ldz, n), wr(n), wi(n)

    call rescale(s(:n, :), -power)
    wr = scale(wr, -power)
    wi = scale(wi, -power)
    if (is_quasi_triangular(s(:n, :))) call standardize_blocks(n, s, ld, z, ldz)
  end subroutine downscale_form
end module lyapkit_schur_form
