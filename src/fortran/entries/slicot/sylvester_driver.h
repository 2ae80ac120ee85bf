/* The solve behind SB04MD (DICO = 'C') and SB04QD ('D'), for each kernel set. */
#include <stddef.h>

#include "kernels.h"

void sylvester_driver_(const char *dico, const int *n, const int *m, double *a, const int *lda,
                       double *b, const int *ldb, double *c, const int *ldc, double *dwork,
                       const int *ldwork, int *info, size_t);
DECLARE_VARIANTS(sylvester_driver_, sylvester_driver);
