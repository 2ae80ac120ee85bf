!> The Schur form of a symmetric matrix, which is diagonal.
module lyapkit_symmetric
  use, intrinsic :: iso_c_binding, only: c_loc
  use lyapkit_constants, only: dp, int64, success
  use lyapkit_lapack, only: dsyevd
  use lyapkit_symmetric_stages, only: diagonalize_in_stages
  use lyapkit_interrupts, only: long_order
  implicit none(type, external)
  private
  public :: diagonalize, is_symmetric, symmetric_workspace

  !> Above this order the eigensolver's workspace has no 32-bit length.
  integer, parameter :: largest_order = 32700

contains

  pure integer(int64) function symmetric_workspace(n)
    integer, intent(in) :: n

    symmetric_workspace = 0
    if (n <= largest_order) symmetric_workspace = n + integer_room(n) + real_room(n)
  end function symmetric_workspace

  pure integer function integer_room(n)
    integer, intent(in) :: n

    integer_room = 3*n + 2
  end function integer_room

  !> The documented minimum leaves no room to transform the vectors back in blocks.
  pure integer function real_room(n)
    integer, intent(in) :: n

    real_room = 2*n*n + 6*n + 1 + merge(64*n + 4200, 0, n > 32)
  end function real_room

  pure logical function is_symmetric(a)
    real(dp), intent(in) :: a(:, :)
    integer :: i, j

    is_symmetric = .false.
    do j = 2, size(a, 2)
      do i = 1, j - 1
        if (abs(a(i, j) - a(j, i)) > 0) return
      end do
    end do
    is_symmetric = .true.
  end function is_symmetric

  !> Overwrites a with D, where a = u D u'. If that is not `done`, a is unchanged.
  subroutine diagonalize(n, a, lda, u, ldu, work, done)
    integer, intent(in) :: n, lda, ldu
    real(dp), intent(inout) :: a(lda, n), u(ldu, n)
    real(dp), intent(out), target :: work(symmetric_workspace(n))
    logical, intent(out) :: done
    integer :: j, status

    done = n <= largest_order
    if (.not. done) return
    if (n > 3*long_order/4) then
      call diagonalize_in_stages(n, a(:n, :), work, u, ldu, work(8*n + 1), work(n + 1), &
                                 work((n + 8)*n + 1), done)
    else
      u(:n, :) = a(:n, :)
      call dsyevd("V", "L", n, u, ldu, work, work(n + integer_room(n) + 1), real_room(n), &
                  c_loc(work(n + 1)), 2*integer_room(n), status)
      done = status == success
    end if
    if (.not. done) return
    do j = 1, n
      a(:n, j) = 0
      a(j, j) = work(j)
    end do
  end subroutine diagonalize
end module lyapkit_symmetric
