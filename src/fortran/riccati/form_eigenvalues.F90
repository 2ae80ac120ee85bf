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
  !> Each place takes the nearest pole that is left, and a conjugate pair stays together.
  pure subroutine order_eigenvalues(n, discrete, is_mirrored, values, poles, w, left)
    integer, intent(in) :: n
    logical, intent(in) :: discrete, is_mirrored
    real(dp), intent(in) :: values(2*n, 3)
    complex(dp), intent(in) :: poles(n)
    complex(dp), intent(out) :: w(n, 2), left(n)
    complex(dp) :: wanted
    integer :: half, k
    logical :: is_partner

    do half = 1, 2
      left = poles
      is_partner = .false.
      do k = 1, n
        if (is_partner) then
          wanted = conjg(wanted)
        else
          associate (own => values((half - 1)*n + k, :))
            wanted = infinity
            if (.not. is_zero(own(3))) wanted = cmplx(own(1)/own(3), abs(own(2)/own(3)), dp)
          end associate
          if (is_mirrored .neqv. half == 2) wanted = mirror_image(discrete, wanted)
        end if
        call take_nearest(left(k:), wanted)
        w(k, half) = wanted
        is_partner = .not. (is_partner .or. is_zero(aimag(wanted)))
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

  !> Replaces z by the nearest of these, and leaves the others in all but the first place.
  pure subroutine take_nearest(these, z)
    complex(dp), intent(inout) :: these(:), z
    real(dp) :: distance, least
    integer :: k, nearest

    nearest = 1
    least = huge(least)
    do k = 1, size(these)
      distance = abs(real(these(k) - z)) + abs(aimag(these(k) - z))
      if (.not. distance < least) cycle
      least = distance
      nearest = k
    end do
    z = these(nearest)
    these(nearest) = these(1)
  end subroutine take_nearest
end module lyapkit_form_eigenvalues
