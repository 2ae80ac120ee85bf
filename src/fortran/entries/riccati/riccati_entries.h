/* What the drop-in's Riccati routines call besides the solver. The Fortran explains each. */
#include "request.h"

void riccati_forms_(struct riccati_request *request, const int *source, const double *y, double *s,
                    double *t, double *u, double *values, double _Complex *w, double *rcond);
void weigh_inputs_(const char *uplo, const int *is_factored, const int *has_l, const int *n,
                   const int *m, double *a, double *b, double *q, double *r, double *l, int *pivots,
                   int *kind, double *g, int *info, size_t uplo_length);

DECLARE_VARIANTS(riccati_forms_, riccati_forms);
DECLARE_VARIANTS(weigh_inputs_, weigh_inputs);

#define lyapkit_riccati_forms VARIANT(riccati_forms)
#define lyapkit_weigh_inputs VARIANT(weigh_inputs)
