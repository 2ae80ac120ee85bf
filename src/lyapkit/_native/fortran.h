/* The Fortran routines that the extension calls: the library's, and some of its own. */
#include "lyapkit.h"

void lyapkit_schur_eigenvalues(int n, const double *s, double *wr, double *wi);
