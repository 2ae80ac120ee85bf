!> The real Schur form: computing it, and reading a given one.
module lyapkit_schur
  use, intrinsic :: iso_c_binding, only: c_null_funptr, c_null_ptr
  use lyapkit_constants, only: dp, int64
  use lyapkit_lapack, only: address, dgees, dlanv2, leading_dimension
  use lyapkit_magnitudes, only: is_zero, largest_entry
  implicit none(type, external)
  private
  public :: is_quasi_triangular, read_eigenvalues, reduce_to_schur, schur_workspace, standardize

contains

  !> Enough for LAPACK's blocked Hessenberg reduction and its deflation windows.
  pure integer(int64) function schur_workspace(n)
    integer, intent(in) :: n

    schur_workspace = 66*int(n, int64) + merge(4200, 0, n > 32)
  end function schur_workspace

  !> Overwrites a with S, where a = u S u'. A positive status counts the eigenvalues not found.
  subroutine reduce_to_schur(a, u, wr, wi, work, status)
    real(dp), intent(inout), target :: a(:, :), u(:, :)
    real(dp), intent(out), contiguous :: wr(:), wi(:)
    real(dp), pointer, contiguous, intent(in) :: work(:)
    integer, intent(out) :: status
    integer :: n, selected

    n = size(a, 1)
    call dgees("V", "N", c_null_funptr, n, address(a), leading_dimension(a), selected, wr, wi, &
               address(u), leading_dimension(u), work, int(schur_workspace(n)), c_null_ptr, status)
  end subroutine reduce_to_schur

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
    if (.not. (is_zero(s(1, 1) - s(2, 2)) .and. min(s(1, 2), s(2, 1)) < 0 &
               .and. max(s(1, 2), s(2, 1)) > 0)) then
      call dlanv2(s(1, 1), s(1, 2), s(2, 1), s(2, 2), re1, im1, re2, im2, cosine, sine)
    end if
    rotation(:, 1) = [cosine, sine]
    rotation(:, 2) = [-sine, cosine]
  end subroutine standardize
end module lyapkit_schur
