/* Threads that live for part of one call, so nothing outlasts it or has to survive a fork.
 *
 * A job is a number of independent tasks. Its owner works on it too, and waits only for tasks that
 * have begun. Without a pool, and inside a task, a job runs at once. The helpers start with the
 * first job, so a pool that gets none costs next to nothing.
 */
#define _GNU_SOURCE
#include "thread_pool.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>

int openblas_get_num_threads(void);

enum { MOST_HELPERS = 15, PRIORITIES = 2, STACK_BYTES = 1 << 20, POLLS_PER_YIELD = 1000 };

enum phase { WORKING, ROLL_CALL, RESTING };

struct job {
    task_function *run;
    void *context;
    int count;
    atomic_int unclaimed, unfinished;
};

struct thread_pool {
    struct job jobs[PRIORITIES];
    atomic_int phase, answers;
    int wanted, helper_count;
    pthread_t helpers[MOST_HELPERS];
};

static _Thread_local struct thread_pool *own_pool;
static _Thread_local bool in_task;

static bool run_one_task(struct job *job)
{
    int unclaimed = atomic_load(&job->unclaimed);
    while (unclaimed > 0)
        if (atomic_compare_exchange_weak(&job->unclaimed, &unclaimed, unclaimed - 1)) {
            in_task = true;
            job->run(job->context, job->count - unclaimed);
            in_task = false;
            atomic_fetch_sub(&job->unfinished, 1);
            return true;
        }
    return false;
}

static void idle(unsigned *polls)
{
#ifdef __x86_64__
    __builtin_ia32_pause();
#endif
    if (++*polls % POLLS_PER_YIELD == 0)
        sched_yield();
}

static void *help(void *argument)
{
    struct thread_pool *pool = argument;
    unsigned polls = 0;
    while (atomic_load(&pool->phase) == WORKING)
        if (!run_one_task(&pool->jobs[0]) && !run_one_task(&pool->jobs[1]))
            idle(&polls);
    atomic_fetch_add(&pool->answers, 1);
    while (atomic_load(&pool->phase) != RESTING)
        idle(&polls);
    return NULL;
}

/* An idle BLAS thread spins, so its core looks busy, and a helper would be put on the owner's. */
static void avoid_this_core(pthread_attr_t *attributes)
{
#ifdef __GLIBC__
    cpu_set_t cores;
    int core = sched_getcpu();
    if (core < 0 || sched_getaffinity(0, sizeof cores, &cores) != 0 || CPU_COUNT(&cores) < 2)
        return;
    CPU_CLR(core, &cores);
    pthread_attr_setaffinity_np(attributes, sizeof cores, &cores);
#else
    (void)attributes;
#endif
}

/* A helper whose core is taken can end on the one that the owner is about to leave idle. */
static void bring_to_this_core(pthread_t helper)
{
#ifdef __GLIBC__
    cpu_set_t cores;
    CPU_ZERO(&cores);
    CPU_SET(sched_getcpu(), &cores); /* On failure the set stays empty, and is refused. */
    pthread_setaffinity_np(helper, sizeof cores, &cores);
#else
    (void)helper;
#endif
}

static void start_helpers(struct thread_pool *pool)
{
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes) != 0)
        return;
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    avoid_this_core(&attributes);
    atomic_store(&pool->phase, WORKING);
    atomic_store(&pool->answers, 0);
    while (pool->helper_count < pool->wanted
           && pthread_create(&pool->helpers[pool->helper_count], &attributes, help, pool) == 0)
        pool->helper_count++;
    pool->wanted = pool->helper_count;
    pthread_attr_destroy(&attributes);
}

/* At most `useful` threads with the caller, and no more than the BLAS may use. It tells whether
 * the caller has a new pool to dismiss. */
bool lyapkit_start_threads(int useful)
{
    if (useful < 2 || own_pool != NULL || in_task)
        return false;
    int allowed = openblas_get_num_threads(), wanted = (useful < allowed ? useful : allowed) - 1;
    if (wanted < 1 || (own_pool = calloc(1, sizeof *own_pool)) == NULL)
        return false;
    own_pool->wanted = wanted < MOST_HELPERS ? wanted : MOST_HELPERS;
    return true;
}

/* The threads that a job would get: 0 outside any pool, and 1 inside a task. */
int lyapkit_thread_count(void) { return in_task ? 1 : own_pool ? own_pool->wanted + 1 : 0; }

/* The last job of this priority must have been finished. */
void lyapkit_post_job(int priority, task_function *run, void *context, int count)
{
    if (own_pool == NULL || in_task) {
        for (int task = 0; task < count; task++)
            run(context, task);
        return;
    }
    if (own_pool->helper_count < own_pool->wanted)
        start_helpers(own_pool);
    struct job *job = &own_pool->jobs[priority];
    job->run = run;
    job->context = context;
    job->count = count;
    atomic_store(&job->unfinished, count);
    atomic_store(&job->unclaimed, count);
}

void lyapkit_finish_job(int priority)
{
    if (own_pool == NULL || in_task)
        return;
    struct job *job = &own_pool->jobs[priority];
    unsigned polls = 0;
    while (atomic_load(&job->unfinished) > 0)
        if (!run_one_task(job))
            idle(&polls);
}

/* Ends the helpers until the next job, which leaves their cores to LAPACK's threads. */
void lyapkit_pause_threads(void)
{
    struct thread_pool *pool = own_pool;
    if (pool == NULL || in_task)
        return;
    /* A helper is moved only while it is sure to be alive, or glibc would move the caller. */
    atomic_store(&pool->phase, ROLL_CALL);
    for (unsigned polls = 0; polls < POLLS_PER_YIELD - 1 && pool->answers < pool->helper_count;)
        idle(&polls);
    for (int i = 0; i < pool->helper_count && pool->answers < pool->helper_count; i++)
        bring_to_this_core(pool->helpers[i]);
    atomic_store(&pool->phase, RESTING);
    for (int i = 0; i < pool->helper_count; i++)
        pthread_join(pool->helpers[i], NULL);
    pool->helper_count = 0;
}

/* Runs foreign code as if there were no pool, so that it may block, fork or start a pool of its
 * own. Inside a task that cannot be, and nothing is run. */
void lyapkit_run_apart(void (*run)(void *context), void *context)
{
    struct thread_pool *pool = own_pool;
    if (in_task)
        return;
    for (int priority = 0; priority < PRIORITIES; priority++)
        lyapkit_finish_job(priority);
    lyapkit_pause_threads();
    own_pool = NULL;
    run(context);
    own_pool = pool;
}

void lyapkit_stop_threads(void)
{
    lyapkit_pause_threads();
    free(own_pool);
    own_pool = NULL;
}
