/* Equations with known solutions, and the count of the checks. Matrices are by columns. */
#pragma once

#include <complex.h>
#include <stdbool.h>
#include <stddef.h>

/* X solves A'XE + E'XA + Q = 0, or A'XA - E'XE + Q = 0, where Q = B'B and X = U'U. */
struct model {
    int n;
    bool discrete, has_e, is_complex;
    double complex *a, *e, *b, *q, *x, *u;
};

struct model new_model(int n, bool discrete, bool has_e, bool is_complex);
void free_model(struct model *model);
double *new_doubles(size_t count);
/* Writes a matrix of the model, or its adjoint, as real or complex numbers. */
void store(const struct model *model, const double complex *matrix, bool adjoint, double *target);

void expect(bool holds, const char *what, const struct model *model);
/* Of a factor, it compares the upper triangle. */
void expect_matrix(const double *found, const double complex *known, const char *what,
                   const struct model *model);
/* Prints the counts, and returns the exit status. */
int summarize(void);

void test_slicot_routines(const struct model *model);
void test_requests(const struct model *model);
void test_helpers(void);
