!> Balancing: scales the rows and columns of a model by powers of two, so that the choice of
!> physical units matters little. The iterations run on a matrix of magnitudes, and only their
!> results are rounded to powers.
module lyapkit_balancing
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc
  use lyapkit_constants, only: dp
  use lyapkit_line_scaling, only: scale_lines, top_power
  use lyapkit_magnitudes, only: binary_exponent, is_zero, magnitude, two_to_the
  use lyapkit_interrupts, only: should_stop, vector_effort
  implicit none(type, external)
  private
  public :: balance_matrix, balance_pencil

  !> Only a long chain of states needs more, and state_scaling.F90 then makes up for the rest.
  integer, parameter :: most_sweeps = 100

contains

  !> Overwrites a with 2**left a 2**right, where left = -right. `square` and `work` are scratch.
  !> So is `border`, which may have the sizes of the rows of B and of the columns of C.
  subroutine balance_matrix(discrete, a, left, right, square, work, border)
    logical, intent(in) :: discrete
    type(scalar), intent(inout) :: a(:, :)
    real(dp), intent(out) :: left(:), right(:)
    type(scalar), intent(out), target :: square(size(a, 1), size(a, 1)), work(2*size(a, 1))
    real(dp), intent(inout), optional :: border(:, :)
    real(dp), pointer, contiguous :: m(:, :), vectors(:, :)
    integer :: k

    call c_f_pointer(c_loc(square), m, shape(a))
    call c_f_pointer(c_loc(work), vectors, [size(a, 1), 2])
    m = magnitude(a)
    ! A finely sampled model is near the identity, and its dynamics are in A - I.
    do k = 1, merge(size(a, 1), 0, discrete)
      m(k, k) = min(m(k, k), magnitude(a(k, k) - 1))
    end do
    call balance_sums(size(a, 1), m, vectors(:, 1), vectors(:, 2))
    if (present(border)) then
      call balance_border(size(a, 1), m, border(:, 1), border(:, 2), vectors(:, 1), vectors(:, 2))
    end if
    right = nearest_power(vectors(:, 1))
    left = -right
    if (any(abs(right) > 0)) call scale_lines(a, 0, left, right)
  end subroutine balance_matrix

  !> The same for a pencil, whose left and right powers are independent. E is equilibrated, and
  !> what is left is a similarity, as for a matrix.
  subroutine balance_pencil(discrete, a, e, left, right, square, work)
    logical, intent(in) :: discrete
    type(scalar), intent(inout) :: a(:, :), e(:, :)
    real(dp), intent(out) :: left(:), right(:)
    type(scalar), intent(out), target :: square(size(a, 1), size(a, 1)), work(3*size(a, 1))
    real(dp), pointer, contiguous :: m(:, :), vectors(:, :)
    integer, pointer, contiguous :: partners(:)
    real(dp) :: mean
    integer :: growth(2), k, n

    n = size(a, 1)
    call c_f_pointer(c_loc(square), m, shape(a))
    call c_f_pointer(c_loc(work), vectors, [n, 3])
    call c_f_pointer(c_loc(vectors(1, 3)), partners, [n])
    left = 0
    right = 0
    ! A similarity comes first, or bad scaling would pair each equation with the wrong state.
    do k = 1, n
      partners(k) = k
    end do
    call apply_similarity()
    call gather(top_power(e, left, right))
    call apply_equilibration()
    do k = 1, n
      partners(k) = maxloc(m(k, :), 1)
    end do
    call apply_similarity()
    ! In discrete time E may be singular.
    if (discrete) then
      call gather(top_power(e, left, right), top_power(a, left, right))
      call apply_equilibration()
    end if

    ! Keep the scaling only if, normalized to determinant 1, it lowers the product of the norms by
    ! more than their rounding to powers of two. If one norm falls at the cost of the other, the
    ! grading came from time scales and not from units, and is left alone.
    growth(1) = top_power(a, left, right) - top_power(a)
    growth(2) = top_power(e, left, right) - top_power(e)
    mean = sum(left + right)/n
    if (sum(growth) - 2*mean >= -2 .or. maxval(growth) - mean > 2) then
      left = 0
      right = 0
      return
    end if
    left = left - maxval(growth)
    call scale_lines(a, 0, left, right)
    call scale_lines(e, 0, left, right)

  contains

    !> m = |e| / 2**of_e, plus any |a| / 2**of_a, in the units found so far.
    subroutine gather(of_e, of_a)
      integer, intent(in) :: of_e
      integer, intent(in), optional :: of_a
      integer :: i, j

      do j = 1, n
        do i = 1, n
          m(i, j) = in_units(e(i, j), i, j, of_e)
          if (present(of_a)) m(i, j) = m(i, j) + in_units(a(i, j), i, j, of_a)
        end do
      end do
    end subroutine gather

    real(dp) function in_units(entry, i, j, power)
      type(scalar), intent(in) :: entry
      integer, intent(in) :: i, j, power

      in_units = scale(magnitude(entry), int(left(i) + right(j)) - power)
    end function in_units

    subroutine apply_equilibration()
      call equilibrate(n, m, vectors(:, 1), vectors(:, 2))
      left = left + nearest_power(vectors(:, 1))
      right = right + nearest_power(vectors(:, 2))
    end subroutine apply_equilibration

    !> Balances row i against column partners(i). Their common entry does not change, and that of E
    !> is left out of the sums.
    subroutine apply_similarity()
      integer :: i, j, of_a

      of_a = top_power(a, left, right)
      call gather(top_power(e, left, right), of_a)
      do i = 1, n
        j = partners(i)
        m(i, j) = in_units(a(i, j), i, j, of_a)
        if (discrete) m(i, j) = min(m(i, j), in_units(a(i, j) - e(i, j), i, j, of_a))
      end do
      call balance_sums(n, m, vectors(:, 1), vectors(:, 2), partners)
      do i = 1, n
        left(i) = left(i) - nearest_power(vectors(i, 1))
        right(partners(i)) = right(partners(i)) + nearest_power(vectors(i, 1))
      end do
    end subroutine apply_similarity
  end subroutine balance_pencil

  !> Osborne's iteration (1960): divides each row by a factor, and multiplies its column, or its
  !> partner's, until their sums agree. The sums include the diagonal. Without it a nearly
  !> triangular matrix is scaled without end, and loses accuracy (James, Langou and Lowery 2014).
  subroutine balance_sums(n, m, factors, rows, partners)
    integer, intent(in) :: n
    real(dp), intent(inout) :: m(n, n)
    real(dp), intent(out) :: factors(n), rows(n)
    integer, intent(in), optional :: partners(n)
    real(dp) :: column, row, step, tolerance
    integer :: i, j, sweep
    logical :: has_moved

    factors = 1
    rows = 0
    do j = 1, n
      rows = rows + m(:, j)
    end do
    ! Sums within a factor 4 are not worth scaling. But along a chain of states such factors
    ! multiply, so once one row has moved, the tolerance tightens.
    tolerance = 4
    do sweep = 1, most_sweeps
      has_moved = .false.
      do i = 1, n
        j = i
        if (present(partners)) j = partners(i)
        row = rows(i)
        if (tolerance < 4) row = total(m(i, :))
        column = total(m(:, j))
        if (is_zero(min(row, column)) .or. max(row, column) <= tolerance*min(row, column)) cycle
        step = sqrt(min(row, huge(row)))/sqrt(min(column, huge(row)))
        if (.not. is_in_range(factors(i)*step)) cycle
        call scale_pair(m(i, j))
        factors(i) = factors(i)*step
        has_moved = .true.
        tolerance = 1.5_dp
      end do
      if (.not. has_moved) exit
      if (should_stop(vector_effort*size(m))) exit
    end do

  contains

    subroutine scale_pair(shared)
      real(dp), value :: shared

      m(i, :) = m(i, :)*(1/step)
      m(:, j) = m(:, j)*step
      m(i, j) = shared
    end subroutine scale_pair
  end subroutine balance_sums

  !> Goes on with B and C as a further column and row, each of the weight of an average one.
  !>
  !> A alone does not fix the units of a chain of integrators, and balancing leaves its links weak.
  !> Rounding errors then swamp the path from the input to the output.
  subroutine balance_border(n, m, b, c, factors, before)
    integer, intent(in) :: n
    real(dp), intent(inout) :: m(n, n), b(:), c(:), factors(n)
    real(dp), intent(out) :: before(n)
    !> Positions and velocities differ by a frequency even in a well-scaled model. Less than this
    !> fall in the product of the norms of B and C is not worth a less even A.
    real(dp), parameter :: least_fall = 2.0_dp**12
    real(dp) :: column, diagonal, fall, row, step, weight
    integer :: i, sweep
    logical :: has_moved

    weight = sum(m)/n
    if (is_zero(min(weight, maxval(b), maxval(c))) .or. .not. is_in_range(weight)) return
    b = (b/maxval(b))/factors
    c = (c/maxval(c))*factors
    before = factors
    b = b/total(b)
    c = c/total(c)
    fall = 1
    do sweep = 1, most_sweeps
      has_moved = .false.
      do i = 1, n
        row = total(m(i, :)) + weight*b(i)
        column = total(m(:, i)) + weight*c(i)
        if (is_zero(min(row, column)) .or. max(row, column) <= 4*min(row, column)) cycle
        step = sqrt(row)/sqrt(column)
        if (.not. is_in_range(factors(i)*step)) cycle
        diagonal = m(i, i)
        m(i, :) = m(i, :)*(1/step)
        m(:, i) = m(:, i)*step
        m(i, i) = diagonal
        b(i) = b(i)/step
        c(i) = c(i)*step
        factors(i) = factors(i)*step
        has_moved = .true.
      end do
      if (.not. has_moved) exit
      fall = min(fall/total(b)/total(c), least_fall**2)
      b = b/total(b)
      c = c/total(c)
      if (should_stop(vector_effort*size(m))) exit
    end do
    if (fall < least_fall) factors = before
  end subroutine balance_border

  !> Scales the rows and the columns in turn, until all sums are near 1 (Sinkhorn and Knopp 1967).
  subroutine equilibrate(n, m, rows, columns)
    integer, intent(in) :: n
    real(dp), intent(inout) :: m(n, n)
    real(dp), intent(out) :: rows(n), columns(n)
    integer :: k, sweep
    logical :: has_moved

    rows = 1
    columns = 1
    do sweep = 1, most_sweeps
      has_moved = .false.
      do k = 1, n
        call normalize(m(k, :), rows(k))
      end do
      do k = 1, n
        call normalize(m(:, k), columns(k))
      end do
      if (.not. has_moved) exit
      if (should_stop(vector_effort*size(m))) exit
    end do

  contains

    subroutine normalize(line, factor)
      real(dp), intent(inout) :: line(:), factor
      real(dp) :: step

      step = 1/max(total(line), tiny(step))
      if (.not. is_in_range(factor*step)) return
      has_moved = has_moved .or. max(step, 1/step) > 1.5_dp
      line = line*step
      factor = factor*step
    end subroutine normalize
  end subroutine equilibrate

  pure real(dp) function total(line)
    real(dp), intent(in) :: line(:)
    integer :: k

    total = 0
    !$omp simd reduction(+:total)
    do k = 1, size(line)
      total = total + line(k)
    end do
  end function total

  pure logical function is_in_range(factor)
    real(dp), intent(in) :: factor

    is_in_range = factor > two_to_the(-900) .and. factor < two_to_the(900)
  end function is_in_range

  elemental integer function nearest_power(factor)
    real(dp), intent(in) :: factor

    nearest_power = binary_exponent(factor/sqrt(2.0_dp))
  end function nearest_power
end module lyapkit_balancing
