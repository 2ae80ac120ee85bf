/* What the Python extension calls besides the SLICOT-named routines. */
#include "kernels.h"

void schur_eigenvalues_(const int *n, const double *s, double *wr, double *wi);
void pencil_eigenvalues_(const int *n, const double *a, const double *e, double *alphar,
                         double *alphai, double *beta);
void limited_schur_(const int *n, double *a, double *u, const int *sweeps, int *handed_over,
                    int *info);

DECLARE_VARIANTS(schur_eigenvalues_, schur_eigenvalues);
DECLARE_VARIANTS(pencil_eigenvalues_, pencil_eigenvalues);
DECLARE_VARIANTS(limited_schur_, limited_schur);

static inline void lyapkit_schur_eigenvalues(int n, const double *s, double *wr, double *wi)
{
    VARIANT(schur_eigenvalues)(&n, s, wr, wi);
}

static inline void lyapkit_pencil_eigenvalues(int n, const double *a, const double *e,
                                              double *alphar, double *alphai, double *beta)
{
    VARIANT(pencil_eigenvalues)(&n, a, e, alphar, alphai, beta);
}

static inline int lyapkit_limited_schur(int n, double *a, double *u, int sweeps, int *handed_over)
{
    int info;
    VARIANT(limited_schur)(&n, a, u, &sweeps, handed_over, &info);
    return info;
}
