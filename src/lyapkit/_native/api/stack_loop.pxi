# Solves each equation of a stack, with one workspace for each thread.
#
# Needs: api/lanes.pxi api/packed_form.pxi common/request.pxi common/stack.pxi common/interrupts.pxi
# Needs: common/statuses.pxi common/storage.pxi common/thread_pool.pxi

from libc.math cimport INFINITY
from libc.string cimport memchr, memcpy, memset

cdef enum:
    # From this order the threads work within each equation, and not on different equations.
    PARALLEL_ORDER = 80
    # One thread is started for each such amount of work, where an equation counts (order + 4)³,
    # or (order + 1)⁴ / 10 in a lane.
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
    bint is_kept  # by the Fortran, for a Sylvester equation

cdef struct Loop:
    Request request
    int action, threads
    bint is_complex, has_form, in_lanes, only_in_lanes
    const Layout* a
    const Layout* e  # E, or a Sylvester equation's B
    const Layout* rhs
    const Layout* result
    Py_ssize_t first, count  # the equations of this batch
    Reduced reduced[MAX_THREADS]
    # Each thread has `thread_doubles` of `scratch`: a Schur form, then a right-hand side if that
    # is larger than the result, then the Fortran's workspace, and last that of the lanes.
    Py_ssize_t form_doubles, rhs_doubles, lanes_doubles, thread_doubles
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


cdef Request request_in(const Loop* loop, double* memory) noexcept nogil:
    """The request of the thread that has this memory."""
    cdef Request request = loop.request
    cdef Py_ssize_t parts = 1 + loop.is_complex
    request.work = memory + loop.form_doubles + loop.rhs_doubles
    if loop.action == SYLVESTER:
        request.a, request.e = memory, memory + parts * request.n * request.n
    elif not loop.has_form:
        point_at_form(&request, memory, parts)
    return request


cdef void share_pair(Loop* loop, double* memory) noexcept nogil:
    """Reduce the one A and B of a Sylvester stack for all threads.

    If that fails, each thread meets the failure again, and reports it for its equations.
    """
    cdef Request request = request_in(loop, memory)
    if load_coefficients(loop, &request, loop.a.data, loop.e.data) == 0:
        if run_request(&request, REDUCE_PAIR, loop.is_complex) == 0:
            loop.request.shared_pair = request.work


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
    cdef Py_ssize_t first = loop.first + loop.count * thread // loop.threads
    cdef Py_ssize_t stop = loop.first + loop.count * (thread + 1) // loop.threads
    memset(loop.statuses + first, PENDING, stop - first)
    if loop.in_lanes:
        solve_in_lanes(
            &loop.request, loop.action, loop.a, loop.rhs, loop.result, first, stop, loop.statuses,
            loop.scratch + (thread + 1) * loop.thread_doubles - loop.lanes_doubles,
        )
    solve_pending(loop, thread, first, stop)


