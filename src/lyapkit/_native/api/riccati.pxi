# Solves a Riccati equation, or each of a stack.
#
# Needs: api/fast_path.pxi common/request.pxi common/stack.pxi common/dense.pxi
# Needs: common/interrupts.pxi
# Needs: common/statuses.pxi common/storage.pxi

cimport cython
from libc.string cimport memset

cdef extern from "request.h" nogil:
    struct RiccatiRequest "riccati_request":
        Request base
        void* gain
        double* eigenvalues
        double gain_error
        int has_r, has_s, has_g, stabilizing, weight_power

    void lyapkit_run_riccati(RiccatiRequest* request, int is_complex)


@cython.final
@cython.internal
@cython.no_gc
cdef class Riccati:
    """A request with its operands: A, E, Q, B, R and S. Without B, R stands for G."""

    cdef RiccatiRequest request
    cdef Operands operands
    cdef list stacks

    cdef void select(self, Py_ssize_t index) noexcept nogil:
        cdef int k
        for k in range(6):
            if self.operands.layouts[k] != NULL:
                self.operands.starts[k] = matrix_at(self.operands.layouts[k], index)


cdef Riccati new_riccati(tuple matrices, bint is_complex, bint discrete, bint stabilizing):
    cdef Riccati equation = Riccati.__new__(Riccati)
    cdef const Layout** layouts = equation.operands.layouts
    cdef Stack stack
    cdef int k
    equation.stacks = []
    for k in range(6):
        if matrices[k] is not None:
            stack = read_stack(matrices[k])
            equation.stacks.append(stack)
            layouts[k] = &stack.layout
    cdef RiccatiRequest* request = &equation.request
    memset(request, 0, sizeof(RiccatiRequest))
    request.has_g, request.stabilizing = layouts[3] == NULL, stabilizing
    request.has_r, request.has_s = layouts[4] != NULL, layouts[5] != NULL
    request.base = new_request(
        layouts[0].rows, layouts[0 if request.has_g else 3].columns, discrete, False,
        layouts[1] != NULL,
    )
    request.base.operands, request.base.loader = &equation.operands, load_operand
    equation.operands.is_complex = is_complex
    equation.select(0)
    return equation


cdef int run_riccati(
    Riccati equation, Py_ssize_t total, double* x, double* gain, double* eigenvalues,
    unsigned char* statuses, double* errors, report,
) except -1:
    """The results of each equation follow those of the one before. The errors are those of X and
    of the gain.
    """
    cdef RiccatiRequest* request = &equation.request
    cdef bint is_complex = equation.operands.is_complex
    cdef Py_ssize_t index, n = request.base.n, parts = 1 + is_complex
    request.base.action = QUERY_WORKSPACE
    lyapkit_run_riccati(request, is_complex)
    cdef Scratch work = new_scratch(parts * request.base.work_length)
    request.base.action, request.base.work = SOLVE, work.data
    cdef Monitor monitor = start_monitor(total * request.base.effort, report)
    with nogil:
        for index in range(total):
            equation.select(index)
            request.base.x = x + index * parts * n * n
            request.gain = gain + index * parts * n * request.base.m
            request.eigenvalues = eigenvalues + index * 2 * n
            if monitor is not None:
                monitor.expect(<double>index / total, (index + 1.0) / total, request.base.effort)
            if lyapkit_should_stop(0):
                break
            mark_unset(work.data, parts * request.base.work_length)
            lyapkit_run_riccati(request, is_complex)
            statuses[index] = request.base.status
            errors[2 * index], errors[2 * index + 1] = request.base.error, request.gain_error
    return stop_monitor(monitor)


def solve_riccati(
    tuple matrices, x, eigenvalues, gain, statuses, errors, bint discrete, bint stabilizing,
    bint balance, double tolerance, report,
):
    """Fill the five arrays, which have no gaps, and whose matrices are in Fortran order.

    All the operands have the same leading axes, and none is empty.
    """
    cdef Riccati equation = new_riccati(matrices, x.itemsize == 16, discrete, stabilizing)
    equation.request.base.balance, equation.request.base.tolerance = balance, tolerance
    run_riccati(
        equation, statuses.size, data_of(x), data_of(gain), data_of(eigenvalues),
        <unsigned char*>data_of(statuses), data_of(errors), report,
    )


def riccati_if_simple(tuple matrices, bint discrete, stabilizing, balance):
    """X, the eigenvalues and the gain of one small, real equation, then the errors of X and of the
    gain, and the status. It is None if the arguments need converting or are wrong.
    """
    cdef Strided view
    cdef Py_ssize_t k, n = 0, m = 0
    if not (type(stabilizing) is bool and type(balance) is bool) or matrices[2] is None:
        return None
    for k in range(6):
        if k > 0 and matrices[k] is None:
            continue
        if not is_simple(matrices[k], &view):
            return None
        if k == 0:
            n = m = view.rows
        elif k == 3:
            m = view.columns
        if view.rows != (m if k == 4 else n) or view.columns != (m if k >= 3 else n):
            return None
    if not (0 < n <= SIMPLE_ORDER and m > 0):
        return None
    cdef Riccati equation = new_riccati(matrices, False, discrete, stabilizing)
    equation.request.base.balance, equation.request.base.tolerance = balance, LYAPKIT_TOLERANCE
    cdef double* data[3]
    cdef double errors[2]
    cdef unsigned char status = NO_SOLUTION
    x, gain = new_matrix(n, n, data), new_matrix(m, n, data + 1)
    results = x, new_vector(n, complex128, data + 2), gain
    run_riccati(equation, 1, data[0], data[1], data[2], &status, errors, None)
    return results, (errors[0], errors[1]), status
