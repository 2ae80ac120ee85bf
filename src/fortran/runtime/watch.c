#define _POSIX_C_SOURCE 200809L
#include "watch.h"

#include <stddef.h>
#include <time.h>

#include "team.h"

static _Thread_local struct watch *own_watch;

static double seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

void lyapkit_set_watch(struct watch *watch)
{
    own_watch = watch;
    if (watch != NULL)
        watch->due = seconds() + watch->interval;
}

static void give_notice(void *context)
{
    struct watch *watch = context;
    own_watch = NULL; /* the notice may solve equations of its own */
    watch->notice(watch->context);
    lyapkit_set_watch(watch);
}

bool lyapkit_should_stop(double effort)
{
    struct watch *watch = own_watch;
    if (watch == NULL)
        return false;
    watch->effort += effort;
    if (!watch->is_stopped && seconds() >= watch->due)
        lyapkit_run_apart(give_notice, watch);
    return watch->is_stopped;
}
