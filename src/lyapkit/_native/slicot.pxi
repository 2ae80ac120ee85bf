# What an installed SLICOT (-Dslicot=system) leaves to the wrappers, and our own routines do not.

cdef extern from "fortran.h":
    const bint SYSTEM_SLICOT

cdef enum:
    # Our routines refuse Schur vectors with a larger entry.
    LARGEST_VECTOR_ENTRY = 16


cdef int ample_workspace(Py_ssize_t minimum, Py_ssize_t n) noexcept:
    """A length in place of a query, which an old SLICOT answers by stopping the process.

    The margin covers the larger minimums of old releases, and lets LAPACK work in blocks.
    """
    return <int>min(minimum + 70 * n + 4200, INT_MAX)


cdef double largest_entry(
    const double* matrix, Py_ssize_t ld, Py_ssize_t rows, Py_ssize_t columns
) noexcept nogil:
    """The largest magnitude, passing over NaN."""
    cdef Py_ssize_t i, j
    cdef double largest = 0
    for j in range(columns):
        for i in range(rows):
            if fabs(matrix[i + j * ld]) > largest:
                largest = fabs(matrix[i + j * ld])
    return largest


cdef void multiply(
    double* matrix, Py_ssize_t ld, Py_ssize_t rows, Py_ssize_t columns, double factor
) noexcept nogil:
    cdef Py_ssize_t i, j
    for j in range(columns):
        for i in range(rows):
            matrix[i + j * ld] *= factor


cdef bint could_be_orthogonal(const double* q, Py_ssize_t n) noexcept nogil:
    return largest_entry(q, n, n, n) <= LARGEST_VECTOR_ENTRY


cdef bint has_real_pair(const double* s, const double* wi, Py_ssize_t n) noexcept nogil:
    """Whether a 2×2 block of the Schur form has real eigenvalues."""
    cdef Py_ssize_t j
    for j in range(n - 1):
        if s[j + 1 + j * n] != 0 and wi[j] == 0:
            return True
    return False


cdef int require_moderate_entries(
    str name, int position, const double* a, int n, double limit
) except -1:
    """SLICOT 5.0 can crash on what follows an overflow: in SB03OD, once A passes about 1/eps."""
    cdef double largest = largest_entry(a, n, n, n)
    if largest > limit:
        raise _inputs.too_large_for_slicot(name, position, largest, limit)
    return 0


cdef int require_moderate_pencil(const double* a, const double* e, int n, int position) except -1:
    require_moderate_entries("A", position, a, n, 1e150)
    return require_moderate_entries("E", position + 2, e, n, 1e150)


cdef int system_sb03od(
    char dico, char fact, char trans, int n, int m, double* a, double* q, double* b, int ldb,
    double* scale, double* wr, double* wi, double* dwork, int length,
) noexcept nogil:
    """Call an installed SLICOT, and return the INFO and the eigenvalues that ours would."""
    cdef int info = 0
    cdef Py_ssize_t j
    if n == 0:
        return 0
    if fact == c"F":
        if not could_be_orthogonal(q, n):
            return -8
        lyapkit_schur_eigenvalues(n, a, wr, wi)
        if has_real_pair(a, wi, n):
            return 5
    cdef int rows = n if trans == c"T" else m, columns = m if trans == c"T" else n
    cdef double largest = largest_entry(b, ldb, rows, columns), root_of_range = 2.0**512
    if largest == 0:
        # Some releases would not factor A, so they get another B, whose U is dropped.
        b[0] = 1
    elif largest > root_of_range:
        # SLICOT 5.0 can crash on the NaN that follows an overflow in the factorization of B.
        multiply(b, ldb, rows, columns, 1 / root_of_range)
    sb03od_(
        &dico, &fact, &trans, &n, &m, a, &n, q, &n, b, &ldb,
        scale, wr, wi, dwork, &length, &info, 1, 1, 1,
    )
    if fact == c"F":
        lyapkit_schur_eigenvalues(n, a, wr, wi)
    elif not all_finite(a, <Py_ssize_t>n * n):
        return -6
    if largest == 0 and 0 <= info <= 3:
        fill(b, <Py_ssize_t>ldb * n, 0)
        scale[0] = 1
        return 0
    if largest > root_of_range and 0 <= info <= 1:
        for j in range(n):  # what lies below U may never have been set
            fill(b + j * ldb + j + 1, n - j - 1, 0)
        if largest_entry(b, ldb, n, n) < root_of_range:
            multiply(b, ldb, n, n, root_of_range)
        else:
            scale[0] /= root_of_range
    return info
