# Eigenvalues, the reordering of a Schur form, and the gains of a system in that form.
# Every matrix is in Fortran order and not empty, and all those of a call have one dtype.
#
# Needs: common/interrupts.pxi common/statuses.pxi common/storage.pxi

from libc.string cimport memset

cdef extern from "statuses.h":
    enum:
        LYAPKIT_FIND_EIGENVALUES, LYAPKIT_REORDER, LYAPKIT_FIND_PEAK

cdef extern from "systems.h" nogil:
    struct SystemRequest "system_request":
        void* s
        void* u
        void* b
        void* c
        void* d
        double* values
        int* is_chosen
        int action, n, m, p, count, discrete, status

    void lyapkit_run_system_request(SystemRequest* request, int is_complex)


cdef bint run_on_form(SystemRequest* request, int action, s, double effort, report) except -1:
    cdef bint is_complex = s.itemsize == 16
    request.action, request.s, request.n = action, data_of(s), len(s)
    cdef Monitor monitor = start_monitor(effort * request.n * request.n, report)
    with nogil:
        lyapkit_run_system_request(request, is_complex)
    stop_monitor(monitor)
    if request.status == NO_MEMORY:
        raise MemoryError(f"cannot allocate the workspace for a matrix of order {request.n}")
    return request.status == 0


def find_eigenvalues(a, report):
    """The real and the imaginary parts as two columns, or None. The finite matrix is destroyed."""
    cdef SystemRequest request
    memset(&request, 0, sizeof(request))
    values = new_matrix(len(a), 2, &request.values)
    found = run_on_form(&request, LYAPKIT_FIND_EIGENVALUES, a, 8 * len(a), report)
    return values if found else None


def reorder_schur(s, u, is_chosen):
    """Move the eigenvalues that a C int marks to the front, and tell whether that succeeded."""
    cdef SystemRequest request
    memset(&request, 0, sizeof(request))
    request.u, request.is_chosen = data_of(u), <int*>data_of(is_chosen)
    return run_on_form(&request, LYAPKIT_REORDER, s, 0, None)


def find_peak(s, b, c, d, bint discrete, points):
    """The columns of `points` are frequencies, first steps, and room for the gains. The row with
    the highest gain goes up to the nearest peak.
    """
    cdef SystemRequest request
    memset(&request, 0, sizeof(request))
    request.b, request.c, request.d = data_of(b), data_of(c), data_of(d)
    request.p, request.m = d.shape
    request.values, request.count, request.discrete = data_of(points), len(points), discrete
    run_on_form(&request, LYAPKIT_FIND_PEAK, s, 8.0 * request.m * (request.count + 15), None)
