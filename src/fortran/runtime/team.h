/* What C and Cython use of the team. base/team.F90 is the Fortran's side. */
#pragma once

#include <stdbool.h>

typedef void task_function(void *context, int task);

bool lyapkit_start_team(int useful);
int lyapkit_team_size(void);
void lyapkit_post_job(int priority, task_function *run, void *context, int count);
void lyapkit_finish_job(int priority);
void lyapkit_run_apart(void (*run)(void *context), void *context);
void lyapkit_dismiss_team(void);
