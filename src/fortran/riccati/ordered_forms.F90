!> The ordered Schur form of a real matrix or pencil of order 2n, which SLICOT's Riccati solvers
!> return. The solution gives the subspace [I; Y] that comes first, so only two forms of order n are
!> left to find. If the rounding of Y spoils that split, the whole is reduced and reordered.
module lyapkit_ordered_forms
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc
  use lyapkit_basis, only: change_basis, in_place_workspace, multiply_in_place
  use lyapkit_constants, only: dp, int64, success
  use lyapkit_half_forms, only: complete_basis, is_rounding, reduce_by_quotient, rounding_level
  use lyapkit_interrupts, only: is_stopped
  use lyapkit_lapack, only: trsen
  use lyapkit_magnitudes, only: is_finite, largest_entry
  use lyapkit_ordered_qz, only: choose_half, ordered_qz_workspace, reduce_in_order, stability_margin
  use lyapkit_pencil_form, only: read_pencil_eigenvalues
  use lyapkit_products, only: multiply
  use lyapkit_qz, only: reduce_pencil
  use lyapkit_rearrange, only: copy, set_identity
  use lyapkit_schur, only: reduce_to_schur, schur_workspace
  use lyapkit_schur_form, only: read_eigenvalues
  use lyapkit_symplectic_form, only: reduce_hamiltonian
  use lyapkit_workspace, only: take_whole
  implicit none(type, external)
  private
  public :: find_ordered_form, ordered_form_workspace

  !> Without a pencil, t is null and beta is 1.
  type, public :: ordered_form
    real(dp), pointer, contiguous :: s(:, :), t(:, :), u(:, :), alphar(:), alphai(:), beta(:)
    logical :: discrete, stable_first
  end type ordered_form

