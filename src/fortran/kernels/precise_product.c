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

INLINE void add_wide(double x, double x_low, double y, double y_low, double *high, double *low)
{
    add_term(x, y, x_low * y + x * y_low, high, low);
}

/* Adds a column times a real y, or a complex column times i y. Without a low part, x_low is x
 * and its weight is 0. */
INLINE void add_column(bool times_i, ptrdiff_t length, const double *restrict x,
                       const double *restrict x_low, double weight, double y, double y_low,
                       double *restrict high, double *restrict low)
{
    if (y == 0 && y_low == 0)
        return;
    if (times_i)
        for (ptrdiff_t i = 0; i < length; i += 2) {
            add_wide(x[i + 1], weight * x_low[i + 1], -y, -y_low, high + i, low + i);
            add_wide(x[i], weight * x_low[i], y, y_low, high + i + 1, low + i + 1);
        }
    else
        for (ptrdiff_t i = 0; i < length; i++)
            add_wide(x[i], weight * x_low[i], y, y_low, high + i, low + i);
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
    ptrdiff_t length = (ptrdiff_t)p.parts * p.rows;
    double weight = p.left_low != NULL, turn = p.is_adjoint ? -p.factor : p.factor;
    for (ptrdiff_t k = 0; k < p.depth; k++) {
        const double *x = p.left + k * length, *x_low = p.left_low ? p.left_low + k * length : x;
        for (ptrdiff_t j = first; j < first + TASK_COLUMNS && j < p.columns; j++) {
            ptrdiff_t at = p.parts * (p.is_adjoint ? j + k * p.columns : k + j * p.depth);
            double *high = p.high + j * length, *low = p.low + j * length;
            add_column(false, length, x, x_low, weight, p.factor * p.right[at],
                       p.right_low ? p.factor * p.right_low[at] : 0, high, low);
            if (p.parts == 2)
                add_column(true, length, x, x_low, weight, turn * p.right[at + 1],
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
