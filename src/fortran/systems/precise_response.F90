!> The response of the given matrices, by iterative refinement on the Schur form with residuals in
!> twice the working precision. Each step takes O(n**2) operations for each point and input.
!>
!> States and responses are held as their adjoints, with a row for each point and input. A complex
!> row is then two real ones, and the zeros of A, which stands on the right, cost nothing.
module lyapkit_precise_response
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc
  use lyapkit_constants, only: dp, int64
  use lyapkit_frequency_response, only: complex_length, gain_of, gain_workspace, point_at, &
                                        solve_shifted, take_complex
  use lyapkit_interrupts, only: should_stop, vector_effort
  use lyapkit_magnitudes, only: conjugate, frobenius_norm
  use lyapkit_products, only: multiply
  use lyapkit_request, only: accepted_error
  use lyapkit_schur_system, only: schur_system
  use lyapkit_wide_matrices, only: add_product, add_scaled_rows, add_wide, normalize_wide, &
                                   wide_matrix
  use lyapkit_workspace, only: take_whole
  implicit none(type, external)
  private
  public :: find_differences, precise_gain_at, precise_responses, precise_workspace

  type :: refinement
    !> The conjugate of each row's point, as a high and a low part, with the sign of the residual.
    complex(dp), pointer, contiguous :: shifts(:, :), column(:, :)
    type(wide_matrix) :: states, residual, response
    !> E times the states. Without E they are the states themselves.
    type(wide_matrix) :: momenta
    !> The last solution in the Schur basis.
    type(scalar), pointer, contiguous :: step(:, :)
  end type refinement

  !> A gain is refined three digits past the tolerance, as its peak is found from differences.
  real(dp), parameter :: gain_accuracy = accepted_error/1000
  !> Corrections that shrink tenfold reach that accuracy in this many steps.
  integer, parameter :: most_steps = 12

