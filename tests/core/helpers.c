/* The extension's other entry points, on matrices of order 1 or 2. */
#include <math.h>

#include "extension_entries.h"
#include "model.h"
#include "precise_product.h"
#include "rough_condition.h"
#include "wide.h"

static const struct model small = {.n = 2};

static bool is_near(double found, double known) { return fabs(found - known) < 1e-14; }

static void test_eigenvalues(void)
{
    double s[] = {-1, -2, 2, -1}, t[] = {2, 0, 0, 2}, re[2], im[2], beta[2], work[16];
    lyapkit_schur_eigenvalues(2, s, re, im);
    expect(is_near(re[1], -1) && is_near(im[0], 2), "Schur eigenvalues", &small);
    lyapkit_pencil_eigenvalues(2, s, t, re, im, beta);
    expect(is_near(re[1] / beta[1], -0.5) && is_near(im[0] / beta[0], 1), "pencil", &small);

    double a[] = {0, 1, -2, -3}, u[4], zeros[2] = {0};
    int handed_over, info = lyapkit_limited_schur(2, a, u, 30, &handed_over);
    expect(info == 0 && a[1] == 0 && is_near(a[0] * a[3], 2), "Schur form", &small);

    double diagonal[] = {-0.25, 0, 0, -1}, values[] = {-0.25, -1};
    struct schur_side side = {diagonal, NULL, values, zeros, NULL, 2};
    expect(is_near(lyapkit_rough_inverse_norm(0, &side, &side, work), 2), "inverse norm", &small);
}

/* Each result has a low part that one fused or reordered operation would lose. */
static void test_wide_numbers(void)
{
    double x = 1 + 0x1p-30, high = 0, low = 0;
    lyapkit_precise_product(&(struct precise_product){&x, NULL, &x, NULL, &high, &low, 1, 1, 1, 1, 1});
    expect(high == 1 + 0x1p-29 && low == 0x1p-60, "precise product", &small);

    double s[4] = {-1.5}, c[4] = {1}, b[4] = {1}, u[16], work[8];
    lyapkit_wide_solve(0, 1, 1, s, s, c, work);
    expect(c[0] == 1 / 3.0 && is_near(c[2] * 0x1p54, 1 / 3.0), "wide solution", &small);
    s[0] = -0.5; /* so that u is b */
    b[2] = 0x1p-60;
    lyapkit_wide_factor(0, 1, 1, s, b, u, work);
    expect(u[0] == 1 && fabs(u[2] - 0x1p-60) < 1e-30, "wide factor", &small);

    /* The eigenvalues are the two roots of 2. */
    double t[16] = {[4] = 1, [8] = 2};
    bool has_converged = lyapkit_wide_reduce(2, t, u) == 0;
    expect(has_converged && fabs(t[0]) == sqrt(2), "wide Schur form", &small);
    expect(fabs(copysign(1, t[0]) * t[2] + 9.667293313452913e-17) < 1e-30, "its low part", &small);
}

void test_helpers(void)
{
    test_eigenvalues();
    test_wide_numbers();
}
