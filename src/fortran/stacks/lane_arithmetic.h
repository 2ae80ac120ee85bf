/* Arithmetic in which each lane of a vector belongs to another equation, and never sees the rest. */
#pragma once

#include <stdbool.h>

#include "vector.h"

/* What comparisons give: all ones in a lane where they hold. They never hold for a NaN. */
typedef long long mask __attribute__((vector_size(sizeof(vector))));

static const vector ZERO = {0};

#if LYAPKIT_VECTOR_WIDTH == 4
#include <immintrin.h>

INLINE vector fused(vector x, vector y, vector z) { return _mm256_fmadd_pd(x, y, z); }
INLINE vector root(vector x) { return _mm256_sqrt_pd(x); }
INLINE bool any(mask holds) { return _mm256_movemask_pd((vector)holds); }
#else
INLINE vector fused(vector x, vector y, vector z)
{
#ifdef __FP_FAST_FMA
    return (vector){__builtin_fma(x[0], y[0], z[0]), __builtin_fma(x[1], y[1], z[1])};
#else
    return x * y + z;
#endif
}
INLINE vector root(vector x) { return (vector){__builtin_sqrt(x[0]), __builtin_sqrt(x[1])}; }
INLINE bool any(mask holds) { return holds[0] | holds[1]; }
#endif

INLINE vector magnitude(vector x) { return (vector)((mask)x & ~(mask)-ZERO); }

typedef vector number;
#include "twofold.h"

/* The unevaluated sum of two numbers. */
struct wide {
    vector high, low;
};

INLINE void add_product(struct wide *sum, vector x, vector y)
{
    add_term(x, y, -ZERO, &sum->high, &sum->low);
}

INLINE void add_wide_product(struct wide *sum, struct wide x, struct wide y)
{
    add_term(x.high, y.high, fused(x.low, y.high, x.high * y.low), &sum->high, &sum->low);
}

INLINE struct wide negated(struct wide x) { return (struct wide){-x.high, -x.low}; }

/* Where entry (i, j) of a symmetric matrix lies, if its upper triangle is packed by columns. */
INLINE int at(int i, int j) { return i <= j ? j * (j + 1) / 2 + i : i * (i + 1) / 2 + j; }
