/* What the functions of systems ask of the Fortran. systems_driver.F90 has the same layout. */
#pragma once

#include "request.h"

struct system_request {
    /* It has the Schur form, the workspace, the action, the status and the error. If it
     * `is_reduced`, the form is that of A and E already. */
    struct request base;
    /* The matrices of systems/schur_system.F90: by columns, real or complex, and not empty. E and
     * the low parts may be null. `left` is room for a pencil's basis. */
    void *a, *e, *b, *c, *d, *a_low, *b_low, *c_low, *left, *s, *schur_b, *schur_c;
    double *poles;
    /* The Hankel singular values, and null or their four bases. RESPONSES puts the adjoint of the
     * response at each of the complex `points` into `values`, and SPLIT its s, b and c into `bases`. */
    void *values, *bases[4], *points;
    int *is_near, *is_kept;
    /* A norm or a gain, and the gain's frequency, in the given units. A split magnifies errors by
     * `growth`. NEAR_POLES takes its two reaches in `value` and `growth`. */
    double value, frequency, growth;
    /* The reduction sets these: the response is 2**power times that of s, schur_b and schur_c, at
     * 2**-rate times the frequency. `bound` is on the relative error of a Gramian. */
    double bound, distortion;
    int rate, power;
    int p, point_count, is_bordered, has_d, is_stable;
    int is_bounded; /* whether that bound has sufficed for the Hankel singular values */
};

void systems_driver_(struct system_request *request);
DECLARE_VARIANTS(systems_driver_, systems_driver);
void systems_driver_complex_(struct system_request *request);

static inline void lyapkit_run_system_request(struct system_request *request, int is_complex)
{
    (is_complex ? systems_driver_complex_ : VARIANT(systems_driver))(request);
}

/* c = op(a) op(b). With `values`, a is square and is destroyed: a = b diag(values) c. Without
 * `work`, that only sets `work_length`. The matrices are by columns, and not empty. */
struct dense_request {
    double *a, *b, *c, *values, *work;
    int64_t work_length;
    int rows, columns, depth, is_adjoint[2], status;
};

void dense_driver_(struct dense_request *request);
DECLARE_VARIANTS(dense_driver_, dense_driver);
void dense_driver_complex_(struct dense_request *request);

static inline void lyapkit_run_dense_request(struct dense_request *request, int is_complex)
{
    (is_complex ? dense_driver_complex_ : VARIANT(dense_driver))(request);
}
