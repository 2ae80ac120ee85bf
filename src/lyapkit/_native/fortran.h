/* The Fortran routines that the extension calls. The hidden string lengths come last. */
#include <stddef.h>

void sb03md_(const char *dico, const char *job, const char *fact, const char *trana, const int *n,
             double *a, const int *lda, double *u, const int *ldu, double *c, const int *ldc,
             double *scale, double *sep, double *ferr, double *wr, double *wi, int *iwork,
             double *dwork, const int *ldwork, int *info, size_t, size_t, size_t, size_t);

void sb03od_(const char *dico, const char *fact, const char *trans, const int *n, const int *m,
             double *a, const int *lda, double *q, const int *ldq, double *b, const int *ldb,
             double *scale, double *wr, double *wi, double *dwork, const int *ldwork, int *info,
             size_t, size_t, size_t);

void lyapkit_schur_eigenvalues(int n, const double *s, double *wr, double *wi);
