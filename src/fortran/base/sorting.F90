!> Sorts the poles or the frequencies of a system, where O(n**2) time is nothing beside a reduction.
module lyapkit_sorting
  use lyapkit_constants, only: dp
  implicit none(type, external)
  private
  public :: sort

contains

  !> Into rising order, by insertion. Each label follows its key.
  pure subroutine sort(keys, labels)
    real(dp), intent(inout) :: keys(:)
    integer, intent(inout), optional :: labels(:)
    real(dp) :: key
    integer :: i, j, label

    do j = 2, size(keys)
      key = keys(j)
      label = 0
      if (present(labels)) label = labels(j)
      do i = j, 2, -1
        if (keys(i - 1) <= key) exit
        keys(i) = keys(i - 1)
        if (present(labels)) labels(i) = labels(i - 1)
      end do
      keys(i) = key
      if (present(labels)) labels(i) = label
    end do
  end subroutine sort
end module lyapkit_sorting
