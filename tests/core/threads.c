/* Runs every test: alone, from several threads at once, and at each alignment of the stack. */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "interrupts.h"
#include "kernels.h"
#include "lyapkit.h"
#include "model.h"
#include "thread_pool.h"

void openblas_set_num_threads(int count);

/* From order 80 a call starts threads of its own. */
enum { CALLERS = 3, THREADED_ORDER = 90 };

static void test_order(int n)
{
    for (int kind = 0; kind < 8; kind++) {
        struct model model = new_model(n, kind & 1, kind & 2, kind & 4);
        if (!model.is_complex)
            test_slicot_routines(&model);
        test_requests(&model);
        free_model(&model);
    }
}

/* The stack is aligned to 16 bytes, and an AVX register has 32. */
__attribute__((noinline)) static void test_with_offset(int n, int bytes)
{
    volatile char *padding = __builtin_alloca(bytes);
    padding[0] = 0;
    test_order(n);
}

struct caller {
    pthread_t thread;
    struct monitor monitor;
    int notices, foreign_notices;
    pthread_t self;
};

static void notice(void *context)
{
    struct caller *caller = context;
    caller->notices++;
    caller->foreign_notices += !pthread_equal(pthread_self(), caller->self);
}

/* Each caller must keep its own monitor and its own pool. */
static void *call(void *context)
{
    struct caller *caller = context;
    struct model threaded = {.n = THREADED_ORDER};
    caller->self = pthread_self();
    expect(lyapkit_start_threads(2) && lyapkit_thread_count() == 2, "own pool", &threaded);
    lyapkit_stop_threads();
    caller->monitor = (struct monitor){.notice = notice, .context = caller, .interval = 0.01};
    lyapkit_set_monitor(&caller->monitor);
    test_order(THREADED_ORDER);
    lyapkit_set_monitor(NULL);
    expect(caller->notices > 0 && caller->foreign_notices == 0, "own monitor", &threaded);
    return NULL;
}

static void stop(void *monitor) { ((struct monitor *)monitor)->is_stopped = true; }

static void test_interrupt(void)
{
    struct model model = new_model(THREADED_ORDER, false, false, false);
    int n = model.n, size = n * n, unused, info;
    double *a = new_doubles(4 * size + 2 * n), *u = a + size, *x = u + size, *work = x + size;
    double scale, sep, ferr, *re = work + size;
    store(&model, model.a, false, a);
    store(&model, model.q, false, x);
    struct monitor monitor = {.notice = stop, .context = &monitor};
    lyapkit_set_monitor(&monitor);
    sb03md_("C", "X", "N", "N", &n, a, &n, u, &n, x, &n, &scale, &sep, &ferr, re, re + n, &unused,
            work, &size, &info, 1, 1, 1, 1);
    lyapkit_set_monitor(NULL);
    /* A whole solve takes more than 10 n^3 multiplications. */
    bool has_stopped = monitor.is_stopped && monitor.effort < 5.0 * n * size;
    expect(has_stopped && lyapkit_thread_count() == 0, "interrupt", &model);
    free(a);
    free_model(&model);
}

#ifdef _WIN32
__declspec(dllexport)
#endif
int run_core_tests(const char *kernels)
{
    expect(!strcmp(kernels, lyapkit_uses_avx2() ? "avx2" : "baseline"), kernels, &(struct model){0});
    openblas_set_num_threads(2);
    test_helpers();
    test_interrupt();
    const int orders[] = {1, 2, 3, 7, 33, 170};
    for (int k = 0; k < 6; k++)
        test_order(orders[k]);
    for (int bytes = 16; bytes <= 32; bytes += 16)
        test_with_offset(45, bytes);

    struct caller callers[CALLERS] = {0};
    int started = 0;
    while (started < CALLERS && !pthread_create(&callers[started].thread, NULL, call, &callers[started]))
        started++;
    expect(started == CALLERS, "threads", &(struct model){0});
    while (started > 0)
        pthread_join(callers[--started].thread, NULL);
    return summarize();
}
