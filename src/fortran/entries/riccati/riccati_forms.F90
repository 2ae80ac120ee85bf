#include "statuses.h"
!> The Schur form that the drop-in returns beside X. `this` is a solved request, with the closed
!> loop's eigenvalues, and its weights are divided by 2**weight_power. statuses.h lists the sources
!> of the form. In `values`, the columns are alphar, alphai and beta, and w has the eigenvalues more
!> accurately. rcond is that of the leading block of u, in the 1-norm.
subroutine riccati_forms(this, source, y, s, t, u, values, w, rcond)
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc
  use lyapkit_constants, only: dp, int64, success
  use lyapkit_form_eigenvalues, only: order_eigenvalues
  use lyapkit_hamiltonian, only: compress_input, eliminate_input, hamiltonian_workspace
  use lyapkit_interrupts, only: is_stopped
  use lyapkit_inverses, only: invert
  use lyapkit_ordered_forms, only: find_ordered_form, ordered_form, ordered_form_workspace
  use lyapkit_problem, only: riccati_request
  use lyapkit_rearrange, only: copy
  use lyapkit_request, only: no_convergence, no_memory
  use lyapkit_thread_pool, only: start_threads_if_small, stop_threads
  use lyapkit_workspace, only: provide, take_reals, take_whole
  implicit none(type, external)
  type(riccati_request), intent(inout) :: this
  integer, intent(in) :: source
  real(dp), intent(in) :: y(this%base%n, this%base%n)
  real(dp), intent(inout), target :: s(2*this%base%n, 2*this%base%n), &
                                     t(2*this%base%n, 2*this%base%n), &
                                     u(2*this%base%n, 2*this%base%n), values(2*this%base%n, 3)
  complex(dp), intent(out) :: w(2*this%base%n)
  real(dp), intent(out) :: rcond
  real(dp), allocatable, target :: spare(:)
  real(dp), target :: no_room(0)
  real(dp), pointer, contiguous :: work(:), pool(:), whole(:, :), corner(:, :), units(:)
  complex(dp), pointer, contiguous :: poles(:), left(:)
  type(ordered_form) :: form
  integer :: n, m
  logical :: done, has_threads

  n = this%base%n
  m = merge(0, this%base%m, this%has_g /= 0)
  rcond = 0
  call provide(max(ordered_form_workspace(n), &
                   (m + 2_int64*n)*(m + 4*n) + n + hamiltonian_workspace(n, m)), no_room, spare, &
               work, this%base%status)
  if (this%base%status /= success) this%base%status = no_memory
  if (this%base%status /= success) return
  form%s => s
  form%t => null()
  form%u => u
  form%alphar => values(:, 1)
  form%alphai => values(:, 2)
  form%beta => values(:, 3)
  form%discrete = this%base%discrete /= 0
  form%stable_first = this%stabilizing /= 0
  if (source == LYAPKIT_OF_HAMILTONIAN) then
    call eliminate_input(this, 0, s, work)
  else if (source == LYAPKIT_OF_PENCIL) then
    form%t => t
    pool => work
    call take_whole(pool, whole, m + 2*n, m + 4*n)
    call take_reals(pool, units, n)
    units = 0
    call compress_input(this, n, m, units, whole, pool)
    call copy(whole(m + 1:, m + 1:m + 2*n), s)
    call copy(whole(m + 1:, m + 2*n + 1:), t)
  end if
  has_threads = start_threads_if_small(n)
  done = .not. is_stopped()
  if (done) call find_ordered_form(form, y, work, done)
  if (done) then
    call c_f_pointer(this%eigenvalues, poles, [n])
    call c_f_pointer(c_loc(work(1)), left, [n])
    call order_eigenvalues(n, form%discrete, source == LYAPKIT_OF_MIRRORED, values, poles, w, left)
    pool => work
    call take_whole(pool, corner, n, n)
    call copy(u(:n, :n), corner)
    call invert(corner, pool, done)
    if (done) rcond = 1/(one_norm(u(:n, :n))*one_norm(corner))
    if (.not. rcond > 0) rcond = 0
  else
    this%base%status = no_convergence
  end if
  if (has_threads) call stop_threads()

contains

  pure real(dp) function one_norm(a) result(norm)
    real(dp), intent(in) :: a(:, :)
    integer :: j

    norm = 0
    do j = 1, size(a, 2)
      norm = max(norm, sum(abs(a(:, j))))
    end do
  end function one_norm
end subroutine riccati_forms