contains

  pure integer(int64) function precise_workspace(n, m, p, points)
    integer, intent(in) :: n, m, p, points

    precise_workspace = 2*(int(points, int64)*m*(7_int64*n + 2*p + 2) + n) + gain_workspace(n, m, p)
  end function precise_workspace

  !> For each point z, the squared norm of the given response less that of the Schur form. One step
  !> of refinement gives its leading digits, unless the form's solutions have none.
  subroutine find_differences(this, z, work, squares)
    type(schur_system), intent(in) :: this
    complex(dp), intent(in) :: z(:)
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    real(dp), intent(out) :: squares(:)
    type(scalar), pointer, contiguous :: pool(:)
    type(refinement) :: state
    integer :: k, rows

    pool => work
    call start(this, z, (0.0_dp, 0.0_dp), pool, state)
    call multiply("N", "C", -1.0_dp, state%step, this%schur_c, 0.0_dp, state%response%high)
    state%response%low = 0
    call correct(this, state)
    call add_outputs(this, state)
    rows = complex_length*size(this%d, 2)
    do k = 1, size(z)
      squares(k) = frobenius_norm(state%response%high((k - 1)*rows + 1:k*rows, :))**2
    end do
  end subroutine find_differences

  !> The gain at frequency + offset, a sum that is not rounded. `error` rises to its relative error.
  real(dp) function precise_gain_at(this, frequency, offset, work, error) result(gain)
    type(schur_system), intent(in) :: this
    real(dp), intent(in) :: frequency, offset
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    real(dp), intent(inout) :: error
    type(scalar), pointer, contiguous :: pool(:)
    complex(dp), pointer, contiguous :: adjoint(:, :)
    complex(dp) :: z(1), z_low

    pool => work
    call find_point(this%discrete, frequency, offset, z(1), z_low)
    call precise_responses(this, z, z_low, pool, adjoint, error)
    gain = gain_of(adjoint, pool)
  end function precise_gain_at

  !> Points `adjoint` at the adjoints of the responses at each z + z_low, one below the other, which
  !> it takes from the pool. `error` rises to their relative error.
  subroutine precise_responses(this, z, z_low, pool, adjoint, error)
    type(schur_system), intent(in) :: this
    complex(dp), intent(in) :: z(:), z_low
    type(scalar), pointer, contiguous, intent(inout) :: pool(:)
    complex(dp), pointer, contiguous, intent(out) :: adjoint(:, :)
    real(dp), intent(inout) :: error
    type(refinement) :: state
    real(dp) :: change, previous, own_error
    integer :: k, step

    call start(this, z, z_low, pool, state)
    adjoint => as_complex(state%response%high)
    previous = huge(previous)
    do step = 1, most_steps
      call correct(this, state)
      call repeat_adjoint(this%d, adjoint)
      state%response%low = 0
      call add_outputs(this, state)
      change = 0
      do k = 1, size(this%s, 1)
        change = change + frobenius_norm(state%step(:, k:k))*frobenius_norm(this%schur_c(:, k:k))
      end do
      own_error = change/max(frobenius_norm(state%response%high), tiny(change))
      if (own_error <= gain_accuracy .or. .not. change < previous/2) exit
      previous = change
    end do
    ! The negation makes a NaN count as the largest error.
    if (.not. own_error <= error) error = merge(own_error, huge(error), own_error < huge(error))
  end subroutine precise_responses

  !> z + z_low lies on the boundary to twice the working precision.
  subroutine find_point(discrete, frequency, offset, z, z_low)
    logical, intent(in) :: discrete
    real(dp), intent(in) :: frequency, offset
    complex(dp), intent(out) :: z, z_low
    complex(dp) :: base, turn, points(1, 2), excess(1, 2)

    base = point_at(discrete, frequency)
    turn = cmplx(0, offset, dp)
    z_low = 0
    if (discrete) then
      turn = base*cmplx(-2*sin(offset/2)**2, sin(offset), dp)
      ! The rounded point is off the circle, by half of |base|**2 - 1.
      points(1, 1) = base
      points(1, 2) = 0
      excess(1, 1) = -1
      excess(1, 2) = 0
      call add_square(points, excess)
      z_low = -base*((excess(1, 1)%re + excess(1, 2)%re)/2)
    end if
    z = base + turn
    z_low = z_low + (turn - (z - base))

  contains

    subroutine add_square(x, total)
      complex(dp), intent(in) :: x(1, 2)
      complex(dp), intent(inout) :: total(1, 2)
      complex(dp) :: conjugates(1, 2)

      conjugates = conjg(x)
      call add_scaled_rows(1, 1, conjugates, x(:, 1), x(:, 2), total(:, 1), total(:, 2))
    end subroutine add_square
  end subroutine find_point

  !> Takes the room, and solves for the states on the Schur form.
  subroutine start(this, z, z_low, pool, state)
    type(schur_system), intent(in) :: this
    complex(dp), intent(in) :: z(:), z_low
    type(scalar), pointer, contiguous, intent(inout) :: pool(:)
    type(refinement), intent(out) :: state
    integer :: k, m, n, rows

    n = size(this%s, 1)
    m = size(this%d, 2)
    rows = size(z)*m
    call take_complex(pool, state%shifts, rows, 2)
    call take_complex(pool, state%column, n, 1)
    call take_whole(pool, state%step, complex_length*rows, n)
    call take_wide(state%states, n)
    call take_wide(state%residual, n)
    call take_wide(state%response, size(this%d, 1))
    state%momenta = state%states
    if (associated(this%e%high)) call take_wide(state%momenta, n)
    do k = 1, size(z)
      state%shifts((k - 1)*m + 1:k*m, 1) = -conjg(z(k))
    end do
    state%shifts(:, 2) = -conjg(z_low)
    call repeat_adjoint(this%schur_b, as_complex(state%step))
    call solve_rows(this, state, state%states%high)
    state%states%low = 0

  contains

    subroutine take_wide(x, columns)
      type(wide_matrix), intent(out) :: x
      integer, intent(in) :: columns

      call take_whole(pool, x%high, complex_length*rows, columns)
      call take_whole(pool, x%low, complex_length*rows, columns)
    end subroutine take_wide
  end subroutine start

  !> Adds the solution for the residual B + A x - z E x to the states x.
  subroutine correct(this, state)
    type(schur_system), intent(in) :: this
    type(refinement), intent(in) :: state
    complex(dp), pointer, contiguous :: high(:, :), low(:, :), x(:, :), x_low(:, :), shifts(:, :)

    high => as_complex(state%residual%high)
    low => as_complex(state%residual%low)
    x => as_complex(state%momenta%high)
    x_low => as_complex(state%momenta%low)
    shifts => state%shifts
    call repeat_adjoint(this%b%high, high)
    low = 0
    if (associated(this%b%low)) call repeat_adjoint(this%b%low, low)
    call add_product(state%residual, 1.0_dp, state%states, "C", this%a)
    if (associated(this%e%high)) then
      x = 0
      x_low = 0
      call add_product(state%momenta, 1.0_dp, state%states, "C", this%e)
    end if
    call add_scaled_rows(size(x, 1), size(x, 2), shifts, x, x_low, high, low)
    call normalize_wide(state%residual)
    call multiply("N", "N", 1.0_dp, state%residual%high, this%left, 0.0_dp, state%step)
    call solve_rows(this, state, state%residual%high)
    call add_wide(state%states, 1.0_dp, state%residual%high)
    call normalize_wide(state%states)
  end subroutine correct

  subroutine add_outputs(this, state)
    type(schur_system), intent(in) :: this
    type(refinement), intent(in) :: state

    call add_product(state%response, 1.0_dp, state%states, "C", this%c)
    call normalize_wide(state%response)
  end subroutine add_outputs

  !> Overwrites the right-hand sides in `step` with the solutions, and puts those in the given basis
  !> into `solutions`.
  subroutine solve_rows(this, state, solutions)
    type(schur_system), intent(in) :: this
    type(refinement), intent(in) :: state
    type(scalar), intent(inout), target :: solutions(:, :)
    complex(dp), pointer, contiguous :: rows(:, :), column(:)
    type(scalar), pointer, contiguous :: s(:, :)
    integer :: i

    rows => as_complex(state%step)
    column => state%column(:, 1)
    s => this%s
    do i = 1, size(rows, 1)
      if (should_stop(vector_effort*size(s))) exit
      call solve_row(-conjg(state%shifts(i, 1)), rows(i, :), column)
    end do
    call multiply("N", "C", 1.0_dp, state%step, this%right, 0.0_dp, solutions)

  contains

    subroutine solve_row(z, row, x)
      complex(dp), intent(in) :: z
      complex(dp), intent(inout) :: row(:)
      complex(dp), intent(out), contiguous :: x(:)

      x = conjg(row)
      call solve_shifted(z, s, this%bandwidth, x)
      row = conjg(x)
    end subroutine solve_row
  end subroutine solve_rows

  !> Fills the rows with copies of the adjoint of x.
  subroutine repeat_adjoint(x, rows)
    type(scalar), intent(in) :: x(:, :)
    complex(dp), pointer, contiguous, intent(in) :: rows(:, :)
    integer :: first, i, j

    do j = 1, size(rows, 2)
      do first = 0, size(rows, 1) - 1, size(x, 2)
        do i = 1, size(x, 2)
          rows(first + i, j) = conjugate(x(j, i))
        end do
      end do
    end do
  end subroutine repeat_adjoint

  function as_complex(x) result(view)
    type(scalar), pointer, contiguous, intent(in) :: x(:, :)
    complex(dp), pointer, contiguous :: view(:, :)

    call c_f_pointer(c_loc(x), view, [size(x, 1)/complex_length, size(x, 2)])
  end function as_complex
end module lyapkit_precise_response
