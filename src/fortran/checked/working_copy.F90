!> A copy of an equation in units of our choice, with the room to reduce, solve and refine it.
module lyapkit_working_copy
  use lyapkit_constants, only: dp, eps, int64, success
  use lyapkit_factor_solver, only: factor_workspace
  use lyapkit_form, only: header_length, point_at_header, reduce_form, reduction_workspace
  use lyapkit_line_scaling, only: scale_lines, top_power
  use lyapkit_magnitudes, only: is_finite, largest_entry
  use lyapkit_rearrange, only: copy, copy_adjoint
  use lyapkit_refinement, only: left_side
  use lyapkit_request, only: factor, first_matrix, load, overflow, request, right_side, &
                             second_matrix, sylvester
  use lyapkit_scaled_equation, only: reduce_pair, scaled_equation
  use lyapkit_sylvester_solver, only: sylvester_workspace
  use lyapkit_wide_matrices, only: add_product, as_wide
  use lyapkit_workspace, only: take_reals, take_whole
  implicit none(type, external)
  private
  public :: copy_length, lay_out, load_operator, load_right_side, reduce_copy

  type, public :: working_copy
    type(left_side) :: terms
    !> B with Q = B B', if a factor is sought.
    type(scalar), pointer, contiguous :: input(:, :)
    !> Where a reduction keeps its results, and the work for it and for a solve.
    type(scalar), pointer, contiguous :: form_room(:), work(:)
    !> The operator is 2**power times that of the copy, whose norm is about 2**gain.
    integer :: power, gain
  end type working_copy

