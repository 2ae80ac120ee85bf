!> The quick way to solve l1 x r1 + l2 x r2 = c, for one right block and many left blocks at once.
!>
!> Multiplied by adj(r2), the equation is t x + l1 x n = d, where n has no trace. So n**2 is a
!> number, n acts as an imaginary unit, and Cramer's rule gives x = p d + q d n. That is not always
!> backward stable, so the residuals are checked.
module lyapkit_block_formula
  use lyapkit_block_system, only: diagonal_block, times
  use lyapkit_constants, only: dp, eps, lanes, leaf_size
  implicit none(type, external)
  private
  public :: apply_formula, block_at, find_excess, prepare_formula

  integer, parameter, public :: block_room = leaf_size + modulo(-leaf_size, lanes)

  !> Diagonal blocks, stored entry by entry so that a vector holds several blocks.
  type, public :: block_list
    real(dp) :: terms(block_room, 2, 2, 2), sizes(block_room, 2)
    integer :: first(block_room), order(block_room), count
  end type block_list

  type, public :: formula
    real(dp) :: p(block_room, 2, 2), q(block_room, 2, 2)
    !> t(1, 1), which is all there is to a pair of 1x1 blocks.
    real(dp) :: pivots(block_room)
    !> How far rounding may have moved each system, and that over its distance from singular.
    real(dp) :: tolerances(block_room), risks(block_room)
    real(dp) :: n(2, 2), adjugate(2, 2)
    logical :: has_adjugate
    !> False for a right block with two real eigenvalues, where the determinant would cancel.
    logical :: applies
  end type formula

