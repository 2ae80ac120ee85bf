/* One request to the Fortran behind the Python API. request.F90 has the same layout. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "kernels.h"

struct request {
    /* Matrices are by columns, real or complex. Without a pencil, e is null and z is q. */
    void *a, *e, *q, *z, *x, *work;
    /* The eigenvalues and the other numbers of a Schur form. packed_form.h lays them out. */
    double *header;
    /* To refine a solution, the Fortran gets new copies of the operands from the loader. */
    void *operands;
    void (*loader)(void *operands, int which, int as_adjoint, void *matrix);
    /* Null, or the work of a REDUCE_PAIR request for the same A and B, which is only read. */
    void *shared_pair;
    int64_t work_length;
    /* A relative error below the tolerance is a success. It may be LYAPKIT_UNCHECKED. */
    double tolerance, error;
    /* A workspace query also gives the effort to expect, in multiplications. */
    double separation, effort;
    /* For a check of a drop-in's result: the largest ratio between a row and its column. */
    double imbalance;
    /* statuses.h lists the actions and the statuses. */
    int action, planned_action, n, m, discrete, adjoint, has_e, balance, status;
    /* Whether a reduction may divide E out, in place of the QZ iteration. */
    int may_divide;
    /* Whether it is to refuse a singular E before that iteration. */
    int needs_regular_e;
    /* Set by a Sylvester solve. While it stays set, with a, e and work untouched, the next one
     * reuses the reduced matrices. */
    int is_reduced;
};

void api_driver_(struct request *request);
DECLARE_VARIANTS(api_driver_, api_driver);
void api_driver_complex_(struct request *request);

static inline void lyapkit_run_request(struct request *request, int is_complex)
{
    (is_complex ? api_driver_complex_ : VARIANT(api_driver))(request);
}

/* riccati/problem.F90 has the same layout. The operands come from the loader, and X goes to x. */
struct riccati_request {
    struct request base;
    void *gain;
    /* The closed loop's, as complex numbers. Without a result, the first is the one at fault. */
    double *eigenvalues;
    /* `base.error` is that of X. */
    double gain_error;
    /* Without R it is the identity. If `has_g`, that operand is G = B inv(R) B', and m is n. */
    int has_r, has_s, has_g, stabilizing;
    /* The weights are loaded divided by 2**weight_power. The solver chooses it. */
    int weight_power;
};

void riccati_driver_(struct riccati_request *request);
DECLARE_VARIANTS(riccati_driver_, riccati_driver);
void riccati_driver_complex_(struct riccati_request *request);

static inline void lyapkit_run_riccati(struct riccati_request *request, int is_complex)
{
    (is_complex ? riccati_driver_complex_ : VARIANT(riccati_driver))(request);
}
