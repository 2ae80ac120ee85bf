!> A system as a sum of two: the poles that are kept as they are, and the rest.
module lyapkit_splitting
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc
  use lyapkit_constants, only: dp, eps, int64, is_complex, success
  use lyapkit_equation, only: equation, solution_ceiling, span
  use lyapkit_frequency_response, only: solve_shifted, take_complex
  use lyapkit_interrupts, only: should_stop, vector_effort
  use lyapkit_magnitudes, only: conjugate, frobenius_norm, is_finite, largest_entry
  use lyapkit_products, only: multiply
  use lyapkit_rearrange, only: add_to_diagonal, copy
  use lyapkit_reordering, only: move_to_front, reordering_workspace
  use lyapkit_request, only: no_convergence
  use lyapkit_schur_system, only: margin_of, point_beside, pole_of, schur_system
  use lyapkit_sylvester, only: solve_sylvester
  use lyapkit_wide_matrices, only: add_product, as_wide, normalize_wide, wide_matrix
  use lyapkit_workspace, only: take, take_whole
  implicit none(type, external)
  private
  public :: find_near_poles, split, split_workspace, subtract_response

  !> s is block diagonal and quasi-triangular, with the kept poles first.
  type, public :: split_form
    type(scalar), pointer, contiguous :: s(:, :), b(:, :), c(:, :)
    !> What the first block of s lacks. Its order is that of the block, or 0.
    type(scalar), pointer, contiguous :: correction(:, :)
    !> For each pole of the whole system, whether `find_near_poles` has found it.
    logical, pointer, contiguous :: is_near(:)
  end type split_form

