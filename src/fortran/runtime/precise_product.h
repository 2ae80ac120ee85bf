/* high + low += factor (left + left_low) op(right + right_low). base/wide_matrices.F90 has the
 * same layout. */
#pragma once

struct precise_product {
    /* By columns, without gaps. The low part of an operand may be null. */
    const double *left, *left_low, *right, *right_low;
    double *high, *low;
    /* A power of two with a sign. */
    double factor;
    /* `parts` is 2 for complex matrices, and else 1. If it `is_lower`, the entries above the
     * diagonal are left out. */
    int parts, rows, columns, depth, is_adjoint, is_lower;
};

void lyapkit_precise_product(const struct precise_product *product);
