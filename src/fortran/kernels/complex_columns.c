/* The inner loops for complex matrices. They are in C so that they get each kernel set, while the
 * complex Fortran is built once. A vector holds whole complex numbers, and steps count those.
 */
#include "vector.h"

typedef double _Complex complex;

enum { ENTRIES = WIDTH / 2 };

/* With a step of 0, one entry fills the vector. That serves the end of an odd length. */
#if LYAPKIT_VECTOR_WIDTH == 4
#include <immintrin.h>

INLINE vector load(const double *x, ptrdiff_t step)
{
    return __builtin_constant_p(step) && step == 1 ? _mm256_loadu_pd(x)
                                                   : _mm256_loadu2_m128d(x + 2 * step, x);
}

INLINE void store(double *x, ptrdiff_t step, vector v)
{
    if (__builtin_constant_p(step) && step == 1)
        _mm256_storeu_pd(x, v);
    else
        _mm256_storeu2_m128d(x + 2 * step, x, v);
}

INLINE vector swapped(vector v) { return _mm256_permute_pd(v, 5); }
INLINE vector repeated(double re, double im) { return (vector){re, im, re, im}; }
#else
INLINE vector load(const double *x, __attribute__((unused)) ptrdiff_t step)
{
    vector v;
    memcpy(&v, x, sizeof v);
    return v;
}

INLINE void store(double *x, __attribute__((unused)) ptrdiff_t step, vector v)
{
    memcpy(x, &v, sizeof v);
}

INLINE vector swapped(vector v) { return (vector){v[1], v[0]}; }
INLINE vector repeated(double re, double im) { return (vector){re, im}; }
#endif

/* y + (re + i im) x */
INLINE vector plus_multiple(vector y, double re, double im, vector x)
{
    return y + re * x + repeated(-im, im) * swapped(x);
}

/* sum += factor column */
void IN_VARIANT(complex_axpy)(int count, const complex *factor, const complex *column, complex *sum)
{
    const double *x = (const double *)column;
    double *y = (double *)sum, re = __real__ *factor, im = __imag__ *factor;
    for (; count >= ENTRIES; count -= ENTRIES, x += WIDTH, y += WIDTH)
        store(y, 1, plus_multiple(load(y, 1), re, im, load(x, 1)));
    if (count > 0)
        store(y, 0, plus_multiple(load(y, 0), re, im, load(x, 0)));
}

/* result = left' right */
void IN_VARIANT(complex_dot)(int count, const complex *left, const complex *right, complex *result)
{
    const double *x = (const double *)left, *y = (const double *)right;
    /* Two sums of each kind, as an addition has to wait for the one before. */
    vector alike[2] = {{0}, {0}}, crossed[2] = {{0}, {0}};
    for (; count >= 2 * ENTRIES; count -= 2 * ENTRIES)
        for (int k = 0; k < 2; k++, x += WIDTH, y += WIDTH) {
            alike[k] += load(x, 1) * load(y, 1);
            crossed[k] += load(x, 1) * swapped(load(y, 1));
        }
    vector real_terms = alike[0] + alike[1], imaginary_terms = crossed[0] + crossed[1];
    double re = 0, im = 0;
    for (int k = 0; k < WIDTH; k += 2) {
        re += real_terms[k] + real_terms[k + 1];
        im += imaginary_terms[k] - imaginary_terms[k + 1];
    }
    for (; count > 0; count--, x += 2, y += 2) {
        re += x[0] * y[0] + x[1] * y[1];
        im += x[0] * y[1] - x[1] * y[0];
    }
    *result = __builtin_complex(re, im);
}

INLINE void rotate_entries(double c, double re, double im, double *x, double *y, ptrdiff_t step)
{
    vector u = load(x, step), v = load(y, step);
    store(x, step, plus_multiple(c * u, re, im, v));
    store(y, step, plus_multiple(c * v, -re, im, u));
}

INLINE void rotate(int count, double c, double re, double im, double *x, double *y, ptrdiff_t step)
{
    for (; count >= ENTRIES; count -= ENTRIES, x += WIDTH * step, y += WIDTH * step)
        rotate_entries(c, re, im, x, y, step);
    if (count > 0)
        rotate_entries(c, re, im, x, y, 0);
}

/* x, y = c x + s y, c y - conj(s) x. They are two neighbouring rows of a matrix, or columns. */
void IN_VARIANT(complex_rotation)(int count, double c, const complex *s, complex *matrix, int ld,
                                  int are_rows)
{
    double *x = (double *)matrix;
    if (are_rows)
        rotate(count, c, __real__ *s, __imag__ *s, x, x + 2, ld);
    else
        rotate(count, c, __real__ *s, __imag__ *s, x, x + 2 * (ptrdiff_t)ld, 1);
}
