/* SB04MD and SB04QD for the extension, which itself solves a doubtful equation again. */
#include "lyapkit.h"
#include "sylvester_driver.h"

#define SYLVESTER_ENTRY(name, dico)                                                                \
    void name(const int *n, const int *m, double *a, const int *lda, double *b, const int *ldb,    \
              double *c, const int *ldc, double *z, const int *ldz, int *iwork, double *dwork,     \
              const int *ldwork, int *info)                                                        \
    {                                                                                              \
        (void)z, (void)ldz, (void)iwork;                                                           \
        VARIANT(sylvester_driver)(dico, n, m, a, lda, b, ldb, c, ldc, dwork, ldwork, info, 1);     \
    }

SYLVESTER_ENTRY(sb04md_, "C")
SYLVESTER_ENTRY(sb04qd_, "D")
