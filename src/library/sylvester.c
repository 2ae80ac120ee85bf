/* SB04MD and SB04QD for Fortran and C. They take the checked solve, since without its balancing
 * the equation of a filter would look singular, and no caller stands above them to try again. */
#include <math.h>
#include <stdlib.h>

#include "lyapkit.h"
#include "request.h"
#include "statuses.h"
#include "sylvester_driver.h"

/* The error to aim at, as in the Python API, and one that leaves no correct digit. */
static const double tolerance = LYAPKIT_TOLERANCE, useless = 0.1;

struct operand {
    double *entries;
    int rows, columns, ld;
    /* The checked solve takes AX + XB + C = 0, or AXB - X + C = 0. */
    double sign;
};

static double *at(const struct operand *x, int i, int j) { return x->entries + i + (size_t)j * x->ld; }

static void load(void *operands, int which, int as_adjoint, void *matrix)
{
    const struct operand *x = (const struct operand *)operands + which;
    double *copy = matrix;
    for (size_t j = 0; j < (size_t)x->columns; j++)
        for (size_t i = 0; i < (size_t)x->rows; i++)
            copy[as_adjoint ? j + i * x->columns : i + j * x->rows] = x->sign * *at(x, i, j);
}

static bool is_finite(const struct operand *x)
{
    for (int j = 0; j < x->columns; j++)
        for (int i = 0; i < x->rows; i++)
            if (!isfinite(*at(x, i, j)))
                return false;
    return true;
}

/* Copies from a matrix without gaps, or fills with NaN if that is null. */
static void overwrite(const struct operand *x, const double *source)
{
    for (int j = 0; j < x->columns; j++)
        for (int i = 0; i < x->rows; i++)
            *at(x, i, j) = source != NULL ? *source++ : NAN;
}

static int info_of(const struct request *request)
{
    switch (request->status) {
    case 0:
        return 0;
    case LYAPKIT_INACCURATE:
        return request->error < useless ? 0 : request->m + 1;
    case LYAPKIT_NO_CONVERGENCE:
        return 1;
    case LYAPKIT_OVERFLOW:
        return LYAPKIT_SOLUTION_OVERFLOWS;
    case LYAPKIT_NO_MEMORY:
        return LYAPKIT_OUT_OF_MEMORY;
    default:
        return request->m + 1;
    }
}

static int solve_checked(bool discrete, struct operand operands[3])
{
    size_t n = operands[2].rows, m = operands[2].columns;
    struct request request = {
        .action = LYAPKIT_QUERY_WORKSPACE, .planned_action = LYAPKIT_SYLVESTER, .n = n, .m = m,
        .discrete = discrete, .has_e = true, .balance = true, .tolerance = tolerance,
        .error = INFINITY, .operands = operands, .loader = load,
    };
    lyapkit_run_request(&request, false);
    double *a = calloc(n * n + m * m + n * m + request.work_length, sizeof *a);
    if (a == NULL)
        return LYAPKIT_OUT_OF_MEMORY;
    double *b = a + n * n, *x = b + m * m;
    load(operands, 0, false, request.a = a);
    load(operands, 1, false, request.e = b);
    load(operands, 2, false, request.x = x);
    request.action = LYAPKIT_SYLVESTER, request.work = x + n * m;
    lyapkit_run_request(&request, false);
    int info = info_of(&request);
    overwrite(&operands[2], info == 0 ? x : NULL);
    free(a);
    return info;
}

static int solve(bool discrete, int n, int m, double *a, int lda, double *b, int ldb, double *c,
                 int ldc, double *z, int ldz, double *dwork, int ldwork)
{
    /* A query checks the sizes. */
    int info, query = -1;
    double unused;
    VARIANT(sylvester_driver)("C", &n, &m, a, &lda, b, &ldb, c, &ldc, &unused, &query, &info, 1);
    if (info != 0)
        return info;
    if (ldz < 1 || ldz < m)
        return -10;
    if (ldwork < 1 && ldwork != query)
        return -13;
    dwork[0] = 1;
    if (ldwork == query || n == 0 || m == 0)
        return 0;

    struct operand operands[] = {
        {a, n, n, lda, discrete ? -1 : 1}, {b, m, m, ldb, 1}, {c, n, m, ldc, discrete ? 1 : -1}};
    for (int k = 0; k < 3; k++)
        if (!is_finite(&operands[k]))
            return -(2 * k + 3);
    info = solve_checked(discrete, operands);
    /* SLICOT leaves reduced forms here. NaN keeps a program that reads them from going wrong in
     * silence. */
    overwrite(&operands[0], NULL);
    overwrite(&operands[1], NULL);
    overwrite(&(struct operand){z, m, m, ldz, 1}, NULL);
    return info;
}

void sb04md_(const int *n, const int *m, double *a, const int *lda, double *b, const int *ldb,
             double *c, const int *ldc, double *z, const int *ldz, int *iwork, double *dwork,
             const int *ldwork, int *info)
{
    (void)iwork;
    *info = solve(false, *n, *m, a, *lda, b, *ldb, c, *ldc, z, *ldz, dwork, *ldwork);
}

void sb04qd_(const int *n, const int *m, double *a, const int *lda, double *b, const int *ldb,
             double *c, const int *ldc, double *z, const int *ldz, int *iwork, double *dwork,
             const int *ldwork, int *info)
{
    (void)iwork;
    *info = solve(true, *n, *m, a, *lda, b, *ldb, c, *ldc, z, *ldz, dwork, *ldwork);
}