contains

  pure integer(int64) function split_workspace(n)
    integer, intent(in) :: n

    split_workspace = 8*int(n, int64)**2 + reordering_workspace(n)
  end function split_workspace

  !> Finds the poles that a change of s can move onto the boundary. Its norm is `rounding`, and
  !> `sampling` more for a pole with a positive real part.
  !>
  !> Such a pole is joined to the boundary by points z where z I - s is within that change of a
  !> singular matrix. So all the poles into which rounding has torn a multiple one are found, which
  !> their own margins and condition numbers do not tell (Trefethen and Embree 2005).
  subroutine find_near_poles(this, rounding, sampling, work, is_near)
    type(schur_system), intent(in) :: this
    real(dp), intent(in) :: rounding, sampling
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    logical, intent(out) :: is_near(:)
    !> Two parts of the way, as one point may happen to lie on another pole.
    real(dp), parameter :: first_point = 0.38_dp, second_point = 0.81_dp
    type(scalar), pointer, contiguous :: pool(:)
    complex(dp), pointer, contiguous :: x(:, :)
    complex(dp) :: pole, foot
    real(dp) :: change
    integer(int64) :: seed
    integer :: k

    pool => work
    call take_complex(pool, x, size(is_near), 1)
    seed = 1
    is_near = .false.
    do k = 1, size(is_near)
      pole = pole_of(this, k)
      change = rounding + merge(sampling, 0.0_dp, pole%re > 0)
      if (pole%im < 0 .and. .not. is_complex) then
        is_near(k) = is_near(max(1, k - 1))
      else if (margin_of(this, k) <= change) then
        is_near(k) = .true.
      else
        if (should_stop(vector_effort*size(this%s))) return
        foot = point_beside(this, k, 0.0_dp)
        if (is_singular_at(pole + second_point*(foot - pole))) then
          is_near(k) = is_singular_at(pole + first_point*(foot - pole))
        end if
      end if
    end do

  contains

    !> The solution for a random vector has about the norm of the inverse. It is 100 times smaller
    !> once in 10,000 tries, so a result that falls short by less gets more tries.
    logical function is_singular_at(z)
      complex(dp), intent(in) :: z
      real(dp) :: growth
      integer :: try

      do try = 1, 3
        call draw(x(:, 1))
        call solve_shifted(z, this%s, this%bandwidth, x(:, 1))
        growth = change*length_of(x(:, 1))
        is_singular_at = .not. growth < 1
        if (is_singular_at .or. growth < 1e-4_dp) return
      end do
    end function is_singular_at

    !> Entries of modulus near 1, from the generator of Park and Miller (1988).
    subroutine draw(vector)
      complex(dp), intent(out) :: vector(:)
      integer(int64), parameter :: modulus = 2147483647
      real(dp) :: parts(2)
      integer :: i, j

      do i = 1, size(vector)
        do j = 1, 2
          seed = mod(48271*seed, modulus)
          parts(j) = real(2*seed - modulus, dp)*(1.25_dp/modulus)
        end do
        vector(i) = cmplx(parts(1), parts(2), dp)
      end do
    end subroutine draw
  end subroutine find_near_poles

  pure real(dp) function length_of(vector)
    complex(dp), intent(in) :: vector(:)

    length_of = sqrt(sum(vector%re**2 + vector%im**2))
  end function length_of

  !> Fills in `parts`, whose correction stays in the pool. The split magnifies errors by `growth`.
  subroutine split(this, is_kept, pool, parts, growth, status)
    type(schur_system), intent(in) :: this
    logical, intent(in) :: is_kept(:)
    type(scalar), pointer, contiguous, intent(inout) :: pool(:)
    type(split_form), intent(inout) :: parts
    real(dp), intent(out) :: growth
    integer, intent(out) :: status
    type(scalar), pointer, contiguous :: work(:), u(:, :)
    type(equation) :: eq
    integer :: k, n

    n = size(is_kept)
    k = merge(count(is_kept), 0, any(parts%is_near))
    call take_whole(pool, parts%correction, k, k)
    k = count(is_kept)
    work => pool
    call take_whole(work, u, n, n)
    call copy(this%s, parts%s)
    growth = 1
    ! The errors of the swaps are relative to the norm, which sampling fills with the identity.
    if (this%discrete) call add_to_diagonal(parts%s, -1.0_dp)
    call move_to_front(is_kept, parts%s, u, work, status)
    if (status /= success) status = no_convergence
    if (status /= success) return
    call multiply("C", "N", 1.0_dp, u, this%schur_b, 0.0_dp, parts%b)
    call multiply("N", "N", 1.0_dp, this%schur_c, u, 0.0_dp, parts%c)
    call take(work, eq%x, k, n - k)
    if (0 < k .and. k < n) call decouple()
    if (this%discrete) call add_to_diagonal(parts%s, 1.0_dp)
    if (size(parts%correction) > 0 .and. status == success) call correct_kept_block()

  contains

    !> With s11 x - x s22 = s12, the basis [I -x; 0 I] makes s block diagonal.
    subroutine decouple()
      call copy(parts%s(:k, k + 1:), eq%x)
      parts%s(:k, k + 1:) = 0
      eq%left%forward = .false.
      eq%left%terms(1)%matrix => parts%s(:k, :k)
      eq%right%terms(2)%matrix => parts%s(k + 1:, k + 1:)
      eq%weights(2) = -1
      eq%ceiling = solution_ceiling(n, exponent(largest_entry(parts%s)))
      call solve_sylvester(eq, span(1, k), span(1, n - k))
      growth = 1 + frobenius_norm(eq%x)
      if (eq%shift /= 0 .or. .not. growth < 1/eps**4) status = no_convergence
      if (status /= success) return
      call multiply("N", "N", 1.0_dp, eq%x, parts%b(k + 1:, :), 1.0_dp, parts%b(:k, :))
      call multiply("N", "N", -1.0_dp, parts%c(:, :k), eq%x, 1.0_dp, parts%c(:, k + 1:))
    end subroutine decouple

    !> An error of eps in a double pole at 0 changes the response by eps / s**2, relatively. So the
    !> block becomes the projection w' A v of the given A, whose error is of the second order.
    subroutine correct_kept_block()
      type(scalar), pointer, contiguous :: v(:, :), block(:, :)
      type(wide_matrix) :: residual, momenta

      call take_whole(work, v, n, k)
      call take_whole(work, block, k, k)
      call multiply("N", "N", 1.0_dp, this%right, u(:, :k), 0.0_dp, v)
      call copy(parts%s(:k, :k), block)
      call take_zeros(residual)
      momenta = as_wide(v)
      if (associated(this%e%high)) then
        call take_zeros(momenta)
        call add_product(momenta, 1.0_dp, this%e, "N", as_wide(v))
      end if
      call add_product(residual, 1.0_dp, this%a, "N", as_wide(v))
      call add_product(residual, -1.0_dp, momenta, "N", as_wide(block))
      call normalize_wide(residual)
      call multiply("C", "N", 1.0_dp, this%left, residual%high, 0.0_dp, v)
      call multiply("C", "N", 1.0_dp, u, v, 0.0_dp, residual%high)
      call copy(residual%high(:k, :), parts%correction)
      if (k < n) then
        call multiply("N", "N", 1.0_dp, eq%x, residual%high(k + 1:, :), 1.0_dp, parts%correction)
      end if
      if (.not. is_finite(largest_entry(parts%correction))) status = no_convergence
      call round_as_added(block, parts%correction)
    end subroutine correct_kept_block

    subroutine take_zeros(x)
      type(wide_matrix), intent(out) :: x

      call take_whole(work, x%high, n, k)
      call take_whole(work, x%low, n, k)
      x%high = 0
      x%low = 0
    end subroutine take_zeros

    pure subroutine round_as_added(block, correction)
      type(scalar), intent(in) :: block(:, :)
      type(scalar), intent(inout) :: correction(:, :)

      correction = (block + correction) - block
    end subroutine round_as_added
  end subroutine split

  !> Takes the adjoint of the parts' response at z from `adjoint`.
  subroutine subtract_response(parts, d, z, work, adjoint)
    type(split_form), intent(in) :: parts
    type(scalar), intent(in) :: d(:, :)
    complex(dp), intent(in) :: z
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    complex(dp), intent(inout) :: adjoint(:, :)
    complex(dp), pointer, contiguous :: vectors(:, :)

    call c_f_pointer(c_loc(work(1)), vectors, [size(parts%s, 1), 2])
    call subtract(parts%s, parts%b, parts%c, parts%correction, vectors(:, 1), vectors(:, 2))

  contains

    subroutine subtract(s, b, c, correction, x, step)
      type(scalar), intent(in), contiguous :: s(:, :), b(:, :), c(:, :), correction(:, :)
      complex(dp), intent(out), contiguous :: x(:), step(:)
      integer :: i, j, k

      k = size(correction, 1)
      do j = 1, size(b, 2)
        adjoint(j, :) = adjoint(j, :) - conjugate(d(:, j))
        x = b(:, j)
        call solve_shifted(z, s, size(x), x)
        step = 0
        do i = 1, k
          step(:k) = step(:k) + correction(:, i)*x(i)
        end do
        call solve_shifted(z, s, size(x), step(:k))
        do i = 1, size(x)
          adjoint(j, :) = adjoint(j, :) - conjg(c(:, i)*(x(i) + step(i)))
        end do
      end do
    end subroutine subtract
  end subroutine subtract_response
end module lyapkit_splitting
