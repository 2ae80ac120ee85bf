# A real Schur form that the caller supplies, as contiguous n×n entries.

cdef object schur_form_defect(str name, const double* s, Py_ssize_t n):
    """Why the matrix is not quasi-triangular, or None."""
    cdef Py_ssize_t i, j
    cdef const double* column
    cdef uint64_t bits, any_bits
    for j in range(n - 2):
        column = s + j * n
        if column[j + 1] != 0 and column[n + j + 2] != 0:
            return _inputs.block_too_large(name, j)
        # An OR of the bits vectorises, and clears nearly every column.
        any_bits = 0
        for i in range(j + 2, n):
            memcpy(&bits, column + i, sizeof(double))
            any_bits |= bits
        if any_bits << 1:
            for i in range(j + 2, n):
                if fabs(column[i]) > 0:
                    return _inputs.below_subdiagonal(name, i, j, column[i])
    return None


cdef void schur_form_eigenvalues(
    const double* s, Py_ssize_t n, double* real, double* imaginary
) noexcept nogil:
    cdef Py_ssize_t j = 0
    while j < n:
        if j + 1 < n and s[j + 1 + j * n] != 0:
            block_eigenvalues(s + j + j * n, n, real + j, imaginary + j)
            j += 2
        else:
            real[j] = s[j + j * n]
            imaginary[j] = 0
            j += 1


cdef void block_eigenvalues(
    const double* block, Py_ssize_t ld, double* real, double* imaginary
) noexcept nogil:
    cdef double a = block[0], c = block[1], b = block[ld], d = block[ld + 1]
    cdef double cosine, sine
    cdef int k
    # DLANV2 adds entries to one another, which near the end of the range would overflow.
    cdef double shrink = 16 if max(fabs(a), fabs(b), fabs(c), fabs(d)) > 1e307 else 1
    a, b, c, d = a / shrink, b / shrink, c / shrink, d / shrink
    dlanv2_(&a, &b, &c, &d, real, imaginary, real + 1, imaginary + 1, &cosine, &sine)
    for k in range(2):
        real[k] *= shrink
        imaginary[k] *= shrink
