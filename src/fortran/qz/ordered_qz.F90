!> The generalized Schur form with half of the eigenvalues moved to the front.
module lyapkit_ordered_qz
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc
  use lyapkit_constants, only: dp, int64
  use lyapkit_lapack, only: tgsen
  use lyapkit_qz, only: qz_workspace, reduce_pencil
  use lyapkit_workspace, only: take_reals
  implicit none(type, external)
  private
  public :: choose_half, ordered_qz_workspace, reduce_in_order, stability_margin

contains

  pure integer(int64) function ordered_qz_workspace(n)
    integer, intent(in) :: n

    ordered_qz_workspace = 2*n + max(qz_workspace(n), 8_int64*n + 16)
  end function ordered_qz_workspace

  !> How far the eigenvalue (re + i im) / beta is on the stable side, relative to its size. It lies
  !> between -1 and 1, and is 0 on the boundary.
  elemental real(dp) function stability_margin(discrete, re, im, beta) result(margin)
    logical, intent(in) :: discrete
    real(dp), intent(in) :: re, im, beta
    real(dp) :: modulus

    ! In a loop, hypot would become a vector function that old versions of glibc lack.
    modulus = max(abs(re), abs(im), tiny(re))
    modulus = modulus*sqrt((re/modulus)**2 + (im/modulus)**2)
    if (discrete) then
      margin = (beta - modulus)/max(beta, modulus, tiny(re))
    else
      margin = -re/max(modulus, tiny(re))
    end if
  end function stability_margin

  !> Marks the half with the greatest margins. The first of equal ones wins, so that a conjugate
  !> pair is split only if it must be.
  pure subroutine choose_half(margins, is_chosen)
    real(dp), intent(in) :: margins(:)
    logical, intent(out) :: is_chosen(:)
    integer :: k

    do k = 1, size(margins)
      is_chosen(k) = count(margins(:k - 1) >= margins(k)) + count(margins(k + 1:) > margins(k)) &
                     < size(margins)/2
    end do
  end subroutine choose_half

  !> As reduce_pencil, with the more stable half first, or the less stable one. If the QZ iteration
  !> converges and only the ordering fails, `nearest` still gets the eigenvalue that is nearest to
  !> the boundary.
  subroutine reduce_in_order(discrete, stable_first, n, a, lda, e, lde, q, z, alphar, alphai, &
                             beta, work, done, nearest)
    logical, intent(in) :: discrete, stable_first
    integer, intent(in) :: n, lda, lde
    type(scalar), intent(inout) :: a(lda, n), e(lde, n), q(n, n), z(n, n)
    real(dp), intent(out) :: alphar(n), alphai(n), beta(n)
    type(scalar), pointer, contiguous, intent(in) :: work(:)
    logical, intent(out) :: done
    complex(dp), intent(inout) :: nearest
    type(scalar), pointer, contiguous :: pool(:)
    real(dp), pointer, contiguous :: margins(:)
    logical, pointer, contiguous :: is_chosen(:)
    real(dp) :: unused(4)
    integer :: chosen, integers(1), k, status

    call c_f_pointer(c_loc(work(1)), is_chosen, [n])
    pool => work(n + 1:)
    call take_reals(pool, margins, n)
    call reduce_pencil(n, a, lda, e, lde, q, n, z, n, alphar, alphai, beta, pool, done)
    if (.not. done) return
    do k = 1, n
      margins(k) = merge(1, -1, stable_first) &
                   *stability_margin(discrete, alphar(k), alphai(k), beta(k))
    end do
    k = minloc(abs(margins), 1)
    nearest = cmplx(alphar(k)/beta(k), alphai(k)/beta(k), dp)
    call choose_half(margins, is_chosen)
#ifdef LYAPKIT_COMPLEX
    call tgsen(0, .false., .true., is_chosen, n, a, lda, e, lde, pool(:n), pool(n + 1:2*n), q, n, &
               z, n, chosen, unused(1), unused(2), unused(3:), pool(2*n + 1:), 6*n, integers, 1, &
               status)
#else
    call tgsen(0, .false., .true., is_chosen, n, a, lda, e, lde, alphar, alphai, beta, q, n, z, n, &
               chosen, unused(1), unused(2), unused(3:), pool, 4*n + 16, integers, 1, status)
#endif
    done = status == 0 .and. 2*chosen == n
  end subroutine reduce_in_order
end module lyapkit_ordered_qz
