/* What C and Cython use of the pool. base/thread_pool.F90 is the Fortran's side. */
#pragma once

#include <stdbool.h>

typedef void task_function(void *context, int task);

bool lyapkit_start_threads(int useful);
int lyapkit_thread_count(void);
bool lyapkit_is_in_task(void);
void lyapkit_post_job(int priority, task_function *run, void *context, int count);
void lyapkit_finish_job(int priority);
void lyapkit_run_apart(void (*run)(void *context), void *context);
void lyapkit_stop_threads(void);
