/* Progress and interrupts for a long solve. base/interrupts.F90 is the Fortran's side. */
#pragma once

#include <stdbool.h>

/* Up to this order, no LAPACK driver that we call makes OpenBLAS use its threads. */
enum { SERIAL_ORDER = 32 };

struct monitor {
    /* Called on the solving thread, about every `interval` seconds. It may set `is_stopped`. */
    void (*notice)(void *context);
    void *context;
    double interval, due;
    /* The work done, in multiplications at the speed of a matrix product. */
    double effort;
    bool is_stopped;
};

/* Monitors what this thread solves from now on. Null ends that. */
void lyapkit_set_monitor(struct monitor *monitor);
bool lyapkit_should_stop(double effort);
bool lyapkit_must_defer(int order);
/* The Schur forms that this thread has computed, so that tests can show that none is repeated.
 * A matrix that a permutation makes quasi-triangular does not count. */
void lyapkit_count_reduction(void);
long long lyapkit_reductions(void);
/* Tells whether the last solve on this thread was deferred, and lets the next one run. */
bool lyapkit_end_deferral(void);
