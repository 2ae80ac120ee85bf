!> The pencil M - lambda N of a Riccati equation, for the state x, the costate X E x and the input:
!>
!>   [A 0 B; -Q -A' -S; S' B' R] - lambda [E 0 0; 0 E' 0; 0 0 0]      in continuous time,
!>   [A 0 B; -Q E' -S; S' 0 R] - lambda [E 0 0; 0 A' 0; 0 -B' 0]      in discrete time.
!>
!> Once the input is taken out, [I; X E] spans its deflating subspace for the closed loop's
!> eigenvalues (Laub 1979; Van Dooren 1981). `units` multiply the costate by 2**(-units), and the
!> state by 2**units.
module lyapkit_hamiltonian
  use lyapkit_constants, only: dp, int64
  use lyapkit_householder, only: make_reflector, reflect_left
  use lyapkit_interrupts, only: should_stop, vector_effort
  use lyapkit_inverses, only: inverse_workspace, invert
  use lyapkit_line_scaling, only: scale_lines
  use lyapkit_magnitudes, only: binary_exponent, is_finite, largest_entry, magnitude, rescale
  use lyapkit_problem, only: a_operand, b_operand, e_operand, fetch, q_operand, r_operand, &
                             riccati_request, s_operand
  use lyapkit_products, only: multiply
  use lyapkit_rearrange, only: add_adjoint, copy, copy_adjoint, set_identity
  use lyapkit_workspace, only: take_whole
  implicit none(type, external)
  private
  public :: compress_input, eliminate_input, hamiltonian_workspace, solution_from_basis

