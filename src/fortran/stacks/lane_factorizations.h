/* The LU and the Cholesky factorization, of one matrix in each lane. */
#pragma once

#include "lane_arithmetic.h"
#include "lanes.h"

enum { MOST = LYAPKIT_LANES_ORDER, MOST_PACKED = MOST * (MOST + 1) / 2 };

struct lu {
    /* By rows, with the reciprocals of the pivots on the diagonal. */
    vector *rows;
    /* The row exchanges, in the order in which they were made. */
    int exchange_count;
    struct exchange {
        unsigned char lane, one, other;
    } exchanges[WIDTH * MOST_PACKED];
};

INLINE void exchange(vector *one, vector *other, int lane)
{
    double *x = (double *)one + lane, *y = (double *)other + lane, kept = *x;
    *x = *y;
    *y = kept;
}

/* Moves the largest entry of column k to the diagonal, in one lane. */
static void pivot(struct lu *lu, int size, int k, int lane)
{
    vector *m = lu->rows;
    int best = k;
    for (int i = k + 1; i < size; i++)
        if (__builtin_fabs(m[i * size + k][lane]) > __builtin_fabs(m[best * size + k][lane]))
            best = i;
    for (int j = 0; j < size; j++)
        exchange(m + k * size + j, m + best * size + j, lane);
    lu->exchanges[lu->exchange_count++] = (struct exchange){lane, k, best};
}

/* An exchange is scalar work, so a pivot stays unless another is eight times as large. */
INLINE void factorize(struct lu *lu, int size)
{
    lu->exchange_count = 0;
    for (int k = 0; k < size; k++) {
        vector *top = lu->rows + k * size, limit = 8 * magnitude(top[k]);
        mask is_small = {0};
        for (int i = k + 1; i < size; i++)
            is_small |= magnitude(lu->rows[i * size + k]) > limit;
        if (any(is_small))
            for (int lane = 0; lane < WIDTH; lane++)
                if (is_small[lane])
                    pivot(lu, size, k, lane);
        vector reciprocal = top[k] = 1 / top[k];
        for (int i = k + 1; i < size; i++) {
            vector *row = lu->rows + i * size, factor = row[k] *= reciprocal;
            /* A continuous equation starts out sparse. */
            if (size > 6 && !any(factor != 0))
                continue;
#pragma GCC unroll 4
            for (int j = k + 1; j < size; j++)
                row[j] = fused(-factor, top[j], row[j]);
        }
    }
}

INLINE void substitute(const struct lu *lu, int size, vector *restrict x)
{
    const vector *m = lu->rows;
    for (const struct exchange *e = lu->exchanges; e < lu->exchanges + lu->exchange_count; e++)
        exchange(x + e->one, x + e->other, e->lane);
    for (int k = 0; k < size; k++)
        for (int i = k + 1; i < size; i++)
            x[i] = fused(-x[k], m[i * size + k], x[i]);
    for (int k = size - 1; k >= 0; k--) {
        x[k] *= m[k * size + k];
        for (int i = 0; i < k; i++)
            x[i] = fused(-x[k], m[i * size + k], x[i]);
    }
}

/* Overwrites x with the r for which x = r' r, in twice the working precision. It tells where each
 * pivot is above `floor` times its diagonal entry. */
static mask cholesky(int n, struct wide *x, vector floor)
{
    mask is_definite = ~(mask){0};
    vector reciprocals[MOST];
    for (int j = 0; j < n; j++)
        for (int i = 0; i <= j; i++) {
            struct wide rest = x[at(i, j)], *entry = x + at(i, j);
            for (int k = 0; k < i; k++)
                add_wide_product(&rest, negated(x[at(k, i)]), x[at(k, j)]);
            /* Each is a rounded quotient or root, and one Newton step for its low part. */
            vector rounded = rest.high + rest.low;
            if (i == j) {
                is_definite &= rounded > floor * magnitude(entry->high);
                *entry = (struct wide){root(rounded), ZERO};
                reciprocals[j] = 1 / entry->high;
            } else {
                *entry = (struct wide){rounded * reciprocals[i], ZERO};
            }
            add_wide_product(&rest, negated(*entry), x[at(i, i)]);
            entry->low = (rest.high + rest.low) * reciprocals[i] * (i == j ? 0.5 : 1);
        }
    return is_definite;
}
