# Runs signal handlers and reports progress while the Fortran works, and stops it if they raise.

cdef extern from "interrupts.h" nogil:
    struct monitor:
        void (*notice)(void*) noexcept nogil
        void* context
        double interval, effort
        bint is_stopped

    void lyapkit_set_monitor(monitor* monitor)
    bint lyapkit_should_stop(double effort)

NOTICE_SECONDS = 0.2
# In multiplications: what is over too soon to monitor, and what is reported as it starts.
cdef double BRIEF_EFFORT = 1e7, LONG_EFFORT = 1e9
LONG_ORDER = 64 * BUILT_LEAF_SIZE  # as in base/interrupts.F90


@cython.final
@cython.internal
@cython.no_gc
cdef class Monitor:
    """The work in hand takes the call from `start` to `stop`, and is expected to be `effort`."""

    cdef monitor state
    cdef object report, error
    cdef double start, stop, effort

    cdef void expect(self, double start, double stop, double effort) noexcept nogil:
        self.start, self.stop, self.effort, self.state.effort = start, stop, effort, 0


cdef void notice(void* context) noexcept with gil:
    cdef Monitor this = <Monitor>context
    cdef double part = min(this.state.effort / this.effort, 1)
    try:
        PyErr_CheckSignals()
        if this.report is not None:
            this.report(this.start + (this.stop - this.start) * part)
    except BaseException as error:
        this.error = error
        this.state.is_stopped = True


cdef Monitor start_monitor(double effort, report, bint is_stoppable=True):
    """The last step before the Fortran: nothing may raise from here to `stop_monitor`.

    It gives None where nobody could notice.
    """
    if effort < BRIEF_EFFORT:
        return None
    require_room_for_blas(max(1, lyapkit_thread_count()))
    if not is_stoppable:
        return None
    import threading  # here, to keep it out of the time that importing lyapkit takes
    if report is None and threading.get_ident() != threading.main_thread().ident:
        return None
    if report is not None and effort >= LONG_EFFORT:
        report(0.0)
    cdef Monitor this = Monitor.__new__(Monitor)
    this.report = report
    this.state.notice, this.state.context = notice, <void*>this
    this.state.interval = NOTICE_SECONDS
    this.expect(0, 1, effort)
    lyapkit_set_monitor(&this.state)
    return this


cdef Monitor monitor_order(double order, bint is_stoppable=True):
    """For the SLICOT-named routines, which report nothing."""
    return None if SYSTEM_SLICOT else start_monitor(10 * order * order * order, None, is_stoppable)


cdef int stop_monitor(Monitor this) except -1:
    if this is not None:
        lyapkit_set_monitor(NULL)
        if this.error is not None:
            raise this.error
    return 0
