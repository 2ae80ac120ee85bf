/* Threads that live for part of one call, so nothing outlasts it or has to survive a fork.
 *
 * A job is a number of independent tasks. Its owner works on it too, and waits only for tasks that
 * have begun. Without a pool, and inside a task, a job runs at once. The workers start with the
 * first job, so a pool that gets none costs next to nothing.
 */
#define _GNU_SOURCE
#include "thread_pool.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>

int openblas_get_num_threads(void);

enum { MOST_WORKERS = 15, PRIORITIES = 2, STACK_BYTES = 1 << 20, POLLS_PER_YIELD = 1000 };

enum phase { WORKING, STOPPING, STOPPED };

struct job {
    task_function *run;
    void *context;
    int count;
    atomic_int unclaimed, unfinished;
};

struct thread_pool {
    struct job jobs[PRIORITIES];
    atomic_int phase, stopping;
    int wanted, worker_count;
    pthread_t workers[MOST_WORKERS];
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

static void *work(void *argument)
{
    struct thread_pool *pool = argument;
    unsigned polls = 0;
    while (atomic_load(&pool->phase) == WORKING)
        if (!run_one_task(&pool->jobs[0]) && !run_one_task(&pool->jobs[1]))
            idle(&polls);
    atomic_fetch_add(&pool->stopping, 1);
    while (atomic_load(&pool->phase) != STOPPED)
        idle(&polls);
    return NULL;
}

/* An idle BLAS thread spins, so its core looks busy, and a worker would be put on the owner's. */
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

/* A worker that waits for a busy core exits sooner on the owner's, which is about to be idle. */
static void bring_to_this_core(pthread_t worker)
{
#ifdef __GLIBC__
    cpu_set_t cores;
    CPU_ZERO(&cores);
    CPU_SET(sched_getcpu(), &cores); /* On failure the set stays empty, and is refused. */
    pthread_setaffinity_np(worker, sizeof cores, &cores);
#else
    (void)worker;
#endif
}

static void start_workers(struct thread_pool *pool)
{
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes) != 0)
        return;
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    avoid_this_core(&attributes);
    atomic_store(&pool->phase, WORKING);
    atomic_store(&pool->stopping, 0);
    while (pool->worker_count < pool->wanted
           && pthread_create(&pool->workers[pool->worker_count], &attributes, work, pool) == 0)
        pool->worker_count++;
    pool->wanted = pool->worker_count;
    pthread_attr_destroy(&attributes);
}

/* At most `useful` threads with the caller, and no more than the BLAS may use. It tells whether
 * the caller has a new pool to stop. */
bool lyapkit_start_threads(int useful)
{
    if (useful < 2 || own_pool != NULL || in_task)
        return false;
    int allowed = openblas_get_num_threads(), wanted = (useful < allowed ? useful : allowed) - 1;
    if (wanted < 1 || (own_pool = calloc(1, sizeof *own_pool)) == NULL)
        return false;
    own_pool->wanted = wanted < MOST_WORKERS ? wanted : MOST_WORKERS;
    return true;
}

/* The threads that a job would get: 0 outside any pool, and 1 inside a task. */
int lyapkit_thread_count(void) { return in_task ? 1 : own_pool ? own_pool->wanted + 1 : 0; }

bool lyapkit_is_in_task(void) { return in_task; }

/* The last job of this priority must have been finished. */
void lyapkit_post_job(int priority, task_function *run, void *context, int count)
{
    if (own_pool == NULL || in_task) {
        for (int task = 0; task < count; task++)
            run(context, task);
        return;
    }
    if (own_pool->worker_count < own_pool->wanted)
        start_workers(own_pool);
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

/* Ends the workers until the next job, which leaves their cores to LAPACK's threads. */
void lyapkit_pause_threads(void)
{
    struct thread_pool *pool = own_pool;
    if (pool == NULL || in_task)
        return;
    /* A worker is moved only while it is sure to be alive, or glibc would move the caller. */
    atomic_store(&pool->phase, STOPPING);
    for (unsigned polls = 0; polls < POLLS_PER_YIELD - 1 && pool->stopping < pool->worker_count;)
        idle(&polls);
    for (int i = 0; i < pool->worker_count && pool->stopping < pool->worker_count; i++)
        bring_to_this_core(pool->workers[i]);
    atomic_store(&pool->phase, STOPPED);
    for (int i = 0; i < pool->worker_count; i++)
        pthread_join(pool->workers[i], NULL);
    pool->worker_count = 0;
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