contains

  pure integer(int64) function ordered_form_workspace(n)
    integer, intent(in) :: n

    ordered_form_workspace = 20*int(n, int64)**2 + 8*n + in_place_workspace(2*n) &
                             + max(schur_workspace(2*n), ordered_qz_workspace(2*n))
  end function ordered_form_workspace

  !> s and t come with the matrix or the pencil.
  subroutine find_ordered_form(form, y, work, done)
    type(ordered_form), intent(in) :: form
    real(dp), intent(in) :: y(:, :)
    real(dp), pointer, contiguous, intent(in) :: work(:)
    logical, intent(out) :: done
    logical :: has_pairs

    done = .false.
    if (.not. is_finite(largest_entry(form%s))) return
    if (.not. (form%discrete .or. associated(form%t))) then
      call reduce_hamiltonian(form%s, y, form%u, work, done)
    end if
    if (.not. done) call reduce_unstructured(form, y, work, done)
    if (.not. done) return
    form%beta = 1
    if (associated(form%t)) then
      call read_pencil_eigenvalues(form%s, form%t, form%alphar, form%alphai, form%beta, has_pairs)
    else
      call read_eigenvalues(form%s, form%alphar, form%alphai, has_pairs)
    end if
  end subroutine find_ordered_form

  subroutine reduce_unstructured(form, y, work, done)
    type(ordered_form), intent(in) :: form
    real(dp), intent(in) :: y(:, :)
    real(dp), pointer, contiguous, intent(in) :: work(:)
    logical, intent(out) :: done
    real(dp), pointer, contiguous :: pool(:), given_s(:, :), given_t(:, :), left(:, :)
    integer :: n
    logical :: is_split

    done = .false.
    if (is_stopped()) return
    n = size(y, 1)
    pool => work
    call take_whole(pool, given_s, 2*n, 2*n)
    call copy(form%s, given_s)
    left => form%u
    if (associated(form%t)) then
      call take_whole(pool, given_t, 2*n, 2*n)
      call take_whole(pool, left, 2*n, 2*n)
      call copy(form%t, given_t)
    end if
    call split(form, y, left, pool, is_split)
    if (.not. is_split) then
      call restore()
      call reduce_whole(form, left, pool, done)
      if (.not. done) call restore()
      if (.not. done) call split(form, y, left, pool, is_split)
    end if
    if (.not. done) call reduce_halves(form, pool, done)

  contains

    subroutine restore()
      call copy(given_s, form%s)
      if (associated(form%t)) call copy(given_t, form%t)
    end subroutine restore
  end subroutine reduce_unstructured

  !> Takes the form to two diagonal blocks, and tells whether only rounding errors were dropped.
  subroutine split(form, y, left, work, is_exact)
    type(ordered_form), intent(in) :: form
    real(dp), intent(in) :: y(:, :)
    real(dp), pointer, contiguous, intent(in) :: left(:, :), work(:)
    logical, intent(out) :: is_exact
    real(dp), pointer, contiguous :: u(:, :)
    integer :: n

    u => form%u
    n = size(y, 1)
    call set_identity(form%u(:n, :n))
    call copy(y, form%u(n + 1:, :n))
    call complete_basis(2*n, n, u, work)
    if (associated(form%t)) then
      ! Both matrices map the subspace into the same one, but S may be singular on it, or else T.
      if (form%stable_first .or. .not. form%discrete) then
        call multiply("N", "N", 1.0_dp, form%t, form%u(:, :n), 0.0_dp, left(:, :n))
      else
        call multiply("N", "N", 1.0_dp, form%s, form%u(:, :n), 0.0_dp, left(:, :n))
      end if
      call complete_basis(2*n, n, left, work)
    end if
    is_exact = .true.
    call transform(form%s)
    if (associated(form%t)) call transform(form%t)

  contains

    subroutine transform(a)
      real(dp), intent(inout), target :: a(:, :)

      call change_basis(.true., left, a, work, form%u)
      if (.not. is_rounding(a(n + 1:, :n), rounding_level(a))) is_exact = .false.
      a(n + 1:, :n) = 0
    end subroutine transform
  end subroutine split

  subroutine reduce_halves(form, work, done)
    type(ordered_form), intent(in) :: form
    real(dp), pointer, contiguous, intent(in) :: work(:)
    logical, intent(out) :: done
    real(dp), pointer, contiguous :: pool(:), s(:, :), t(:, :), q(:, :), z(:, :), values(:, :)
    integer :: first, last, n, status

    n = size(form%s, 1)/2
    pool => work
    call take_whole(pool, s, n, n)
    call take_whole(pool, t, n, n)
    call take_whole(pool, q, n, n)
    call take_whole(pool, values, n, 3)
    z => q
    if (associated(form%t)) call take_whole(pool, z, n, n)
    do first = 1, n + 1, n
      last = first + n - 1
      done = .not. is_stopped()
      if (.not. done) return
      call copy(form%s(first:last, first:last), s)
      if (associated(form%t)) then
        call copy(form%t(first:last, first:last), t)
        call reduce_by_quotient(form%discrete .and. (form%stable_first .neqv. first == 1), s, t, &
                                q, z, pool, done)
        if (.not. done) then
          call copy(form%s(first:last, first:last), s)
          call copy(form%t(first:last, first:last), t)
          call reduce_pencil(n, s, n, t, n, q, n, z, n, values(:, 1), values(:, 2), values(:, 3), &
                             pool, done)
        end if
        call put_back(t, form%t)
      else
        call reduce_to_schur(n, s, n, largest_entry(s), q, n, pool, status)
        done = status == success
      end if
      if (.not. done) return
      call put_back(s, form%s)
      call multiply_in_place(form%u(:, first:last), z, pool)
    end do

  contains

    subroutine put_back(block, whole)
      real(dp), intent(in) :: block(:, :)
      real(dp), intent(inout), target :: whole(:, :)

      whole(first:last, first:last) = block
      if (first == 1) then
        call change_basis(.true., q, whole(:n, n + 1:), pool)
      else
        call multiply_in_place(whole(:n, n + 1:), z, pool)
      end if
    end subroutine put_back
  end subroutine reduce_halves

  subroutine reduce_whole(form, left, work, done)
    type(ordered_form), intent(in) :: form
    real(dp), pointer, contiguous, intent(in) :: left(:, :), work(:)
    logical, intent(out) :: done
    real(dp), pointer, contiguous :: s(:, :), t(:, :), u(:, :), alphar(:), alphai(:), beta(:)
    logical, pointer, contiguous :: is_chosen(:)
    complex(dp) :: nearest
    real(dp) :: unused(2)
    integer :: chosen, integers(1), k, order, status

    s => form%s
    t => form%t
    u => form%u
    alphar => form%alphar
    alphai => form%alphai
    beta => form%beta
    order = size(s, 1)
    if (associated(t)) then
      nearest = 0
      call reduce_in_order(form%discrete, form%stable_first, order, s, order, t, order, left, u, &
                           alphar, alphai, beta, work, done, nearest)
      return
    end if
    call reduce_to_schur(order, s, order, largest_entry(s), u, order, work, status)
    done = status == success
    if (done) call read_eigenvalues(s, alphar, alphai, done)
    if (.not. done) return
    do k = 1, order
      beta(k) = merge(1, -1, form%stable_first) &
                *stability_margin(form%discrete, alphar(k), alphai(k), 1.0_dp)
    end do
    call c_f_pointer(c_loc(work(1)), is_chosen, [order])
    call choose_half(beta, is_chosen)
    call trsen("N", "V", is_chosen, order, s, order, u, order, alphar, alphai, chosen, unused(1), &
               unused(2), work(order + 1:), order, integers, 1, status)
    done = status == 0 .and. 2*chosen == order
  end subroutine reduce_whole
end module lyapkit_ordered_forms
