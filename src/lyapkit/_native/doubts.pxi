# The O(n²) test of whether a result of the drop-in should come from the checked solve.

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

# A small pivot and large growth each show the condition number to be at least so
# large. This one costs seven of sixteen digits, which leaves one for what these signs miss.
cdef double DOUBTFUL_CONDITION = 1e7
# Beyond this ratio between a row and its column, scaling alone can cost half of the digits.
cdef double DOUBTFUL_SKEW = 1e4

cdef struct Sizes:
    bint discrete
    # The norm of the operator, and the largest entry of the right-hand side.
    double norm, rhs
    # The largest ratio between a row and its column. States that differ by r make it r².
    double skew


cdef double norm_and_skew(int n, const double* a, double* work, double* skew) noexcept nogil:
    """The largest sum of a row or a column. It raises `skew`, and takes 2n of work."""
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
            skew[0] = max(skew[0], max(rows[i], columns[i]) / min(rows[i], columns[i]))
    return norm


cdef Sizes measure_sizes(
    bint discrete, int n, const double* a, const double* e, double* work
) noexcept nogil:
    cdef Sizes sizes = Sizes(discrete, 0, 0, 1)
    cdef double of_a = norm_and_skew(n, a, work, &sizes.skew)
    cdef double of_e = 1 if e == NULL else norm_and_skew(n, e, work, &sizes.skew)
    sizes.norm = of_a * of_a + of_e * of_e if discrete else 2 * of_a * of_e
    return sizes


cdef Sizes measure_sylvester_sizes(
    bint discrete, int n, int m, const double* a, const double* b, double* work
) noexcept nogil:
    cdef Sizes sizes = Sizes(discrete, 0, 0, 1)
    cdef double of_a = norm_and_skew(n, a, work, &sizes.skew)
    cdef double of_b = norm_and_skew(m, b, work, &sizes.skew)
    sizes.norm = of_a * of_b + 1 if discrete else of_a + of_b
    return sizes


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


cdef bint has_grown(const Sizes* sizes, double solution) noexcept nogil:
    """Or is badly scaled. `solution` is the largest entry of X."""
    return sizes.rhs > 0 and not (
        sizes.norm * (solution / sizes.rhs) < DOUBTFUL_CONDITION and sizes.skew < DOUBTFUL_SKEW
    )


cdef bint has_small_pivot(
    const Sizes* sizes, int sign, const schur_side* left, const schur_side* right
) except -1:
    cdef double small_work[128]
    cdef Scratch work = new_scratch(4 * (left.n + right.n)) if left.n + right.n > 32 else None
    cdef double norm = lyapkit_rough_inverse_norm(
        sign if sizes.discrete else 0, left, right, &small_work[0] if work is None else work.data
    )
    return sizes.rhs > 0 and not sizes.norm * norm < DOUBTFUL_CONDITION


cdef bint is_doubtful(const Sizes* sizes, schur_side form, double solution) except -1:
    return has_grown(sizes, solution) or has_small_pivot(sizes, -1, &form, &form)


cdef bint is_doubtful_sylvester(
    const Sizes* sizes, int n, int m, const double* a, const double* b, double solution,
    double* work,
) except -1:
    """The solver has left Schur forms in a and b, or for a tall X one Hessenberg form."""
    if has_grown(sizes, solution):
        return True
    if schur_form_defect("A", a, n) or schur_form_defect("B", b, m):
        return False
    cdef schur_side left = schur_side(a, NULL, work, work + n, NULL, n)
    cdef schur_side right = schur_side(b, NULL, work + 2 * n, work + 2 * n + m, NULL, m)
    lyapkit_schur_eigenvalues(n, a, work, work + n)
    lyapkit_schur_eigenvalues(m, b, work + 2 * n, work + 2 * n + m)
    return has_small_pivot(sizes, 1, &left, &right)


cdef object negated_symmetric(Operand given, bint is_upper):
    """-C, from the triangle that is read."""
    matrix = given.as_array()
    cdef double* c = data_of(matrix)
    cdef Py_ssize_t i, j, n = given.view.rows
    for j in range(n):
        for i in range(j + 1):
            c[i + j * n] = c[j + i * n] = -(c[i + j * n] if is_upper else c[j + i * n])
    return matrix
