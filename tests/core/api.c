/* The requests of the Python API, made as the extension makes them. */
#include <stdlib.h>

#include "model.h"
#include "packed_form.h"
#include "request.h"
#include "statuses.h"

/* Below the first bound on the error, so that the solution is refined. */
static const double tight = 1e-15, usual = 1e-9;

struct operands {
    const struct model *model;
    const double complex *matrices[3];
    bool first_is_adjoint;
};

static void load(void *context, int which, int as_adjoint, void *matrix)
{
    const struct operands *operands = context;
    bool adjoint = (as_adjoint != 0) != (which == 0 && operands->first_is_adjoint);
    store(operands->model, operands->matrices[which], adjoint, matrix);
}

static int run(struct request *request, int action, const struct model *model)
{
    request->action = LYAPKIT_QUERY_WORKSPACE, request->planned_action = action;
    lyapkit_run_request(request, model->is_complex);
    request->action = action, request->work = new_doubles(2 * request->work_length);
    lyapkit_run_request(request, model->is_complex);
    free(request->work);
    return request->status;
}

static void solve(struct request *request, int action, double tolerance, const char *what)
{
    struct operands *operands = request->operands;
    const struct model *model = operands->model;
    operands->matrices[2] = action == LYAPKIT_FACTOR ? model->b : model->q;
    store(model, operands->matrices[2], false, request->x);
    request->tolerance = tolerance;
    expect(run(request, action, model) == 0, what, model);
    expect_matrix(request->x, action == LYAPKIT_FACTOR ? model->u : model->x, what, model);
}

void test_requests(const struct model *model)
{
    int n = model->n, size = (1 + model->is_complex) * n * n;
    double *header = new_doubles(LYAPKIT_FORM_MATRICES(n) + 5 * size);
    double *a = header + LYAPKIT_FORM_MATRICES(n), *q = a + size, *e = q + size, *z = e + size;
    struct operands operands = {model, {model->a, model->e}, false};
    struct request request = {
        .a = a, .q = q, .e = model->has_e ? e : NULL, .z = model->has_e ? z : q, .x = z + size,
        .header = header, .operands = &operands, .loader = load, .n = n, .m = n,
        .discrete = model->discrete, .adjoint = 1, .has_e = model->has_e, .balance = 1,
    };

    store(model, model->q, false, a);
    expect(run(&request, LYAPKIT_TEST_HERMITIAN, model) == 1, "Hermitian Q", model);
    const int reductions[] = {LYAPKIT_BALANCE_ONLY, LYAPKIT_REDUCE};
    for (int k = 0; k < 2; k++) {
        store(model, model->a, false, a);
        store(model, model->e, false, e);
        expect(run(&request, reductions[k], model) == 0, "reduction", model);
    }
    solve(&request, LYAPKIT_SOLVE, usual, "solution");
    solve(&request, LYAPKIT_SOLVE, tight, "refined solution");
    solve(&request, LYAPKIT_FACTOR, usual, "factor");
    run(&request, LYAPKIT_ESTIMATE_SEPARATION, model);
    expect(request.separation > 0 && request.separation < 10, "separation", model);

    if (!model->has_e) {
        operands = (struct operands){model, {model->a, model->a}, true};
        request.e = e, request.adjoint = 0, request.has_e = 1;
        load(&operands, 0, 0, a);
        load(&operands, 1, 0, e);
        solve(&request, LYAPKIT_SYLVESTER, usual, "Sylvester");
    }
    free(header);
}
