!> A blocked Hammarling method, in the spirit of Kressner (2008), for a quasi-triangular S.
!>
!> B stays dense. Each step takes a rank-1 or rank-2 term a z from its later columns, as modified
!> Gram-Schmidt does. A panel of steps couples its rows U of the factor through the triangular
!> equation  L1' (U S) + L2' U = -a' B,  so the later columns take one Sylvester solve and two
!> products. Inside a panel the same holds recursively. Rows are numbered in the order of the steps.
!>
!> For a pencil S - lambda E, multiplying these relations by E puts U E in place of U.
module lyapkit_hammarling
  use lyapkit_constants, only: dp, int64, leaf_size, scaling_slack
  use lyapkit_equation, only: coupling, equation, halve, is_two_sided, leading, length, part, &
                              shrink, span, term_count
  use lyapkit_hammarling_step, only: step, take_pencil_step, take_step
  use lyapkit_magnitudes, only: conjugate, is_zero, largest_entry, rescale, two_to_the
  use lyapkit_products, only: multiply
  use lyapkit_rearrange, only: copy, copy_adjoint, reverse_columns, transpose_in_place
  use lyapkit_sylvester, only: solve_sylvester
  use lyapkit_interrupts, only: is_stopped
  use lyapkit_workspace, only: take
  implicit none(type, external)
  private
  public :: factor_by_panels, panel_workspace

  !> A diagonal entry of E counts as no less than this many bits below the pencil's rounding.
  integer, parameter :: bits_below_rounding = 150
  !> What dividing by such an entry can add to the magnification of an equation, in bits.
  integer, parameter, public :: pencil_gain = bits_below_rounding + digits(1.0_dp)

  integer, parameter :: panel_width = 2*leaf_size - 1
  !> A panel grows by one rather than cut a 2x2 block.
  integer, parameter :: widest = panel_width + 1
  !> In bits: how far B may decay before it is scaled up, and how far below the rest of its column
  !> an entry of the factor is dropped, since its square would underflow.
  integer, parameter :: tolerated_decay = 100, negligible_bits = 460

  type :: panel_state
    !> x holds the panel's rows of the factor.
    type(equation) :: eq
    logical :: discrete
    type(scalar), pointer :: b(:, :)
    !> The vectors of the panel's steps.
    type(scalar), pointer :: a(:, :)
    !> The columns of this panel and the later ones. Only those hold B; the others hold the result.
    type(span) :: remaining
    type(step) :: steps(widest)
    !> The order of the step that starts in each row.
    integer :: orders(widest)
  end type panel_state

