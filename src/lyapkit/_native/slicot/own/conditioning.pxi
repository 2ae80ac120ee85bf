# Tests in O(n²) operations whether an equation may be ill conditioned or badly scaled.
# If so, the error of the result is measured.
#
# Needs: common/dense.pxi common/storage.pxi slicot/call.pxi slicot/routines.pxi
# Needs: slicot/schur_form.pxi

from libc.math cimport fabs

cdef extern from "rough_condition.h" nogil:
    struct schur_side:
        const double* s
        const double* t
        const double* re
        const double* im
        const double* beta
        int n

    double lyapkit_rough_inverse_norm(
        int sign, const schur_side* left, const schur_side* right, double* work
    )

# A small pivot and a large solution each give a lower bound on the condition number. This value
# costs seven of sixteen digits. We promise eight, which leaves one for what the bounds miss.
cdef double SCREENED_CONDITION = 1e7
# Beyond this ratio between a row and its column, scaling alone can cost half of the digits.
cdef double SCREENED_IMBALANCE = 1e4


cdef double norm_and_imbalance(
    int n, const double* a, double* work, double* imbalance
) noexcept nogil:
    """The larger of the 1-norm and the infinity norm. `work` holds 2n doubles.

    It also increases `imbalance` to that of this matrix.
    """
    cdef double* rows = work
    cdef double* columns = work + n
    cdef double total, norm = 0
    cdef Py_ssize_t i, j
    fill(rows, n, 0)
    for j in range(n):
        total = 0
        for i in range(n):
            rows[i] += fabs(a[i + j * n])
            total += fabs(a[i + j * n])
        columns[j] = total
    for i in range(n):
        norm = max(norm, rows[i], columns[i])
        if min(rows[i], columns[i]) > 0:
            imbalance[0] = max(imbalance[0], max(rows[i], columns[i]) / min(rows[i], columns[i]))
    return norm


cdef double largest_in_upper(const double* x, Py_ssize_t n) noexcept nogil:
    cdef double largest = 0
    cdef Py_ssize_t j
    for j in range(n):
        largest = max(largest, largest_entry(x + j * n, n, j + 1, 1))
    return largest


cdef double largest_in_lower(const double* x, Py_ssize_t n) noexcept nogil:
    cdef double largest = 0
    cdef Py_ssize_t j
    for j in range(n):
        largest = max(largest, largest_entry(x + j * n + j, n, n - j, 1))
    return largest


cdef void measure_sizes(Call* call) noexcept nogil:
    """Set `call.sizes` from the input. DWORK is still free, and serves as workspace."""
    cdef Sizes* sizes = &call.sizes
    cdef bint discrete = call.dico == c"D"
    cdef int n = call.n
    sizes.imbalance = 1
    cdef double a_norm = norm_and_imbalance(n, call.a, call.dwork, &sizes.imbalance)
    cdef double b_norm, e_norm = 1
    if is_sylvester(call):
        b_norm = norm_and_imbalance(call.m, call.b, call.dwork, &sizes.imbalance)
        sizes.norm = a_norm * b_norm + 1 if discrete else a_norm + b_norm
        sizes.rhs = largest_entry(call.x, n, n, call.m)
        return
    if call.e != NULL:
        e_norm = norm_and_imbalance(n, call.e, call.dwork, &sizes.imbalance)
    sizes.norm = a_norm * a_norm + e_norm * e_norm if discrete else 2 * a_norm * e_norm
    if is_factor(call):
        sizes.rhs = largest_in_b(call) ** 2
    elif call.uplo == c"U":
        sizes.rhs = largest_in_upper(call.x, n)
    else:
        sizes.rhs = largest_in_lower(call.x, n)


cdef bint is_large_or_imbalanced(const Sizes* sizes, double solution) noexcept nogil:
    """Whether X is large for its right-hand side, or the coefficients are badly scaled.

    `solution` is the largest entry of X. The test is negated so that a NaN fails it.
    """
    return sizes.rhs > 0 and not (
        sizes.norm * (solution / sizes.rhs) < SCREENED_CONDITION
        and sizes.imbalance < SCREENED_IMBALANCE
    )


cdef bint has_small_pivot(
    const Call* call, int sign, const schur_side* left, const schur_side* right
) except -1:
    """`sign` is that of the term X in a discrete equation."""
    cdef double small_work[128]
    cdef Scratch work = new_scratch(4 * (left.n + right.n)) if left.n + right.n > 32 else None
    cdef double norm = lyapkit_rough_inverse_norm(
        sign if call.dico == c"D" else 0, left, right, &small_work[0] if work is None else work.data
    )
    return call.sizes.rhs > 0 and not call.sizes.norm * norm < SCREENED_CONDITION


cdef bint lyapunov_fails_screen(const Call* call) except -1:
    """The routine has succeeded, and left the Schur form in A and E."""
    cdef schur_side form = schur_side(call.a, call.e, call.alphar, call.alphai, call.beta, call.n)
    cdef double largest = largest_in_upper(call.solution, call.n)
    if is_factor(call):
        largest = largest ** 2
    return is_large_or_imbalanced(&call.sizes, largest) or has_small_pivot(call, -1, &form, &form)


cdef bint sylvester_fails_screen(const Call* call) except -1:
    """The routine has succeeded, and left Schur forms in A and B.

    If X is tall, one of them is only a Hessenberg form, and the pivots are not tested.
    """
    cdef int n = call.n, m = call.m
    cdef double* work = call.dwork
    if is_large_or_imbalanced(&call.sizes, largest_entry(call.solution, n, n, m)):
        return True
    if schur_form_defect("A", call.a, n) or schur_form_defect("B", call.b, m):
        return False
    cdef schur_side left = schur_side(call.a, NULL, work, work + n, NULL, n)
    cdef schur_side right = schur_side(call.b, NULL, work + 2 * n, work + 2 * n + m, NULL, m)
    lyapkit_schur_eigenvalues(n, call.a, work, work + n)
    lyapkit_schur_eigenvalues(m, call.b, work + 2 * n, work + 2 * n + m)
    return has_small_pivot(call, 1, &left, &right)
