# The H2 norms or the Hankel singular values of a stack of small systems, shared among threads.
#
# Needs: api/packed_form.pxi api/stack_loop.pxi api/system_request.pxi common/request.pxi
# Needs: common/stack.pxi common/statuses.pxi common/storage.pxi common/thread_pool.pxi

cdef struct SystemLoop:
    SystemRequest request
    SystemOperands operands
    int action, threads
    Py_ssize_t count
    # Each thread has `thread_doubles` of `scratch`: a Schur form, the system and the workspace.
    Py_ssize_t form_doubles, system_doubles, thread_doubles
    double* scratch
    double* values
    double* errors
    unsigned char* statuses


cdef void evaluate_chunk(void* context, int thread) noexcept nogil:
    """Consecutive systems with the same A and E share one reduction."""
    cdef const SystemLoop* loop = <SystemLoop*>context
    cdef const Layout* a = loop.operands.layouts[0]
    cdef const Layout* e = loop.operands.layouts[4]
    cdef SystemRequest request = loop.request
    cdef bint is_complex = loop.operands.is_complex
    cdef double* memory = loop.scratch + thread * loop.thread_doubles
    point_at_form(&request.base, take(&memory, loop.form_doubles), 1 + is_complex)
    point_at_system(&request, take(&memory, loop.system_doubles), 1 + is_complex)
    request.base.work = memory
    cdef Py_ssize_t k, first = loop.count * thread // loop.threads, last = first
    for k in range(first, loop.count * (thread + 1) // loop.threads):
        if loop.statuses[k] == 0:
            continue
        if matrix_at(a, k) != matrix_at(a, last) or (
            e != NULL and matrix_at(e, k) != matrix_at(e, last)
        ):
            request.base.is_reduced = False
        last = k
        request.base.action, request.base.status = REDUCE, NOT_FINITE
        if load_system(&request, &loop.operands, k):
            lyapkit_run_system_request(&request, is_complex)
        if request.base.status == 0:
            request.base.action, request.values = loop.action, loop.values + k * request.base.n
            lyapkit_run_system_request(&request, is_complex)
        if loop.action == LYAPKIT_H2_NORM:
            loop.values[k] = request.value
        loop.errors[k], loop.statuses[k] = request.base.error, request.base.status


def evaluate_systems(model, bint balance, bint wants_norms, values, errors, statuses):
    """Fill the three arrays, which have no gaps, with the first stage's results where the status
    is not yet 0.

    The matrices have the same leading axes, and an order from 1 to SERIAL_ORDER.
    """
    cdef SystemLoop loop
    cdef list _stacks = read_system(model, balance, &loop.request, &loop.operands)
    cdef bint is_complex = loop.operands.is_complex
    loop.action = LYAPKIT_H2_NORM if wants_norms else LYAPKIT_HANKEL_VALUES
    loop.count, loop.values, loop.errors = statuses.size, data_of(values), data_of(errors)
    loop.statuses = <unsigned char*>data_of(statuses)
    cdef Py_ssize_t work = plan_for_system(&loop.request, REDUCE, is_complex)
    work = max(work, plan_for_system(&loop.request, loop.action, is_complex))
    loop.request.base.work_length = work // (1 + is_complex)
    loop.form_doubles = form_length(&loop.request.base, 1 + is_complex)
    loop.system_doubles = system_length(&loop.request, 1 + is_complex)
    loop.thread_doubles = loop.form_doubles + loop.system_doubles + work
    loop.thread_doubles += -loop.thread_doubles & 7  # up to a whole cache line
    cdef Py_ssize_t order = loop.request.base.n + 4
    cdef Py_ssize_t useful = loop.count * order * order * order // WORK_PER_THREAD
    cdef bint has_threads = lyapkit_start_threads(min(useful, loop.count, MAX_THREADS))
    cdef Scratch scratch
    try:
        loop.threads = lyapkit_thread_count() if has_threads else 1
        scratch = new_scratch(loop.threads * loop.thread_doubles)
        loop.scratch = scratch.data
        with nogil:
            lyapkit_post_job(0, evaluate_chunk, &loop, loop.threads)
            lyapkit_finish_job(0)
    finally:
        if has_threads:
            lyapkit_stop_threads()
