# The O(n²) test of whether a result of the drop-in should come from the checked solve.

# A small pivot, large growth and bad scaling each show the condition number to be at least so
# large. This one costs six of sixteen digits, which leaves two for what these signs miss.
cdef double DOUBTFUL_CONDITION = 1e6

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
        max(sizes.norm * (solution / sizes.rhs), sizes.skew * sizes.skew) < DOUBTFUL_CONDITION
    )


cdef bint is_doubtful(
    const Sizes* sizes, int n, const double* re, const double* im, const double* beta,
    double solution,
) noexcept nogil:
    """The eigenvalues are (re + i im) / beta. A null beta is all ones."""
    cdef double one, other, real, imaginary, small = sizes.norm / DOUBTFUL_CONDITION
    cdef Py_ssize_t i, j
    cdef bint is_clear = True
    for j in range(n):
        other = 1 if beta == NULL else beta[j]
        for i in range(j + 1):
            one = 1 if beta == NULL else beta[i]
            if sizes.discrete:
                real = re[i] * re[j] + im[i] * im[j] - one * other
                imaginary = im[i] * re[j] - re[i] * im[j]
            else:
                real, imaginary = re[i] * other + re[j] * one, im[i] * other - im[j] * one
            is_clear &= fabs(real) + fabs(imaginary) > small
    return has_grown(sizes, solution) or (sizes.rhs > 0 and not is_clear)