contains

  pure type(diagonal_block) function block_at(list, b) result(this)
    type(block_list), intent(in) :: list
    integer, intent(in) :: b

    this%terms = list%terms(b, :, :, :)
    this%sizes = list%sizes(b, :)
    this%first = list%first(b)
    this%order = list%order(b)
  end function block_at

  !> The uncertainties are those of both terms' matrices on each side.
  pure subroutine prepare_formula(left, right, r2_is_matrix, left_uncertainty, right_uncertainty, f)
    type(block_list), intent(in) :: left
    type(diagonal_block), intent(in) :: right
    logical, intent(in) :: r2_is_matrix
    real(dp), intent(in) :: left_uncertainty(2), right_uncertainty(2)
    type(formula), intent(out) :: f
    real(dp) :: r(2, 2), mean, det, square, size_n, gain, base
    real(dp) :: t11, t21, t12, t22, v11, v21, v12, v22, re, im, modulus
    integer :: b, chunk

    r = right%terms(:, :, 1)
    det = right%terms(1, 1, 2)
    gain = 1
    f%has_adjugate = r2_is_matrix .and. right%order == 2
    if (f%has_adjugate) then
      f%adjugate(:, 1) = [right%terms(2, 2, 2), -right%terms(2, 1, 2)]
      f%adjugate(:, 2) = [-right%terms(1, 2, 2), right%terms(1, 1, 2)]
      det = det*right%terms(2, 2, 2) - right%terms(1, 2, 2)*right%terms(2, 1, 2)
      r = times(r, f%adjugate)
      gain = 2*right%sizes(2)
    end if
    mean = (r(1, 1) + r(2, 2))/2
    f%n = r
    f%n(1, 1) = (r(1, 1) - r(2, 2))/2
    f%n(2, 2) = -f%n(1, 1)
    square = f%n(1, 1)**2 + r(1, 2)*r(2, 1)
    f%applies = square <= 0
    size_n = abs(f%n(1, 1)) + max(abs(r(1, 2)), abs(r(2, 1)))
    base = sum(left_uncertainty*right%sizes)

    do chunk = 0, left%count - 1, lanes
      !$omp simd
      do b = chunk + 1, chunk + lanes
        v11 = left%terms(b, 1, 1, 1)
        v21 = left%terms(b, 2, 1, 1)
        v12 = left%terms(b, 1, 2, 1)
        v22 = left%terms(b, 2, 2, 1)
        t11 = mean*v11 + det*left%terms(b, 1, 1, 2)
        t21 = mean*v21 + det*left%terms(b, 2, 1, 2)
        t12 = mean*v12 + det*left%terms(b, 1, 2, 2)
        t22 = mean*v22 + det*left%terms(b, 2, 2, 2)
        ! det(t + n v) = re + n im
        re = (t11*t22 - t12*t21) + square*(v11*v22 - v12*v21)
        im = (t11*v22 + v11*t22) - (t12*v21 + v12*t21)
        modulus = 1/(re**2 - square*im**2)
        re = re*modulus
        im = im*modulus
        f%p(b, 1, 1) = re*t22 - (square*im)*v22
        f%p(b, 2, 1) = (square*im)*v21 - re*t21
        f%p(b, 1, 2) = (square*im)*v12 - re*t12
        f%p(b, 2, 2) = re*t11 - (square*im)*v11
        f%q(b, 1, 1) = re*v22 - im*t22
        f%q(b, 2, 1) = im*t21 - re*v21
        f%q(b, 1, 2) = im*t12 - re*v12
        f%q(b, 2, 2) = re*v11 - im*t11
        f%pivots(b) = t11
        f%tolerances(b) = base + left%sizes(b, 1)*right_uncertainty(1) &
                          + left%sizes(b, 2)*right_uncertainty(2)
        f%risks(b) = f%tolerances(b)*gain &
                     *(total(f%p(b, 1, 1), f%p(b, 2, 1), f%p(b, 1, 2), f%p(b, 2, 2)) &
                       + size_n*total(f%q(b, 1, 1), f%q(b, 2, 1), f%q(b, 1, 2), f%q(b, 2, 2)))
      end do
    end do
  end subroutine prepare_formula

  !> `accepted` needs x below `limit`, and a system that is far from singular.
  pure subroutine apply_formula(f, b, is_scalar, c, limit, x, accepted)
    type(formula), intent(in) :: f
    integer, intent(in) :: b
    logical, intent(in) :: is_scalar
    real(dp), intent(in) :: c(2, 2), limit
    real(dp), intent(out) :: x(2, 2)
    logical, intent(out) :: accepted
    real(dp) :: p(2, 2), q(2, 2), d(2, 2)

    if (is_scalar) then
      x = 0
      x(1, 1) = c(1, 1)/f%pivots(b)
      accepted = abs(f%pivots(b)) > f%tolerances(b) .and. abs(x(1, 1)) <= limit
      return
    end if
    p = f%p(b, :, :)
    q = f%q(b, :, :)
    d = c
    if (f%has_adjugate) d = times(c, f%adjugate)
    x = times(p, d) + times(times(q, d), f%n)
    accepted = f%applies .and. 64*f%risks(b) < 1 &
               .and. total(x(1, 1), x(2, 1), x(1, 2), x(2, 2)) <= limit
  end subroutine apply_formula

  !> How far each residual is above rounding level.
  pure subroutine find_excess(left, right, c, x, excess)
    type(block_list), intent(in) :: left
    type(diagonal_block), intent(in) :: right
    real(dp), intent(in) :: c(block_room, 2, 2), x(block_room, 2, 2)
    real(dp), intent(out) :: excess(block_room)
    real(dp) :: e11, e21, e12, e22, y11, y21, y12, y22
    integer :: b, chunk, t

    do chunk = 0, left%count - 1, lanes
      !$omp simd
      do b = chunk + 1, chunk + lanes
        e11 = c(b, 1, 1)
        e21 = c(b, 2, 1)
        e12 = c(b, 1, 2)
        e22 = c(b, 2, 2)
        !GCC$ unroll 2
        do t = 1, 2
          y11 = x(b, 1, 1)*right%terms(1, 1, t) + x(b, 1, 2)*right%terms(2, 1, t)
          y21 = x(b, 2, 1)*right%terms(1, 1, t) + x(b, 2, 2)*right%terms(2, 1, t)
          y12 = x(b, 1, 1)*right%terms(1, 2, t) + x(b, 1, 2)*right%terms(2, 2, t)
          y22 = x(b, 2, 1)*right%terms(1, 2, t) + x(b, 2, 2)*right%terms(2, 2, t)
          e11 = e11 - left%terms(b, 1, 1, t)*y11 - left%terms(b, 1, 2, t)*y21
          e21 = e21 - left%terms(b, 2, 1, t)*y11 - left%terms(b, 2, 2, t)*y21
          e12 = e12 - left%terms(b, 1, 1, t)*y12 - left%terms(b, 1, 2, t)*y22
          e22 = e22 - left%terms(b, 2, 1, t)*y12 - left%terms(b, 2, 2, t)*y22
        end do
        excess(b) = total(e11, e21, e12, e22) &
                    - 3*eps*(left%sizes(b, 1)*right%sizes(1) + left%sizes(b, 2)*right%sizes(2)) &
                    *total(x(b, 1, 1), x(b, 2, 1), x(b, 1, 2), x(b, 2, 2))
      end do
    end do
  end subroutine find_excess

  pure real(dp) function total(a, b, c, d)
    real(dp), value :: a, b, c, d

    total = (abs(a) + abs(b)) + (abs(c) + abs(d))
  end function total
end module lyapkit_block_formula
