# The ordered Schur form that goes with the solution of a Riccati equation.
#
# Needs: api/request.pxi api/riccati.pxi common/interrupts.pxi common/storage.pxi

from libc.string cimport memset

cdef extern from "riccati_entries.h" nogil:
    void lyapkit_riccati_forms(
        RiccatiRequest* request, const double* y, double* s, double* t, double* u, double* values,
        double* rcond,
    )


def riccati_forms(matrices, s, y, bint discrete, bint stable_first):
    """S, T, U, the columns alphar, alphai and beta, rcond and a status.

    The form is that of the pencil of these operands, or else of the matrix s, which is overwritten.
    [I; Y] spans the subspace that comes first. Both matrices are in Fortran order.
    """
    cdef Py_ssize_t n = len(y)
    cdef Riccati equation = None
    cdef RiccatiRequest request
    cdef double* data[4]
    cdef double rcond
    if s is None:
        equation = new_riccati(matrices, False, discrete, stable_first)
        request = equation.request
        s, t = new_matrix(2 * n, 2 * n, data), new_matrix(2 * n, 2 * n, data + 1)
    else:
        memset(&request, 0, sizeof(request))
        request.base, request.stabilizing = new_request(n, 0, discrete, False, False), stable_first
        t = None
        data[0] = data[1] = data_of(s)
    u, values = new_matrix(2 * n, 2 * n, data + 2), new_matrix(2 * n, 3, data + 3)
    cdef const double* subspace = data_of(y)
    cdef Monitor monitor = start_monitor(60.0 * n * n * n, None)
    with nogil:
        lyapkit_riccati_forms(&request, subspace, data[0], data[1], data[2], data[3], &rcond)
    stop_monitor(monitor)
    return s, t, u, values, rcond, request.base.status
