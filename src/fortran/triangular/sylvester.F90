!> The recursive solver of the triangular equation, after Jonsson and Kagstrom (2002).
module lyapkit_sylvester
  use lyapkit_constants, only: dp, leaf_size
  use lyapkit_equation, only: coupling, equation, halve, is_two_sided, length, part, span, &
                              term_count
  use lyapkit_leaf, only: solve_leaf
  use lyapkit_products, only: multiply
  use lyapkit_interrupts, only: is_stopped
  implicit none(type, external)
  private
  public :: solve_sylvester

contains

  !> Solves for one block of X. The partial products must hold the terms of the other columns.
  recursive subroutine solve_sylvester(eq, rows, columns)
    type(equation), intent(inout) :: eq
    type(span), intent(in) :: rows, columns
    type(span) :: early, late

    if (is_stopped()) return
    if (max(length(rows), length(columns)) <= leaf_size) then
      call solve_leaf(eq, rows, columns)
    else if (length(rows) >= length(columns)) then
      call halve(eq%left, rows, early, late)
      call solve_sylvester(eq, early, columns)
      call pass_rows(eq, early, late, columns)
      call solve_sylvester(eq, late, columns)
    else
      call halve(eq%right, columns, early, late)
      call solve_sylvester(eq, rows, early)
      call pass_columns(eq, rows, early, late)
      call solve_sylvester(eq, rows, late)
    end if
  end subroutine solve_sylvester

  subroutine pass_rows(eq, early, late, columns)
    type(equation), intent(inout) :: eq
    type(span), intent(in) :: early, late, columns
    type(scalar), pointer :: product(:, :)
    integer :: t

    do t = 1, term_count
      if (.not. associated(eq%left%terms(t)%matrix)) cycle
      product => eq%x
      if (is_two_sided(eq, t)) product => eq%products(t)%matrix
      call multiply(merge("C", "N", eq%left%forward), "N", -eq%weights(t), &
                    coupling(eq%left%terms(t)%matrix, early, late), &
                    part(product, early, columns), 1.0_dp, part(eq%x, late, columns))
    end do
  end subroutine pass_rows

  subroutine pass_columns(eq, rows, early, late)
    type(equation), intent(inout) :: eq
    type(span), intent(in) :: rows, early, late
    type(scalar), pointer :: receiver(:, :)
    integer :: t

    do t = 1, term_count
      if (.not. associated(eq%right%terms(t)%matrix)) cycle
      receiver => eq%x
      if (is_two_sided(eq, t)) receiver => eq%products(t)%matrix
      call multiply("N", merge("N", "C", eq%right%forward), &
                    merge(1.0_dp, -eq%weights(t), is_two_sided(eq, t)), part(eq%x, rows, early), &
                    coupling(eq%right%terms(t)%matrix, early, late), 1.0_dp, &
                    part(receiver, rows, late))
    end do
  end subroutine pass_columns
end module lyapkit_sylvester
