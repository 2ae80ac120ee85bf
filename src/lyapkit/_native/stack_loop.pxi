# Solves each equation of a stack, with one workspace for each thread.

cdef extern from "team.h" nogil:
    bint lyapkit_start_team(int useful)
    int lyapkit_team_size()
    void lyapkit_post_job(
        int priority, void (*run)(void*, int) noexcept nogil, void* context, int count
    )
    void lyapkit_finish_job(int priority)
    void lyapkit_dismiss_team()

cdef enum:
    # From this order one equation keeps the threads busy by itself.
    SHARED_ORDER = 80
    # A thread is worth starting for this many units of (order + 4)³.
    WORK_PER_THREAD = 40000
    MOST_THREADS = 16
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
    bint is_complex
    const Layout* a  # null if the Schur form is given
    const Layout* e  # E, or a Sylvester equation's B
    const Layout* rhs
    const Layout* result
    Py_ssize_t first, count  # the equations of this round
    Reduced reduced[MOST_THREADS]
    Py_ssize_t form_room, wide_room, share
    double* scratch
    unsigned char* statuses


cdef int load_coefficients(const Loop* loop, request* plan, char* a, char* e) noexcept nogil:
    if not copy_member(loop.a, a, <double*>plan.a, plan.n, loop.is_complex):
        return NOT_FINITE
    if e != NULL and not copy_member(loop.e, e, <double*>plan.e, loop.e.rows, loop.is_complex):
        return NOT_FINITE + 1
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
        return NOT_FINITE + 2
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
    plan.work = own + loop.form_room + loop.wide_room
    if loop.action == SYLVESTER:
        plan.a, plan.e = own, own + parts * plan.n * plan.n
        plan.eigenvalues = <double*>plan.e + parts * plan.m * plan.m
    elif loop.a != NULL:
        point_at_form(&plan, own, parts)
    for index in range(
        loop.first + loop.count * thread // loop.threads,
        loop.first + loop.count * (thread + 1) // loop.threads,
    ):
        if loop.a != NULL:
            a, e = member(loop.a, index), NULL if loop.e == NULL else member(loop.e, index)
            if a != last.a or e != last.e or loop.action == SYLVESTER:
                mark_unset(own, loop.form_room)
                last = Reduced(a, e, load_coefficients(loop, &plan, a, e))
        if lyapkit_should_stop(0):
            break
        loop.statuses[index] = last.status or solve_member(loop, &plan, index, own + loop.form_room)
    loop.reduced[thread] = last


cdef int solve_rounds(Loop* loop, Py_ssize_t total, double effort, bint has_team, report) except -1:
    cdef Py_ssize_t most = loop.threads * (1 + <Py_ssize_t>(EFFORT_PER_ROUND / effort))
    memset(loop.reduced, 0, loop.threads * sizeof(Reduced))
    loop.first = 0
    cdef Watch watch = start_watch(total * effort, report)
    with nogil:
        while loop.first < total and not lyapkit_should_stop(0):
            loop.count = min(most, total - loop.first)
            if watch is not None:
                watch.expect(
                    <double>loop.first / total,
                    <double>(loop.first + loop.count) / total,
                    loop.count * effort,
                )
            if has_team:
                lyapkit_post_job(0, solve_share, loop, loop.threads)
                lyapkit_finish_job(0)
            else:
                solve_share(loop, 0)
            loop.first += loop.count
    return end_watch(watch)


def solve_stack(
    int action, A, E, form, rhs, result, bint has_e, bint discrete, bint adjoint, bint balance,
    report,
):
    """Fill `result`, whose matrices are in Fortran order. Return None, or each one's status.

    All the arrays have the same leading axes, and only B may be empty. Either A is given, or a
    packed Schur form of the result's type. Consecutive equations with the same A and E share one
    reduction.
    """
    cdef Stack a = None if A is None else read_stack(A), e = None if E is None else read_stack(E)
    cdef Stack given = read_stack(rhs), out = read_stack(result)
    cdef Loop loop
    cdef Py_ssize_t k, n = out.layout.rows, parts = 1 + out.layout.is_complex
    cdef Py_ssize_t m = given.layout.rows if action == FACTOR and adjoint else given.layout.columns
    loop.plan = new_request(n, m, discrete, adjoint, has_e)
    loop.plan.balance = balance
    loop.action, loop.is_complex = action, out.layout.is_complex
    loop.a = NULL if a is None else &a.layout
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
        loop.form_room = parts * (n * n + m * m) + 4 * max(n, m)
    elif a is None:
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
    cdef bint has_team = lyapkit_start_team(min(useful, total, MOST_THREADS))
    cdef Scratch scratch
    try:
        loop.threads = lyapkit_team_size() if has_team else 1
        scratch = new_scratch(loop.threads * loop.share)
        loop.scratch = scratch.data
        solve_rounds(&loop, total, effort, has_team, report)
    finally:
        if has_team:
            lyapkit_dismiss_team()
    for k in range(total):
        if loop.statuses[k]:
            return statuses
    return None
