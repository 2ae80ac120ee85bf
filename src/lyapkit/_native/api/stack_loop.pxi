# Solves each equation of a stack, with one workspace for each thread.
#
# Needs: api/packed_form.pxi api/request.pxi api/stack.pxi common/interrupts.pxi common/statuses.pxi
# Needs: common/storage.pxi common/thread_pool.pxi

from libc.math cimport INFINITY
from libc.string cimport memcpy, memset

cdef enum:
    # From this order the threads work within each equation, and not on different equations.
    PARALLEL_ORDER = 80
    # One thread is started for each such amount of work, where an equation counts (order + 4)³.
    WORK_PER_THREAD = 40000
    MAX_THREADS = 16
    # The stack is solved in batches of about this many multiplications for each thread. Between
    # batches, signals are handled and progress is reported.
    EFFORT_PER_BATCH = 50_000_000

# The A and E that a thread reduced last. It reuses their Schur form if they come again.
cdef struct Reduced:
    char* a
    char* e
    int status

cdef struct Loop:
    Request request
    int action, threads
    bint is_complex, has_form
    const Layout* a
    const Layout* e  # E, or a Sylvester equation's B
    const Layout* rhs
    const Layout* result
    Py_ssize_t first, count  # the equations of this batch
    Reduced reduced[MAX_THREADS]
    # Each thread has `thread_doubles` of `scratch`: a Schur form, then a right-hand side if that
    # is larger than the result, then the Fortran's workspace.
    Py_ssize_t form_doubles, rhs_doubles, thread_doubles
    double* scratch
    unsigned char* statuses
    double* errors


cdef int load_coefficients(const Loop* loop, Request* request, char* a, char* e) noexcept nogil:
    """Copy A and E, reduce them unless the equation is Sylvester's, and return the status."""
    if not copy_matrix(loop.a, a, <double*>request.a, request.n, loop.is_complex):
        return NOT_FINITE
    if e != NULL and not copy_matrix(loop.e, e, <double*>request.e, loop.e.rows, loop.is_complex):
        return NOT_FINITE
    return 0 if loop.action == SYLVESTER else run_request(request, REDUCE, loop.is_complex)


cdef int solve_equation(
    const Loop* loop, Request* request, Py_ssize_t index, double* large_rhs
) noexcept nogil:
    """The Fortran overwrites the right-hand side with the solution, so that is copied into the
    result. The B of a factor can be larger than the result, and then goes into `large_rhs`.
    """
    cdef double* result = <double*>matrix_at(loop.result, index)
    cdef Py_ssize_t j, parts = 1 + loop.is_complex, n = request.n, ld = max(n, loop.rhs.rows)
    mark_unset(result, parts * n * loop.result.columns)
    mark_unset(large_rhs, loop.rhs_doubles)
    request.x = large_rhs if loop.rhs_doubles else result
    cdef char* rhs = matrix_at(loop.rhs, index)
    if not copy_matrix(loop.rhs, rhs, <double*>request.x, ld, loop.is_complex):
        return NOT_FINITE
    run_request(request, loop.action, loop.is_complex)
    for j in range(n if loop.rhs_doubles else 0):
        memcpy(result + parts * j * n, large_rhs + parts * j * ld, parts * n * sizeof(double))
    return request.status


cdef void solve_chunk(void* context, int thread) noexcept nogil:
    """Solve one thread's consecutive equations of the current batch."""
    cdef Loop* loop = <Loop*>context
    cdef Request request = loop.request
    cdef double* memory = loop.scratch + thread * loop.thread_doubles
    cdef Py_ssize_t index, parts = 1 + loop.is_complex
    cdef Reduced last = loop.reduced[thread]
    cdef char* a
    cdef char* e
    cdef Operands operands
    operands.layouts = [loop.a, loop.e, loop.rhs]
    operands.is_complex = loop.is_complex
    request.operands, request.loader = &operands, load_operand
    request.work = memory + loop.form_doubles + loop.rhs_doubles
    if loop.action == SYLVESTER:
        request.a, request.e = memory, memory + parts * request.n * request.n
    elif not loop.has_form:
        point_at_form(&request, memory, parts)
    for index in range(
        loop.first + loop.count * thread // loop.threads,
        loop.first + loop.count * (thread + 1) // loop.threads,
    ):
        a, e = matrix_at(loop.a, index), NULL if loop.e == NULL else matrix_at(loop.e, index)
        if not loop.has_form and (a != last.a or e != last.e or loop.action == SYLVESTER):
            mark_unset(memory, loop.form_doubles)
            last = Reduced(a, e, load_coefficients(loop, &request, a, e))
        operands.starts = [a, e, matrix_at(loop.rhs, index)]
        request.error = INFINITY
        if lyapkit_should_stop(0):
            break
        loop.statuses[index] = last.status or solve_equation(
            loop, &request, index, memory + loop.form_doubles
        )
        loop.errors[index] = request.error
    loop.reduced[thread] = last


