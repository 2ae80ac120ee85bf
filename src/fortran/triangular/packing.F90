!> Packs a leaf of the recursion in the order of solving, padded to whole vectors, so that one
!> kernel serves every direction.
module lyapkit_packing
  use lyapkit_block_formula, only: block_list
  use lyapkit_constants, only: dp, lanes, leaf_size
  use lyapkit_equation, only: length, side, span, term_count
  use lyapkit_magnitudes, only: is_zero
  implicit none(type, external)
  private
  public :: pack_matrix, pack_side, unpack_matrix

  !> Room for the padding row and column of a last 1x1 block, in whole vectors.
  integer, parameter, public :: room = lanes*((leaf_size + lanes - modulo(leaf_size, lanes))/lanes)

  !> One side of a leaf.
  type, public :: packed_side
    !> couplings(k, i, t) multiplies unknown i in equation k of a later block, and is 0 for other k.
    real(dp) :: couplings(room, room, term_count)
    type(block_list) :: blocks
    logical :: is_matrix(term_count)
    !> False for a modal model, whose couplings are all zero.
    logical :: is_coupled
    integer :: padded
  end type packed_side

contains

  pure subroutine pack_matrix(a, padded, packed)
    real(dp), intent(in) :: a(:, :)
    integer, intent(in) :: padded
    real(dp), intent(inout) :: packed(room, room)
    integer :: j

    do j = 1, size(a, 2)
      packed(padded - lanes + 1:padded, j) = 0
      packed(:size(a, 1), j) = a(:, j)
    end do
    packed(:padded, size(a, 2) + 1) = 0
  end subroutine pack_matrix

  pure subroutine unpack_matrix(packed, a)
    real(dp), intent(in) :: packed(room, room)
    real(dp), intent(out) :: a(:, :)

    a = packed(:size(a, 1), :size(a, 2))
  end subroutine unpack_matrix

  subroutine pack_side(this, range, weights, on_right, packed)
    type(side), intent(in) :: this
    type(span), intent(in) :: range
    real(dp), intent(in) :: weights(term_count)
    logical, intent(in) :: on_right
    type(packed_side), intent(out) :: packed
    real(dp), pointer :: a(:, :)
    integer :: i, k, n, t

    n = length(range)
    packed%padded = lanes*(n/lanes + 1)
    do t = 1, term_count
      packed%is_matrix(t) = associated(this%terms(t)%matrix)
      if (.not. packed%is_matrix(t)) cycle
      a => this%terms(t)%matrix(range%first:range%last, range%first:range%last)
      do i = 1, n + 1
        do k = lanes*(max(0, i - 2)/lanes) + 1, packed%padded, lanes
          packed%couplings(k:k + lanes - 1, i, t) = 0
        end do
      end do
      do i = 1, n
        do k = max(1, i - 1), n
          if (this%forward) then
            packed%couplings(k, i, t) = weights(t)*a(i, k)
          else
            packed%couplings(k, i, t) = weights(t)*a(n + 1 - k, n + 1 - i)
          end if
        end do
      end do
    end do
    call extract_blocks(n, weights, on_right, packed)
    packed%is_coupled = .true.
    do t = 1, term_count
      do i = 1, merge(n, 0, packed%is_matrix(t))
        if (count(.not. is_zero(packed%couplings(i + 1:n, i, t))) > 0) return
      end do
    end do
    packed%is_coupled = .false.
  end subroutine pack_side

  !> Moves the diagonal blocks out of the couplings.
  pure subroutine extract_blocks(n, weights, on_right, packed)
    integer, intent(in) :: n
    real(dp), intent(in) :: weights(term_count)
    logical, intent(in) :: on_right
    type(packed_side), intent(inout) :: packed
    real(dp) :: entries(2, 2)
    integer :: count, i, order, t

    count = 0
    i = 1
    do while (i <= n)
      count = count + 1
      order = 1
      do t = 1, term_count
        if (.not. packed%is_matrix(t)) cycle
        if (.not. is_zero(packed%couplings(i, i + 1, t))) order = 2
      end do
      do t = 1, term_count
        entries = 0
        if (.not. packed%is_matrix(t)) then
          entries(1, 1) = weights(t)
          entries(2, 2) = weights(t)
        else if (order == 1) then
          entries(1, 1) = packed%couplings(i, i, t)
          entries(2, 2) = entries(1, 1)
          packed%couplings(i, i, t) = 0
        else
          entries = packed%couplings(i:i + 1, i:i + 1, t)
          packed%couplings(i:i + 1, i:i + 1, t) = 0
        end if
        packed%blocks%terms(count, :, :, t) = merge(transpose(entries), entries, on_right)
        packed%blocks%sizes(count, t) = max(abs(entries(1, 1)), abs(entries(2, 1)), &
                                            abs(entries(1, 2)), abs(entries(2, 2)))
      end do
      packed%blocks%first(count) = i
      packed%blocks%order(count) = order
      i = i + order
    end do
    packed%blocks%count = count
    if (on_right) return
    do i = count + 1, lanes*((count + lanes - 1)/lanes)
      packed%blocks%terms(i, :, :, :) = packed%blocks%terms(count, :, :, :)
      packed%blocks%sizes(i, :) = packed%blocks%sizes(count, :)
    end do
  end subroutine extract_blocks
end module lyapkit_packing
