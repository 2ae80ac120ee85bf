!> Finds units in which a chain of states no longer amplifies what passes along it.
!>
!> Units that grow a little from each state to the next hardly raise the norm, so balancing leaves
!> them. But their factors multiply, and a benign model becomes far from normal. Let J hold the
!> magnitudes of the couplings over those of the diagonal. If its spectral radius is below 1, the y
!> of (I - J) y = 1 tells how much each state is amplified. In the units y, the diagonal dominates.
module lyapkit_ramps
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc
  use lyapkit_constants, only: dp
  use lyapkit_magnitudes, only: conjugate, is_zero, magnitude
  use lyapkit_watch, only: should_stop
  implicit none(type, external)
  private
  public :: find_ramp

  !> This lets a diagonal dominate that does so only just, as that of an insulated rod.
  real(dp), parameter :: slack = 1 + 1e-8_dp
  !> A matrix whose mutual couplings are below this part of its diagonal is nearly triangular.
  real(dp), parameter :: weakest = 1/32.0_dp

contains

  !> If a ramp `is_found`, the states are to have the units 2**powers, which span at most `allowed`
  !> bits. `square` and `work` are scratch.
  subroutine find_ramp(discrete, a, allowed, powers, square, work, is_found, e)
    logical, intent(in) :: discrete
    type(scalar), intent(in) :: a(:, :)
    integer, intent(in) :: allowed
    type(scalar), intent(out) :: powers(size(a, 1))
    type(scalar), intent(out), target :: square(size(a, 1), size(a, 1)), work(2*size(a, 1))
    logical, intent(out) :: is_found
    type(scalar), intent(in), optional :: e(:, :)
    real(dp), pointer, contiguous :: system(:, :), vectors(:, :)
    integer :: n, sides

    n = size(a, 1)
    sides = merge(2, 1, discrete .or. present(e))
    call c_f_pointer(c_loc(square), system, shape(square))
    call c_f_pointer(c_loc(work), vectors, [n, 2])
    is_found = may_amplify(1)
    if (sides == 2 .and. .not. is_found) is_found = may_amplify(2)
    if (is_found) call measure(system, vectors(:, 1), vectors(:, 2))

  contains

    !> An entry of the pencil at one of the two real points of the stability boundary.
    pure type(scalar) function entry_at(side, i, j)
      integer, intent(in) :: side, i, j
      type(scalar) :: of_e

      of_e = merge(1, 0, i == j)
      if (present(e)) of_e = e(i, j)
      if (discrete) then
        entry_at = a(i, j)/2 + merge(-0.5_dp, 0.5_dp, side == 1)*of_e
      else
        entry_at = merge(a(i, j), of_e, side == 1)
      end if
    end function entry_at

    logical function may_amplify(side)
      integer, intent(in) :: side

      may_amplify = .not. is_dominant(side, vectors(:, 1))
      if (may_amplify) may_amplify = could_dominate(side, vectors(:, 1))
    end function may_amplify

    !> Whether the diagonal dominates the Hermitian part.
    logical function is_dominant(side, margin)
      integer, intent(in) :: side
      real(dp), intent(out) :: margin(n)
      real(dp) :: part
      integer :: i, j

      is_dominant = .false.
      do j = 1, n
        margin(j) = slack*magnitude(entry_at(side, j, j))
        do i = 1, j - 1
          part = magnitude(entry_at(side, i, j) + conjugate(entry_at(side, j, i)))/2
          margin(i) = margin(i) - part
          margin(j) = margin(j) - part
        end do
        if (margin(j) < 0) return
      end do
      is_dominant = all(margin >= 0)
    end function is_dominant

    !> The product of two mutual couplings is the same in all units. A dense matrix is turned down
    !> after a few columns.
    logical function could_dominate(side, diagonal)
      integer, intent(in) :: side
      real(dp), intent(out) :: diagonal(n)
      real(dp) :: above, below, mutual
      integer :: i, j
      logical :: is_lopsided

      could_dominate = .false.
      is_lopsided = .false.
      mutual = 0
      do j = 1, n
        diagonal(j) = magnitude(entry_at(side, j, j))
        if (is_zero(diagonal(j))) return
        do i = 1, j - 1
          above = magnitude(entry_at(side, i, j))
          below = magnitude(entry_at(side, j, i))
          is_lopsided = is_lopsided .or. max(above, below) > slack*min(above, below)
          if (is_zero(min(above, below))) cycle
          mutual = mutual + 2*sqrt(above/diagonal(i)*(below/diagonal(j)))
        end do
        if (mutual > n) return
      end do
      could_dominate = is_lopsided .and. mutual > weakest*n
    end function could_dominate

    !> Rates that differ also make y uneven, but not the `dual` of the transposed matrix too.
    subroutine measure(m, y, dual)
      real(dp), intent(out) :: m(n, n), y(n), dual(n)
      real(dp) :: usual
      integer :: j, side

      m = 0
      do side = 1, sides
        do j = 1, n
          y(j) = magnitude(entry_at(side, j, j))
        end do
        do j = 1, n
          call raise_couplings(side, j, y, m(:, j))
        end do
        if (side == 1) dual = y/maxval(y)
      end do
      powers = dual
      y = 1
      call solve_both_ways(n, m, y, dual, is_found)
      if (.not. is_found) return
      dual = dual/real(powers, dp)
      ! Along a well scaled chain, y varies by up to n / 4.
      usual = 4.0_dp*max(8, n)
      is_found = all(y <= scale(minval(y), allowed)) .and. maxval(y) <= huge(y) .and. &
                 maxval(y) > usual*minval(y) .and. maxval(dual) > usual*minval(dual)
      if (is_found) powers = exponent(y) - (exponent(minval(y)) + exponent(maxval(y)))/2
    end subroutine measure

    pure subroutine raise_couplings(side, j, diagonal, column)
      integer, intent(in) :: side, j
      real(dp), intent(in) :: diagonal(n)
      real(dp), intent(inout) :: column(n)
      integer :: i

      do i = 1, n
        column(i) = min(column(i), -magnitude(entry_at(side, i, j))/max(diagonal(i), tiny(slack)))
      end do
      column(j) = slack
    end subroutine raise_couplings
  end subroutine find_ramp

  !> Solves m y = y and m' dual = dual, if m is an M-matrix. Elimination then needs no pivoting,
  !> keeps a band, and gives even the least entries accurately.
  subroutine solve_both_ways(n, m, y, dual, is_solved)
    integer, intent(in) :: n
    real(dp), intent(inout) :: m(n, n), y(n), dual(n)
    logical, intent(out) :: is_solved
    integer :: i, j, k

    is_solved = .false.
    do k = 1, n
      if (.not. m(k, k) > 0) return
      if (should_stop(real(n, dp))) return
      m(k + 1:, k) = m(k + 1:, k)/m(k, k)
      y(k + 1:) = y(k + 1:) - y(k)*m(k + 1:, k)
      dual(k) = (dual(k) - dot_product(m(:k - 1, k), dual(:k - 1)))/m(k, k)
      do j = k + 1, n
        if (is_zero(abs(m(k, j)))) cycle
        do i = k + 1, n
          m(i, j) = m(i, j) - m(i, k)*m(k, j)
        end do
      end do
    end do
    do k = n, 1, -1
      y(k) = y(k)/m(k, k)
      y(:k - 1) = y(:k - 1) - y(k)*m(:k - 1, k)
      dual(k) = dual(k) - dot_product(m(k + 1:, k), dual(k + 1:))
    end do
    is_solved = .true.
  end subroutine solve_both_ways
end module lyapkit_ramps
