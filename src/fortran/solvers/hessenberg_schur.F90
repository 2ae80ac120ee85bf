!> The Hessenberg-Schur method (Golub, Nash and Van Loan 1979) for H X + X T = C or H X T + X = C.
!> It spares a large matrix the QR iteration when X has few columns. It has no guards: where it
!> would need them it gives up.
module lyapkit_hessenberg_schur
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc
  use lyapkit_constants, only: dp
  use lyapkit_magnitudes, only: is_zero, largest_entry
  use lyapkit_products, only: multiply
  implicit none(type, external)
  private
  public :: solve_by_columns

  !> The work that it takes, in columns.
  integer, parameter, public :: scratch_columns = 14

contains

  !> T has standard blocks. It is not `done` if an entry of X passes `limit`, or if a shifted H
  !> seems to be within `nearness` of a singular matrix.
  subroutine solve_by_columns(discrete, h, t, c, nearness, limit, x, work, done)
    logical, intent(in) :: discrete
    real(dp), intent(in), target :: h(:, :), t(:, :), c(:, :)
    real(dp), intent(in) :: nearness, limit
    real(dp), intent(out), target :: x(:, :), work(size(h, 1), scratch_columns)
    logical, intent(out) :: done
    complex(dp), pointer, contiguous :: y(:, :)
    complex(dp) :: eigenvalue
    real(dp) :: p, q
    integer :: j, k, last, n

    n = size(h, 1)
    call c_f_pointer(c_loc(work(1, 3)), y, [n, 6])
    done = .true.
    j = 1
    do while (j <= size(t, 1) .and. done)
      last = j
      if (j < size(t, 1)) last = merge(j, j + 1, is_zero(t(j + 1, j)))
      call form_right_side(x(:, j:last), work(:, :last - j + 1))
      if (last == j) then
        y(:, 1) = x(:, j)
        call solve_column(cmplx(t(j, j), 0, dp), 1)
        x(:, j) = real(y(:, 1))
      else
        ! The unitary [p iq; iq p] makes the block triangular, however nearly real its pair is.
        associate (above => t(j, last), below => t(last, j))
          p = sign(sqrt(abs(above)/(abs(above) + abs(below))), above)
          q = sqrt(abs(below)/(abs(above) + abs(below)))
          eigenvalue = cmplx(t(j, j), sqrt(abs(above))*sqrt(abs(below)), dp)
          y(:, 1) = cmplx(p*x(:, j), q*x(:, last), dp)
          y(:, 2) = cmplx(p*x(:, last), q*x(:, j), dp)
          call solve_column(eigenvalue, 1)
          do k = 1, n
            if (discrete) then
              call add_column(min(n, k + 1), -(above + below)*y(k, 1), h(:, k), y(:, 2))
            else
              y(k, 2) = y(k, 2) - (above + below)*y(k, 1)
            end if
          end do
        end associate
        call solve_column(conjg(eigenvalue), 2)
        x(:, j) = p*real(y(:, 1)) + q*aimag(y(:, 2))
        x(:, last) = q*aimag(y(:, 1)) + p*real(y(:, 2))
      end if
      done = done .and. largest_entry(x(:, j:last)) <= limit
      j = last + 1
    end do

  contains

    subroutine form_right_side(f, passed)
      real(dp), intent(out), target :: f(:, :), passed(:, :)

      f = c(:, j:last)
      if (j == 1) return
      call multiply("N", "N", 1.0_dp, x(:, :j - 1), t(:j - 1, j:last), 0.0_dp, passed)
      if (discrete) then
        call multiply("N", "N", -1.0_dp, h, passed, 1.0_dp, f)
      else
        call subtract(passed, f)
      end if
    end subroutine form_right_side

    subroutine solve_column(shift, column)
      complex(dp), intent(in) :: shift
      integer, intent(in) :: column
      complex(dp), parameter :: one = 1
      real(dp), parameter :: golden = 0.6180339887498949_dp
      integer :: i

      ! A second, arbitrary right-hand side shows a singular matrix whatever C is.
      do i = 1, n
        y(i, 3) = (golden*i*i - aint(golden*i*i)) - 0.5_dp
      end do
      call solve_shifted(h, merge(shift, one, discrete), merge(one, shift, discrete), &
                         y(:, column), y(:, 3), y(:, 4), y(:, 5), y(:, 6))
      done = done .and. all((abs(real(y(:, 3))) + abs(aimag(y(:, 3))))*nearness < 1)
    end subroutine solve_column
  end subroutine solve_by_columns

  pure subroutine subtract(a, b)
    real(dp), intent(in) :: a(:, :)
    real(dp), intent(inout) :: b(:, :)

    b = b - a
  end subroutine subtract

  pure subroutine add_column(rows, factor, column, y)
    integer, intent(in) :: rows
    complex(dp), intent(in) :: factor
    real(dp), intent(in) :: column(:)
    complex(dp), intent(inout) :: y(rows)

    y = y + cmplx(real(factor)*column(:rows), aimag(factor)*column(:rows), dp)
  end subroutine add_column

  !> Solves (alpha H + beta I) x = b for two b. Rotations from the right make one column of the
  !> triangular factor at a time, which is used at once and never stored (Henry 1994).
  pure subroutine solve_shifted(h, alpha, beta, b1, b2, w, cosines, sines)
    real(dp), intent(in) :: h(:, :)
    complex(dp), intent(in) :: alpha, beta
    complex(dp), intent(inout) :: b1(size(h, 1)), b2(size(h, 1))
    complex(dp), intent(out) :: w(size(h, 1)), cosines(size(h, 1)), sines(size(h, 1))
    complex(dp) :: c, s, column, finished
    real(dp) :: length
    integer :: i, k, n

    n = size(h, 1)
    w = alpha*h(:, n)
    w(n) = w(n) + beta
    do k = n, 2, -1
      length = hypot(abs(w(k)), abs(alpha*h(k, k - 1)))
      c = w(k)/length
      s = alpha*h(k, k - 1)/length
      cosines(k) = c
      sines(k) = s
      b1(k) = b1(k)/length
      b2(k) = b2(k)/length
      do i = 1, k - 1
        column = cmplx(real(alpha)*h(i, k - 1), aimag(alpha)*h(i, k - 1), dp)
        finished = conjg(c)*w(i) + conjg(s)*column
        w(i) = c*column - s*w(i)
        b1(i) = b1(i) - b1(k)*finished
        b2(i) = b2(i) - b2(k)*finished
      end do
      w(k - 1) = w(k - 1) + c*beta
      b1(k - 1) = b1(k - 1) - b1(k)*(conjg(s)*beta)
      b2(k - 1) = b2(k - 1) - b2(k)*(conjg(s)*beta)
    end do
    call finish(b1)
    call finish(b2)

  contains

    pure subroutine finish(x)
      complex(dp), intent(inout) :: x(n)
      complex(dp) :: kept
      integer :: j

      x(1) = x(1)/w(1)
      do j = 2, n
        kept = x(j - 1)
        x(j - 1) = cosines(j)*kept + conjg(sines(j))*x(j)
        x(j) = conjg(cosines(j))*x(j) - sines(j)*kept
      end do
    end subroutine finish
  end subroutine solve_shifted
end module lyapkit_hessenberg_schur
