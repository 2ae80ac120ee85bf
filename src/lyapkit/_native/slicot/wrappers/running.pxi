# Runs a call without the GIL, and describes how it ended.
#
# Needs: backend.pxi common/interrupts.pxi slicot/call.pxi slicot/errors.pxi

cdef tuple ROUTINE_NAMES = ("sb03md", "sb03od", "sb04md", "sb04qd", "sg03ad", "sg03bd")


cdef Monitor monitor_for(const Call* call, bint is_stoppable):
    cdef double order = max(call.n, call.m) if is_sylvester(call) else call.n
    if not HAS_CHECKPOINTS:
        return None
    return start_monitor(10 * order * order * order, None, is_stoppable)


cdef int run_call(Call* call, bint is_stoppable) except -1:
    cdef Monitor monitor = monitor_for(call, is_stoppable)
    with nogil:
        run_routine(call)
    return stop_monitor(monitor)


cdef inline bint scale_underflowed(const Call* call) noexcept:
    return call.job != c"S" and call.scale == 0


cdef inline bint has_succeeded(const Call* call) noexcept:
    """Whether there is nothing to report."""
    return call.info == 0 and not (call.fails_screen or call.not_finite or scale_underflowed(call))


cdef object new_status(const Call* call, eigenvalues, given, left_eigenvalues=None):
    """`given` holds copies of the input if the result fails the screen, and is otherwise None.

    There is no status if a measurement then shows that the result is good.
    """
    if given is not None and not is_sylvester(call) and is_measured_good(call, given):
        return None
    return _info.Status(
        ROUTINE_NAMES[<int>call.routine], call.info, call.dico == c"D", eigenvalues,
        scale_underflowed(call), call.not_finite, left_eigenvalues, given,
    )
