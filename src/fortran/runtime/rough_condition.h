/* solvers/rough_condition.F90 has the same layout, and the method. */
struct schur_side {
    const void *s, *t, *re, *im, *beta;
    int n;
};

double lyapkit_rough_inverse_norm(int sign, const struct schur_side *left,
                                  const struct schur_side *right, void *work);
