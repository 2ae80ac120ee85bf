/* The SLICOT-named routines that only the Python extension calls. They take SLICOT's arguments,
 * but not all of them leave what SLICOT does in the arrays that the wrappers discard.
 */
#include "lyapkit.h"

void sb04md_(const int *n, const int *m, double *a, const int *lda, double *b, const int *ldb,
             double *c, const int *ldc, double *z, const int *ldz, int *iwork, double *dwork,
             const int *ldwork, int *info);

void sb04qd_(const int *n, const int *m, double *a, const int *lda, double *b, const int *ldb,
             double *c, const int *ldc, double *z, const int *ldz, int *iwork, double *dwork,
             const int *ldwork, int *info);

void sg03ad_(const char *dico, const char *job, const char *fact, const char *trans,
             const char *uplo, const int *n, double *a, const int *lda, double *e, const int *lde,
             double *q, const int *ldq, double *z, const int *ldz, double *x, const int *ldx,
             double *scale, double *sep, double *ferr, double *alphar, double *alphai, double *beta,
             int *iwork, double *dwork, const int *ldwork, int *info, size_t, size_t, size_t,
             size_t, size_t);

void sg03bd_(const char *dico, const char *fact, const char *trans, const int *n, const int *m,
             double *a, const int *lda, double *e, const int *lde, double *q, const int *ldq,
             double *z, const int *ldz, double *b, const int *ldb, double *scale, double *alphar,
             double *alphai, double *beta, double *dwork, const int *ldwork, int *info, size_t,
             size_t, size_t);
