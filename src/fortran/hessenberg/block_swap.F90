!> Swaps neighbouring diagonal blocks of a Schur form by the direct method (Bai and Demmel 1993).
module lyapkit_block_swap
  use lyapkit_block_system, only: diagonal_block, solve_by_elimination
  use lyapkit_constants, only: dp, eps
  use lyapkit_deflation, only: negligible
  use lyapkit_magnitudes, only: largest_entry, two_to_the
  use lyapkit_short_reflectors, only: make_short, reflect, reflect_columns, reflect_rows, &
                                      short_reflector
  implicit none(type, external)
  private
  public :: swap_blocks

  !> Rows and columns past the matrix that a swap may touch. They must be finite, and do not change.
  integer, parameter, public :: swap_margin = 1

contains

  !> Swaps the blocks of orders `upper` and `lower` that start at k, unless that would be unstable.
  pure subroutine swap_blocks(n, t, v, ld, k, upper, lower, swapped)
    integer, intent(in) :: n, ld, k, upper, lower
    real(dp), intent(inout) :: t(ld, n + swap_margin), v(ld, n + swap_margin)
    logical, intent(out) :: swapped
    type(short_reflector) :: run(2)
    real(dp) :: pair(4, 4), limit
    integer :: last, order

    order = upper + lower
    last = k + order - 1
    pair = 0
    pair(:order, :order) = t(k:last, k:last)
    ! The factor 10 is that of LAPACK's DLAEXC.
    limit = max(10*eps*largest_entry(pair), negligible)
    call find_reflectors(pair, upper, lower, run)
    call reflect_rows(order, lower, run, pair, 4)
    call reflect_columns(order, lower, run, pair, 4)
    swapped = largest_entry(pair(lower + 1:order, :lower)) <= limit
    ! A real eigenvalue moves as it is, which keeps a small one accurate.
    if (upper == 1) call keep_eigenvalue(pair(order, order), t(k, k), limit)
    if (lower == 1) call keep_eigenvalue(pair(1, 1), t(last, last), limit)
    if (.not. swapped) return

    pair(lower + 1:order, :lower) = 0
    t(k:last, k:last) = pair(:order, :order)
    call reflect_rows(n - last, lower, run, t(k, last + 1), ld)
    call reflect_columns(k - 1, lower, run, t(1, k), ld)
    call reflect_columns(n, lower, run, v(1, k), ld)
  end subroutine swap_blocks

  pure subroutine keep_eigenvalue(moved, original, limit)
    real(dp), intent(inout) :: moved
    real(dp), intent(in) :: original, limit

    if (abs(moved - original) <= limit) moved = original
  end subroutine keep_eigenvalue

  !> The lower block's invariant subspace is [-x; I], with t11 x - x t22 = t12.
  pure subroutine find_reflectors(pair, upper, lower, run)
    real(dp), intent(in) :: pair(4, 4)
    integer, intent(in) :: upper, lower
    type(short_reflector), intent(out) :: run(2)
    type(diagonal_block) :: left, right
    real(dp) :: c(2, 2), x(2, 2), basis(4, 2), beta
    integer :: i, shift
    logical :: nearly_singular

    left%order = upper
    right%order = lower
    left%terms = 0
    right%terms = 0
    left%terms(:, :, 1) = pair(:2, :2)
    right%terms(:, :, 2) = pair(upper + 1:upper + 2, upper + 1:upper + 2)
    do i = 1, 2
      right%terms(i, i, 1) = 1
      left%terms(i, i, 2) = -1
    end do
    c = pair(:2, upper + 1:upper + 2)
    nearly_singular = .false.
    call solve_by_elimination(left, right, c, eps*largest_entry(pair), 400, x, shift, &
                              nearly_singular)
    basis = 0
    basis(:2, :) = -x
    basis(upper + 1, 1) = two_to_the(-shift)
    basis(upper + 2, 2) = two_to_the(-shift)
    call make_short(basis(1, 1), basis(2, 1), basis(3, 1), run(1), beta)
    call reflect(run(1), basis(1, 2), basis(2, 2), basis(3, 2))
    call make_short(basis(2, 2), basis(3, 2), basis(4, 2), run(2), beta)
  end subroutine find_reflectors
end module lyapkit_block_swap
