/* One request to the Fortran behind the Python API. plain/request.F90 has the same layout. */
#include <stdint.h>

#include "kernels.h"

enum { MEASURE_WORK, REDUCE, SOLVE, FACTOR, SEPARATE, SYLVESTER, FIND_UNITS, TEST_HERMITIAN };

struct request {
    /* Matrices are by columns, real or complex. Without a pencil, e is null and z is q. */
    void *a, *e, *q, *z, *x, *work;
    /* The eigenvalues and the other numbers of a Schur form. plain/form.F90 lays them out. */
    double *header;
    /* Null, or where to put a bound on the error of each column of a factor. */
    double *column_errors;
    /* A second look gets new copies of the operands from the loader. */
    void *operands;
    void (*loader)(void *operands, int which, int as_adjoint, void *matrix);
    int64_t work_length;
    /* A relative error below the tolerance is a success. Above 1, nothing is checked. */
    double tolerance, error;
    /* MEASURE_WORK also gives the effort to expect, as a monitor counts it. */
    double separation, effort;
    int action, planned_action, n, m, discrete, adjoint, has_e, balance, status;
};

void api_driver_(struct request *request);
DECLARE_VARIANTS(api_driver_, api_driver);
void api_driver_complex_(struct request *request);

static inline void lyapkit_serve(struct request *request, int is_complex)
{
    (is_complex ? api_driver_complex_ : VARIANT(api_driver))(request);
}
