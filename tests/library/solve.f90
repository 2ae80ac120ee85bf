!> Prints what is unique in the results of SB03MD and SB03OD, whichever library supplies them.
program solve
  implicit none
  integer, parameter :: dp = kind(1.0d0), n = 7, m = 3, ldwork = 400
  character, parameter :: domains(2) = ["C", "D"], transposes(2) = ["N", "T"]
  real(dp) :: a(n, n), u(n, n), c(n, n), wr(n), wi(n), dwork(ldwork), scale, sep, ferr
  integer :: iwork(n*n), d, t, info, j
  external :: sb03md, sb03od

  do d = 1, 2
    do t = 1, 2
      call fill()
      c = matmul(c, transpose(c))
      call sb03md(domains(d), "X", "N", transposes(t), n, a, n, u, n, c, n, scale, sep, ferr, &
                  wr, wi, iwork, dwork, ldwork, info)
      call show()
      call fill()
      call sb03od(domains(d), "N", transposes(t), n, m, a, n, u, n, c, n, scale, wr, wi, &
                  dwork, ldwork, info)
      do j = 1, n
        c(j + 1:, j) = 0
      end do
      if (t == 1) c = transpose(c)
      c = matmul(c, transpose(c))
      call show()
    end do
  end do

contains

  subroutine fill()
    integer :: i, k

    do k = 1, n
      do i = 1, n
        a(i, k) = sin(real(i*i + 3*k*i + k, dp))/n
        c(i, k) = cos(real(i + 2*k*k*i, dp))
      end do
      if (d == 1) a(k, k) = a(k, k) - 1
    end do
  end subroutine fill

  subroutine show()
    print "(i0, *(es25.16))", info, scale, sum(wr), sum(abs(wi)), c
  end subroutine show
end program solve
