!> Solves a triangular Lyapunov equation. With Hermitian X and C, the recursion works on the
!> upper triangle when it runs forwards and on the lower one when it runs backwards.
module lyapkit_lyapunov
  use lyapkit_constants, only: dp, leaf_size
  use lyapkit_equation, only: coupling, equation, halve, is_two_sided, length, part, &
                              partial_product, span, term_count
  use lyapkit_magnitudes, only: rescale
  use lyapkit_products, only: multiply, update_hermitian
  use lyapkit_rearrange, only: add_adjoint, copy, copy_adjoint, mirror
  use lyapkit_sylvester, only: solve_sylvester
  use lyapkit_interrupts, only: is_stopped
  use lyapkit_workspace, only: take
  implicit none(type, external)
  private
  public :: solve_hermitian, solve_unsymmetric

contains

  !> Solves for all of X, with no use of symmetry. Each two-sided term takes size(x) of the pool.
  subroutine solve_unsymmetric(eq, rows, columns, work)
    type(equation), intent(inout) :: eq
    type(span), intent(in) :: rows, columns
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    type(scalar), pointer, contiguous :: pool(:)
    integer :: t

    pool => work
    call take_products(eq, rows, columns, pool)
    do t = 1, term_count
      if (is_two_sided(eq, t)) eq%products(t)%matrix = 0
    end do
    call solve_sylvester(eq, rows, columns)
  end subroutine solve_unsymmetric

  !> Solves for a diagonal block of X, and fills both its triangles. Each two-sided term takes at
  !> most size(x) of the pool.
  recursive subroutine solve_hermitian(eq, whole, work)
    type(equation), intent(inout) :: eq
    type(span), intent(in) :: whole
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    type(span) :: early, late

    ! A leaf makes no use of symmetry, so those on the diagonal are smaller.
    if (length(whole) <= max(2, leaf_size/2)) then
      call mirror(merge("U", "L", eq%left%forward), part(eq%x, whole, whole))
      call solve_unsymmetric(eq, whole, whole, work)
      call add_adjoint(0.5_dp, part(eq%x, whole, whole))
      return
    end if
    call halve(eq%left, whole, early, late)
    call solve_hermitian(eq, early, work)
    if (is_stopped()) return
    call solve_off_diagonal(eq, early, late, work)
    call solve_hermitian(eq, late, work)
  end subroutine solve_hermitian

  !> Given X11, solves for X12 and takes both out of C22. For each term, that update is
  !> L12' M + M' L12 with M = X12 R22 + X11 R12 / 2.
  subroutine solve_off_diagonal(eq, early, late, work)
    type(equation), intent(inout) :: eq
    type(span), intent(in) :: early, late
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    type(scalar), pointer, contiguous :: pool(:), spent(:)
    type(scalar), pointer :: x12(:, :), m(:, :)
    type(partial_product) :: starts(term_count)
    integer :: shift_before, t
    logical :: forward

    forward = eq%left%forward
    pool => work
    x12 => part(eq%x, early, late)
    call take_products(eq, early, late, pool)
    spent => pool
    do t = 1, term_count
      if (is_two_sided(eq, t)) then
        call take(pool, starts(t)%matrix, length(early), length(late))
        call multiply_by_coupling(1.0_dp, 0.0_dp, starts(t)%matrix)
        call copy(starts(t)%matrix, eq%products(t)%matrix)
      else if (associated(eq%right%terms(t)%matrix)) then
        call multiply_by_coupling(-eq%weights(t), 1.0_dp, x12)
      end if
    end do

    shift_before = eq%shift
    call solve_sylvester(eq, early, late)
    if (is_stopped()) return
    call copy_adjoint(x12, part(eq%x, late, early))

    do t = 1, term_count
      if (.not. associated(eq%left%terms(t)%matrix)) cycle
      m => x12
      if (is_two_sided(eq, t)) then
        m => eq%products(t)%matrix
        call rescale(starts(t)%matrix, shift_before - eq%shift)
        call subtract_half(starts(t)%matrix, m)
      end if
      if (forward) then
        call update_hermitian("U", "C", -eq%weights(t), &
                              coupling(eq%left%terms(t)%matrix, early, late), m, 1.0_dp, &
                              part(eq%x, late, late))
      else
        call update_backwards()
      end if
    end do

  contains

    !> c = alpha X11 R12 + beta c
    subroutine multiply_by_coupling(alpha, beta, c)
      real(dp), intent(in) :: alpha, beta
      type(scalar), intent(inout), target :: c(:, :)

      call multiply("N", merge("N", "C", forward), alpha, part(eq%x, early, early), &
                    coupling(eq%right%terms(t)%matrix, early, late), beta, c)
    end subroutine multiply_by_coupling

    !> Here L is stored as its adjoint, and BLAS wants M the same way. It replaces X11 R12.
    subroutine update_backwards()
      type(scalar), pointer :: adjoint(:, :)

      adjoint => part(eq%x, late, early)
      if (is_two_sided(eq, t)) then
        call take(spent, adjoint, length(late), length(early))
        call copy_adjoint(m, adjoint)
      end if
      call update_hermitian("L", "N", -eq%weights(t), &
                            coupling(eq%left%terms(t)%matrix, early, late), adjoint, 1.0_dp, &
                            part(eq%x, late, late))
    end subroutine update_backwards
  end subroutine solve_off_diagonal

  subroutine take_products(eq, rows, columns, pool)
    type(equation), intent(inout) :: eq
    type(span), intent(in) :: rows, columns
    type(scalar), pointer, contiguous, intent(inout) :: pool(:)
    type(scalar), pointer :: matrix(:, :)
    integer :: t

    do t = 1, term_count
      if (.not. is_two_sided(eq, t)) cycle
      call take(pool, matrix, length(rows), length(columns))
      eq%products(t)%matrix(rows%first:, columns%first:) => matrix
    end do
  end subroutine take_products

  pure subroutine subtract_half(a, b)
    type(scalar), intent(in) :: a(:, :)
    type(scalar), intent(inout) :: b(:, :)

    b = b - a/2
  end subroutine subtract_half
end module lyapkit_lyapunov
