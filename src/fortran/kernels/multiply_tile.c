/* The innermost matrix product. gfortran keeps the sums in vector registers only as long as it
 * does not inline the loop, and runs at a quarter of the speed when it does.
 */
#include "vector.h"

enum { MOST_VECTORS = 3, ROWS = MOST_VECTORS * WIDTH, COLUMNS = 4 };

/* Where the entries of b and c lie, and what to make of the product. */
struct layout {
    ptrdiff_t b_row_step, b_column_step, c_row_step, c_column_step;
    double alpha, beta;
};

INLINE vector load(const double *x)
{
    vector v;
    memcpy(&v, x, sizeof v);
    return v;
}

INLINE void multiply_vectors(int vectors, int rows, int columns, int depth, const double *panel,
                             const double *b, double *restrict c, const struct layout *layout)
{
    vector sums[COLUMNS][MOST_VECTORS];
    ptrdiff_t starts[COLUMNS], step = layout->b_row_step;
    for (int j = 0; j < COLUMNS; j++) {
        starts[j] = (j < columns ? j : 0) * layout->b_column_step;
        for (int i = 0; i < vectors; i++)
            sums[j][i] = (vector){0};
    }
    for (; depth > 0; depth--, panel += ROWS, b += step)
        for (int j = 0; j < COLUMNS; j++)
            for (int i = 0; i < vectors; i++)
                sums[j][i] += load(panel + i * WIDTH) * b[starts[j]];

    /* As in the BLAS, c is not read when beta is zero. */
    double alpha = layout->alpha, beta = layout->beta;
    step = layout->c_row_step;
#pragma GCC unroll 4
    for (int j = 0; j < COLUMNS; j++, c += layout->c_column_step) {
        if (j == columns)
            break;
#pragma GCC unroll 3
        for (int i = 0; i < vectors; i++) {
            vector result = alpha * sums[j][i];
            double *target = c + i * WIDTH * step;
            if (step == 1 && (i + 1) * WIDTH <= rows) {
                if (beta != 0)
                    result += beta * load(target);
                memcpy(target, &result, sizeof result);
                continue;
            }
#pragma GCC unroll 4
            for (int k = 0; k < WIDTH; k++)
                if (i * WIDTH + k < rows)
                    target[k * step] = beta != 0 ? result[k] + beta * target[k * step] : result[k];
        }
    }
}

/* c = alpha panel b + beta c, for at most ROWS rows and COLUMNS columns. */
__attribute__((noinline)) void IN_VARIANT(multiply_tile)(int rows, int columns, int depth,
                                                         const double *panel, const double *b,
                                                         double *c, const struct layout *layout)
{
    if (rows >= ROWS && columns >= COLUMNS)
        multiply_vectors(3, ROWS, COLUMNS, depth, panel, b, c, layout);
    else if (rows > 2 * WIDTH)
        multiply_vectors(3, rows, columns, depth, panel, b, c, layout);
    else if (rows > WIDTH)
        multiply_vectors(2, rows, columns, depth, panel, b, c, layout);
    else
        multiply_vectors(1, rows, columns, depth, panel, b, c, layout);
}