cdef void solve_pending(Loop* loop, int thread, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    """An equation stays pending if this is a task, and it needs the threads of the BLAS."""
    if loop.only_in_lanes or memchr(loop.statuses + first, PENDING, stop - first) == NULL:
        return
    cdef double* memory = loop.scratch + thread * loop.thread_doubles
    cdef Request request = request_in(loop, memory)
    cdef Py_ssize_t index
    cdef Reduced last = loop.reduced[thread]
    cdef char* a
    cdef char* e
    cdef Operands operands
    operands.layouts[0], operands.layouts[1], operands.layouts[2] = loop.a, loop.e, loop.rhs
    operands.is_complex = loop.is_complex
    request.operands, request.loader = &operands, load_operand
    for index in range(first, stop):
        if loop.statuses[index] != PENDING:
            continue
        a, e = matrix_at(loop.a, index), NULL if loop.e == NULL else matrix_at(loop.e, index)
        if not loop.has_form and (
            a != last.a or e != last.e or (loop.action == SYLVESTER and not last.is_kept)
        ):
            mark_unset(memory, loop.form_doubles)
            request.is_reduced = False
            last = Reduced(a, e, load_coefficients(loop, &request, a, e), False)
        operands.starts[0], operands.starts[1] = a, e
        operands.starts[2] = matrix_at(loop.rhs, index)
        request.error, request.is_reduced = INFINITY, last.is_kept
        if not lyapkit_should_stop(0):
            loop.statuses[index] = last.status or solve_equation(
                loop, &request, index, memory + loop.form_doubles
            )
            loop.errors[index], last.is_kept = request.error, request.is_reduced
        if lyapkit_end_deferral():
            loop.statuses[index], last.a = PENDING, NULL
        elif lyapkit_should_stop(0):
            break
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
                solve_pending(loop, 0, loop.first, loop.first + loop.count)
            else:
                solve_chunk(loop, 0)
            loop.first += loop.count
    return stop_monitor(monitor)


cpdef solve_stack(
    int action, A, E, form, rhs, result, bint discrete, bint adjoint, bint balance,
    double tolerance, report, bint only_in_lanes=False,
):
    """Fill `result`, whose matrices are in Fortran order. Return None if all succeed, and else
    each one's status and estimated error, and the Schur form that a single equation has had made.

    All the arrays have the same leading axes, and only a factor's B may be empty. `form` is None,
    or the packed Schur form of A and E, real or complex as the result is. Without it, consecutive
    equations with the same A and E share one reduction. If `only_in_lanes`, an equation that no
    lane solves stays pending, and its result is left alone.
    """
    cdef Stack a = read_stack(A), e = None if E is None else read_stack(E)
    cdef Stack given = read_stack(rhs), out = read_stack(result)
    cdef Loop loop
    cdef Py_ssize_t k, n = out.layout.rows, parts = 1 + out.layout.is_complex
    cdef Py_ssize_t m = given.layout.rows if action == FACTOR and adjoint else given.layout.columns
    loop.request = new_request(n, m, discrete, adjoint, E is not None)
    loop.request.balance, loop.request.tolerance = balance, tolerance
    loop.request.may_divide = True
    loop.request.needs_regular_e = action == FACTOR or not discrete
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
    loop.in_lanes = (
        out.layout.axes > 0 and n <= LYAPKIT_LANES_ORDER and E is None and not loop.is_complex
    )
    loop.only_in_lanes = only_in_lanes
    loop.lanes_doubles = lyapkit_lanes_workspace(n) if loop.in_lanes else 0
    loop.thread_doubles = loop.form_doubles + loop.rhs_doubles + parts * length + loop.lanes_doubles
    loop.thread_doubles += -loop.thread_doubles & 7

    statuses = bytearray(total)
    loop.statuses = statuses
    cdef Py_ssize_t order = max(n, m) if action == SYLVESTER else n, useful = 1
    if loop.in_lanes:
        useful = total * (n + 1) * (n + 1) * (n + 1) * (n + 1) // (10 * WORK_PER_THREAD)
    elif order < PARALLEL_ORDER:
        useful = total * (order + 4) * (order + 4) * (order + 4) // WORK_PER_THREAD
    cdef bint has_threads = lyapkit_start_threads(min(useful, total, MAX_THREADS))
    cdef bint has_one_pair = (
        has_threads and action == SYLVESTER and is_one_matrix(loop.a) and is_one_matrix(loop.e)
    )
    cdef Scratch scratch
    try:
        loop.threads = lyapkit_thread_count() if has_threads else 1
        scratch = new_scratch((has_one_pair + loop.threads) * loop.thread_doubles + total)
        loop.scratch = scratch.data + has_one_pair * loop.thread_doubles
        loop.errors = loop.scratch + loop.threads * loop.thread_doubles
        if has_one_pair:
            with nogil:
                share_pair(&loop, scratch.data)
        solve_batches(&loop, total, effort, has_threads, report)
    finally:
        if has_threads:
            lyapkit_stop_threads()
    for k in range(total):
        if loop.statuses[k]:
            break
    else:
        return None
    cdef double* kept
    if out.layout.axes == 0 and action != SYLVESTER and form is None and not loop.reduced[0].status:
        form = new_vector(form_length(&loop.request, parts), float64, &kept)
        memcpy(kept, loop.scratch, len(form) * sizeof(double))
    return statuses, (<char*>loop.errors)[:total * sizeof(double)], form