cdef int solve_batches(
    Loop* loop, Py_ssize_t total, double effort, bint has_threads, report
) except -1:
    cdef Py_ssize_t batch_size = loop.threads * (1 + <Py_ssize_t>(EFFORT_PER_BATCH / effort))
    memset(loop.reduced, 0, loop.threads * sizeof(Reduced))
    loop.first = 0
    cdef Monitor monitor = start_monitor(total * effort, report)
    with nogil:
        while loop.first < total and not lyapkit_should_stop(0):
            loop.count = min(batch_size, total - loop.first)
            if monitor is not None:
                monitor.expect(
                    <double>loop.first / total,
                    <double>(loop.first + loop.count) / total,
                    loop.count * effort,
                )
            if has_threads:
                lyapkit_post_job(0, solve_chunk, loop, loop.threads)
                lyapkit_finish_job(0)
            else:
                solve_chunk(loop, 0)
            loop.first += loop.count
    return stop_monitor(monitor)


cpdef solve_stack(
    int action, A, E, form, rhs, result, bint discrete, bint adjoint, bint balance,
    double tolerance, report, column_errors=None,
):
    """Fill `result`, whose matrices are in Fortran order. Return None if all succeed, and else
    each one's status and estimated error.

    All the arrays have the same leading axes, and only a factor's B may be empty. `form` is None,
    or the packed Schur form of A and E, real or complex as the result is. Without it, consecutive
    equations with the same A and E share one reduction. If the stack is a single factor,
    `column_errors` may be given to receive a bound on the error of each column.
    """
    cdef Stack a = read_stack(A), e = None if E is None else read_stack(E)
    cdef Stack given = read_stack(rhs), out = read_stack(result)
    cdef Loop loop
    cdef Py_ssize_t k, n = out.layout.rows, parts = 1 + out.layout.is_complex
    cdef Py_ssize_t m = given.layout.rows if action == FACTOR and adjoint else given.layout.columns
    loop.request = new_request(n, m, discrete, adjoint, E is not None)
    loop.request.balance, loop.request.tolerance = balance, tolerance
    if column_errors is not None:
        loop.request.column_errors = data_of(column_errors)
    loop.action, loop.is_complex = action, out.layout.is_complex
    loop.a, loop.has_form = &a.layout, form is not None
    loop.e = NULL if e is None else &e.layout
    loop.rhs, loop.result = &given.layout, &out.layout
    cdef Py_ssize_t total = 1
    for k in range(out.layout.axes):
        total *= out.layout.lengths[k]

    cdef Py_ssize_t length = query_workspace(&loop.request, action, loop.is_complex)
    cdef double effort = loop.request.effort
    loop.rhs_doubles = parts * n * m if action == FACTOR and m > n else 0
    loop.form_doubles = 0
    if action == SYLVESTER:
        loop.form_doubles = parts * (n * n + m * m)
    elif loop.has_form:
        point_at_form(&loop.request, data_of(form), parts)
    else:
        loop.form_doubles = form_length(&loop.request, parts)
        length = max(length, query_workspace(&loop.request, REDUCE, loop.is_complex))
        effort += loop.request.effort
    loop.request.work_length = length
    loop.form_doubles += -loop.form_doubles & 7  # up to a whole cache line
    loop.thread_doubles = loop.form_doubles + loop.rhs_doubles + parts * length
    loop.thread_doubles += -loop.thread_doubles & 7

    statuses = bytearray(total)
    loop.statuses = statuses
    cdef Py_ssize_t order = max(n, m) if action == SYLVESTER else n, useful = 1
    if order < PARALLEL_ORDER:
        useful = total * (order + 4) * (order + 4) * (order + 4) // WORK_PER_THREAD
    cdef bint has_threads = lyapkit_start_threads(min(useful, total, MAX_THREADS))
    cdef Scratch scratch
    try:
        loop.threads = lyapkit_thread_count() if has_threads else 1
        scratch = new_scratch(loop.threads * loop.thread_doubles + total)
        loop.scratch = scratch.data
        loop.errors = scratch.data + loop.threads * loop.thread_doubles
        solve_batches(&loop, total, effort, has_threads, report)
    finally:
        if has_threads:
            lyapkit_stop_threads()
    for k in range(total):
        if loop.statuses[k]:
            return statuses, (<char*>loop.errors)[:total * sizeof(double)]
    return None
