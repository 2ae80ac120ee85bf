/* Matrix products in about twice the working precision. Each error is relative to the terms of its
 * own entry, whatever the units.
 */
#include "precise_product.h"

#include <stddef.h>

#include "thread_pool.h"
#include "vector.h"
#include "interrupts.h"

typedef double number;
#define fused __builtin_fma
#include "twofold.h"

/* A task keeps this many columns of the sum in the cache. */
enum { TASK_COLUMNS = 16, ROUND_TASKS = 8, ROWS_PER_THREAD = 40 };

/* Adds a column times a real y, or a complex column times i y. The terms of a low part that is
 * absent are compiled out. */
INLINE void add_parts(bool times_i, bool has_x_low, bool has_y_low, ptrdiff_t length,
                      const double *restrict x, const double *restrict x_low, double y,
                      double y_low, double *restrict high, double *restrict low)
{
    for (ptrdiff_t start = 0; start < length; start += 1 + times_i)
        for (int part = 0; part <= times_i; part++) {
            ptrdiff_t from = start + (times_i ? 1 - part : 0), to = start + part;
            double sign = times_i && part == 0 ? -1 : 1;
            /* Unlike 0, this is a sum's neutral element, so adding it costs nothing. */
            double small = -0.0;
            if (has_x_low)
                small += x_low[from] * (sign * y);
            if (has_y_low)
                small += x[from] * (sign * y_low);
            add_term(x[from], sign * y, small, high + to, low + to);
        }
}

INLINE void add_column(bool times_i, ptrdiff_t length, const double *x, const double *x_low,
                       double y, double y_low, double *high, double *low)
{
    if (y_low != 0 && x_low)
        add_parts(times_i, true, true, length, x, x_low, y, y_low, high, low);
    else if (y_low != 0)
        add_parts(times_i, false, true, length, x, x_low, y, y_low, high, low);
    else if (y != 0 && x_low)
        add_parts(times_i, true, false, length, x, x_low, y, y_low, high, low);
    else if (y != 0)
        add_parts(times_i, false, false, length, x, x_low, y, y_low, high, low);
}

INLINE bool are_zero(const double *x, ptrdiff_t count)
{
    ptrdiff_t others = 0;
    for (ptrdiff_t i = 0; i < count; i++)
        others += x[i] != 0;
    return others == 0;
}

struct round {
    const struct precise_product *product;
    int first;
};

static void add_columns(void *context, int task)
{
    const struct round *round = context;
    const struct precise_product p = *round->product;
    int first = round->first + task * TASK_COLUMNS;
    int end = first + TASK_COLUMNS < p.columns ? first + TASK_COLUMNS : p.columns;
    ptrdiff_t length = (ptrdiff_t)p.parts * p.rows;
    double turn = p.is_adjoint ? -p.factor : p.factor;
    for (ptrdiff_t k = 0; k < p.depth; k++) {
        /* With few rows, most of the time would go into passing the zeros of a sparse model. */
        if (p.is_adjoint && !p.right_low &&
            are_zero(p.right + p.parts * (first + k * p.columns), p.parts * (end - first)))
            continue;
        for (ptrdiff_t j = first; j < end; j++) {
            ptrdiff_t at = p.parts * (p.is_adjoint ? j + k * p.columns : k + j * p.depth);
            ptrdiff_t top = p.is_lower ? p.parts * j : 0;
            const double *x = p.left + k * length + top;
            const double *x_low = p.left_low ? p.left_low + k * length + top : NULL;
            double *high = p.high + j * length + top, *low = p.low + j * length + top;
            add_column(false, length - top, x, x_low, p.factor * p.right[at],
                       p.right_low ? p.factor * p.right_low[at] : 0, high, low);
            if (p.parts == 2)
                add_column(true, length - top, x, x_low, turn * p.right[at + 1],
                           p.right_low ? turn * p.right_low[at + 1] : 0, high, low);
        }
    }
}

void IN_VARIANT(precise_product)(const struct precise_product *product)
{
    struct round round = {product, 0};
    bool has_threads = lyapkit_start_threads(product->columns / ROWS_PER_THREAD);
    for (; round.first < product->columns; round.first += ROUND_TASKS * TASK_COLUMNS) {
        int tasks = (product->columns - round.first - 1) / TASK_COLUMNS + 1;
        tasks = tasks < ROUND_TASKS ? tasks : ROUND_TASKS;
        if (lyapkit_should_stop(4.0 * TASK_COLUMNS * tasks * product->rows * product->depth))
            break;
        lyapkit_post_job(0, add_columns, &round, tasks);
        lyapkit_finish_job(0);
    }
    if (has_threads)
        lyapkit_stop_threads();
}

INLINE void add_rows_by_parts(int rows, int columns, const double *z, const double *x,
                              const double *x_low, double *restrict high, double *restrict low)
{
    const double *z_low = z + 2 * rows;
    for (ptrdiff_t start = 0; start < 2 * (ptrdiff_t)rows * columns; start += 2 * rows)
        for (ptrdiff_t i = 0; i < 2 * rows; i += 2)
            for (int part = 0; part < 2; part++) {
                ptrdiff_t same = start + i + part, other = start + i + 1 - part;
                double sign = part == 0 ? -1 : 1;
                add_term(z[i], x[same], z[i] * x_low[same] + z_low[i] * x[same], high + same,
                         low + same);
                add_term(sign * z[i + 1], x[other],
                         sign * (z[i + 1] * x_low[other] + z_low[i + 1] * x[other]), high + same,
                         low + same);
            }
}

typedef double _Complex complex;

/* high + low += diag(z) (x + x_low). The low parts of z follow its high parts. */
void IN_VARIANT(add_scaled_rows)(int rows, int columns, const complex *z, const complex *x,
                                 const complex *x_low, complex *high, complex *low)
{
    add_rows_by_parts(rows, columns, (const double *)z, (const double *)x, (const double *)x_low,
                      (double *)high, (double *)low);
}
