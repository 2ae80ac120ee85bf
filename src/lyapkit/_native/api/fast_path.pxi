# Solves one small, real problem without Python's checks of the arguments.
#
# Needs: api/request.pxi api/stack_loop.pxi common/dense.pxi common/limits.pxi common/storage.pxi

from libc.math cimport sqrt

cdef enum:
    # Up to this order, those checks take a noticeable part of the time.
    SIMPLE_ORDER = 128


cpdef solve_if_simple(
    int action, A, E, rhs, bint discrete, adjoint, balance, column_errors=None
):
    """The solution, or None if the caller must take the general path: because the arguments need
    converting or are wrong, or because the solve ended with a status.
    """
    cdef Strided a, e, given
    if not (type(adjoint) is bool and type(balance) is bool):
        return None
    if not (is_simple(A, &a) and is_simple(rhs, &given) and (E is None or is_simple(E, &e))):
        return None
    cdef Py_ssize_t n = a.rows
    cdef bint has_columns = action == SOLVE or adjoint, has_rows = action == SOLVE or not adjoint
    if not 0 < n == a.columns <= SIMPLE_ORDER or (E is not None and not e.rows == e.columns == n):
        return None
    if (has_rows and given.rows != n) or (has_columns and given.columns != n):
        return None
    cdef double* unused
    result = new_matrix(n, n, &unused)
    if solve_stack(
        action, A, E, None, rhs, result, discrete, adjoint, balance, LYAPKIT_TOLERANCE, None,
        column_errors,
    ):
        return None
    return result


def h2norm_if_simple(A, B, C, D, E, bint discrete, balance):
    """The norm of C Rᴴ beside D, or None as above, or if a bound on its error is too large."""
    cdef Strided b, c, d = Strided(NULL, 0, 0, 0, 0)
    if not (is_simple(B, &b) and is_simple(C, &c) and (D is None or is_simple(D, &d))):
        return None
    cdef Py_ssize_t i, j, k, n = c.columns
    cdef bint d_fits = D is None or (d.rows == c.rows and d.columns == b.columns)
    if not (n == b.rows <= SIMPLE_ORDER and d_fits):
        return None
    cdef double entry, squares = 0, bound = 0, of_c = 0
    for j in range(d.columns):
        for i in range(d.rows):
            entry = d.data[i * d.row_step + j * d.column_step]
            if entry != 0 and not discrete:
                return None
            squares += entry * entry
    cdef double* errors
    column_errors = new_matrix(n, 1, &errors)
    fill(errors, n, 0)
    factor = solve_if_simple(FACTOR, A, E, B, discrete, False, balance, column_errors)
    if factor is None:
        return None
    cdef const double* r = data_of(factor)
    cdef double[SIMPLE_ORDER] outputs
    for i in range(c.rows):
        fill(outputs, n, 0)
        for j in range(n):
            entry = c.data[i * c.row_step + j * c.column_step]
            of_c += entry * entry
            bound += (entry * errors[j]) * (entry * errors[j])
            for k in range(j + 1):
                outputs[k] += entry * r[k + j * n]
        for k in range(n):
            squares += outputs[k] * outputs[k]
    # In this range, nothing that counts has underflowed.
    if 1e-200 < squares < 1e200 and of_c < 1e200 and sqrt(bound / squares) < LYAPKIT_TOLERANCE:
        return sqrt(squares)
    return None


cdef bint is_simple(matrix, Strided* view) except -1:
    cdef bint writable
    return (
        type(matrix) is ndarray
        and view_float64(matrix, view, &writable)
        and max(view.rows, view.columns) <= LARGEST_ORDER
    )
