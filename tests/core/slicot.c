/* The six routines with SLICOT's names. */
#include <stdlib.h>

#include "lyapkit.h"
#include "model.h"
#include "sylvester_driver.h"

struct arrays {
    double *a, *e, *q, *z, *x, *re, *im, *beta, *work;
    int length;
};

static void negate(int n, double *matrix)
{
    for (int k = 0; k < n * n; k++)
        matrix[k] = -matrix[k];
}

/* With FACT = 'F', it takes the Schur form that the call before it left. */
static void test_lyapunov(const struct model *model, const struct arrays *w, const char *fact,
                          const char *trans, bool is_factor)
{
    const char *dico = model->discrete ? "D" : "C";
    int n = model->n, unused, info;
    double scale, sep = 0, ferr;
    if (*fact == 'N') {
        store(model, model->a, *trans == 'T', w->a);
        store(model, model->e, *trans == 'T', w->e);
    }
    store(model, is_factor ? model->b : model->q, *trans == 'T', w->x);
    negate(n, w->x);
    if (is_factor && model->has_e)
        sg03bd_(dico, fact, trans, &n, &n, w->a, &n, w->e, &n, w->q, &n, w->z, &n, w->x, &n, &scale,
                w->re, w->im, w->beta, w->work, &w->length, &info, 1, 1, 1);
    else if (is_factor)
        sb03od_(dico, fact, trans, &n, &n, w->a, &n, w->q, &n, w->x, &n, &scale, w->re, w->im,
                w->work, &w->length, &info, 1, 1, 1);
    else if (model->has_e)
        sg03ad_(dico, "B", fact, trans, "U", &n, w->a, &n, w->e, &n, w->q, &n, w->z, &n, w->x, &n,
                &scale, &sep, &ferr, w->re, w->im, w->beta, &unused, w->work, &w->length, &info, 1,
                1, 1, 1, 1);
    else
        sb03md_(dico, "B", fact, trans, &n, w->a, &n, w->q, &n, w->x, &n, &scale, &sep, &ferr,
                w->re, w->im, &unused, w->work, &w->length, &info, 1, 1, 1, 1);
    const char *names[2][2] = {{"SB03MD", "SB03OD"}, {"SG03AD", "SG03BD"}};
    const char *name = names[model->has_e][is_factor];
    expect(info == 0 && scale == 1 && (is_factor || sep > 0), name, model);
    expect_matrix(w->x, is_factor ? model->u : model->x, name, model);
}

/* The Lyapunov equation is also (-A')X + X(-A) = Q, or X + (-A')XA = Q. */
static void test_sylvester(const struct model *model, const struct arrays *w, bool is_checked)
{
    int n = model->n, unused, info;
    store(model, model->a, true, w->a);
    store(model, model->a, false, w->e);
    store(model, model->q, false, w->x);
    negate(n, w->a);
    if (!model->discrete)
        negate(n, w->e);
    if (is_checked)
        (model->discrete ? sb04qd_ : sb04md_)(&n, &n, w->a, &n, w->e, &n, w->x, &n, w->z, &n,
                                              &unused, w->work, &w->length, &info);
    else
        VARIANT(sylvester_driver)(model->discrete ? "D" : "C", &n, &n, w->a, &n, w->e, &n, w->x, &n,
                                  w->work, &w->length, &info, 1);
    const char *name = model->discrete ? "SB04QD" : "SB04MD";
    expect(info == 0, name, model);
    expect_matrix(w->x, model->x, name, model);
}

void test_slicot_routines(const struct model *model)
{
    int n = model->n, size = n * n, length = 2 * size + 8 * n;
    double *block = new_doubles(5 * size + 3 * n + length), *vectors = block + 5 * size;
    struct arrays w = {block,   block + size, block + 2 * size, block + 3 * size, block + 4 * size,
                       vectors, vectors + n,  vectors + 2 * n,  vectors + 3 * n,  length};
    for (int mode = 0; mode < 8; mode++)
        test_lyapunov(model, &w, mode & 1 ? "F" : "N", mode & 2 ? "T" : "N", mode & 4);
    for (int is_checked = 0; is_checked < 2 && !model->has_e; is_checked++)
        test_sylvester(model, &w, is_checked);
    free(block);
}
