!> The ordered Schur form [T M; 0 -T'] of a real Hamiltonian matrix, in an orthogonal symplectic
!> basis (Paige and Van Loan 1981). The first half of that basis spans [I; Y] and determines the
!> second, so one Schur form of order n is enough. An ill-conditioned Y spoils it, so it is checked.
module lyapkit_symplectic_form
  use lyapkit_basis, only: multiply_in_place
  use lyapkit_constants, only: dp, eps, success
  use lyapkit_half_forms, only: is_rounding, rounding_level
  use lyapkit_interrupts, only: is_stopped
  use lyapkit_inverses, only: invert_cholesky_factor
  use lyapkit_magnitudes, only: largest_entry
  use lyapkit_products, only: multiply
  use lyapkit_rearrange, only: copy, copy_adjoint, set_identity
  use lyapkit_schur, only: reduce_to_schur
  use lyapkit_workspace, only: take_whole
  implicit none(type, external)
  private
  public :: reduce_hamiltonian

contains

  !> Overwrites h with u' h u, if that is `done`. Otherwise h is as it came.
  subroutine reduce_hamiltonian(h, y, u, work, done)
    real(dp), intent(inout), target :: h(:, :)
    real(dp), intent(in) :: y(:, :)
    real(dp), intent(out), target :: u(:, :)
    real(dp), pointer, contiguous, intent(in) :: work(:)
    logical, intent(out) :: done
    real(dp), pointer, contiguous :: pool(:), image(:, :), t(:, :), z(:, :)
    integer :: j, n, status

    n = size(y, 1)
    call find_basis(y, u(:, :n), work, done)
    if (.not. done) return
    pool => work
    call take_whole(pool, image, 2*n, n)
    call take_whole(pool, t, n, n)
    call take_whole(pool, z, n, n)
    call multiply("N", "N", 1.0_dp, h, u(:, :n), 0.0_dp, image)
    call multiply("C", "N", 1.0_dp, u(:, :n), image, 0.0_dp, t)
    call multiply("N", "N", -1.0_dp, u(:, :n), t, 1.0_dp, image)
    done = is_rounding(image, rounding_level(h))
    if (is_stopped()) done = .false.
    if (.not. done) return
    call reduce_to_schur(n, t, n, largest_entry(t), z, n, pool, status)
    done = status == success
    if (.not. done) return
    call multiply_in_place(u(:, :n), z, pool)
    ! In reverse order, the second half makes -T' upper quasi-triangular too.
    do j = 1, n
      call turn(n, u(:, j), u(:, 2*n + 1 - j))
    end do
    call multiply("N", "N", 1.0_dp, h, u(:, n + 1:), 0.0_dp, image)
    call multiply("C", "N", 1.0_dp, u(:, :n), image, 0.0_dp, h(:n, n + 1:))
    call copy(t, h(:n, :n))
    h(n + 1:, :n) = 0
    t = 0 - t
    call copy_adjoint(t(n:1:-1, n:1:-1), h(n + 1:, n + 1:))
  end subroutine reduce_hamiltonian

  pure subroutine turn(n, x, turned)
    integer, intent(in) :: n
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: turned(:)

    turned(:n) = 0 - x(n + 1:)
    turned(n + 1:) = x(:n)
  end subroutine turn

  !> An orthonormal basis [U1; U2] of [I; Y] with a symmetric U1' U2, by Cholesky factors of Gram
  !> matrices. A second one repairs the first (Yamamoto, Nakatsukasa, Yanagisawa and Fukaya 2015).
  subroutine find_basis(y, basis, work, done)
    real(dp), intent(in) :: y(:, :)
    real(dp), intent(out), target :: basis(:, :)
    real(dp), pointer, contiguous, intent(in) :: work(:)
    logical, intent(out) :: done
    real(dp), pointer, contiguous :: pool(:), gram(:, :), defect(:, :)
    real(dp) :: level
    integer :: n, pass

    n = size(y, 1)
    pool => work
    call take_whole(pool, gram, n, n)
    call take_whole(pool, defect, n, n)
    ! About what reflectors would leave.
    level = 2*(n + 4)*eps
    call set_identity(gram)
    call multiply("N", "N", 1.0_dp, y, y, 1.0_dp, gram)
    do pass = 1, 2
      call invert_cholesky_factor(gram, pool, done)
      if (.not. done) return
      if (pass == 1) then
        call copy(gram, basis(:n, :))
        call multiply("N", "N", 1.0_dp, y, gram, 0.0_dp, basis(n + 1:, :))
      else
        call multiply_in_place(basis, gram, pool)
      end if
      call multiply("C", "N", 1.0_dp, basis, basis, 0.0_dp, gram)
      call set_identity(defect)
      call subtract(gram, defect)
      done = is_rounding(defect, level)
      if (done) exit
    end do
    if (.not. done) return
    call multiply("C", "N", 1.0_dp, basis(:n, :), basis(n + 1:, :), 0.0_dp, gram)
    call copy_adjoint(gram, defect)
    call subtract(gram, defect)
    done = is_rounding(defect, level)
  end subroutine find_basis

  pure subroutine subtract(term, total)
    real(dp), intent(in) :: term(:, :)
    real(dp), intent(inout) :: total(:, :)

    total = total - term
  end subroutine subtract
end module lyapkit_symplectic_form
