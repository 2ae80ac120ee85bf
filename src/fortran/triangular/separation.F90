!> Estimates the separation of a triangular Lyapunov operator T as 1 / ||inverse(T)||_1, with
!> Hager's estimator as refined by Higham (1988). T acts on all n x n matrices, symmetric or not.
module lyapkit_separation
  use lyapkit_constants, only: dp
  use lyapkit_equation, only: equation, span
  use lyapkit_lyapunov, only: solve_hermitian, solve_unsymmetric
  use lyapkit_magnitudes, only: phase
  use lyapkit_interrupts, only: is_stopped
  use lyapkit_workspace, only: take
  implicit none(type, external)
  private
  public :: estimate_separation

  !> Higham's limit of five iterations, as in LAPACK's DLACN2. The first tries no column.
  integer, parameter :: most_columns_tried = 4

contains

  !> The separation is 2**sep_exponent * sep. The pool must hold n**2 more than a solve needs.
  subroutine estimate_separation(eq, n, work, sep, sep_exponent)
    type(equation), intent(inout) :: eq
    integer, intent(in) :: n
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    real(dp), intent(out) :: sep
    integer, intent(out) :: sep_exponent
    type(scalar), pointer, contiguous :: pool(:)
    type(scalar), pointer :: x(:, :)
    real(dp) :: entries, best
    integer :: attempt, best_exponent, peak(2), previous(2)
    logical :: improved

    pool => work
    call take(pool, x, n, n)
    eq%x => x
    entries = real(n, dp)**2
    best = 0
    best_exponent = -huge(n)

    x = 1
    call try(entries, symmetric=.true.)
    do attempt = 1, merge(most_columns_tried, 0, n > 1)
      if (is_stopped()) exit
      call keep_phases(x)
      call reverse()
      call solve(symmetric=attempt == 1)
      call reverse()
      peak = position_of_largest(x)
      if (attempt > 1) then
        if (abs(x(previous(1), previous(2))) >= abs(x(peak(1), peak(2)))) exit
      end if
      previous = peak
      x = 0
      x(peak(1), peak(2)) = 1
      call try(1.0_dp, symmetric=.false.)
      if (.not. improved) exit
    end do
    if (n > 1) then
      call fill_alternating(x)
      call try(1.5_dp*entries, symmetric=.false.)
    end if
    sep = 1/best
    sep_exponent = -best_exponent

  contains

    subroutine reverse()
      eq%left%forward = .not. eq%left%forward
      eq%right%forward = .not. eq%right%forward
    end subroutine reverse

    subroutine solve(symmetric)
      logical, intent(in) :: symmetric

      eq%shift = 0
      if (symmetric) then
        call solve_hermitian(eq, span(1, n), pool)
      else
        call solve_unsymmetric(eq, span(1, n), span(1, n), pool)
      end if
    end subroutine solve

    !> Solves for x, of the given 1-norm, and keeps the largest magnification seen.
    subroutine try(norm, symmetric)
      real(dp), intent(in) :: norm
      logical, intent(in) :: symmetric
      real(dp) :: growth
      integer :: power

      call solve(symmetric)
      growth = max(sum_of_magnitudes(x)/norm, tiny(norm))
      power = exponent(growth) + eq%shift
      improved = power > best_exponent .or. (power == best_exponent .and. fraction(growth) > best)
      if (.not. improved) return
      best = fraction(growth)
      best_exponent = power
    end subroutine try
  end subroutine estimate_separation

  pure subroutine keep_phases(x)
    type(scalar), intent(inout) :: x(:, :)

    x = phase(x)
  end subroutine keep_phases

  pure real(dp) function sum_of_magnitudes(x) result(total)
    type(scalar), intent(in) :: x(:, :)
    integer :: i, j

    total = 0
    do j = 1, size(x, 2)
      !$omp simd reduction(+:total)
      do i = 1, size(x, 1)
        total = total + abs(x(i, j))
      end do
    end do
  end function sum_of_magnitudes

  pure function position_of_largest(x) result(position)
    type(scalar), intent(in) :: x(:, :)
    integer :: position(2), i, j
    real(dp) :: largest

    ! maxloc(abs(x)) would allocate a copy of x, unchecked.
    position = 1
    largest = 0
    do j = 1, size(x, 2)
      do i = 1, size(x, 1)
        if (abs(x(i, j)) <= largest) cycle
        largest = abs(x(i, j))
        position = [i, j]
      end do
    end do
  end function position_of_largest

  !> Higham's safeguard against operators that mislead the search: +-(1 to 2), evenly rising.
  pure subroutine fill_alternating(x)
    type(scalar), intent(out) :: x(:, :)
    real(dp) :: step
    integer :: i, j, k

    step = 1/(real(size(x), dp) - 1)
    do j = 1, size(x, 2)
      do i = 1, size(x, 1)
        k = (j - 1)*size(x, 1) + i - 1
        x(i, j) = (1 - 2*iand(k, 1))*(1 + k*step)
      end do
    end do
  end subroutine fill_alternating
end module lyapkit_separation
