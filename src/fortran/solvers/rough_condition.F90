!> An O(n**2) estimate from below of the norm of the inverse of a real triangular operator.
!>
!> The reciprocal of the smallest pivot is such an estimate. But where eigenvalues cluster, as a
!> filter's do, the inverse is far larger. That shows in the inverses of the two shifted triangular
!> matrices that have this pivot on their diagonals.
module lyapkit_rough_condition
  use, intrinsic :: iso_c_binding, only: c_associated, c_f_pointer, c_int, c_ptr, dp => c_double
  implicit none(type, external)
  private
  public :: rough_inverse_norm

  !> The Schur form (S, T) of one side, with the eigenvalues (re + i im) / beta. Without a pencil,
  !> t and beta are null. As in runtime/rough_condition.h.
  type, bind(c), public :: schur_side
    type(c_ptr) :: s, t, re, im, beta
    integer(c_int) :: n
  end type schur_side

contains

  !> The pivots are x + conj(y) for a `sign` of 0, and else x conj(y) + sign, where x and y are
  !> eigenvalues of the two sides. `room` is scratch, 4 numbers for each eigenvalue.
  real(dp) function rough_inverse_norm(sign, left, right, room) result(norm) &
    bind(c, name="lyapkit_rough_inverse_norm")
    integer(c_int), value :: sign
    type(schur_side), intent(in) :: left, right
    type(c_ptr), value :: room
    complex(dp), pointer, contiguous :: work(:, :)
    complex(dp) :: pivot, shifts(4)
    real(dp) :: least, of_left, of_right
    integer :: i, j, x, y
    logical :: is_lyapunov

    call c_f_pointer(room, work, [left%n + right%n, 2])
    is_lyapunov = c_associated(left%s, right%s)
    call read_eigenvalues(left, work(:left%n, 1), work(:left%n, 2))
    call read_eigenvalues(right, work(left%n + 1:, 1), work(left%n + 1:, 2))
    least = huge(least)
    x = 1
    y = left%n + 1
    do j = left%n + 1, left%n + right%n
      do i = 1, merge(j - left%n, left%n, is_lyapunov)
        pivot = of_s(j)*work(i, 1) + of_t(j)*work(i, 2)
        if (abs(pivot%re) + abs(pivot%im) >= least) cycle
        least = abs(pivot%re) + abs(pivot%im)
        x = i
        y = j
      end do
    end do
    shifts = [of_s(y), of_t(y), of_s(x), of_t(x)]
    of_left = max(1/least, resolvent(left, shifts(1), shifts(2), work))
    of_right = of_left
    if (.not. is_lyapunov) of_right = max(1/least, resolvent(right, shifts(3), shifts(4), work))
    norm = merge(of_left*least*of_right, huge(norm), least > 0)

  contains

    !> The pivots with eigenvalue k of the other side are the diagonal of of_s(k) S + of_t(k) T.
    pure complex(dp) function of_s(k)
      integer, intent(in) :: k

      of_s = conjg(work(k, merge(2, 1, sign == 0)))
    end function of_s

    pure complex(dp) function of_t(k)
      integer, intent(in) :: k

      of_t = merge(conjg(work(k, 1)), sign*work(k, 2), sign == 0)
    end function of_t
  end function rough_inverse_norm

  subroutine read_eigenvalues(side, alpha, beta)
    type(schur_side), intent(in) :: side
    complex(dp), intent(out) :: alpha(side%n), beta(side%n)
    real(dp), pointer, contiguous :: re(:), im(:)

    call c_f_pointer(side%re, re, [side%n])
    call c_f_pointer(side%im, im, [side%n])
    alpha = cmplx(re, im, dp)
    beta = 1
    if (.not. c_associated(side%beta)) return
    call c_f_pointer(side%beta, re, [side%n])
    beta = re
  end subroutine read_eigenvalues

  !> How much the inverse of p S + q T magnifies a vector of signs. Each sign is chosen during the
  !> back substitution so that it adds to what is there (Cline, Moler, Stewart and Wilkinson 1979).
  real(dp) function resolvent(side, p, q, x)
    type(schur_side), intent(in) :: side
    complex(dp), value :: p, q
    complex(dp), intent(out) :: x(side%n)
    real(dp), pointer, contiguous :: s(:, :), t(:, :)
    complex(dp) :: kept, reciprocal
    integer :: first, i, j, last

    call c_f_pointer(side%s, s, [side%n, side%n])
    t => null()
    if (c_associated(side%t)) call c_f_pointer(side%t, t, [side%n, side%n])
    x = 0
    resolvent = 0
    last = side%n
    do while (last > 0)
      first = last
      if (last > 1) first = merge(last - 1, last, abs(s(last, last - 1)) > 0)
      x(first:last) = x(first:last) + sign(1.0_dp, real(x(first:last), dp))
      if (first == last) then
        x(last) = x(last)/entry(last, last)
      else
        reciprocal = 1/(entry(first, first)*entry(last, last) - entry(first, last)*p*s(last, first))
        kept = (entry(last, last)*x(first) - entry(first, last)*x(last))*reciprocal
        x(last) = (entry(first, first)*x(last) - p*s(last, first)*x(first))*reciprocal
        x(first) = kept
      end if
      do j = first, last
        resolvent = resolvent + x(j)%re**2 + x(j)%im**2
        call subtract(p*x(j), s(:first - 1, j))
        if (associated(t)) call subtract(q*x(j), t(:first - 1, j))
      end do
      last = first - 1
    end do
    ! An overflow may have left NaN.
    resolvent = merge(sqrt(resolvent/side%n), huge(resolvent), resolvent >= 0)

  contains

    complex(dp) function entry(row, column)
      integer, intent(in) :: row, column

      entry = p*s(row, column)
      if (associated(t)) then
        entry = entry + q*t(row, column)
      else if (row == column) then
        entry = entry + q
      end if
    end function entry

    subroutine subtract(factor, column)
      complex(dp), value :: factor
      real(dp), intent(in), contiguous :: column(:)

      do i = 1, size(column)
        x(i) = x(i) - cmplx(factor%re*column(i), factor%im*column(i), dp)
      end do
    end subroutine subtract
  end function resolvent
end module lyapkit_rough_condition
