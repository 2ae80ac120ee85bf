/* What the functions of systems ask of the Fortran. systems_driver.F90 has the same layout. */
#pragma once

#include "kernels.h"

struct system_request {
    /* Matrices are by columns, real or complex, and not empty. */
    void *s, *u, *b, *c, *d;
    double *values;
    int *is_chosen;
    /* statuses.h lists the actions and the statuses. */
    int action, n, m, p, count, discrete, status;
};

void systems_driver_(struct system_request *request);
DECLARE_VARIANTS(systems_driver_, systems_driver);
void systems_driver_complex_(struct system_request *request);

static inline void lyapkit_run_system_request(struct system_request *request, int is_complex)
{
    (is_complex ? systems_driver_complex_ : VARIANT(systems_driver))(request);
}
