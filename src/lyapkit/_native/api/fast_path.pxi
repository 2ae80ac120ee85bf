# Solves one small, real Lyapunov equation without Python's checks of the arguments.
#
# Needs: api/request.pxi api/stack_loop.pxi common/dense.pxi common/limits.pxi common/storage.pxi

cdef enum:
    # Up to this order, those checks take a noticeable part of the time.
    SIMPLE_ORDER = 40


def solve_if_simple(int action, A, E, rhs, bint discrete, adjoint, balance):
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
    result = empty((n, n), float64, "F")
    if solve_stack(action, A, E, None, rhs, result, discrete, adjoint, balance, TOLERANCE, None):
        return None
    return result


cdef bint is_simple(matrix, Strided* view) except -1:
    cdef bint writable
    return (
        type(matrix) is ndarray
        and view_float64(matrix, view, &writable)
        and max(view.rows, view.columns) <= LARGEST_ORDER
    )
