/* The last resort, in wide/. A wide number is four doubles: its high part and its low one, each
 * complex. Matrices are by columns, without gaps. */
int lyapkit_wide_reduce(int n, double *t, double *u);
void lyapkit_wide_solve(int discrete, int n, int m, const double *s, const double *t, double *c,
                        double *work);
void lyapkit_wide_factor(int discrete, int n, int m, const double *s, double *b, double *u,
                         double *work);
