# Builds the Python objects that more than one wrapper returns.
#
# Needs: common/storage.pxi slicot/call.pxi slicot/errors.pxi slicot/operand.pxi

import numpy


cdef object new_eigenvalues(const Call* call):
    cdef double* parts
    eigenvalues = new_vector(call.n, complex128, &parts)
    cdef int i
    for i in range(call.n):
        parts[2 * i] = call.alphar[i]
        parts[2 * i + 1] = call.alphai[i]
    return eigenvalues


cdef object new_pencil_eigenvalues(const Call* call):
    """alpha / beta, which is infinite where only beta is zero."""
    cdef double* parts
    eigenvalues = new_vector(call.n, complex128, &parts)
    cdef int i
    for i in range(call.n):
        parts[2 * i] = call.alphar[i] / call.beta[i]
        parts[2 * i + 1] = call.alphai[i] / call.beta[i] if call.alphai[i] != 0 else 0
    return eigenvalues


cdef object given_lyapunov(const Call* call, Operand a, Operand e, Operand rhs):
    """The input of SB03MD or SG03AD, for solving again through the Python API."""
    cdef bint wants_solution = call.job != c"S"
    if wants_solution and rhs is not None:
        q = negated_symmetric(rhs, call.uplo == c"U")
    else:
        q = numpy.zeros((call.n, call.n))
    return _info.Given(
        a.as_array(), None if e is None else e.as_array(), q, call.trans != c"N", wants_solution
    )


cdef object negated_symmetric(Operand given, bint is_upper):
    """The whole of -C, from the triangle that the routine reads."""
    matrix = given.as_array()
    cdef double* c = data_of(matrix)
    cdef Py_ssize_t i, j, n = given.view.rows
    for j in range(n):
        for i in range(j + 1):
            c[i + j * n] = c[j + i * n] = -(c[i + j * n] if is_upper else c[j + i * n])
    return matrix
