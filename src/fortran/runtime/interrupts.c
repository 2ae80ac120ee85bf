#define _POSIX_C_SOURCE 200809L
#include "interrupts.h"

#include <stddef.h>
#include <time.h>

#include "thread_pool.h"

static _Thread_local struct monitor *own_monitor;

static double seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

void lyapkit_set_monitor(struct monitor *monitor)
{
    own_monitor = monitor;
    if (monitor != NULL)
        monitor->due = seconds() + monitor->interval;
}

static void call_back(void *context)
{
    struct monitor *monitor = context;
    own_monitor = NULL; /* the callback may solve equations of its own */
    monitor->notice(monitor->context);
    lyapkit_set_monitor(monitor);
}

bool lyapkit_should_stop(double effort)
{
    struct monitor *monitor = own_monitor;
    if (monitor == NULL)
        return false;
    monitor->effort += effort;
    if (!monitor->is_stopped && seconds() >= monitor->due)
        lyapkit_run_apart(call_back, monitor);
    return monitor->is_stopped;
}
