!> Inverses by recursion, so that nearly all of the work is in matrix products.
module lyapkit_inverses
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc
  use lyapkit_constants, only: dp, int64
  use lyapkit_interrupts, only: is_stopped
  use lyapkit_magnitudes, only: magnitude, rough_logarithm
  use lyapkit_products, only: multiply
  use lyapkit_rearrange, only: copy
  use lyapkit_workspace, only: take
  implicit none(type, external)
  private
  public :: inverse_workspace, invert, invert_cholesky_factor

  !> Up to this many columns are eliminated one by one.
  integer, parameter :: narrow = 12
  !> The columns that are transformed at once. Only so much of the workspace is touched.
  integer, parameter :: slice_width = 256

contains

  pure integer(int64) function inverse_workspace(n)
    integer, intent(in) :: n

    inverse_workspace = n + (n/2 + 1_int64)**2
  end function inverse_workspace

  !> Gauss-Jordan elimination with partial pivoting, in place. It is not `done` if a pivot is zero
  !> or NaN. `bits` gets the binary logarithm of the determinant's modulus, roughly.
  subroutine invert(a, work, done, bits)
    type(scalar), pointer, contiguous, intent(in) :: a(:, :), work(:)
    logical, intent(out) :: done
    real(dp), intent(out), optional :: bits
    real(dp) :: total
    integer, pointer, contiguous :: pivots(:)
    type(scalar), pointer, contiguous :: rest(:)
    type(scalar) :: kept
    integer :: i, k, n

    n = size(a, 1)
    call c_f_pointer(c_loc(work(1)), pivots, [n])
    rest => work(n + 1:)
    done = .true.
    total = 0
    call eliminate(n, a, 1, n, pivots, rest, done, total)
    if (present(bits)) bits = total
    do k = merge(n, 0, done), 1, -1
      do i = 1, merge(n, 0, pivots(k) /= k)
        kept = a(i, k)
        a(i, k) = a(i, pivots(k))
        a(i, pivots(k)) = kept
      end do
    end do
  end subroutine invert

  !> Replaces the columns `first` to `last` by those of the transformation that takes them, after
  !> the row exchanges, to columns of the identity.
  recursive subroutine eliminate(n, a, first, last, pivots, work, done, bits)
    integer, intent(in) :: n, first, last
    type(scalar), intent(inout), target :: a(n, n)
    integer, intent(inout) :: pivots(n)
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    logical, intent(inout) :: done
    real(dp), intent(inout) :: bits
    integer :: middle

    if (last - first < narrow) then
      call eliminate_one_by_one(n, a, first, last, pivots, done, bits)
      return
    end if
    middle = (first + last)/2
    call eliminate(n, a, first, middle, pivots, work, done, bits)
    if (done) call transform(first, middle, a(:, middle + 1:last))
    if (done) call eliminate(n, a, middle + 1, last, pivots, work, done, bits)
    if (done) call transform(middle + 1, last, a(:, first:middle))

  contains

    subroutine transform(lo, hi, others)
      integer, intent(in) :: lo, hi
      type(scalar), intent(inout), target :: others(:, :)
      type(scalar), pointer :: rows(:, :)
      integer :: left, right

      do left = 1, size(others, 2), slice_width
        right = min(left + slice_width - 1, size(others, 2))
        rows(lo:hi, left:right) => work
        call exchange_rows(lo, hi, pivots, others(:, left:right))
        call copy(others(lo:hi, left:right), rows)
        others(lo:hi, left:right) = 0
        call multiply("N", "N", 1.0_dp, a(:, lo:hi), rows, 1.0_dp, others(:, left:right))
      end do
      done = .not. is_stopped()
    end subroutine transform
  end subroutine eliminate

  pure subroutine eliminate_one_by_one(n, a, first, last, pivots, done, bits)
    integer, intent(in) :: n, first, last
    type(scalar), intent(inout) :: a(n, n)
    integer, intent(inout) :: pivots(n)
    logical, intent(out) :: done
    real(dp), intent(inout) :: bits
    type(scalar) :: factor, inverse
    real(dp) :: largest
    integer :: i, j, k, pivot

    do k = first, last
      largest = 0
      pivot = k
      do i = k, n
        pivot = merge(i, pivot, magnitude(a(i, k)) > largest)
        largest = merge(magnitude(a(i, k)), largest, magnitude(a(i, k)) > largest)
      end do
      done = largest > 0
      if (.not. done) return
      pivots(k) = pivot
      bits = bits + rough_logarithm(abs(a(pivot, k)))
      inverse = 1/a(pivot, k)
      a(:, k) = -inverse*a(:, k)
      ! The two rows change places after each loop. A vector load would wait for earlier stores.
      do j = first, last
        if (j == k) cycle
        factor = a(pivot, j)
        !$omp simd
        do i = 1, n
          a(i, j) = a(i, j) + factor*a(i, k)
        end do
        a(pivot, j) = a(k, j)
        a(k, j) = factor*inverse
      end do
      a(pivot, k) = a(k, k)
      a(k, k) = inverse
    end do
  end subroutine eliminate_one_by_one

  pure subroutine exchange_rows(lo, hi, pivots, a)
    integer, intent(in) :: lo, hi, pivots(hi)
    type(scalar), intent(inout) :: a(:, :)
    type(scalar) :: kept
    integer :: j, k

    do j = 1, size(a, 2)
      do k = lo, hi
        kept = a(k, j)
        a(k, j) = a(pivots(k), j)
        a(pivots(k), j) = kept
      end do
    end do
  end subroutine exchange_rows

  !> Overwrites the Hermitian a with the upper triangular w for which w' a w = I. It is not `done`
  !> unless a is positive definite.
  recursive subroutine invert_cholesky_factor(a, work, done)
    type(scalar), intent(inout), target :: a(:, :)
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    logical, intent(out) :: done
    type(scalar), pointer, contiguous :: pool(:)
    type(scalar), pointer :: corner(:, :)
    integer :: k

    k = size(a, 1)/2
    if (k == 0) then
      done = real(a(1, 1), dp) > 0
      if (done) a(1, 1) = 1/sqrt(real(a(1, 1), dp))
      return
    end if
    call invert_cholesky_factor(a(:k, :k), work, done)
    if (done) done = .not. is_stopped()
    if (.not. done) return
    pool => work
    call take(pool, corner, k, size(a, 1) - k)
    ! The corner of the factor lies in a(k + 1:, :k), as its adjoint, while the rest is found.
    call multiply("C", "N", 1.0_dp, a(:k, k + 1:), a(:k, :k), 0.0_dp, a(k + 1:, :k))
    call multiply("N", "C", -1.0_dp, a(k + 1:, :k), a(k + 1:, :k), 1.0_dp, a(k + 1:, k + 1:))
    call invert_cholesky_factor(a(k + 1:, k + 1:), work, done)
    if (.not. done) return
    call multiply("C", "N", 1.0_dp, a(k + 1:, :k), a(k + 1:, k + 1:), 0.0_dp, corner)
    call multiply("N", "N", -1.0_dp, a(:k, :k), corner, 0.0_dp, a(:k, k + 1:))
    a(k + 1:, :k) = 0
  end subroutine invert_cholesky_factor
end module lyapkit_inverses
