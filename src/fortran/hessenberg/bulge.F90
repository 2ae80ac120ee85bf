!> One double-shift bulge in an unreduced Hessenberg block h(lo:hi, lo:hi).
module lyapkit_bulge
  use lyapkit_constants, only: dp
  use lyapkit_magnitudes, only: binary_exponent, two_to_the
  use lyapkit_short_reflectors, only: as_matrix, make_short, reflect, reflect_columns, &
                                      reflect_rows, short_reflector, rotate_columns, rotate_rows
  implicit none(type, external)
  private
  public :: chase

  !> The reflectors that go over the far rows and columns together.
  integer, parameter :: batch = 4

  !> The shifts re1 + i im and re2 - i im. Either im is zero, or the real parts are equal.
  type, public :: shift_pair
    real(dp) :: re1, re2, im
  end type shift_pair

  !> The rows from `top` and the columns to `right` are updated. So is z, whose column 1 stands for
  !> column `top`: step k touches its rows from z_first to the lesser of z_last and k + z_reach.
  type, public :: chase_bounds
    integer :: lo, hi, top, right, z_first, z_last, z_reach
  end type chase_bounds

contains

  !> Takes the steps `first` to `last`. Step lo brings the bulge in, and step hi - 1 ends it.
  !>
  !> The reflector of step k reaches row k + 3 only at the next step, and is kept in `pending` until
  !> then. That lets bulges follow each other two steps apart (Karlsson, Kressner and Lang 2014).
  pure subroutine chase(h, ld, z, ldz, bounds, shifts, first, last, pending)
    integer, value :: ld, ldz, first, last
    real(dp), intent(inout) :: h(ld, *), z(ldz, *)
    type(chase_bounds), intent(in) :: bounds
    type(shift_pair), intent(in) :: shifts
    type(short_reflector), intent(inout) :: pending
    type(short_reflector) :: run(batch), r
    real(dp) :: g(2, 2), beta, s
    integer :: i, k, start, finish

    r = pending
    associate (lo => bounds%lo, hi => bounds%hi, top => bounds%top, right => bounds%right, &
               z_first => bounds%z_first)
      do start = first, min(last, hi - 2), batch
        finish = min(start + batch - 1, last, hi - 2)
        ! Only the entries that the next reflectors depend on are updated step by step.
        do k = start, finish
          if (k == lo) then
            r = first_reflector(h(lo, lo), ld, shifts)
          else
            s = r%v3*h(k + 2, k + 1)
            h(k + 2, k) = -r%t2*s
            h(k + 2, k + 1) = h(k + 2, k + 1) - r%t3*s
            call make_short(h(k, k - 1), h(k + 1, k - 1), -r%t1*s, r, beta)
            h(k, k - 1) = beta
            h(k + 1, k - 1) = 0
          end if
          run(k - start + 1) = r
          !GCC$ novector
          do i = k, finish + 2
            call reflect(r, h(k, i), h(k + 1, i), h(k + 2, i))
          end do
          !GCC$ novector
          do i = k + 2, start, -1
            call reflect(r, h(i, k), h(i, k + 1), h(i, k + 2))
          end do
        end do
        k = finish - start + 1
        if (right > finish + 2) then
          call reflect_rows(right - finish - 2, k, run, h(start, finish + 3), ld)
        end if
        if (start > top) call reflect_columns(start - top, k, run, h(top, start), ld)
        call reflect_columns(z_rows(finish), k, run, z(z_first, start - top + 1), ldz)
      end do
      pending = r
      if (last < hi - 1) return

      k = hi - 1
      call make_short(h(k, k - 1), h(hi, k - 1), 0.0_dp, r, beta)
      h(k, k - 1) = beta
      h(hi, k - 1) = 0
      g = as_matrix(r)
      call rotate_rows(right - k + 1, g, h(k, k), ld)
      call rotate_columns(hi - top + 1, g, h(top, k), ld)
      call rotate_columns(z_rows(k), g, z(z_first, k - top + 1), ldz)
    end associate

  contains

    pure integer function z_rows(step)
      integer, intent(in) :: step

      z_rows = min(bounds%z_last, step + bounds%z_reach) - bounds%z_first + 1
    end function z_rows
  end subroutine chase

  !> The reflector that brings in the bulge. It takes the first column of p(H) to a multiple of e1,
  !> where p is the monic quadratic whose roots are the shifts. As H is Hessenberg, that column is
  !>
  !>   [p(h11) + h12 h21,  h21 (p(h11) - p(h22)) / (h11 - h22),  h21 h32].
  pure type(short_reflector) function first_reflector(h, ld, shifts) result(r)
    integer, value :: ld
    real(dp), intent(in) :: h(ld, *)
    type(shift_pair), intent(in) :: shifts
    !> Fourth powers of 2**top are still in range, and the column's norm needs them.
    integer, parameter :: top = 220
    real(dp) :: x1, x2, slope, unit, h12, h21, h32, first, beta

    ! Distances from the shifts stay accurate as those converge. The coefficients of p would not.
    x1 = h(1, 1) - shifts%re1
    x2 = h(1, 1) - shifts%re2
    slope = x1 + (h(2, 2) - shifts%re2)
    ! Only the direction counts, and every term has two factors. So all factors are scaled alike,
    ! without rounding, and as far from underflow as they can be.
    unit = two_to_the(top - binary_exponent(max(abs(x1), abs(x2), abs(slope), abs(shifts%im), &
                                                abs(h(1, 2)), abs(h(2, 1)), abs(h(3, 2)))))
    h12 = unit*h(1, 2)
    h21 = unit*h(2, 1)
    h32 = unit*h(3, 2)
    first = (unit*x1)*(unit*x2) + ((unit*shifts%im)**2 + h12*h21)
    call make_short(first, h21*(unit*slope), h21*h32, r, beta)
  end function first_reflector
end module lyapkit_bulge
