# Solves each equation of a stack, with one workspace for each thread.

cdef extern from "thread_pool.h" nogil:
    bint lyapkit_start_threads(int useful)
    int lyapkit_thread_count()
    void lyapkit_post_job(
        int priority, void (*run)(void*, int) noexcept nogil, void* context, int count
    )
    void lyapkit_finish_job(int priority)
    void lyapkit_stop_threads()

cdef enum:
    # From this order one equation keeps the threads busy by itself.
    SHARED_ORDER = 80
    # A thread is worth starting for this many units of (order + 4)³.
    WORK_PER_THREAD = 40000
    MOST_THREADS = 16
    # Up to this order the time that Python takes to check the arguments is worth saving.
    SIMPLE_ORDER = 40
    # The threads meet at a checkpoint after each has made about this many multiplications.
    EFFORT_PER_ROUND = 50_000_000

# The A and E whose Schur form a thread holds.
cdef struct Reduced:
    char* a
    char* e
    int status

cdef struct Loop:
    request plan
    int action, threads
    bint is_complex, has_form
    const Layout* a
    const Layout* e  # E, or a Sylvester equation's B
    const Layout* rhs
    const Layout* result
    Py_ssize_t first, count  # the equations of this round
    Reduced reduced[MOST_THREADS]
    Py_ssize_t form_room, wide_room, share
    double* scratch
    unsigned char* statuses
    double* errors


cdef int load_coefficients(const Loop* loop, request* plan, char* a, char* e) noexcept nogil:
    if not copy_member(loop.a, a, <double*>plan.a, plan.n, loop.is_complex):
        return NOT_FINITE
    if e != NULL and not copy_member(loop.e, e, <double*>plan.e, loop.e.rows, loop.is_complex):
        return NOT_FINITE
    return 0 if loop.action == SYLVESTER else serve(plan, REDUCE, loop.is_complex)


cdef int solve_member(
    const Loop* loop, request* plan, Py_ssize_t index, double* wide
) noexcept nogil:
    """The solution replaces the right-hand side, in the result unless a B is larger than that."""
    cdef double* result = <double*>member(loop.result, index)
    cdef Py_ssize_t j, parts = 1 + loop.is_complex, n = plan.n, ld = max(n, loop.rhs.rows)
    mark_unset(result, parts * n * loop.result.columns)
    mark_unset(wide, loop.wide_room)
    plan.x = wide if loop.wide_room else result
    if not copy_member(loop.rhs, member(loop.rhs, index), <double*>plan.x, ld, loop.is_complex):
        return NOT_FINITE
    serve(plan, loop.action, loop.is_complex)
    for j in range(n if loop.wide_room else 0):
        memcpy(result + parts * j * n, wide + parts * j * ld, parts * n * sizeof(double))
    return plan.status


cdef void solve_share(void* context, int thread) noexcept nogil:
    cdef Loop* loop = <Loop*>context
    cdef request plan = loop.plan
    cdef double* own = loop.scratch + thread * loop.share
    cdef Py_ssize_t index, parts = 1 + loop.is_complex
    cdef Reduced last = loop.reduced[thread]
    cdef char* a
    cdef char* e
    cdef Operands operands
    operands.layouts = [loop.a, loop.e, loop.rhs]
    operands.is_complex = loop.is_complex
    plan.operands, plan.loader = &operands, load_operand
    plan.work = own + loop.form_room + loop.wide_room
    if loop.action == SYLVESTER:
        plan.a, plan.e = own, own + parts * plan.n * plan.n
    elif not loop.has_form:
        point_at_form(&plan, own, parts)
    for index in range(
        loop.first + loop.count * thread // loop.threads,
        loop.first + loop.count * (thread + 1) // loop.threads,
    ):
        a, e = member(loop.a, index), NULL if loop.e == NULL else member(loop.e, index)
        if not loop.has_form and (a != last.a or e != last.e or loop.action == SYLVESTER):
            mark_unset(own, loop.form_room)
            last = Reduced(a, e, load_coefficients(loop, &plan, a, e))
        operands.starts = [a, e, member(loop.rhs, index)]
        plan.error = INFINITY
        if lyapkit_should_stop(0):
            break
        loop.statuses[index] = last.status or solve_member(loop, &plan, index, own + loop.form_room)
        loop.errors[index] = plan.error
    loop.reduced[thread] = last


cdef int solve_rounds(Loop* loop, Py_ssize_t total, double effort, bint has_threads, report) except -1:
    cdef Py_ssize_t most = loop.threads * (1 + <Py_ssize_t>(EFFORT_PER_ROUND / effort))
    memset(loop.reduced, 0, loop.threads * sizeof(Reduced))
    loop.first = 0
    cdef Monitor monitor = start_monitor(total * effort, report)
    with nogil:
        while loop.first < total and not lyapkit_should_stop(0):
            loop.count = min(most, total - loop.first)
            if monitor is not None:
                monitor.expect(
                    <double>loop.first / total,
                    <double>(loop.first + loop.count) / total,
                    loop.count * effort,
                )
            if has_threads:
                lyapkit_post_job(0, solve_share, loop, loop.threads)
                lyapkit_finish_job(0)
            else:
                solve_share(loop, 0)
            loop.first += loop.count
    return stop_monitor(monitor)


