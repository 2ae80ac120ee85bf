# One request of the Python API to the Fortran. request.h describes the fields.
#
# Needs: common/interrupts.pxi common/storage.pxi

from libc.string cimport memset

cdef extern from "statuses.h":
    const double LYAPKIT_TOLERANCE, LYAPKIT_UNCHECKED, LYAPKIT_NEAR_SINGULAR_BOUND

    enum:
        QUERY_WORKSPACE "LYAPKIT_QUERY_WORKSPACE"
        REDUCE "LYAPKIT_REDUCE"
        SOLVE "LYAPKIT_SOLVE"
        FACTOR "LYAPKIT_FACTOR"
        ESTIMATE_SEPARATION "LYAPKIT_ESTIMATE_SEPARATION"
        SYLVESTER "LYAPKIT_SYLVESTER"
        REDUCE_PAIR "LYAPKIT_REDUCE_PAIR"
        BALANCE_ONLY "LYAPKIT_BALANCE_ONLY"
        TEST_HERMITIAN "LYAPKIT_TEST_HERMITIAN"
        TEST_SINGULAR "LYAPKIT_TEST_SINGULAR"
        CHECK_SOLUTION "LYAPKIT_CHECK_SOLUTION"
        CHECK_FACTOR "LYAPKIT_CHECK_FACTOR"

cdef extern from "request.h" nogil:
    struct Request "request":
        void* a
        void* e
        void* q
        void* z
        void* x
        void* work
        double* header
        void* operands
        void (*loader)(void*, int, int, void*) noexcept nogil
        void* shared_pair
        long long work_length
        double tolerance, error, separation, effort, imbalance
        int action, planned_action, n, m, discrete, adjoint, has_e, balance, status
        int may_divide, needs_regular_e, is_reduced

    void lyapkit_run_request(Request* request, int is_complex)

TOLERANCE = LYAPKIT_TOLERANCE
UNCHECKED = LYAPKIT_UNCHECKED
NEAR_SINGULAR_BOUND = LYAPKIT_NEAR_SINGULAR_BOUND
ACTIONS = {"solve": SOLVE, "factor": FACTOR, "sylvester": SYLVESTER}


cdef Py_ssize_t query_workspace(Request* request, int action, bint is_complex) noexcept nogil:
    """The entries of workspace that an action needs. It also sets `request.effort`."""
    request.action = QUERY_WORKSPACE
    request.planned_action = action
    lyapkit_run_request(request, is_complex)
    return request.work_length


cdef int run_request(Request* request, int action, bint is_complex) noexcept nogil:
    request.action = action
    if not request.is_reduced:
        mark_unset(request.work, request.work_length * (1 + is_complex))
    lyapkit_run_request(request, is_complex)
    return request.status


cdef Request new_request(int n, int m, bint discrete, bint adjoint, bint has_e) noexcept:
    cdef Request request
    memset(&request, 0, sizeof(request))
    request.n, request.m = n, m
    request.discrete, request.adjoint, request.has_e = discrete, adjoint, has_e
    return request


cdef int run_monitored(Request* request, int action, bint is_complex, report) except -1:
    cdef Scratch work = new_scratch(query_workspace(request, action, is_complex) * (1 + is_complex))
    request.work = work.data
    cdef Monitor monitor = start_monitor(request.effort, report)
    with nogil:
        run_request(request, action, is_complex)
    return stop_monitor(monitor)