contains

  pure integer(int64) function panel_workspace(n)
    integer, intent(in) :: n

    panel_workspace = min(n, widest)*(4*int(n, int64) + 2*min(n, widest)) + n
  end function panel_workspace

  !> Overwrites the n x n `store`, whose first m rows hold op(B) Q, with W such that
  !> X = 4**shift W W'. `eq` has S and E as its right coefficients, and the ceiling. Only the `rank`
  !> columns of W that are found first can be other than zero. Without Q, W is in the Schur basis.
  subroutine factor_by_panels(eq, discrete, store, m, work, rank, q)
    type(equation), intent(inout) :: eq
    logical, intent(in) :: discrete
    type(scalar), intent(in), target, optional :: q(:, :)
    type(scalar), intent(inout), target :: store(:, :)
    integer, intent(in) :: m
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    integer, intent(out) :: rank
    type(scalar), pointer, contiguous :: pool(:), peaks(:)
    type(panel_state) :: state
    type(span) :: panel, rest, rows
    integer :: n, height, t, usual

    n = size(store, 1)
    height = min(n, widest)
    state%eq = eq
    state%discrete = discrete
    state%b => store(:m, :)
    peaks => work(:n)
    peaks = 0
    pool => work(n + 1:)
    call take(pool, state%a, m, height)
    call take(pool, state%eq%x, height, n)
    do t = merge(1, 2, discrete), 2
      call take(pool, state%eq%left%terms(t)%matrix, height, height)
      if (is_two_sided(state%eq, t)) call take(pool, state%eq%products(t)%matrix, height, n)
    end do

    rank = 0
    usual = exponent(largest_entry(state%b))
    state%remaining = span(1, n)
    do while (length(state%remaining) > 0)
      call leading(eq%right, state%remaining, panel_width, panel, rest)
      call upscale_decayed(state, panel, usual)
      rows = span(1, length(panel))
      state%eq%x(:, panel%first:panel%last) = 0
      do t = merge(1, 2, discrete), 2
        state%eq%left%terms(t)%matrix = 0
      end do
      call factor_panel(state, rows, panel)
      if (length(rest) > 0) call advance(state, rows, panel, rest)
      if (is_stopped()) return
      call keep_panel(part(state%eq%x, rows, state%remaining), store(:, panel%first:panel%last))
      state%remaining = rest
    end do
    eq%nearly_singular = state%eq%nearly_singular

  contains

    !> Brings the panel's rows u to the scale of the finished columns, and back to A's basis.
    subroutine keep_panel(u, w)
      type(scalar), intent(inout), target :: u(:, :), w(:, :)
      real(dp) :: largest
      integer :: excess, j, upscaled

      associate (first => state%remaining%first, last => state%remaining%last)
        upscaled = eq%shift - state%eq%shift
        if (upscaled > 0) call drop_negligible(u, peaks(first:last), upscaled)
        largest = largest_entry(u)
        if (is_zero(largest)) then
          w = 0
          return
        end if
        excess = exponent(largest) - upscaled - eq%ceiling
        if (excess > 0) then
          call rescale(store(:, :first - 1), -excess)
          call rescale(store(:, last + 1:), -excess)
          peaks = two_to_the(-excess)*peaks
          eq%shift = eq%shift + excess
        end if
        call rescale(u, state%eq%shift - eq%shift)
        do j = first, merge(last, 0, length(rest) > 0)
          peaks(j) = max(real(peaks(j), dp), largest_entry(u(:, j - first + 1:j - first + 1)))
        end do
        if (present(q)) then
          call multiply("N", "C", 1.0_dp, q(:, first:last), u, 0.0_dp, w)
        else
          w = 0
          call copy_adjoint(u, w(first:last, :))
        end if
      end associate
      if (.not. eq%right%forward) call reverse_columns(w)
      rank = n - length(rest)
    end subroutine keep_panel
  end subroutine factor_by_panels

  !> With few rows, B decays from panel to panel. Scaling it up keeps the arithmetic clear of
  !> subnormal numbers, which are slow.
  subroutine upscale_decayed(state, panel, usual)
    type(panel_state), intent(inout) :: state
    type(span), intent(in) :: panel
    integer, intent(in) :: usual
    integer :: decay

    if (length(state%remaining) == size(state%b, 2)) return
    if (largest_entry(state%b(:, panel%first:panel%last)) &
        > two_to_the(usual - tolerated_decay)) return
    decay = usual - exponent(largest_entry(rest_of_b(state)))
    if (decay < tolerated_decay) return
    call rescale(rest_of_b(state), decay)
    state%eq%shift = state%eq%shift - decay
  end subroutine upscale_decayed

  !> u has been scaled by 2**upscaled. `peaks` has each column's largest entry in earlier panels.
  pure subroutine drop_negligible(u, peaks, upscaled)
    type(scalar), intent(inout) :: u(:, :)
    type(scalar), intent(in) :: peaks(:)
    integer, intent(in) :: upscaled
    integer :: j

    do j = 1, size(u, 2)
      where (abs(u(:, j)) < abs(peaks(j))*two_to_the(upscaled - negligible_bits)) u(:, j) = 0
    end do
  end subroutine drop_negligible

  function rest_of_b(state)
    type(panel_state), intent(in) :: state
    type(scalar), pointer :: rest_of_b(:, :)

    rest_of_b => state%b(:, state%remaining%first:state%remaining%last)
  end function rest_of_b

  recursive subroutine factor_panel(state, rows, columns)
    type(panel_state), intent(inout) :: state
    type(span), intent(in) :: rows, columns
    type(span) :: early, late, early_rows, late_rows

    call halve(state%eq%right, columns, early, late)
    if (length(late) == 0) then
      call factor_block(state, rows, columns)
      return
    end if
    early_rows = span(rows%first, rows%first + length(early) - 1)
    late_rows = span(early_rows%last + 1, rows%last)
    call factor_panel(state, early_rows, early)
    call advance(state, early_rows, early, late)
    if (is_stopped()) return
    call factor_panel(state, late_rows, late)
    call couple(state, early_rows, late_rows)
  end subroutine factor_panel

  subroutine factor_block(state, rows, columns)
    type(panel_state), intent(inout) :: state
    type(span), intent(in) :: rows, columns
    type(scalar) :: s(2, 2)
    integer :: excess, i, k

    i = rows%first
    k = length(rows)
    state%orders(i) = k
    call copy(state%b(:, columns%first:columns%last), vectors(state, rows))
    associate (this => state%steps(i), eq => state%eq)
      call copy(part(eq%right%terms(1)%matrix, columns, columns), s(:k, :k))
      if (associated(eq%right%terms(2)%matrix)) then
        call take_pencil_step(state%discrete, eq%right%forward, s(:k, :k), &
                              part(eq%right%terms(2)%matrix, columns, columns), &
                              two_to_the(-bits_below_rounding) &
                              *max(eq%right%terms(1)%uncertainty, eq%right%terms(2)%uncertainty), &
                              vectors(state, rows), this)
      else
        if (.not. eq%right%forward) call transpose_in_place(s(:k, :k))
        call take_step(state%discrete, s(:k, :k), vectors(state, rows), this)
      end if
      excess = this%power + exponent(largest_entry(this%u)) - eq%ceiling
      if (excess > 0 .and. .not. is_zero(largest_entry(this%u))) then
        call shrink(eq, excess + scaling_slack)
        call rescale(rest_of_b(state), -excess - scaling_slack)
        this%power = this%power - excess - scaling_slack
      end if
      call rescale(this%u, this%power)
      eq%x(i:rows%last, columns%first:columns%last) = this%u(:k, :k)
      eq%left%terms(merge(1, 2, state%discrete))%matrix(i:rows%last, i:rows%last) = this%m(:k, :k)
      if (state%discrete) then
        eq%left%terms(2)%matrix(i, i) = -1
        eq%left%terms(2)%matrix(rows%last, rows%last) = -1
      end if
    end associate
  end subroutine factor_block

  !> Solves for the `rows` of the factor in the `late` columns, and updates B there.
  subroutine advance(state, rows, early, late)
    type(panel_state), intent(inout) :: state
    type(span), intent(in) :: rows, early, late
    type(scalar), pointer :: u(:, :), z(:, :), b(:, :)
    integer :: shift_before, t

    associate (eq => state%eq)
      u => part(eq%x, rows, late)
      b => state%b(:, late%first:late%last)
      call multiply("C", "N", -1.0_dp, vectors(state, rows), b, 0.0_dp, u)
      do t = 1, term_count
        if (.not. associated(eq%right%terms(t)%matrix)) cycle
        z => u
        if (is_two_sided(eq, t)) z => part(eq%products(t)%matrix, rows, late)
        call multiply("N", merge("N", "C", eq%right%forward), &
                      merge(1.0_dp, -1.0_dp, is_two_sided(eq, t)), part(eq%x, rows, early), &
                      coupling(eq%right%terms(t)%matrix, early, late), &
                      merge(0.0_dp, 1.0_dp, is_two_sided(eq, t)), z)
      end do
      shift_before = eq%shift
      call solve_sylvester(eq, rows, late)
      call rescale(rest_of_b(state), shift_before - eq%shift)
      if (is_two_sided(eq, 2)) u => part(eq%products(2)%matrix, rows, late)
      z => u
      if (state%discrete) z => part(eq%products(1)%matrix, rows, late)
    end associate
    if (state%discrete) call combine(state, rows, u, z)
    call multiply("N", "N", -1.0_dp, vectors(state, rows), z, 1.0_dp, b)
  end subroutine advance

  !> Fills the blocks of L1 and L2 that join two runs of steps, from g = a1' a2.
  subroutine couple(state, early, late)
    type(panel_state), intent(inout) :: state
    type(span), intent(in) :: early, late
    type(scalar), pointer :: l1(:, :), l2(:, :)
    type(scalar) :: g(2)
    integer :: i, j, k, r

    l2 => part(state%eq%left%terms(2)%matrix, early, late)
    call multiply("C", "N", -1.0_dp, vectors(state, early), vectors(state, late), 0.0_dp, l2)
    if (.not. state%discrete) return
    l1 => part(state%eq%left%terms(1)%matrix, early, late)
    i = 1
    do while (i <= length(early))
      k = state%orders(early%first + i - 1)
      associate (this => state%steps(early%first + i - 1))
        do j = 1, length(late)
          g(1) = l2(i, j)
          g(2) = (k - 1)*l2(i + k - 1, j)
          do r = 1, k
            l1(i + r - 1, j) = sum(conjugate(this%q(:, r))*g)
            l2(i + r - 1, j) = sum(conjugate(this%p(:, r))*g)
          end do
        end do
      end associate
      i = i + k
    end do
  end subroutine couple

  !> y = p u + q y, step by step.
  pure subroutine combine(state, rows, u, y)
    type(panel_state), intent(in) :: state
    type(span), intent(in) :: rows
    type(scalar), intent(in) :: u(:, :)
    type(scalar), intent(inout) :: y(:, :)
    type(scalar) :: pair(2)
    integer :: i, j

    do j = 1, size(u, 2)
      i = 1
      do while (i <= size(u, 1))
        associate (p => state%steps(rows%first + i - 1)%p, q => state%steps(rows%first + i - 1)%q)
          if (state%orders(rows%first + i - 1) == 1) then
            y(i, j) = p(1, 1)*u(i, j) + q(1, 1)*y(i, j)
            i = i + 1
          else
            pair = p(:, 1)*u(i, j) + p(:, 2)*u(i + 1, j) + q(:, 1)*y(i, j) + q(:, 2)*y(i + 1, j)
            y(i:i + 1, j) = pair
            i = i + 2
          end if
        end associate
      end do
    end do
  end subroutine combine

  function vectors(state, rows)
    type(panel_state), intent(in) :: state
    type(span), intent(in) :: rows
    type(scalar), pointer :: vectors(:, :)

    vectors => state%a(:, rows%first:rows%last)
  end function vectors
end module lyapkit_hammarling
