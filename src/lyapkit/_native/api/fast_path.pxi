# Solves one small, real problem without Python's checks of the arguments.
#
# Needs: common/request.pxi api/stack_loop.pxi common/dense.pxi common/limits.pxi common/storage.pxi

cdef enum:
    # Up to this order, those checks take a noticeable part of the time.
    SIMPLE_ORDER = 128


def solve_if_simple(int action, A, E, rhs, bint discrete, adjoint, balance):
    """The solution, or None if the arguments need converting or are wrong.

    If the solve ends with a status, the solution comes in a pair with what `solve_stack` returns.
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
    failure = solve_stack(
        action, A, E, None, rhs, result, discrete, adjoint, balance, LYAPKIT_TOLERANCE, None
    )
    return result if failure is None else (result, failure)


def is_simple_system(A, B, C, D, E):
    """Whether they are real matrices that need no converting, and have shapes that fit."""
    cdef Strided a, b, c, other
    if not (is_simple(A, &a) and is_simple(B, &b) and is_simple(C, &c)):
        return False
    if not (E is None or (is_simple(E, &other) and other.rows == other.columns == a.rows)):
        return False
    return a.rows == a.columns == b.rows == c.columns and (
        D is None or (is_simple(D, &other) and other.rows == c.rows and other.columns == b.columns)
    )


cdef bint is_simple(matrix, Strided* view) except -1:
    cdef bint writable
    return (
        type(matrix) is ndarray
        and view_float64(matrix, view, &writable)
        and max(view.rows, view.columns) <= LARGEST_ORDER
    )
