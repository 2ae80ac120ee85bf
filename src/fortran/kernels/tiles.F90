!> Matrix products on one thread, a tile of registers at a time.
module lyapkit_tiles
  use, intrinsic :: iso_c_binding, only: c_ptrdiff_t
  use lyapkit_constants, only: dp, tile_rows
  implicit none(type, external)
  private
  public :: multiply_by_tiles, transform_lines

  integer, parameter, public :: tile_columns = 4
  !> The longest sum that is packed at once.
  integer, parameter, public :: max_depth = 256
  !> The entries that are packed at once. More rows at a time use whole cache lines.
  integer, parameter :: packed_entries = 24*max_depth

  type :: layout
    sequence
    integer(c_ptrdiff_t) :: b_row_step, b_column_step, c_row_step, c_column_step
    real(dp) :: alpha, beta
  end type layout

  interface
    !> c = alpha panel b + beta c, cut to one tile. It is in multiply_tile.c.
    pure subroutine multiply_tile(rows, columns, depth, panel, b, c, steps)
      import :: dp, layout
      implicit none(type, external)
      integer, value :: rows, columns, depth
      real(dp), intent(in) :: panel(*), b(*)
      real(dp), intent(inout) :: c(*)
      type(layout), intent(in) :: steps
    end subroutine multiply_tile
  end interface

contains

  !> c = alpha op(a) op(b) + beta c, where c is m x n and the sums have k terms.
  pure subroutine multiply_by_tiles(transpose_a, transpose_b, m, n, k, alpha, a, lda, b, ldb, &
                                    beta, c, ldc)
    logical, value :: transpose_a, transpose_b
    integer, value :: m, n, k, lda, ldb, ldc
    real(dp), value :: alpha, beta
    real(dp), intent(in) :: a(lda, *), b(ldb, *)
    real(dp), intent(inout) :: c(ldc, *)
    real(dp) :: panels(packed_entries)
    type(layout) :: steps
    integer :: depth, height, i, j, p, top, rows

    steps = layout(merge(ldb, 1, transpose_b), merge(1, ldb, transpose_b), 1, ldc, alpha, beta)
    do p = 1, k, max_depth
      depth = min(max_depth, k - p + 1)
      height = packed_lines(depth)
      do top = 1, m, height
        rows = min(height, m - top + 1)
        call pack_lines(transpose_a, rows, depth, &
                        a(merge(p, top, transpose_a), merge(top, p, transpose_a)), lda, panels)
        do j = 1, n, tile_columns
          do i = 0, rows - 1, tile_rows
            call multiply_tile(rows - i, n - j + 1, depth, panels(i*depth + 1), &
                               b(merge(j, p, transpose_b), merge(p, j, transpose_b)), &
                               c(top + i, j), steps)
          end do
        end do
      end do
      steps%beta = 1
    end do
  end subroutine multiply_by_tiles

  !> x = x u for `count` rows, or x = u' x for as many columns. Columns j to j + 3 of u are zero
  !> outside the rows band(1, t) to band(2, t), for the t-th such tile.
  pure subroutine transform_lines(are_columns, count, order, u, band, x, ld)
    logical, value :: are_columns
    integer, value :: count, order, ld
    real(dp), intent(in) :: u(order, order)
    integer, intent(in) :: band(2, *)
    real(dp), intent(inout) :: x(ld, *)
    real(dp) :: panels(packed_entries)
    type(layout) :: steps
    integer :: height, i, j, t, first, lines, top

    steps = layout(1, order, merge(ld, 1, are_columns), merge(1, ld, are_columns), 1, 0)
    height = packed_lines(order)
    do first = 1, count, height
      lines = min(height, count - first + 1)
      call pack_lines(are_columns, lines, order, &
                      x(merge(1, first, are_columns), merge(first, 1, are_columns)), ld, panels)
      t = 0
      do j = 1, order, tile_columns
        t = t + 1
        top = band(1, t)
        do i = 0, lines - 1, tile_rows
          call multiply_tile(lines - i, order - j + 1, band(2, t) - top + 1, &
                             panels(i*order + (top - 1)*tile_rows + 1), u(top, j), &
                             x(merge(j, first + i, are_columns), &
                               merge(first + i, j, are_columns)), steps)
        end do
      end do
    end do
  end subroutine transform_lines

  pure integer function packed_lines(depth)
    integer, value :: depth

    packed_lines = merge(96, merge(48, 24, depth <= max_depth/2), depth <= max_depth/4)
  end function packed_lines

  !> Copies rows or columns into panels. A last panel that is not full repeats its last line.
  pure subroutine pack_lines(are_columns, count, depth, a, ld, panels)
    logical, value :: are_columns
    integer, value :: count, depth, ld
    real(dp), intent(in) :: a(ld, *)
    real(dp), intent(out) :: panels(tile_rows, depth, 0:*)
    integer :: i, k, p, full

    full = count/tile_rows
    if (are_columns) then
      do k = 0, (count - 1)/tile_rows
        !GCC$ novector
        do p = 1, depth
          !GCC$ unroll 12
          do i = 1, tile_rows
            panels(i, p, k) = a(p, min(k*tile_rows + i, count))
          end do
        end do
      end do
      return
    end if
    do p = 1, depth
      do k = 0, full - 1
        !$omp simd
        do i = 1, tile_rows
          panels(i, p, k) = a(k*tile_rows + i, p)
        end do
      end do
    end do
    if (full*tile_rows == count) return
    !GCC$ novector
    do p = 1, depth
      !GCC$ unroll 12
      do i = 1, tile_rows
        panels(i, p, full) = a(min(full*tile_rows + i, count), p)
      end do
    end do
  end subroutine pack_lines
end module lyapkit_tiles
