/* Prints INFO and X for A'X + XA = -I, then INFO for an illegal order. Then, for 2x + 3x = 10,
 * INFO for an illegal LDZ, INFO, x, and whether A, B and Z are all NaN. */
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
    return 0;
}