contains

  !> The workspace for the copy, its reduced form and a solve.
  integer(int64) function copy_length(this) result(length)
    type(request), intent(in) :: this
    integer(int64) :: n, m

    n = this%n
    m = this%m
    if (this%action == sylvester) then
      length = 2*(n**2 + m**2) + 8*n*m + sylvester_workspace(this%n, this%m)
    else
      length = (11 + 3*this%has_e)*n**2 + n*max(n, m) + header_length(this%n) &
               + max(reduction_workspace(this%n, this%has_e /= 0), &
                     factor_workspace(this%n, 1 + this%has_e))
    end if
  end function copy_length

  subroutine lay_out(this, room, copied)
    type(request), intent(in) :: this
    type(scalar), pointer, contiguous, intent(in) :: room(:)
    type(working_copy), intent(out) :: copied
    type(scalar), pointer, contiguous :: pool(:)
    integer :: columns

    pool => room
    columns = merge(this%m, this%n, this%action == sylvester)
    associate (terms => copied%terms, n => this%n)
      terms%discrete = this%discrete /= 0
      call take_whole(pool, terms%a, n, n)
      terms%b => terms%a
      terms%e => null()
      if (this%action == sylvester) then
        call take_whole(pool, terms%b, columns, columns)
      else if (this%has_e /= 0) then
        call take_whole(pool, terms%e, n, n)
      end if
      call take_whole(pool, terms%q%high, n, columns)
      call take_whole(pool, terms%x%high, n, columns)
      call take_whole(pool, terms%x%low, n, columns)
      call take_whole(pool, terms%residual%high, n, columns)
      call take_whole(pool, terms%residual%low, n, columns)
      call take_whole(pool, terms%product%high, n, columns)
      call take_whole(pool, terms%product%low, n, columns)
      copied%form_room => pool
      copied%work => pool
      if (this%action == sylvester) return
      if (this%action == factor) then
        call take_whole(pool, terms%q%low, n, n)
        call take_whole(pool, copied%input, n, max(n, this%m))
      end if
      copied%form_room => pool
      copied%work => pool(2*(1 + this%has_e)*int(n, int64)**2 + header_length(n) + 1:)
    end associate
  end subroutine lay_out

  !> Loads A and E or B in the equation's units, with A on the left of X. They are brought near 1
  !> if they are far from it, so that the low parts of products neither overflow nor vanish.
  subroutine load_operator(this, equation, copied)
    type(request), intent(in) :: this
    type(scaled_equation), intent(in) :: equation
    type(working_copy), intent(inout) :: copied
    type(scalar), pointer, contiguous :: second(:, :)
    integer :: tops(2), shifts(2)

    second => copied%terms%e
    if (this%action == sylvester) second => copied%terms%b
    associate (n => equation%rows, k => equation%offset + 1, a => copied%terms%a, &
               into => equation%into, back => equation%back, discrete => copied%terms%discrete)
      call load(this, first_matrix, this%adjoint /= 0, copied%terms%a)
      tops = [top_power(a, into(:n), back(:n)), 0]
      if (associated(second)) then
        call load(this, second_matrix, this%adjoint /= 0 .or. this%action == sylvester, second)
        tops(2) = top_power(second, into(k:), back(k:))
        if (largest_entry(a) <= 0) tops(1) = tops(2)
        if (largest_entry(second) <= 0) tops(2) = tops(1)
      end if
      shifts = tops
      if (this%action == sylvester .and. discrete) then
        shifts = [1, -1]*((tops(1) - tops(2))/2)
      else if (this%action == sylvester .or. discrete) then
        shifts = merge(maxval(tops), 0, associated(second))
      end if
      shifts = merge(2*(shifts/2), 0, maxval(abs(shifts)) > 100)
      call scale_lines(a, -shifts(1), into(:n), back(:n))
      if (associated(second)) call scale_lines(second, -shifts(2), into(k:), back(k:))
      copied%power = merge(shifts(1), sum(shifts), this%action == sylvester .and. .not. discrete)
      copied%gain = 2*max(0, maxval(tops - shifts))
    end associate
  end subroutine load_operator

  !> Loads Q, or B and B B', scaled so that the solution or the factor comes out divided by
  !> 2**power. The power is chosen here unless it `is_known`.
  subroutine load_right_side(this, equation, copied, power, is_known)
    type(request), intent(in) :: this
    type(scaled_equation), intent(in) :: equation
    type(working_copy), intent(inout) :: copied
    integer, intent(inout) :: power
    logical, intent(in) :: is_known
    type(scalar), pointer, contiguous :: b(:, :)

    associate (q => copied%terms%q, rows => equation%into(:equation%rows), &
               columns => equation%into(equation%offset + 1:))
      if (this%action == factor) then
        b(1:this%n, 1:this%m) => copied%input
        call load(this, right_side, this%adjoint /= 0, b)
        if (.not. is_known) power = top_power(b, rows) - (copied%power + copied%gain/2)/2
        call scale_lines(b, -power - copied%power/2, rows)
        q%high = 0
        q%low = 0
        call add_product(q, 1.0_dp, as_wide(b), "C", as_wide(b), is_hermitian=.true.)
      else
        call load(this, right_side, .false., q%high)
        if (.not. is_known) power = top_power(q%high, rows, columns) - copied%power - copied%gain/2
        call scale_lines(q%high, -power - copied%power, rows, columns)
      end if
    end associate
  end subroutine load_right_side

  !> Makes `equation` the reduction of the operator that was loaded last.
  subroutine reduce_copy(this, copied, equation, status)
    type(request), intent(in) :: this
    type(working_copy), intent(in) :: copied
    type(scaled_equation), intent(inout) :: equation
    integer, intent(out) :: status
    type(scalar), pointer, contiguous :: pool(:), a(:, :), b(:, :)
    real(dp), pointer, contiguous :: header(:)

    status = overflow
    if (.not. is_finite(largest_entry(copied%terms%a) + largest_entry(copied%terms%b))) return
    pool => copied%form_room
    call take_whole(pool, a, this%n, this%n)
    call copy(copied%terms%a, a)
    if (this%action == sylvester) then
      call take_whole(pool, b, this%m, this%m)
      call copy_adjoint(copied%terms%b, b)
      call reduce_pair(equation, copied%terms%discrete, a, b, pool, status)
      return
    end if
    associate (form => equation%form)
      form%adjoint = .false.
      form%a => a
      call take_whole(pool, form%q, this%n, this%n)
      form%z => form%q
      if (this%has_e /= 0) then
        call take_whole(pool, form%e, this%n, this%n)
        call take_whole(pool, form%z, this%n, this%n)
        call copy(copied%terms%e, form%e)
      end if
      call take_reals(pool, header, header_length(this%n))
      call point_at_header(form, this%n, header)
      call reduce_form(form, .false., .false., copied%work, status)
      if (status == success) equation%bound = 2*eps*form%condition
    end associate
  end subroutine reduce_copy
end module lyapkit_working_copy
