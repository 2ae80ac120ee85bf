!> The eigenvalues that go with an ordered Schur form. Those of a badly scaled form can be far less
!> accurate than those of the balanced closed loop, so the form gives only their order.
module lyapkit_form_eigenvalues
  use lyapkit_constants, only: dp, int64
  use lyapkit_magnitudes, only: is_zero
  implicit none(type, external)
  private
  public :: order_eigenvalues

  complex(dp), parameter :: infinity = transfer([shiftl(2047_int64, 52), 0_int64], (0.0_dp, 0.0_dp))

contains

  !> w gets the poles and then their mirror images. The columns of `values` are the form's alphar,
  !> alphai and beta. If the form `is_mirrored`, each of its halves has the images of the other's.
  pure subroutine order_eigenvalues(n, discrete, is_mirrored, values, poles, w, ranks)
    integer, intent(in) :: n
    logical, intent(in) :: discrete, is_mirrored
    real(dp), intent(in) :: values(2*n, 3)
    complex(dp), intent(in) :: poles(n)
    complex(dp), intent(out) :: w(n, 2)
    integer, intent(out) :: ranks(n, 2)
    integer :: half, k

    call sort(poles, ranks(:, 1))
    do half = 1, 2
      do k = 1, n
        associate (own => values((half - 1)*n + k, :))
          w(k, half) = infinity
          if (.not. is_zero(own(3))) w(k, half) = cmplx(own(1)/own(3), own(2)/own(3), dp)
        end associate
        if (is_mirrored .neqv. half == 2) w(k, half) = mirror_image(discrete, w(k, half))
      end do
      call sort(w(:, half), ranks(:, 2))
      do k = 1, n
        w(ranks(k, 2), half) = poles(ranks(k, 1))
      end do
    end do
    w(:, 2) = mirror_image(discrete, w(:, 2))
  end subroutine order_eigenvalues

  !> In the imaginary axis or the unit circle.
  elemental complex(dp) function mirror_image(discrete, z) result(image)
    logical, intent(in) :: discrete
    complex(dp), intent(in) :: z

    if (.not. discrete) then
      image = -conjg(z)
    else if (is_zero(real(z)) .and. is_zero(aimag(z))) then
      image = infinity
    else
      image = 1/conjg(z)
    end if
  end function mirror_image

  !> By real part and then by imaginary part. Insertion costs nothing beside a Schur form.
  pure subroutine sort(z, order)
    complex(dp), intent(in) :: z(:)
    integer, intent(out) :: order(:)
    integer :: i, k

    do k = 1, size(z)
      do i = k, 2, -1
        associate (other => z(order(i - 1)))
          if (real(other) < real(z(k))) exit
          if (real(other) <= real(z(k)) .and. aimag(other) <= aimag(z(k))) exit
        end associate
        order(i) = order(i - 1)
      end do
      order(i) = k
    end do
  end subroutine sort
end module lyapkit_form_eigenvalues
