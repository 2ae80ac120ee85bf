/* Solves small Lyapunov equations, one in each lane, as linear systems for the upper triangle of X.
 *
 * One step of refinement in twice the working precision measures the error and removes it. A probe
 * shows how far rounding errors in A would move X. Both are judged in the units in which X has a
 * diagonal of ones, so the model needs no balancing. What is in doubt is left to the Schur method.
 */
#include <float.h>
#include <stdint.h>

#include "lane_factorizations.h"

/* Between this and its reciprocal, products and their rounding errors stay in range. */
static const double LARGE = 1e70;

struct equations {
    vector a[MOST][MOST];
    /* Q or B B', and X or its factor. */
    struct wide q[MOST_PACKED], x[MOST_PACKED];
    struct lu lu;
};

INLINE double *entry(const struct lanes_operand *operand, int index, int i, int j)
{
    return (double *)(operand->starts[index] + i * operand->row_step + j * operand->column_step);
}

INLINE vector gather(const struct lanes_operand *operand, const int *indices, int i, int j)
{
    vector entries = ZERO;
#pragma GCC unroll 4
    for (int lane = 0; lane < WIDTH; lane++)
        entries[lane] = *entry(operand, indices[lane], i, j);
    return entries;
}

/* Tells where Q is symmetric up to rounding, by a stricter test than the Schur method's. */
INLINE mask load_symmetric(int n, const struct lanes_operand *q, const int *indices, struct wide *to)
{
    mask is_symmetric = ~(mask){0};
    vector sizes[MOST];
    for (int j = 0; j < n; j++) {
        to[at(j, j)] = (struct wide){gather(q, indices, j, j), ZERO};
        sizes[j] = root(magnitude(to[at(j, j)].high));
        for (int i = 0; i < j; i++) {
            vector upper = gather(q, indices, i, j), gap = gather(q, indices, j, i) - upper;
            is_symmetric &= magnitude(gap) <= 4 * DBL_EPSILON * (magnitude(upper) + sizes[i] * sizes[j]);
            to[at(i, j)] = (struct wide){upper + gap / 2, ZERO};
        }
    }
    return is_symmetric;
}

static void load_product(int n, int m, const struct lanes_operand *b, const int *indices,
                         struct wide *to)
{
    vector column[MOST];
    memset(to, 0, at(0, n) * sizeof *to);
    for (int k = 0; k < m; k++)
        for (int j = 0; j < n; j++) {
            column[j] = gather(b, indices, j, k);
            for (int i = 0; i <= j; i++)
                add_product(to + at(i, j), column[i], column[j]);
        }
}

/* The matrix of X -> -(A X + X A'), or of X -> X - A X A'. */
INLINE void build_operator(int n, bool discrete, struct equations *e)
{
    int size = at(0, n);
    vector *row = e->lu.rows;
    for (int j = 0; j < n; j++)
        for (int i = 0; i <= j; i++, row += size) {
            if (discrete) {
                for (int l = 0; l < n; l++) {
                    for (int k = 0; k < l; k++)
                        row[at(k, l)] = -fused(e->a[i][k], e->a[j][l], e->a[i][l] * e->a[j][k]);
                    row[at(l, l)] = -e->a[i][l] * e->a[j][l];
                }
                row[at(i, j)] += 1;
                continue;
            }
            for (int k = 0; k < size; k++)
                row[k] = ZERO;
            for (int k = 0; k < n; k++) {
                row[at(k, j)] -= e->a[i][k];
                row[at(i, k)] -= e->a[j][k];
            }
        }
}

INLINE void find_residual(int n, bool discrete, const struct equations *e, const vector *x,
                          vector *residual)
{
    struct wide product[MOST]; /* row j of A X */
    for (int j = 0; j < n; j++) {
        for (int l = 0; discrete && l < n; l++) {
            product[l] = (struct wide){ZERO, ZERO};
            for (int k = 0; k < n; k++)
                add_product(product + l, e->a[j][k], x[at(k, l)]);
        }
        for (int i = 0; i <= j; i++) {
            struct wide sum = e->q[at(i, j)];
            if (discrete) {
                add_product(&sum, ZERO - 1, x[at(i, j)]);
                for (int k = 0; k < n; k++)
                    add_wide_product(&sum, (struct wide){e->a[i][k], ZERO}, product[k]);
            } else {
                for (int k = 0; k < n; k++) {
                    add_product(&sum, e->a[i][k], x[at(k, j)]);
                    add_product(&sum, e->a[j][k], x[at(i, k)]);
                }
            }
            residual[at(i, j)] = sum.high + sum.low;
        }
    }
}

/* A positive definite right-hand side as large as the terms of the equation, for states of these
 * sizes. If A is stable, its solution bounds the effect of their rounding errors. If not, the
 * arbitrary entries off the diagonal reach any pair of eigenvalues that cancel. */
INLINE mask make_probe(int n, bool discrete, const struct equations *e, const vector *sizes,
                       vector *probe)
{
    mask is_in_range = ~(mask){0};
    vector roots[MOST];
    for (int j = 0; j < n; j++) {
        vector row = ZERO;
        for (int k = 0; k < n; k++)
            row = fused(magnitude(e->a[j][k]), sizes[k], row);
        probe[at(j, j)] = discrete ? fused(row, row, sizes[j] * sizes[j]) : 2 * row * sizes[j];
        roots[j] = root(probe[at(j, j)]);
        is_in_range &= (roots[j] < LARGE) & (roots[j] > 1 / LARGE);
        is_in_range &= (sizes[j] < LARGE) & (sizes[j] > 1 / LARGE);
        for (int i = 0; i < j; i++)
            probe[at(i, j)] = (0.31 + 0.11 * ((i + 3 * j) % 5)) * (1.0 / MOST) * roots[i] * roots[j];
    }
    return is_in_range;
}

