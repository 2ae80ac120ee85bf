/* lyapkit's routines with SLICOT's calling sequences, for C and C++.
 *
 * Matrices are stored by columns. Each mode is one letter, and its length, 1, follows the other
 * arguments, where gfortran expects it.
 */
#ifndef LYAPKIT_H
#define LYAPKIT_H

#include <stddef.h>

/* INFO when a routine was given less than the queried workspace, and could not allocate it. */
#define LYAPKIT_OUT_OF_MEMORY (-1010)
/* INFO when the solution of sb04md_ or sb04qd_ overflows. */
#define LYAPKIT_SOLUTION_OVERFLOWS (-1020)

#ifdef __cplusplus
extern "C" {
#endif

/* op(A)' X + X op(A) = scale C, or op(A)' X op(A) - X = scale C. X replaces C. */
void sb03md_(const char *dico, const char *job, const char *fact, const char *trana, const int *n,
             double *a, const int *lda, double *u, const int *ldu, double *c, const int *ldc,
             double *scale, double *sep, double *ferr, double *wr, double *wi, int *iwork,
             double *dwork, const int *ldwork, int *info, size_t, size_t, size_t, size_t);

/* The same with X = op(U)' op(U), and -scale^2 op(B)' op(B) on the right. U replaces B. */
void sb03od_(const char *dico, const char *fact, const char *trans, const int *n, const int *m,
             double *a, const int *lda, double *q, const int *ldq, double *b, const int *ldb,
             double *scale, double *wr, double *wi, double *dwork, const int *ldwork, int *info,
             size_t, size_t, size_t);

/* op(A)' X op(E) + op(E)' X op(A) = scale Y, or op(A)' X op(A) - op(E)' X op(E) = scale Y.
 * X replaces Y. */
void sg03ad_(const char *dico, const char *job, const char *fact, const char *trans,
             const char *uplo, const int *n, double *a, const int *lda, double *e, const int *lde,
             double *q, const int *ldq, double *z, const int *ldz, double *x, const int *ldx,
             double *scale, double *sep, double *ferr, double *alphar, double *alphai, double *beta,
             int *iwork, double *dwork, const int *ldwork, int *info, size_t, size_t, size_t,
             size_t, size_t);

/* The same with X = op(U)' op(U), and -scale^2 op(B)' op(B) on the right. U replaces B. */
void sg03bd_(const char *dico, const char *fact, const char *trans, const int *n, const int *m,
             double *a, const int *lda, double *e, const int *lde, double *q, const int *ldq,
             double *z, const int *ldz, double *b, const int *ldb, double *scale, double *alphar,
             double *alphai, double *beta, double *dwork, const int *ldwork, int *info, size_t,
             size_t, size_t);

/* A X + X B = C. X replaces C. A, B and Z are filled with NaN, where SLICOT leaves reduced forms. */
void sb04md_(const int *n, const int *m, double *a, const int *lda, double *b, const int *ldb,
             double *c, const int *ldc, double *z, const int *ldz, int *iwork, double *dwork,
             const int *ldwork, int *info);

/* The same for X + A X B = C. */
void sb04qd_(const int *n, const int *m, double *a, const int *lda, double *b, const int *ldb,
             double *c, const int *ldc, double *z, const int *ldz, int *iwork, double *dwork,
             const int *ldwork, int *info);

#ifdef __cplusplus
}
#endif

#endif
