!> The Hessenberg-Schur method (Golub, Nash and Van Loan 1979) for H X + X T = C or H X T + X = C.
!> It spares a large matrix the QR iteration when X has few columns. Near overflow or a singular
!> equation it gives up, and the caller falls back on the Schur form.
module lyapkit_hessenberg_schur
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc
  use lyapkit_constants, only: dp
  use lyapkit_magnitudes, only: is_zero, largest_entry
  use lyapkit_products, only: multiply
  use lyapkit_interrupts, only: should_stop, vector_effort
  implicit none(type, external)
  private
  public :: solve_by_columns

  !> The work that it takes, in columns.
  integer, parameter, public :: scratch_columns = 16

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

    call c_f_pointer(c_loc(work(1, 7)), y, [size(h, 1), 5])
    call substitute(discrete, h, t, c, nearness, limit, x, work(:, :6), y, done)
  end subroutine solve_by_columns

  subroutine substitute(discrete, h, t, c, nearness, limit, x, work, y, done)
    logical, intent(in) :: discrete
    real(dp), intent(in) :: h(:, :), t(:, :), c(:, :), nearness, limit
    real(dp), intent(out) :: x(:, :), work(size(h, 1), 6)
    complex(dp), intent(out) :: y(size(h, 1), 5)
    logical, intent(out) :: done
    complex(dp) :: eigenvalue
    real(dp) :: p, q
    integer :: j, k, last, n

    n = size(h, 1)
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
      if (should_stop(4*vector_effort*size(h))) return
      j = last + 1
    end do

  contains

    subroutine form_right_side(f, passed)
      real(dp), intent(out) :: f(:, :), passed(:, :)

      f = c(:, j:last)
      if (j == 1) return
      call multiply("N", "N", 1.0_dp, x(:, :j - 1), t(:j - 1, j:last), 0.0_dp, passed)
      if (discrete) then
        call multiply("N", "N", -1.0_dp, h, passed, 1.0_dp, f)
      else
        f = f - passed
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
                         y(:, column), y(:, 3), y(:, 4), y(:, 5), work(:, :3), work(:, 4:))
      done = done .and. all((abs(real(y(:, 3))) + abs(aimag(y(:, 3))))*nearness < 1)
    end subroutine solve_column
  end subroutine substitute

  pure subroutine add_column(rows, factor, column, y)
    integer, intent(in) :: rows
    complex(dp), intent(in) :: factor
    real(dp), intent(in) :: column(:)
    complex(dp), intent(inout) :: y(rows)

    y = y + cmplx(real(factor)*column(:rows), aimag(factor)*column(:rows), dp)
  end subroutine add_column

  !> Solves (alpha H + beta I) x = b for two b. Rotations from the right make one column of the
  !> triangular factor at a time, which is used at once and never stored (Henry 1994).
  pure subroutine solve_shifted(h, alpha, beta, b1, b2, cosines, sines, re, im)
    real(dp), intent(in) :: h(:, :)
    complex(dp), intent(in) :: alpha, beta
    complex(dp), intent(inout) :: b1(size(h, 1)), b2(size(h, 1))
    complex(dp), intent(out) :: cosines(size(h, 1)), sines(size(h, 1))
    !> The column in progress and both b, with real and imaginary parts apart for vectorization.
    real(dp), intent(out) :: re(size(h, 1), 3), im(size(h, 1), 3)
    complex(dp) :: c, s, own(3), next(3), scaled(3)
    real(dp) :: length
    integer :: k, n

    n = size(h, 1)
    re(:, 1) = real(alpha)*h(:, n)
    im(:, 1) = aimag(alpha)*h(:, n)
    re(:, 2) = real(b1)
    im(:, 2) = aimag(b1)
    re(:, 3) = real(b2)
    im(:, 3) = aimag(b2)
    own = cmplx(re(n, :), im(n, :), dp)
    own(1) = own(1) + beta
    do k = n, 2, -1
      s = alpha*h(k, k - 1)
      length = 1/sqrt(real(own(1))**2 + aimag(own(1))**2 + real(s)**2 + aimag(s)**2)
      c = own(1)*length
      s = s*length
      cosines(k) = c
      sines(k) = s
      b1(k) = own(2)*length
      b2(k) = own(3)*length
      own(1) = -s
      own(2) = -b1(k)*conjg(c)
      own(3) = -b2(k)*conjg(c)
      next(1) = c
      next(2) = -b1(k)*conjg(s)
      next(3) = -b2(k)*conjg(s)
      scaled = alpha*next
      call combine_columns(k - 1, n, own, scaled, h(:, k - 1), re, im)
      own = cmplx(re(k - 1, :), im(k - 1, :), dp) + beta*next
    end do
    b1(1) = own(2)/own(1)
    b2(1) = own(3)/own(1)
    call rotate_back(cosines, sines, b1)
    call rotate_back(cosines, sines, b2)
  end subroutine solve_shifted

  !> Adds own(j) times the first column of re + i im, and next(j) times h, to its column j. The
  !> first column is replaced, not added to.
  pure subroutine combine_columns(rows, n, own, next, h, re, im)
    integer, intent(in) :: rows, n
    complex(dp), intent(in) :: own(3), next(3)
    real(dp), intent(in) :: h(:)
    real(dp), intent(inout) :: re(n, 3), im(n, 3)
    real(dp) :: x, y
    integer :: i, j

    do j = 3, 1, -1
      !$omp simd
      do i = 1, rows
        x = real(own(j))*re(i, 1) - aimag(own(j))*im(i, 1) + real(next(j))*h(i)
        y = real(own(j))*im(i, 1) + aimag(own(j))*re(i, 1) + aimag(next(j))*h(i)
        re(i, j) = merge(x, x + re(i, j), j == 1)
        im(i, j) = merge(y, y + im(i, j), j == 1)
      end do
    end do
  end subroutine combine_columns

  pure subroutine rotate_back(cosines, sines, x)
    complex(dp), intent(in) :: cosines(:), sines(:)
    complex(dp), intent(inout) :: x(:)
    complex(dp) :: kept
    integer :: j

    do j = 2, size(x)
      kept = x(j - 1)
      x(j - 1) = cosines(j)*kept + conjg(sines(j))*x(j)
      x(j) = conjg(cosines(j))*x(j) - sines(j)*kept
    end do
  end subroutine rotate_back
end module lyapkit_hessenberg_schur
