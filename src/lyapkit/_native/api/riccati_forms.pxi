# The ordered Schur form that goes with the solution of a Riccati equation.
#
# Needs: common/request.pxi api/riccati.pxi common/interrupts.pxi common/storage.pxi

from libc.string cimport memset

cdef extern from "statuses.h":
    enum:
        LYAPKIT_OF_PENCIL
        LYAPKIT_OF_HAMILTONIAN
        LYAPKIT_OF_MATRIX
        LYAPKIT_OF_MIRRORED

cdef extern from "riccati_entries.h" nogil:
    void lyapkit_riccati_forms(
        RiccatiRequest* request, const int* source, const double* y, double* s, double* t,
        double* u, double* values, void* w, double* rcond,
    )

OF_PENCIL = LYAPKIT_OF_PENCIL
OF_HAMILTONIAN = LYAPKIT_OF_HAMILTONIAN
OF_MATRIX = LYAPKIT_OF_MATRIX
OF_MIRRORED = LYAPKIT_OF_MIRRORED


def riccati_forms(
    int source, given, y, closed_loop, bint discrete, bint stable_first, int weight_power
):
    """S, T, U, the eigenvalues, the columns alphar, alphai and beta, rcond and a status.

    `given` has the operands, or is the matrix itself, which is overwritten. [I; Y] spans the
    subspace that comes first. Both matrices are in Fortran order.
    """
    cdef Py_ssize_t n = len(y)
    cdef Riccati equation = None
    cdef RiccatiRequest request
    cdef double* data[5]
    cdef double rcond
    if source == LYAPKIT_OF_PENCIL or source == LYAPKIT_OF_HAMILTONIAN:
        equation = new_riccati(given, False, discrete, stable_first)
        request = equation.request
        s = new_matrix(2 * n, 2 * n, data)
    else:
        memset(&request, 0, sizeof(request))
        request.base, request.stabilizing = new_request(n, 0, discrete, False, False), stable_first
        s, data[0] = given, data_of(given)
    data[1] = data[0]
    t = new_matrix(2 * n, 2 * n, data + 1) if source == LYAPKIT_OF_PENCIL else None
    u, values = new_matrix(2 * n, 2 * n, data + 2), new_matrix(2 * n, 3, data + 3)
    w = new_vector(2 * n, complex128, data + 4)
    request.eigenvalues, request.weight_power = data_of(closed_loop), weight_power
    cdef const double* subspace = data_of(y)
    cdef Monitor monitor = start_monitor(60.0 * n * n * n, None)
    with nogil:
        lyapkit_riccati_forms(
            &request, &source, subspace, data[0], data[1], data[2], data[3], <void*>data[4], &rcond
        )
    stop_monitor(monitor)
    return s, t, u, w, values, rcond, request.base.status
