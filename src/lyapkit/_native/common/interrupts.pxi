# Runs signal handlers and reports progress while the Fortran works, and stops it if they raise.
#
# Needs: common/blas_memory.pxi common/thread_pool.pxi

cimport cython
from cpython.exc cimport PyErr_CheckSignals

cdef extern from "interrupts.h" nogil:
    cpdef enum:
        SERIAL_ORDER

    struct MonitorState "monitor":
        void (*notice)(void*) noexcept nogil
        void* context
        double interval, effort
        bint is_stopped

    void lyapkit_set_monitor(MonitorState* state)
    bint lyapkit_should_stop(double effort)
    bint lyapkit_end_deferral()
    long long lyapkit_reductions()

# How often the Fortran calls back.
NOTICE_SECONDS = 0.2
# Effort is counted in multiplications. A call below the first figure ends too soon to need a
# monitor. A call above the second reports a progress of 0 before it starts.
cdef double BRIEF_EFFORT = 1e7, LONG_EFFORT = 1e9


@cython.final
@cython.internal
@cython.no_gc
cdef class Monitor:
    """The progress callback of one call, and any exception that has stopped the call.

    The current step is expected to cost `effort`, and takes the fraction that is done from
    `start` to `stop`.
    """

    cdef MonitorState state
    cdef object report, error
    cdef double start, stop, effort

    cdef void expect(self, double start, double stop, double effort) noexcept nogil:
        self.start, self.stop, self.effort, self.state.effort = start, stop, effort, 0


cdef void poll_monitor(void* context) noexcept with gil:
    """Run pending signal handlers and report progress. Keep an exception for `stop_monitor`."""
    cdef Monitor monitor = <Monitor>context
    cdef double part = min(monitor.state.effort / monitor.effort, 1)
    try:
        PyErr_CheckSignals()
        if monitor.report is not None:
            monitor.report(monitor.start + (monitor.stop - monitor.start) * part)
    except BaseException as error:
        monitor.error = error
        monitor.state.is_stopped = True


cdef Monitor start_monitor(double effort, report, bint is_stoppable=True):
    """Call monitor just before the Fortran: nothing may raise between it and `stop_monitor`.

    It returns None if the call is short or must not be stopped, or if there is no progress to
    report and monitor is not the main thread, which alone runs signal handlers.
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
    cdef Monitor monitor = Monitor.__new__(Monitor)
    monitor.report = report
    monitor.state.notice, monitor.state.context = poll_monitor, <void*>monitor
    monitor.state.interval = NOTICE_SECONDS
    monitor.expect(0, 1, effort)
    lyapkit_set_monitor(&monitor.state)
    return monitor


def count_reductions():
    """The Schur forms that this thread has computed."""
    return lyapkit_reductions()


cdef int stop_monitor(Monitor monitor) except -1:
    """Raise the exception that stopped the call, if one did."""
    if monitor is not None:
        lyapkit_set_monitor(NULL)
        if monitor.error is not None:
            raise monitor.error
    return 0
