/* Applies a run of short reflectors to count + 2 rows of x. A vector holds one row of several
 * columns, so pairs of rows are transposed in registers. gfortran moves the entries one at a time
 * instead, and reaches 0.6 of this speed.
 */
#include "vector.h"

enum { MOST_VECTORS = 3 };

typedef double pair __attribute__((vector_size(2 * sizeof(double))));

struct reflector {
    double v2, v3, t1, t2, t3;
};

#define REFLECT(r, a, b, c)                                                                        \
    do {                                                                                           \
        __typeof__(a) s = a + (r).v3 * c + (r).v2 * b;                                             \
        a -= (r).t1 * s;                                                                           \
        b -= (r).t2 * s;                                                                           \
        c -= (r).t3 * s;                                                                           \
    } while (0)

INLINE pair load_pair(const double *x)
{
    pair p;
    memcpy(&p, x, sizeof p);
    return p;
}

INLINE void store_pair(double *x, pair p) { memcpy(x, &p, sizeof p); }

#if LYAPKIT_VECTOR_WIDTH == 4
#include <immintrin.h>

INLINE void load_rows(const double *x, ptrdiff_t ld, vector *upper, vector *lower)
{
    vector even = _mm256_set_m128d(load_pair(x + 2 * ld), load_pair(x));
    vector odd = _mm256_set_m128d(load_pair(x + 3 * ld), load_pair(x + ld));
    *upper = _mm256_unpacklo_pd(even, odd);
    *lower = _mm256_unpackhi_pd(even, odd);
}

INLINE void store_rows(double *x, ptrdiff_t ld, vector upper, vector lower)
{
    vector even = _mm256_unpacklo_pd(upper, lower), odd = _mm256_unpackhi_pd(upper, lower);
    store_pair(x, _mm256_castpd256_pd128(even));
    store_pair(x + ld, _mm256_castpd256_pd128(odd));
    store_pair(x + 2 * ld, _mm256_extractf128_pd(even, 1));
    store_pair(x + 3 * ld, _mm256_extractf128_pd(odd, 1));
}
#else
INLINE void load_rows(const double *x, ptrdiff_t ld, vector *upper, vector *lower)
{
    pair even = load_pair(x), odd = load_pair(x + ld);
    *upper = (vector){even[0], odd[0]};
    *lower = (vector){even[1], odd[1]};
}

INLINE void store_rows(double *x, ptrdiff_t ld, vector upper, vector lower)
{
    store_pair(x, (pair){upper[0], lower[0]});
    store_pair(x + ld, (pair){upper[1], lower[1]});
}
#endif

/* Several vectors at once, as each reflector has to wait for the one before. */
INLINE void reflect_vectors(int vectors, int count, const struct reflector *restrict run,
                            double *restrict x, ptrdiff_t ld)
{
    vector a[MOST_VECTORS], b[MOST_VECTORS], c, d;
    for (int i = 0; i < vectors; i++)
        load_rows(x + i * WIDTH * ld, ld, &a[i], &b[i]);
    for (; count > 1; count -= 2, run += 2, x += 2)
        for (int i = 0; i < vectors; i++) {
            load_rows(x + i * WIDTH * ld + 2, ld, &c, &d);
            REFLECT(run[0], a[i], b[i], c);
            REFLECT(run[1], b[i], c, d);
            store_rows(x + i * WIDTH * ld, ld, a[i], b[i]);
            a[i] = c;
            b[i] = d;
        }
    for (int i = 0; i < vectors; i++) {
        if (count == 1) {
            load_rows(x + i * WIDTH * ld + 1, ld, &d, &c);
            REFLECT(run[0], a[i], b[i], c);
            for (int j = 0; j < WIDTH; j++)
                x[(i * WIDTH + j) * ld + 2] = c[j];
        }
        store_rows(x + i * WIDTH * ld, ld, a[i], b[i]);
    }
}

void IN_VARIANT(reflect_rows)(int columns, int count, const struct reflector *restrict run,
                              double *restrict x, int leading)
{
    ptrdiff_t ld = leading;
    for (; columns >= 3 * WIDTH; columns -= 3 * WIDTH, x += 3 * WIDTH * ld)
        reflect_vectors(3, count, run, x, ld);
    if (columns >= 2 * WIDTH)
        reflect_vectors(2, count, run, x, ld);
    else if (columns >= WIDTH)
        reflect_vectors(1, count, run, x, ld);
    for (int j = columns - columns % WIDTH; j < columns; j++) {
        double *column = x + j * ld, a = column[0], b = column[1];
        for (int k = 0; k < count; k++) {
            double c = column[k + 2];
            REFLECT(run[k], a, b, c);
            column[k] = a;
            a = b;
            b = c;
        }
        column[count] = a;
        column[count + 1] = b;
    }
}
