/* One request to the Fortran behind the plain API. plain/request.F90 has the same layout. */
#include <stdint.h>

#include "kernels.h"

enum { MEASURE_WORK, REDUCE, SOLVE, FACTOR, SEPARATE, SYLVESTER, FIND_UNITS };

struct request {
    /* Matrices are by columns, real or complex. Without a pencil, e is null and z is q. */
    void *a, *e, *q, *z, *x, *work;
    /* Room for eight vectors, which start with the eigenvalues. plain/form.F90 lays them out. */
    double *eigenvalues;
    int64_t work_length;
    /* MEASURE_WORK also gives the effort to expect, as a watch counts it. */
    double separation, effort;
    int action, planned_action, n, m, discrete, adjoint, has_e, balance, status;
};

void plain_driver_(struct request *request);
DECLARE_VARIANTS(plain_driver_, plain_driver);
void plain_driver_complex_(struct request *request);

static inline void lyapkit_serve(struct request *request, int is_complex)
{
    (is_complex ? plain_driver_complex_ : VARIANT(plain_driver))(request);
}
