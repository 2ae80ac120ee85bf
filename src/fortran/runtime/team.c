/* Threads that live for part of one call, so nothing outlasts it or has to survive a fork.
 *
 * A job is a number of independent tasks. Its owner works on it too, and waits only for tasks that
 * have begun. Without a team, and inside a task, a job runs at once. The helpers start with the
 * first job, so a team that gets none costs next to nothing.
 */
#define _GNU_SOURCE
#include "team.h"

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

struct team {
    struct job jobs[PRIORITIES];
    atomic_int phase, answers;
    int wanted, helper_count;
    pthread_t helpers[MOST_HELPERS];
};

static _Thread_local struct team *own_team;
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
    struct team *team = argument;
    unsigned polls = 0;
    while (atomic_load(&team->phase) == WORKING)
        if (!run_one_task(&team->jobs[0]) && !run_one_task(&team->jobs[1]))
            idle(&polls);
    atomic_fetch_add(&team->answers, 1);
    while (atomic_load(&team->phase) != RESTING)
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

static void start_helpers(struct team *team)
{
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes) != 0)
        return;
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    avoid_this_core(&attributes);
    atomic_store(&team->phase, WORKING);
    atomic_store(&team->answers, 0);
    while (team->helper_count < team->wanted
           && pthread_create(&team->helpers[team->helper_count], &attributes, help, team) == 0)
        team->helper_count++;
    team->wanted = team->helper_count;
    pthread_attr_destroy(&attributes);
}

/* At most `useful` threads with the caller, and no more than the BLAS may use. It tells whether
 * the caller has a new team to dismiss. */
bool lyapkit_start_team(int useful)
{
    if (useful < 2 || own_team != NULL || in_task)
        return false;
    int allowed = openblas_get_num_threads(), wanted = (useful < allowed ? useful : allowed) - 1;
    if (wanted < 1 || (own_team = calloc(1, sizeof *own_team)) == NULL)
        return false;
    own_team->wanted = wanted < MOST_HELPERS ? wanted : MOST_HELPERS;
    return true;
}

/* The threads that a job would get: 0 outside any team, and 1 inside a task. */
int lyapkit_team_size(void) { return in_task ? 1 : own_team ? own_team->wanted + 1 : 0; }

/* The last job of this priority must have been finished. */
void lyapkit_post_job(int priority, task_function *run, void *context, int count)
{
    if (own_team == NULL || in_task) {
        for (int task = 0; task < count; task++)
            run(context, task);
        return;
    }
    if (own_team->helper_count < own_team->wanted)
        start_helpers(own_team);
    struct job *job = &own_team->jobs[priority];
    job->run = run;
    job->context = context;
    job->count = count;
    atomic_store(&job->unfinished, count);
    atomic_store(&job->unclaimed, count);
}

void lyapkit_finish_job(int priority)
{
    if (own_team == NULL || in_task)
        return;
    struct job *job = &own_team->jobs[priority];
    unsigned polls = 0;
    while (atomic_load(&job->unfinished) > 0)
        if (!run_one_task(job))
            idle(&polls);
}

/* Ends the helpers until the next job, which leaves their cores to LAPACK's threads. */
void lyapkit_rest_team(void)
{
    struct team *team = own_team;
    if (team == NULL || in_task)
        return;
    /* A helper is moved only while it is sure to be alive, or glibc would move the caller. */
    atomic_store(&team->phase, ROLL_CALL);
    for (unsigned polls = 0; polls < POLLS_PER_YIELD - 1 && team->answers < team->helper_count;)
        idle(&polls);
    for (int i = 0; i < team->helper_count && team->answers < team->helper_count; i++)
        bring_to_this_core(team->helpers[i]);
    atomic_store(&team->phase, RESTING);
    for (int i = 0; i < team->helper_count; i++)
        pthread_join(team->helpers[i], NULL);
    team->helper_count = 0;
}

/* Runs foreign code as if there were no team, so that it may block, fork or start a team of its
 * own. Inside a task that cannot be, and nothing is run. */
void lyapkit_run_apart(void (*run)(void *context), void *context)
{
    struct team *team = own_team;
    if (in_task)
        return;
    for (int priority = 0; priority < PRIORITIES; priority++)
        lyapkit_finish_job(priority);
    lyapkit_rest_team();
    own_team = NULL;
    run(context);
    own_team = team;
}

void lyapkit_dismiss_team(void)
{
    lyapkit_rest_team();
    free(own_team);
    own_team = NULL;
}
