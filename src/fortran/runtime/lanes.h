/* Small, real Lyapunov equations, solved one in each lane of a vector by stacks/lanes.c. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* The work grows as the sixth power of the order. Above this, the Schur method is about as quick. */
enum { LYAPKIT_LANES_ORDER = 10 };

struct lanes_operand {
    char **starts; /* of each equation's matrix */
    ptrdiff_t row_step, column_step; /* in bytes */
};

struct lanes_request {
    /* The right-hand side is Q, or the n by m matrix B if a factor is sought. */
    struct lanes_operand a, rhs, result;
    int count, n, m;
    bool discrete, wants_factor;
    double tolerance;
    /* Each equation that is solved gets a 0 here. The others, and their results, are left alone. */
    unsigned char *statuses;
    double *work;
};

/* In doubles: a Kronecker matrix in each of up to four lanes, and room to align it. */
static inline ptrdiff_t lyapkit_lanes_workspace(ptrdiff_t n)
{
    return n * (n + 1) * n * (n + 1) + 4;
}

void lyapkit_solve_in_lanes(const struct lanes_request *request);