cpdef solve_stack(
    int action, A, E, form, rhs, result, bint discrete, bint adjoint, bint balance,
    double tolerance, report, column_errors=None,
):
    """Fill `result`, whose matrices are in Fortran order. Return None if all succeed, and else
    each one's status and estimated error.

    All the arrays have the same leading axes, and only B may be empty. Consecutive equations with
    the same A and E share one reduction, unless their packed Schur form is given, of the result's
    type. One factor alone may get a bound on the error of each column, in `column_errors`.
    """
    cdef Stack a = read_stack(A), e = None if E is None else read_stack(E)
    cdef Stack given = read_stack(rhs), out = read_stack(result)
    cdef Loop loop
    cdef Py_ssize_t k, n = out.layout.rows, parts = 1 + out.layout.is_complex
    cdef Py_ssize_t m = given.layout.rows if action == FACTOR and adjoint else given.layout.columns
    loop.plan = new_request(n, m, discrete, adjoint, E is not None)
    loop.plan.balance, loop.plan.tolerance = balance, tolerance
    if column_errors is not None:
        loop.plan.column_errors = data_of(column_errors)
    loop.action, loop.is_complex = action, out.layout.is_complex
    loop.a, loop.has_form = &a.layout, form is not None
    loop.e = NULL if e is None else &e.layout
    loop.rhs, loop.result = &given.layout, &out.layout
    cdef Py_ssize_t total = 1
    for k in range(out.layout.axes):
        total *= out.layout.lengths[k]

    cdef Py_ssize_t length = work_for(&loop.plan, action, loop.is_complex)
    cdef double effort = loop.plan.effort
    loop.wide_room = parts * n * m if action == FACTOR and m > n else 0
    loop.form_room = 0
    if action == SYLVESTER:
        loop.form_room = parts * (n * n + m * m)
    elif loop.has_form:
        point_at_form(&loop.plan, data_of(form), parts)
    else:
        loop.form_room = form_length(&loop.plan, parts)
        length = max(length, work_for(&loop.plan, REDUCE, loop.is_complex))
        effort += loop.plan.effort
    loop.plan.work_length = length
    loop.form_room += -loop.form_room & 7
    loop.share = loop.form_room + loop.wide_room + parts * length
    loop.share += -loop.share & 7

    statuses = bytearray(total)
    loop.statuses = statuses
    cdef Py_ssize_t order = max(n, m) if action == SYLVESTER else n, useful = 1
    if order < SHARED_ORDER:
        useful = total * (order + 4) * (order + 4) * (order + 4) // WORK_PER_THREAD
    cdef bint has_threads = lyapkit_start_threads(min(useful, total, MOST_THREADS))
    cdef Scratch scratch
    try:
        loop.threads = lyapkit_thread_count() if has_threads else 1
        scratch = new_scratch(loop.threads * loop.share + total)
        loop.scratch, loop.errors = scratch.data, scratch.data + loop.threads * loop.share
        solve_rounds(&loop, total, effort, has_threads, report)
    finally:
        if has_threads:
            lyapkit_stop_threads()
    for k in range(total):
        if loop.statuses[k]:
            return statuses, (<char*>loop.errors)[:total * sizeof(double)]
    return None


def solve_if_simple(int action, A, E, rhs, bint discrete, adjoint, balance):
    """A short cut for one small, real Lyapunov equation, as the usual way takes longer than its
    solve. None means that the arguments need a closer look, or that the result is in doubt.
    """
    cdef Strided a, e, given
    if not (type(adjoint) is bool and type(balance) is bool):
        return None
    if not (is_simple(A, &a) and is_simple(rhs, &given) and (E is None or is_simple(E, &e))):
        return None
    cdef Py_ssize_t n = a.rows
    cdef bint has_columns = action == SOLVE or adjoint, has_rows = action == SOLVE or not adjoint
    if not 0 < n == a.columns <= SIMPLE_ORDER or (E is not None and not e.rows == e.columns == n):
        return None
    if (has_rows and given.rows != n) or (has_columns and given.columns != n):
        return None
    result = empty((n, n), float64, "F")
    if solve_stack(action, A, E, None, rhs, result, discrete, adjoint, balance, TOLERANCE, None):
        return None
    return result


cdef bint is_simple(matrix, Strided* view) except -1:
    cdef bint writable
    return (
        type(matrix) is ndarray
        and view_float64(matrix, view, &writable)
        and max(view.rows, view.columns) <= LARGEST_ORDER
    )
