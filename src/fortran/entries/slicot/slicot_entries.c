/* The SLICOT-named Lyapunov routines, each passed on to the kernel set in use. */
#include "kernels.h"
#include "lyapkit.h"

DECLARE_VARIANTS(sb03md_, sb03md);
void sb03md_(const char *dico, const char *job, const char *fact, const char *trana, const int *n,
             double *a, const int *lda, double *u, const int *ldu, double *c, const int *ldc,
             double *scale, double *sep, double *ferr, double *wr, double *wi, int *iwork,
             double *dwork, const int *ldwork, int *info, size_t l1, size_t l2, size_t l3, size_t l4)
{
    VARIANT(sb03md)(dico, job, fact, trana, n, a, lda, u, ldu, c, ldc, scale, sep, ferr, wr, wi,
                    iwork, dwork, ldwork, info, l1, l2, l3, l4);
}

DECLARE_VARIANTS(sb03od_, sb03od);
void sb03od_(const char *dico, const char *fact, const char *trans, const int *n, const int *m,
             double *a, const int *lda, double *q, const int *ldq, double *b, const int *ldb,
             double *scale, double *wr, double *wi, double *dwork, const int *ldwork, int *info,
             size_t l1, size_t l2, size_t l3)
{
    VARIANT(sb03od)(dico, fact, trans, n, m, a, lda, q, ldq, b, ldb, scale, wr, wi, dwork, ldwork,
                    info, l1, l2, l3);
}

DECLARE_VARIANTS(sg03ad_, sg03ad);
void sg03ad_(const char *dico, const char *job, const char *fact, const char *trans,
             const char *uplo, const int *n, double *a, const int *lda, double *e, const int *lde,
             double *q, const int *ldq, double *z, const int *ldz, double *x, const int *ldx,
             double *scale, double *sep, double *ferr, double *alphar, double *alphai, double *beta,
             int *iwork, double *dwork, const int *ldwork, int *info, size_t l1, size_t l2,
             size_t l3, size_t l4, size_t l5)
{
    VARIANT(sg03ad)(dico, job, fact, trans, uplo, n, a, lda, e, lde, q, ldq, z, ldz, x, ldx, scale,
                    sep, ferr, alphar, alphai, beta, iwork, dwork, ldwork, info, l1, l2, l3, l4, l5);
}

DECLARE_VARIANTS(sg03bd_, sg03bd);
void sg03bd_(const char *dico, const char *fact, const char *trans, const int *n, const int *m,
             double *a, const int *lda, double *e, const int *lde, double *q, const int *ldq,
             double *z, const int *ldz, double *b, const int *ldb, double *scale, double *alphar,
             double *alphai, double *beta, double *dwork, const int *ldwork, int *info, size_t l1,
             size_t l2, size_t l3)
{
    VARIANT(sg03bd)(dico, fact, trans, n, m, a, lda, e, lde, q, ldq, z, ldz, b, ldb, scale, alphar,
                    alphai, beta, dwork, ldwork, info, l1, l2, l3);
}
