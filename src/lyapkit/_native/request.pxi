# Requests of the Python API to the Fortran.

cdef extern from "request.h" nogil:
    enum:
        MEASURE_WORK, REDUCE, SOLVE, FACTOR, SEPARATE, SYLVESTER, FIND_UNITS, TEST_HERMITIAN

    struct request:
        void* a
        void* e
        void* q
        void* z
        void* x
        void* work
        double* header
        double* column_errors
        void* operands
        void (*loader)(void*, int, int, void*) noexcept nogil
        long long work_length
        double tolerance, error, separation, effort
        int action, planned_action, n, m, discrete, adjoint, has_e, balance, status

    void lyapkit_serve(request* request, int is_complex)

cdef enum:
    # This comes after the Fortran's statuses.
    NOT_FINITE = 7

# A result with a smaller relative error needs no warning. The promise is 1e-8 without one, and none
# at 1e-11, so an estimate may be off by a factor of ten either way.
TOLERANCE = 1e-9
ACTIONS = {"solve": SOLVE, "factor": FACTOR, "sylvester": SYLVESTER}


cdef Py_ssize_t work_for(request* plan, int action, bint is_complex) noexcept nogil:
    plan.action = MEASURE_WORK
    plan.planned_action = action
    lyapkit_serve(plan, is_complex)
    return plan.work_length


cdef int serve(request* plan, int action, bint is_complex) noexcept nogil:
    plan.action = action
    mark_unset(plan.work, plan.work_length * (1 + is_complex))
    lyapkit_serve(plan, is_complex)
    return plan.status


cdef Py_ssize_t form_length(const request* plan, Py_ssize_t parts) noexcept nogil:
    """The doubles of a Schur form: its header, then S, Q and any T and Z."""
    return 8 * (plan.n + 1) + (4 if plan.has_e else 2) * parts * plan.n * plan.n


cdef void point_at_form(request* plan, double* form, Py_ssize_t parts) noexcept nogil:
    cdef Py_ssize_t size = parts * plan.n * plan.n
    cdef double* matrices = form + 8 * (plan.n + 1)
    plan.header = form
    plan.a = matrices
    plan.q = matrices + size
    plan.e = matrices + 2 * size if plan.has_e else NULL
    plan.z = matrices + 3 * size if plan.has_e else plan.q


cdef request new_request(int n, int m, bint discrete, bint adjoint, bint has_e) noexcept:
    cdef request plan
    memset(&plan, 0, sizeof(plan))
    plan.n, plan.m, plan.discrete, plan.adjoint, plan.has_e = n, m, discrete, adjoint, has_e
    return plan


cdef int serve_monitored(request* plan, int action, bint is_complex, report) except -1:
    cdef Scratch work = new_scratch(work_for(plan, action, is_complex) * (1 + is_complex))
    plan.work = work.data
    cdef Monitor monitor = start_monitor(plan.effort, report)
    with nogil:
        serve(plan, action, is_complex)
    return stop_monitor(monitor)


def reduce_form(A, E, bint is_complex, bint discrete, bint balance, report):
    """The Schur form of finite, non-empty float64 or complex128 matrices, packed, and a status."""
    return new_form(REDUCE, A, E, is_complex, discrete, balance, report)


def balance_form(A, E, bint is_complex, bint discrete):
    """What `reduce_form` packs, with only its balancing done."""
    return new_form(FIND_UNITS, A, E, is_complex, discrete, True, None)[0]


def is_nearly_hermitian(Q, bint is_complex):
    """Whether a solve takes this right-hand side for Hermitian."""
    return new_form(TEST_HERMITIAN, Q, None, is_complex, False, False, None)[1] == 1


cdef tuple new_form(int action, A, E, bint is_complex, bint discrete, bint balance, report):
    cdef Stack a = read_stack(A), e = None if E is None else read_stack(E)
    cdef request plan = new_request(len(A), 0, discrete, False, E is not None)
    plan.balance = balance
    cdef double* packed
    form = new_matrix(form_length(&plan, 1 + is_complex), &packed)
    point_at_form(&plan, packed, 1 + is_complex)
    copy_member(&a.layout, a.layout.data, <double*>plan.a, plan.n, is_complex)
    if E is not None:
        copy_member(&e.layout, e.layout.data, <double*>plan.e, plan.n, is_complex)
    serve_monitored(&plan, action, is_complex, report)
    return form, plan.status


def estimate_separation(form, int n, bint has_e, bint is_complex, bint discrete, report):
    cdef request plan = new_request(n, 0, discrete, False, has_e)
    point_at_form(&plan, data_of(form), 1 + is_complex)
    serve_monitored(&plan, SEPARATE, is_complex, report)
    return plan.separation
