!> The Lyapunov equation of a diagonal S, where each entry of X is one quotient.
module lyapkit_diagonal
  use lyapkit_constants, only: dp
  use lyapkit_equation, only: equation
  use lyapkit_magnitudes, only: two_to_the
  use lyapkit_rearrange, only: mirror
  implicit none(type, external)
  private
  public :: solve_if_diagonal

contains

  !> Solves from the upper triangle of C. It is not `done`, and changes nothing, for a pencil, if S
  !> is not diagonal, or if a pivot is tiny or an entry would overflow. d is scratch.
  subroutine solve_if_diagonal(eq, d, done)
    type(equation), intent(in) :: eq
    real(dp), intent(out), contiguous :: d(:)
    logical, intent(out) :: done
    real(dp) :: slope, offset, tolerance, margin, pivot, limit
    integer :: i, j

    done = .false.
    if (associated(eq%right%terms(2)%matrix)) return
    associate (s => eq%right%terms(1)%matrix, x => eq%x)
      do j = 1, size(s, 2)
        d(j) = s(j, j)
        if (any(abs(s(:j - 1, j)) > 0) .or. any(abs(s(j + 1:min(j + 1, size(s, 1)), j)) > 0)) return
      end do
      tolerance = 2*eq%right%terms(1)%uncertainty
      if (is_discrete()) tolerance = tolerance*maxval(abs(d))
      limit = two_to_the(eq%ceiling)
      margin = 1
      do j = 1, size(s, 2)
        call describe_column()
        !$omp simd reduction(min:margin)
        do i = 1, j
          pivot = abs(slope*d(i) + offset)
          margin = min(margin, pivot - tolerance, pivot*limit - abs(x(i, j)))
        end do
      end do
      done = margin > 0
      if (.not. done) return
      do j = 1, size(s, 2)
        call describe_column()
        x(:j, j) = x(:j, j)/(slope*d(:j) + offset)
      end do
      call mirror("U", x)
    end associate

  contains

    logical function is_discrete()
      is_discrete = associated(eq%left%terms(1)%matrix)
    end function is_discrete

    !> The pivots of column j are slope d + offset.
    subroutine describe_column()
      slope = merge(d(j), 1.0_dp, is_discrete())
      offset = merge(eq%weights(2), d(j), is_discrete())
    end subroutine describe_column
  end subroutine solve_if_diagonal
end module lyapkit_diagonal
