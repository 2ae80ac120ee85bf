/* Threads that live for part of one call, so nothing outlasts it or has to survive a fork.
 *
 * A job is a number of independent tasks. Its owner works on it too, and waits only for tasks that
 * have begun, so a helper that gets no core costs nothing. Without a team, and inside a task, a
 * job runs at once.
 */
#define _GNU_SOURCE
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>

int openblas_get_num_threads(void);

enum { MOST_HELPERS = 15, PRIORITIES = 2, STACK_BYTES = 1 << 20, POLLS_PER_YIELD = 2000 };

typedef void task_function(void *context, int task);

struct job {
    task_function *run;
    void *context;
    int count;
    atomic_int unclaimed, unfinished;
};

struct team {
    struct job jobs[PRIORITIES];
    atomic_bool dismissed;
    int helper_count;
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
    if (++*polls % POLLS_PER_YIELD == 0)
        sched_yield();
}

static void *help(void *argument)
{
    struct team *team = argument;
    unsigned polls = 0;
    while (!atomic_load(&team->dismissed))
        if (!run_one_task(&team->jobs[0]) && !run_one_task(&team->jobs[1]))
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

/* At most `useful` threads with the caller, and no more than the BLAS may use. It tells whether
 * the caller has a new team to dismiss. */
bool lyapkit_start_team(int useful)
{
    if (useful < 2 || own_team != NULL || in_task)
        return false;
    int allowed = openblas_get_num_threads(), wanted = (useful < allowed ? useful : allowed) - 1;
    pthread_attr_t attributes;
    if (wanted < 1 || pthread_attr_init(&attributes) != 0)
        return false;
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    avoid_this_core(&attributes);
    struct team *team = own_team = calloc(1, sizeof *team);
    while (team != NULL && team->helper_count < wanted && team->helper_count < MOST_HELPERS
           && pthread_create(&team->helpers[team->helper_count], &attributes, help, team) == 0)
        team->helper_count++;
    pthread_attr_destroy(&attributes);
    return team != NULL;
}

/* The threads that a job would get: 0 outside any team, and 1 inside a task. */
int lyapkit_team_size(void) { return in_task ? 1 : own_team ? own_team->helper_count + 1 : 0; }

/* The last job of this priority must have been finished. */
void lyapkit_post_job(int priority, task_function *run, void *context, int count)
{
    if (own_team == NULL || in_task) {
        for (int task = 0; task < count; task++)
            run(context, task);
        return;
    }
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

void lyapkit_dismiss_team(void)
{
    atomic_store(&own_team->dismissed, true);
    for (int i = 0; i < own_team->helper_count; i++)
        pthread_join(own_team->helpers[i], NULL);
    free(own_team);
    own_team = NULL;
}
