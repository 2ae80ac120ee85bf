#define _POSIX_C_SOURCE 200809L
#include "interrupts.h"

#include <stddef.h>
#include <time.h>

#include "thread_pool.h"

static _Thread_local struct {
    struct monitor *monitor;
    bool is_deferred;
    long long reductions;
} own;

static double seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

void lyapkit_set_monitor(struct monitor *monitor)
{
    own.monitor = monitor;
    if (monitor != NULL)
        monitor->due = seconds() + monitor->interval;
}

static void call_back(void *context)
{
    struct monitor *monitor = context;
    own.monitor = NULL; /* the callback may solve equations of its own */
    monitor->notice(monitor->context);
    lyapkit_set_monitor(monitor);
}

bool lyapkit_should_stop(double effort)
{
    struct monitor *monitor = own.monitor;
    if (monitor == NULL || own.is_deferred)
        return own.is_deferred;
    monitor->effort += effort;
    if (!monitor->is_stopped && seconds() >= monitor->due)
        lyapkit_run_apart(call_back, monitor);
    return monitor->is_stopped;
}

/* OpenBLAS's threads would compete with ours, and after a fork it would start them on the cores of
 * the worker that woke it. So a task that needs them stops, and its owner repeats the work. */
bool lyapkit_must_defer(int order)
{
    if (order > SERIAL_ORDER && lyapkit_is_in_task())
        own.is_deferred = true;
    return own.is_deferred;
}

void lyapkit_count_reduction(void) { own.reductions++; }

long long lyapkit_reductions(void) { return own.reductions; }

bool lyapkit_end_deferral(void)
{
    bool was_deferred = own.is_deferred;
    own.is_deferred = false;
    return was_deferred;
}
