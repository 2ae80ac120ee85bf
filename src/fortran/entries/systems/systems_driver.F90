#include "statuses.h"
!> Serves one request of the functions of systems.
subroutine systems_driver(this)
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_int, c_loc, c_ptr
  use lyapkit_balancing, only: balance_matrix
  use lyapkit_constants, only: dp, int64, success
  use lyapkit_frequency_response, only: climb, gain_at, schur_system
  use lyapkit_lapack, only: trsen
  use lyapkit_magnitudes, only: largest_entry
  use lyapkit_request, only: no_convergence, no_memory
  use lyapkit_schur, only: reduce_to_schur, schur_workspace
#ifndef LYAPKIT_COMPLEX
  use lyapkit_schur_form, only: read_eigenvalues
#endif
  use lyapkit_workspace, only: provide, take_reals, take_whole
  implicit none(type, external)

  type, bind(c) :: system_request
    type(c_ptr) :: s, u, b, c, d, values, is_chosen
    integer(c_int) :: action, n, m, p, count, discrete, status
  end type system_request

  type(system_request), intent(inout) :: this
  type(scalar), allocatable, target :: spare(:)
  type(scalar), target :: no_room(0)
  type(scalar), pointer, contiguous :: pool(:), s(:, :), u(:, :)
  integer(int64) :: length
  integer :: n

  n = this%n
  call c_f_pointer(this%s, s, [n, n])
  select case (this%action)
  case (LYAPKIT_FIND_EIGENVALUES)
    length = int(n, int64)**2 + 2*n + schur_workspace(n)
  case (LYAPKIT_REORDER)
    length = 3*n
  case default
    length = 2*(n + (this%p + min(this%p, this%m) + 6_int64)*this%m) + 4*this%m
  end select
  call provide(length, no_room, spare, pool, this%status)
  if (this%status /= success) this%status = no_memory
  if (this%status /= success) return
  select case (this%action)
  case (LYAPKIT_FIND_EIGENVALUES)
    call find_eigenvalues()
  case (LYAPKIT_REORDER)
    call reorder()
  case default
    call find_peak()
  end select
  if (this%status /= success) this%status = no_convergence

contains

  !> The columns of `values` get the real and the imaginary parts. s is destroyed.
  subroutine find_eigenvalues()
    real(dp), pointer, contiguous :: values(:, :)
#ifdef LYAPKIT_COMPLEX
    integer :: k
#else
    logical :: has_pairs
#endif

    call c_f_pointer(this%values, values, [n, 2])
    call take_whole(pool, u, n, n)
    call balance_matrix(.false., s, values(:, 1), values(:, 2), u, pool)
    call reduce_to_schur(n, s, n, largest_entry(s), u, n, pool, this%status, values_only=.true.)
#ifdef LYAPKIT_COMPLEX
    do k = 1, n
      values(k, 1) = real(s(k, k))
      values(k, 2) = aimag(s(k, k))
    end do
#else
    call read_eigenvalues(s, values(:, 1), values(:, 2), has_pairs)
#endif
  end subroutine find_eigenvalues

  !> Moves the chosen eigenvalues of the Schur form s to the front, and updates u.
  subroutine reorder()
    logical, pointer, contiguous :: is_chosen(:)
    real(dp) :: unused(2)
#ifndef LYAPKIT_COMPLEX
    integer :: integers(1)
#endif

    call c_f_pointer(this%u, u, [n, n])
    call c_f_pointer(this%is_chosen, is_chosen, [n])
#ifdef LYAPKIT_COMPLEX
    call trsen("N", "V", is_chosen, n, s, n, u, n, pool(:n), this%count, unused(1), unused(2), &
               pool(n + 1:), n, this%status)
#else
    call trsen("N", "V", is_chosen, n, s, n, u, n, pool(:n), pool(n + 1:2*n), this%count, &
               unused(1), unused(2), pool(2*n + 1:), n, integers, 1, this%status)
#endif
  end subroutine reorder

  !> `values` has `count` frequencies, then as many first steps for a climb, and room for their
  !> gains. The frequency with the highest gain goes up to the nearest peak.
  subroutine find_peak()
    real(dp), pointer, contiguous :: values(:, :)
    type(schur_system) :: system
    integer :: k

    call c_f_pointer(this%values, values, [this%count, 3])
    system%s => s
    call c_f_pointer(this%b, system%b, [n, this%m])
    call c_f_pointer(this%c, system%c, [this%p, n])
    call c_f_pointer(this%d, system%d, [this%p, this%m])
    system%discrete = this%discrete /= 0
    k = min(this%p, this%m)
    call take_reals(pool, system%values, 4*k)
    call c_f_pointer(complex_room(n), system%x, [n])
    call c_f_pointer(complex_room(this%p*this%m), system%response, [this%p, this%m])
    call c_f_pointer(complex_room(k*k), system%gram, [k, k])
    call c_f_pointer(complex_room(6*k), system%work, [6*k])
    do k = 1, this%count
      values(k, 3) = gain_at(system, values(k, 1))
    end do
    k = maxloc(values(:, 3), 1)
    call climb(system, values(k, 1), values(k, 3), values(k, 2))
  end subroutine find_peak

  type(c_ptr) function complex_room(count)
    integer, intent(in) :: count

    complex_room = c_loc(pool(1))
    pool => pool(2*count + 1:)
  end function complex_room
end subroutine systems_driver
