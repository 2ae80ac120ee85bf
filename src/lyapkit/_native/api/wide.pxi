# Double-double arithmetic. A wide number is the unevaluated sum of a high and a low part.
#
# Needs: common/interrupts.pxi common/storage.pxi

cdef extern from "precise_product.h" nogil:
    struct product_request "precise_product":
        const double* left
        const double* left_low
        const double* right
        const double* right_low
        double* high
        double* low
        double factor
        int parts, rows, columns, depth, is_adjoint, is_lower

    void lyapkit_precise_product(const product_request* product)

cdef extern from "wide.h" nogil:
    int lyapkit_wide_reduce(int n, double* t, double* u)
    void lyapkit_wide_solve(
        int discrete, int n, int m, const double* s, const double* t, double* c, double* work
    )
    void lyapkit_wide_factor(
        int discrete, int n, int m, const double* s, double* b, double* u, double* work
    )


def precise_product(left, left_low, right, right_low, high, low):
    """Add (left + left_low)(right + right_low) to high + low.

    All the arrays are in Fortran order, and have one dtype.
    """
    cdef product_request product = product_request(
        data_of(left), data_of(left_low), data_of(right), data_of(right_low), data_of(high),
        data_of(low), 1, high.itemsize // 8, len(high), high.shape[1], len(right), False, False,
    )
    # Most operands are plain matrices, and a low part that is absent costs nothing.
    if not left_low.any():
        product.left_low = NULL
    if not right_low.any():
        product.right_low = NULL
    cdef Monitor monitor = start_monitor(4.0 * len(right) * high.size, None)
    with nogil:
        lyapkit_precise_product(&product)
    stop_monitor(monitor)


# The functions below take complex128 arrays of shape (2, rows, columns), in Fortran order. The
# first axis holds the high and the low part.

def wide_schur(t, u):
    """Overwrite t with its triangular Schur form, and fill u. Tell whether that succeeded."""
    cdef double* form = data_of(t)
    cdef double* vectors = data_of(u)
    cdef int status, n = t.shape[1]
    with nogil:
        status = lyapkit_wide_reduce(n, form, vectors)
    return status == 0


def wide_solve(bint discrete, s, t, c):
    """Overwrite c with the X of S X + X Tᴴ + C = 0, or of S X Tᴴ − X + C = 0."""
    cdef int n = c.shape[1], m = c.shape[2]
    cdef Scratch work = new_scratch(4 * n)
    lyapkit_wide_solve(discrete, n, m, data_of(s), data_of(t), data_of(c), work.data)


def wide_factor(bint discrete, s, b, u):
    """Fill u so that u uᴴ is the X of `wide_solve` for T = S and C = B Bᴴ. B is destroyed."""
    cdef int n = b.shape[1], m = b.shape[2]
    cdef Scratch work = new_scratch(8 * n)
    lyapkit_wide_factor(discrete, n, m, data_of(s), data_of(b), data_of(u), work.data)
