!> A triangular Lyapunov equation whose coefficients may be block diagonal. Each block of X then has
!> an equation of its own, and a model of small blocks costs O(n**2).
module lyapkit_decoupled
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc
  use lyapkit_constants, only: dp, leaf_size
#ifndef LYAPKIT_COMPLEX
  use lyapkit_diagonal, only: solve_if_diagonal
#endif
  use lyapkit_equation, only: equation, part, side, span, term_count
  use lyapkit_interrupts, only: is_stopped
  use lyapkit_lyapunov, only: solve_hermitian, solve_unsymmetric
  use lyapkit_magnitudes, only: magnitude
  use lyapkit_rearrange, only: mirror
  implicit none(type, external)
  private
  public :: solve_by_blocks

  !> What is known of C: nothing, that it is Hermitian and given by its upper triangle, or that it
  !> is the identity and the equation stable, so that X is block diagonal too.
  integer, parameter, public :: general_side = 0, hermitian_side = 1, identity_side = 2

contains

  !> Fills all of X. Each two-sided term takes size(x) of the work, which must not be empty.
  subroutine solve_by_blocks(eq, right_side, work)
    type(equation), intent(inout) :: eq
    integer, intent(in) :: right_side
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    type(scalar), pointer, contiguous :: pool(:)
    integer, pointer, contiguous :: starts(:)
    type(span) :: columns
    integer :: groups, i, j, n
#ifndef LYAPKIT_COMPLEX
    logical :: done

    if (right_side /= general_side) then
      call solve_if_diagonal(eq, work(:size(eq%x, 1)), done)
      if (done) return
    end if
#endif

    n = size(eq%x, 1)
    groups = 1
    if (n > leaf_size) then
      call c_f_pointer(c_loc(work(1)), starts, [n + 1])
      call find_groups(eq%right, starts, groups)
    end if
    pool => work
    if (groups == 1) then
      call solve_diagonal_block(span(1, n))
      return
    end if
    pool => work(n + 1:)
    do j = 1, groups
      columns = span(starts(j + 1), starts(j) - 1)
      call solve_diagonal_block(columns)
      do i = merge(1, j + 1, right_side == general_side), &
        merge(0, groups, right_side == identity_side)
        if (i /= j) call solve_unsymmetric(eq, span(starts(i + 1), starts(i) - 1), columns, pool)
      end do
      if (is_stopped()) return
    end do
    if (right_side == hermitian_side) call mirror("U", eq%x)

  contains

    subroutine solve_diagonal_block(range)
      type(span), intent(in) :: range

      if (right_side == general_side) then
        call solve_unsymmetric(eq, range, range, pool)
      else
        if (.not. eq%left%forward) call mirror("U", part(eq%x, range, range))
        call solve_hermitian(eq, range, pool)
      end if
    end subroutine solve_diagonal_block
  end subroutine solve_by_blocks

  !> Cuts the indices where no coefficient couples them, from the last to the first: group k is
  !> starts(k + 1) to starts(k) - 1. Small blocks share a group, up to a leaf of the recursion.
  pure subroutine find_groups(this, starts, groups)
    type(side), intent(in) :: this
    integer, intent(out) :: starts(:), groups
    integer :: i, j, t, top
    logical :: is_cut

    starts(1) = size(starts)
    groups = 0
    top = size(starts)
    do j = size(starts) - 1, 1, -1
      ! `top` is the first row that reaches any column from j on.
      top = min(top, j)
      is_cut = .true.
      do t = 1, term_count
        if (.not. associated(this%terms(t)%matrix)) cycle
        associate (s => this%terms(t)%matrix)
          if (count(magnitude(s(:top - 1, j)) > 0) > 0) then
            do i = 1, top - 1
              if (magnitude(s(i, j)) > 0) exit
            end do
            top = i
          end if
          if (j > 1) is_cut = is_cut .and. magnitude(s(j, j - 1)) <= 0
        end associate
      end do
      if (top < j .or. .not. is_cut) cycle
      if (groups == 0) then
        groups = 1
      else if (starts(groups) - j > leaf_size) then
        groups = groups + 1
      end if
      starts(groups + 1) = j
    end do
  end subroutine find_groups
end module lyapkit_decoupled
