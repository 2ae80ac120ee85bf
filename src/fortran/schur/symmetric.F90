!> The Schur form of a symmetric matrix, which is diagonal.
module lyapkit_symmetric
  use, intrinsic :: iso_c_binding, only: c_loc
  use lyapkit_constants, only: dp, int64, success
  use lyapkit_hessenberg, only: reduce_to_hessenberg
  use lyapkit_lapack, only: dsyevd
  use lyapkit_rearrange, only: set_identity
  use lyapkit_symmetric_stages, only: diagonalize_in_stages
  use lyapkit_thread_pool, only: pause_threads
  use lyapkit_tridiagonal, only: iterate_tridiagonal
  use lyapkit_interrupts, only: long_order, must_defer
  implicit none(type, external)
  private
  public :: diagonalize, is_symmetric, symmetric_workspace

  !> Above this order the eigensolver's workspace has no 32-bit length.
  integer, parameter :: largest_order = 32700
  !> Up to this order our own iteration is the quicker. Only such equations run as tasks of a stack.
  integer, parameter :: own_order = 79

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

  !> Overwrites a with D and the identity u with the eigenvectors. If that is not `done`, both are
  !> either unchanged or a tridiagonal form and its basis.
  subroutine diagonalize(n, a, lda, u, ldu, work, done)
    integer, intent(in) :: n, lda, ldu
    real(dp), intent(inout) :: a(lda, n), u(ldu, n)
    real(dp), intent(out), target :: work(symmetric_workspace(n))
    logical, intent(out) :: done
    integer :: j, status

    done = n <= largest_order
    if (.not. done) return
    if (n <= min(own_order, 3*long_order/4)) then
      call reduce_to_hessenberg(n, 1, n, a, lda, u, ldu, work, .false.)
      do j = 1, n
        work(j) = a(j, j)
        work(n + j) = a(min(j + 1, n), j)
      end do
      call iterate_tridiagonal(n, work, work(n + 1), u, ldu, done)
      a(:n, :) = 0
      do j = 1, n
        a(j, j) = work(j)
        if (j == n) exit
        a(j + 1, j) = work(n + j)
        a(j, j + 1) = work(n + j)
      end do
      return
    end if
    done = .not. must_defer(n)
    if (.not. done) return
    call pause_threads()
    if (n > 3*long_order/4) then
      call diagonalize_in_stages(n, a(:n, :), work, u, ldu, work(8*n + 1), work(n + 1), &
                                 work((n + 8)*n + 1), done)
    else
      u(:n, :) = a(:n, :)
      call dsyevd("V", "L", n, u, ldu, work, work(n + integer_room(n) + 1), real_room(n), &
                  c_loc(work(n + 1)), 2*integer_room(n), status)
      done = status == success
    end if
    if (.not. done) call set_identity(u(:n, :))
    do j = 1, merge(n, 0, done)
      a(:n, j) = 0
      a(j, j) = work(j)
    end do
  end subroutine diagonalize
end module lyapkit_symmetric
