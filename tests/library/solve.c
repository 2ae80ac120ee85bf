/* Prints INFO and X for A'X + XA = -I, then INFO for an illegal order. Then, for 2x + 3x = 10,
 * INFO for an illegal LDZ, INFO, x, and whether A, B and Z are all NaN. Then INFO and the
 * trace of a filter's cross Gramian, INFO for a singular equation, and what SG03AD leaves in
 * eigenvalues that it must not touch. */
#include <lyapkit.h>
#include <math.h>
#include <stdio.h>

int main(void)
{
    double a[] = {-1, 0, 1, -2}, c[] = {-1, 0, 0, -1}, u[4], wr[2], wi[2], dwork[6];
    double scale, sep, ferr;
    int n = 2, ld = 2, ldwork = 6, iwork, info;

    sb03md_("C", "X", "N", "N", &n, a, &ld, u, &ld, c, &ld, &scale, &sep, &ferr, wr, wi, &iwork,
            dwork, &ldwork, &info, 1, 1, 1, 1);
    printf("%d %.17g %.17g %.17g %.17g\n", info, c[0], c[1], c[2], c[3]);
    n = -1;
    sb03od_("C", "N", "N", &n, &ld, a, &ld, u, &ld, c, &ld, &scale, wr, wi, dwork, &ldwork, &info,
            1, 1, 1);
    printf("%d\n", info);

    double left = 2, right = 3, x = 10, z = 0;
    int one = 1;
    for (int ldz = 0; ldz <= 1; ldz++) {
        sb04md_(&one, &one, &left, &one, &right, &one, &x, &one, &z, &ldz, &iwork, dwork, &ldwork,
                &info);
        printf("%d\n", info);
    }
    printf("%.17g %d\n", x, isnan(left) && isnan(right) && isnan(z));

    /* w^2 / (s^2 + 2 w s + w^2) for w = 1e6. The trace is half its gain at zero. */
    double filter[] = {-2e6, 1, -1e12, 0}, same[] = {-2e6, 1, -1e12, 0}, bc[] = {0, 0, -1e12, 0};
    sb04md_(&ld, &ld, filter, &ld, same, &ld, bc, &ld, u, &ld, &iwork, dwork, &ldwork, &info);
    printf("%d %.12g\n", info, bc[0] + bc[3]);
    left = 2, right = -2, x = 1;
    sb04md_(&one, &one, &left, &one, &right, &one, &x, &one, &z, &one, &iwork, dwork, &ldwork, &info);
    printf("%d\n", info);

    double unit = 1, untouched = 7;
    left = -1;
    sg03ad_("C", "X", "F", "N", "U", &one, &left, &one, &unit, &one, &unit, &one, &unit, &one,
            (double[]){1}, &one, &scale, &sep, &ferr, &untouched, &untouched, &untouched, &iwork,
            dwork, &ldwork, &info, 1, 1, 1, 1, 1);
    printf("%d %g\n", info, untouched);
    return 0;
}