contains

  !> Enough for any routine here.
  pure integer(int64) function hamiltonian_workspace(n, m)
    integer, intent(in) :: n, m

    hamiltonian_workspace = max(int(n, int64)**2 + inverse_workspace(n), &
                                (4_int64*n + m)*m + inverse_workspace(m))
  end function hamiltonian_workspace

  !> The rows and columns of the state and the costate. G stands for the input, if it is given.
  subroutine fill_corner(this, left, work, right)
    type(riccati_request), intent(in) :: this
    type(scalar), intent(out) :: left(:, :)
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    type(scalar), intent(out), optional :: right(:, :)
    type(scalar), pointer, contiguous :: block(:, :)
    integer :: n

    n = this%base%n
    block(1:n, 1:n) => work
    call place(a_operand, .false., 1.0_dp, left(:n, :n))
    call place(q_operand, .false., -1.0_dp, left(n + 1:, :n))
    left(:n, n + 1:) = 0
    if (present(right)) then
      right = 0
      call place(e_operand, .false., 1.0_dp, right(:n, :n))
    end if
    if (this%base%discrete /= 0) then
      call place(e_operand, .true., 1.0_dp, left(n + 1:, n + 1:))
      call place(a_operand, .true., 1.0_dp, right(n + 1:, n + 1:))
      if (this%has_g /= 0) call place(r_operand, .false., 1.0_dp, right(:n, n + 1:))
    else
      call place(a_operand, .true., -1.0_dp, left(n + 1:, n + 1:))
      if (present(right)) call place(e_operand, .true., 1.0_dp, right(n + 1:, n + 1:))
      if (this%has_g /= 0) call place(r_operand, .false., -1.0_dp, left(:n, n + 1:))
    end if

  contains

    subroutine place(which, as_adjoint, factor, target)
      integer, intent(in) :: which
      logical, intent(in) :: as_adjoint
      real(dp), intent(in) :: factor
      type(scalar), intent(out) :: target(:, :)

      call fetch(this, which, as_adjoint, block)
      call copy(block, target)
      if (factor < 0) target = -target
    end subroutine place
  end subroutine fill_corner

  !> M and N of order 2n, by way of the inverse of R. If it has none, the identity stands in for it.
  !> The input is then made 2**dearer times as costly. A continuous equation without E needs no N.
  subroutine eliminate_input(this, dearer, left, work, right)
    type(riccati_request), intent(in) :: this
    type(scalar), intent(out), target :: left(:, :)
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    integer, intent(in) :: dearer
    type(scalar), intent(out), target, optional :: right(:, :)
    type(scalar), pointer, contiguous :: pool(:), b(:, :), s(:, :), inverse(:, :), weighted(:, :)
    integer :: n, m, rows
    logical :: exact

    call fill_corner(this, left, work, right)
    n = this%base%n
    if (this%has_g /= 0) then
      if (this%base%discrete /= 0) then
        call rescale(right(:n, n + 1:), -dearer)
      else
        call rescale(left(:n, n + 1:), -dearer)
      end if
      return
    end if
    m = this%base%m
    rows = merge(2*n, n, this%has_s /= 0)
    pool => work
    call take_whole(pool, inverse, m, m)
    call take_whole(pool, b, n, m)
    call take_whole(pool, weighted, rows, m)
    call fetch(this, r_operand, .false., inverse)
    call invert(inverse, pool, exact)
    if (.not. exact) call set_identity(inverse)
    call rescale(inverse, -dearer)
    call fetch(this, b_operand, .false., b)
    call multiply("N", "N", 1.0_dp, b, inverse, 0.0_dp, weighted(:n, :))
    if (this%has_s /= 0) then
      call take_whole(pool, s, n, m)
      call fetch(this, s_operand, .false., s)
      call multiply("N", "N", -1.0_dp, s, inverse, 0.0_dp, weighted(n + 1:, :))
      call multiply("N", "C", -1.0_dp, weighted, s, 1.0_dp, left(:, :n))
    end if
    if (this%base%discrete /= 0) then
      call multiply("N", "C", 1.0_dp, weighted, b, 1.0_dp, right(:rows, n + 1:))
    else
      call multiply("N", "C", -1.0_dp, weighted, b, 1.0_dp, left(:rows, n + 1:))
    end if
  end subroutine eliminate_input

  !> The same by reflections, which is backward stable for any R. `whole` has the m rows and columns
  !> of the input first, and ends with the 2n columns of M and those of N. With G, m is 0.
  subroutine compress_input(this, n, m, units, whole, work)
    type(riccati_request), intent(in) :: this
    integer, intent(in) :: n, m
    real(dp), intent(in) :: units(n)
    type(scalar), intent(out) :: whole(m + 2*n, m + 4*n)
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    type(scalar) :: beta
    real(dp) :: tau, level, column
    integer :: j, power

    call fill_corner(this, whole(m + 1:, m + 1:m + 2*n), work, whole(m + 1:, m + 2*n + 1:))
    if (m > 0) call fill_borders()
    do j = 1, n
      power = int(units(j))
      call rescale(whole(m + j:m + j, :), power)
      call rescale(whole(m + n + j:m + n + j, :), -power)
      call rescale(whole(:, m + j::2*n), -power)
      call rescale(whole(:, m + n + j::2*n), power)
    end do
    ! The units of each input make its column as large as the rest.
    level = largest_entry(whole(m + 1:, m + 1:m + 2*n))
    do j = 1, m
      column = max(largest_entry(whole(m + 1:, j:j)), sqrt(magnitude(whole(j, j)))*sqrt(level))
      power = merge(binary_exponent(level) - binary_exponent(column), 0, column > 0)
      call rescale(whole(j:j, :), power)
      call rescale(whole(:, j:j), power)
    end do
    do j = 1, m
      if (should_stop(2*vector_effort*size(whole))) return
      call make_reflector(m + 2*n - j + 1, whole(j, j), tau, beta)
      call reflect_left(m + 2*n - j + 1, m + 4*n - j, whole(j, j), tau, whole(j, j + 1), m + 2*n)
    end do

  contains

    subroutine fill_borders()
      type(scalar), pointer, contiguous :: block(:, :)

      whole(:m, :) = 0
      block(1:m, 1:m) => work
      call fetch(this, r_operand, .false., block)
      call copy(block, whole(:m, :m))
      block(1:n, 1:m) => work
      call fetch(this, s_operand, .false., block)
      call copy_adjoint(block, whole(:m, m + 1:m + n))
      block = -block
      call copy(block, whole(m + n + 1:, :m))
      call fetch(this, b_operand, .false., block)
      call copy(block, whole(m + 1:m + n, :m))
      if (this%base%discrete /= 0) then
        block = -block
        call copy_adjoint(block, whole(:m, m + 3*n + 1:))
      else
        call copy_adjoint(block, whole(:m, m + n + 1:m + 2*n))
      end if
    end subroutine fill_borders
  end subroutine compress_input

  !> X from any basis of the subspace, whose rows must be multiplied by 2**powers to be in the given
  !> units. The basis is destroyed.
  subroutine solution_from_basis(this, basis, powers, x, work, done)
    type(riccati_request), intent(in) :: this
    type(scalar), intent(inout), target :: basis(:, :)
    real(dp), intent(inout) :: powers(:)
    type(scalar), pointer, contiguous, intent(in) :: x(:, :), work(:)
    logical, intent(out) :: done
    type(scalar), pointer, contiguous :: pool(:), divisor(:, :)
    integer :: n

    n = size(x, 1)
    pool => work
    call take_whole(pool, divisor, n, n)
    call copy(basis(:n, :), divisor)
    call invert(divisor, pool, done)
    if (.not. done) return
    call multiply("N", "N", 1.0_dp, basis(n + 1:, :), divisor, 0.0_dp, x)
    powers(:n) = -powers(:n)
    call scale_lines(x, 0, powers(n + 1:), powers(:n))
    if (this%base%has_e /= 0) then
      call fetch(this, e_operand, .false., divisor)
      call invert(divisor, pool, done)
      if (.not. done) return
      call copy(x, basis(:n, :))
      call multiply("N", "N", 1.0_dp, basis(:n, :), divisor, 0.0_dp, x)
    end if
    call add_adjoint(0.5_dp, x)
    done = is_finite(largest_entry(x))
  end subroutine solution_from_basis
end module lyapkit_hamiltonian
