!> The pencil that SG03AD and SG03BD are given, checked and in generalized Schur form.
module lyapkit_pencil_input
  use lyapkit_arguments, only: could_be_orthogonal, require
  use lyapkit_constants, only: dp
  use lyapkit_magnitudes, only: is_finite, largest_entry, rescale
  use lyapkit_scaling, only: upscaling_powers
  implicit none(type, external)
  private
  public :: check_bases, check_pencil, upscale_pencil, downscale_pencil

contains

  !> `position` is that of A, which E follows after its leading dimension. `largest` gets the
  !> largest entry of each.
  pure subroutine check_pencil(is_reduced, a, e, position, largest, info)
    logical, intent(in) :: is_reduced
    real(dp), intent(in) :: a(:, :), e(:, :)
    integer, intent(in) :: position
    real(dp), intent(out) :: largest(2)
    integer, intent(inout) :: info

    largest(1) = largest_entry(a, band=merge(1, size(a, 1), is_reduced))
    largest(2) = largest_entry(e, band=merge(0, size(a, 1), is_reduced))
    call require(is_finite(largest(1)), position, info)
    call require(is_finite(largest(2)), position + 2, info)
  end subroutine check_pencil

  pure subroutine check_bases(q, z, position, info)
    real(dp), intent(in) :: q(:, :), z(:, :)
    integer, intent(in) :: position
    integer, intent(inout) :: info

    call require(could_be_orthogonal(q), position, info)
    call require(could_be_orthogonal(z), position + 2, info)
  end subroutine check_bases

  !> Multiplies a and e by 2**powers if they are tiny, so that their Schur form does not underflow.
  pure subroutine upscale_pencil(discrete, a, e, largest, powers)
    logical, intent(in) :: discrete
    real(dp), intent(inout) :: a(:, :), e(:, :)
    real(dp), intent(in) :: largest(2)
    integer, intent(out) :: powers(2)

    powers = upscaling_powers(discrete, largest(1), largest(2))
    call rescale(a, powers(1))
    call rescale(e, powers(2))
  end subroutine upscale_pencil

  pure subroutine downscale_pencil(a, e, alphar, alphai, beta, powers)
    real(dp), intent(inout) :: a(:, :), e(:, :), alphar(:), alphai(:), beta(:)
    integer, intent(in) :: powers(2)

    call rescale(a, -powers(1))
    call rescale(e, -powers(2))
    alphar = scale(alphar, -powers(1))
    alphai = scale(alphai, -powers(1))
    beta = scale(beta, -powers(2))
  end subroutine downscale_pencil
end module lyapkit_pencil_input
