# What SG03AD and SG03BD share. `position` is that of A, which E, Q and Z follow two apart.

cdef int require_pencil_form(
    str routine, const double* a, const double* e, Py_ssize_t n
) except -1:
    cdef Py_ssize_t i, j
    defect = schur_form_defect("A", a, n)
    if defect is not None:
        raise not_quasi_triangular(routine, defect)
    for j in range(n):
        for i in range(j + 1, n):
            if fabs(e[i + j * n]) > 0:
                position = 9 if routine == "sg03ad" else 8
                raise _inputs.not_triangular("E", position, i, j, e[i + j * n])
    return 0


cdef int check_bases(const double* q, const double* z, int n, int position) noexcept nogil:
    """The INFO that our routines give for a Q or Z that is far from orthogonal."""
    if not could_be_orthogonal(q, n):
        return -position - 4
    return 0 if could_be_orthogonal(z, n) else -position - 6


cdef object eigenvalue_quotients(
    int n, const double* alphar, const double* alphai, const double* beta
):
    """alpha / beta, which is infinite where only beta is zero."""
    eigenvalues = empty(n, complex128)
    cdef double* parts = data_of(eigenvalues)
    cdef int i
    for i in range(n):
        parts[2 * i] = alphar[i] / beta[i]
        parts[2 * i + 1] = alphai[i] / beta[i] if alphai[i] != 0 else 0
    return eigenvalues