/* The sum of the magnitudes, with the rows and columns multiplied by the weights. */
INLINE vector weighted_sum(int n, const vector *x, const vector *weights)
{
    vector sum = ZERO;
    for (int j = 0; j < n; j++)
        for (int i = 0; i <= j; i++)
            sum = fused(magnitude(x[at(i, j)]), weights[i] * weights[j], sum);
    return sum;
}

/* A is stable exactly if the solution for the probe is definite. A factor's small pivots come from
 * cancellation, so X must be exact enough for them; its relative error is about `error` squared. */
static mask find_factor(int n, struct wide *x, const vector *response, vector error, double tolerance)
{
    struct wide certificate[MOST_PACKED];
    for (int k = 0; k < at(0, n); k++)
        certificate[k] = (struct wide){response[k], ZERO};
    vector left = error * error, ratio = left / DBL_EPSILON;
    return cholesky(n, certificate, ZERO) & cholesky(n, x, left / tolerance + ratio * ratio);
}

/* Fills e->x, and tells where it can be trusted. */
INLINE mask solve(int n, const struct lanes_request *request, struct equations *e)
{
    int size = at(0, n);
    vector x[MOST_PACKED], correction[MOST_PACKED], probe[MOST_PACKED], sizes[MOST], weights[MOST];
    for (int k = 0; k < size; k++)
        x[k] = e->q[k].high;
    substitute(&e->lu, size, x);
    find_residual(n, request->discrete, e, x, correction);
    substitute(&e->lu, size, correction);
    vector trace = ZERO;
    for (int j = 0; j < n; j++)
        trace += magnitude(x[at(j, j)]);
    for (int j = 0; j < n; j++) {
        /* A state that nothing reaches, as padding is, has no size of its own. */
        vector diagonal = magnitude(x[at(j, j)]);
        sizes[j] = root(diagonal + (vector)((mask)trace & (diagonal == 0)));
        weights[j] = 1 / sizes[j];
    }
    mask is_trusted = make_probe(n, request->discrete, e, sizes, probe);
    substitute(&e->lu, size, probe);
    /* The terms of an indefinite X can be larger than its diagonal lets the probe expect. */
    vector error = weighted_sum(n, correction, weights)
                   + DBL_EPSILON / n * weighted_sum(n, probe, weights) * weighted_sum(n, x, weights);
    is_trusted &= error < request->tolerance;
    for (int k = 0; k < size; k++) {
        vector high = x[k] + correction[k];
        e->x[k] = (struct wide){high, correction[k] - (high - x[k])};
    }
    if (request->wants_factor && any(is_trusted))
        is_trusted &= find_factor(n, e->x, probe, error, request->tolerance);
    return is_trusted;
}

INLINE void store(int n, const struct lanes_request *request, int index, int lane,
                  const struct wide *x)
{
    for (int j = 0; j < n; j++)
        for (int i = 0; i <= j; i++) {
            /* Adding zero turns a negative zero into a plain one. */
            double value = x[at(i, j)].high[lane] + x[at(i, j)].low[lane] + 0.0;
            *entry(&request->result, index, j, i) = request->wants_factor ? 0 : value;
            *entry(&request->result, index, i, j) = value;
        }
    request->statuses[index] = 0;
}

INLINE void solve_all(int n, const struct lanes_request *restrict request)
{
    struct equations e;
    e.lu.rows = (vector *)((char *)request->work + -(uintptr_t)request->work % sizeof(vector));
    const char *factorized[WIDTH] = {NULL};
    for (int first = 0; first < request->count; first += WIDTH) {
        int indices[WIDTH];
        bool has_new_a = false;
        for (int lane = 0; lane < WIDTH; lane++) {
            indices[lane] = first + lane < request->count ? first + lane : first;
            has_new_a |= request->a.starts[indices[lane]] != factorized[lane];
        }
        mask is_solved = ~(mask){0};
        if (request->wants_factor)
            load_product(n, request->m, &request->rhs, indices, e.q);
        else if (!any(is_solved = load_symmetric(n, &request->rhs, indices, e.q)))
            continue;
        if (has_new_a) {
            for (int lane = 0; lane < WIDTH; lane++)
                factorized[lane] = request->a.starts[indices[lane]];
            for (int i = 0; i < n; i++)
                for (int j = 0; j < n; j++)
                    e.a[i][j] = gather(&request->a, indices, i, j);
            build_operator(n, request->discrete, &e);
            factorize(&e.lu, at(0, n));
        }
        is_solved &= solve(n, request, &e);
        for (int lane = 0; lane < WIDTH && first + lane < request->count; lane++)
            if (is_solved[lane])
                store(n, request, first + lane, lane, e.x);
    }
}

void IN_VARIANT(solve_in_lanes)(const struct lanes_request *request)
{
    /* With a constant order the loops unroll, which counts most where they are shortest. */
    if (request->n == 2)
        solve_all(2, request);
    else
        solve_all(request->n, request);
}
