!> Prints what is unique in the results of the six routines, whichever library supplies them.
program solve
  implicit none
  integer, parameter :: dp = kind(1.0d0), n = 7, m = 3, ldwork = 400
  character, parameter :: domains(2) = ["C", "D"], transposes(2) = ["N", "T"]
  real(dp) :: a(n, n), e(n, n), u(n, n), z(n, n), c(n, n), wr(n), wi(n), beta(n), dwork(ldwork)
  real(dp) :: scale, sep, ferr
  integer :: iwork(n*n), d, t, info
  external :: sb03md, sb03od, sb04md, sb04qd, sg03ad, sg03bd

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
      call show_product()
      call fill()
      c = matmul(c, transpose(c))
      call sg03ad(domains(d), "X", "N", transposes(t), "U", n, a, n, e, n, u, n, z, n, c, n, &
                  scale, sep, ferr, wr, wi, beta, iwork, dwork, ldwork, info)
      call show()
      call fill()
      call sg03bd(domains(d), "N", transposes(t), n, m, a, n, e, n, u, n, z, n, c, n, scale, &
                  wr, wi, beta, dwork, ldwork, info)
      call show_product()
    end do
    call fill()
    if (d == 1) then
      e = -e
      call sb04md(n, m, a, n, e, n, c, n, z, n, iwork, dwork, ldwork, info)
    else
      call sb04qd(n, m, a, n, e, n, c, n, z, n, iwork, dwork, ldwork, info)
    end if
    call show()
  end do

contains

  subroutine fill()
    integer :: i, k

    do k = 1, n
      do i = 1, n
        a(i, k) = sin(real(i*i + 3*k*i + k, dp))/n
        c(i, k) = cos(real(i + 2*k*k*i, dp))
        e(i, k) = cos(real(2*i*i + k*i, dp))/n**2
      end do
      if (d == 1) a(k, k) = a(k, k) - 1
      e(k, k) = e(k, k) + 1
    end do
    scale = 1
    wr = 0
    wi = 0
    beta = 1
  end subroutine fill

  subroutine show()
    print "(i0, *(es25.16))", info, scale, sum(wr/beta), sum(abs(wi/beta)), c
  end subroutine show

  subroutine show_product()
    integer :: j

    do j = 1, n
      c(j + 1:, j) = 0
    end do
    if (t == 1) c = transpose(c)
    c = matmul(c, transpose(c))
    call show()
  end subroutine show_product
end program solve
