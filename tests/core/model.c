#include "model.h"

#include <math.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

static atomic_int passed, failed;

double *new_doubles(size_t count)
{
    double *block = calloc(count + 1, sizeof(double));
    if (block == NULL)
        abort();
    return block;
}

static double complex *new_matrix(int n) { return (double complex *)new_doubles(2 * n * n); }

/* x y, or x' y. */
static double complex *product(int n, const double complex *x, bool adjoint, const double complex *y)
{
    double complex *result = new_matrix(n);
    for (int j = 0; j < n; j++)
        for (int k = 0; k < n; k++)
            if (y[k + j * n] != 0)
                for (int i = 0; i < n; i++)
                    result[i + j * n] += (adjoint ? conj(x[k + i * n]) : x[i + k * n]) * y[k + j * n];
    return result;
}

/* An entry of a matrix whose X is the identity, when B is diag(b). */
static double complex entry(const struct model *model, int i, int j, double b)
{
    int n = model->n;
    double complex turn = model->is_complex ? 0.6 + 0.8 * I : 1;
    if (model->discrete) { /* the sine transform is orthogonal, also with its rows rotated */
        double angle = acos(-1) * ((i + 1) % n + 1) * (j + 1) / (n + 1);
        return turn * sqrt(2.0 / (n + 1)) * sin(angle) * sqrt(1 - b * b);
    }
    double complex skew = turn * sin(i * i + 3 * i * j) - conj(turn) * sin(j * j + 3 * i * j);
    return skew / sqrt(n) - (i == j ? b * b / 2 : 0);
}

struct model new_model(int n, bool discrete, bool has_e, bool is_complex)
{
    struct model model = {n, discrete, has_e, is_complex};
    double complex *a = new_matrix(n), *b = new_matrix(n);
    model.e = new_matrix(n), model.x = new_matrix(n), model.u = new_matrix(n);
    for (int j = 0; j < n; j++) {
        double size = 1 + j % 3 / 2.0, input = 0.6 + 0.3 * sin(j);
        for (int i = 0; i < n; i++)
            a[i + j * n] = entry(&model, i, j, input) * size / (1 + i % 3 / 2.0);
        b[j + j * n] = input * size;
        model.u[j + j * n] = size, model.x[j + j * n] = size * size;
        model.e[j + j * n] = 1;
        model.e[(j + 1) % n + j * n] += has_e ? 0.25 : 0;
    }
    model.a = product(n, a, false, model.e);
    model.b = product(n, b, false, model.e);
    model.q = product(n, model.b, true, model.b);
    free(a), free(b);
    return model;
}

void free_model(struct model *model)
{
    free(model->a), free(model->e), free(model->b), free(model->q), free(model->x), free(model->u);
}

void store(const struct model *model, const double complex *matrix, bool adjoint, double *target)
{
    int n = model->n;
    for (int j = 0; j < n; j++)
        for (int i = 0; i < n; i++) {
            double complex value = adjoint ? conj(matrix[j + i * n]) : matrix[i + j * n];
            *target++ = creal(value);
            if (model->is_complex)
                *target++ = cimag(value);
        }
}

void expect(bool holds, const char *what, const struct model *model)
{
    atomic_fetch_add(holds ? &passed : &failed, 1);
    if (!holds)
        printf("FAILED %s: n=%d discrete=%d has_e=%d complex=%d\n", what, model->n, model->discrete,
               model->has_e, model->is_complex);
}

void expect_matrix(const double *found, const double complex *known, const char *what,
                   const struct model *model)
{
    bool is_close = true;
    for (int j = 0; j < model->n; j++)
        for (int k = j * model->n; k < j * model->n + (known == model->u ? j + 1 : model->n); k++) {
            double complex value = model->is_complex ? found[2 * k] + I * found[2 * k + 1] : found[k];
            is_close &= cabs(value - known[k]) < 1e-11;
        }
    expect(is_close, what, model);
}

int summarize(void)
{
    printf("%d passed, %d failed\n", passed, failed);
    return failed > 0 || passed == 0;
}
