# One request about a system, and the memory that holds the system. systems.h describes the fields.
# `parts` is the number of doubles in an entry: 1 if it is real, 2 if it is complex.
#
# Needs: common/dense.pxi common/request.pxi common/stack.pxi

from libc.string cimport memset

cdef extern from "statuses.h":
    enum:
        LYAPKIT_H2_NORM, LYAPKIT_HANKEL_VALUES, LYAPKIT_FIND_PEAK, LYAPKIT_REFINE_PEAK
        LYAPKIT_RESPONSES, LYAPKIT_NEAR_POLES, LYAPKIT_SPLIT

cdef extern from "systems.h" nogil:
    struct SystemRequest "system_request":
        Request base
        void* a
        void* e
        void* b
        void* c
        void* d
        void* a_low
        void* b_low
        void* c_low
        void* left
        void* s
        void* schur_b
        void* schur_c
        double* poles
        void* values
        void* bases[4]
        void* points
        int* is_near
        int* is_kept
        double value, frequency, growth, bound, distortion
        int rate, power, p, point_count, is_bordered, is_stable, is_bounded

    void lyapkit_run_system_request(SystemRequest* request, int is_complex)

# The caller's A, B, C, D and E. An E that is absent is NULL.
cdef struct SystemOperands:
    const Layout* layouts[5]
    bint is_complex


cdef list read_system(model, bint balance, SystemRequest* request, SystemOperands* operands):
    """Start a request for a `Model`. The operands are valid while the returned list lives.

    The Fortran takes no empty matrix, so it gets a state, an input or an output that does nothing.
    """
    cdef list stacks = [None if model[k] is None else read_stack(model[k]) for k in range(5)]
    cdef Stack stack
    operands.is_complex = False
    for k in range(5):
        stack = stacks[k]
        operands.layouts[k] = NULL if stack is None else &stack.layout
        operands.is_complex |= stack is not None and stack.layout.is_complex
    cdef Py_ssize_t n = operands.layouts[0].rows
    memset(request, 0, sizeof(SystemRequest))
    request.base = new_request(
        max(1, n), max(1, operands.layouts[1].columns), bool(model[5]), False,
        n > 0 and model[4] is not None,
    )
    request.base.balance, request.p = balance, max(1, operands.layouts[2].rows)
    return stacks


cdef inline double* take(double** memory, Py_ssize_t doubles) noexcept nogil:
    memory[0] += doubles
    return memory[0] - doubles


cdef Py_ssize_t system_length(const SystemRequest* request, Py_ssize_t parts) noexcept nogil:
    cdef Py_ssize_t n = request.base.n, m = request.base.m, p = request.p
    return parts * (2 * n * ((1 + request.base.has_e) * n + m + p) + p * m) + 2 * n


cdef void point_at_system(SystemRequest* request, double* memory, Py_ssize_t parts) noexcept nogil:
    cdef Py_ssize_t column = parts * request.base.n, n = request.base.n, m = request.base.m
    request.s, request.a = take(&memory, column * n), take(&memory, column * n)
    if request.base.has_e:
        request.e, request.left = take(&memory, column * n), take(&memory, column * n)
    request.b, request.schur_b = take(&memory, column * m), take(&memory, column * m)
    request.c = take(&memory, column * request.p)
    request.schur_c = take(&memory, column * request.p)
    request.d, request.poles = take(&memory, parts * m * request.p), memory


cdef bint load_system(
    SystemRequest* request, const SystemOperands* operands, Py_ssize_t index
) noexcept nogil:
    """Copy one system of the stack, and tell whether every entry is finite."""
    cdef int k, n = request.base.n, m = request.base.m, p = request.p
    cdef void* targets[5]
    targets[:] = [request.a, request.b, request.c, request.d, request.e]
    cdef Py_ssize_t[5] rows = [n, n, p, p, n], columns = [n, m, n, m, n]
    cdef const Layout* layout
    cdef bint is_finite = True
    for k in range(4 + request.base.has_e):
        layout = operands.layouts[k]
        if layout.rows != rows[k] or layout.columns != columns[k]:  # empty, or a scalar zero for D
            fill(<double*>targets[k], (1 + operands.is_complex) * rows[k] * columns[k], 0)
        else:
            is_finite &= copy_matrix(
                layout, matrix_at(layout, index), <double*>targets[k], rows[k], operands.is_complex
            )
    if operands.layouts[0].rows == 0 and not request.base.discrete:
        (<double*>request.a)[0] = -1
    return is_finite


cdef Py_ssize_t plan_for_system(SystemRequest* request, int action, bint is_complex) noexcept nogil:
    """The doubles of workspace that an action needs. It also sets `base.effort`."""
    request.base.action, request.base.planned_action = QUERY_WORKSPACE, action
    lyapkit_run_system_request(request, is_complex)
    return (1 + is_complex) * request.base.work_length
