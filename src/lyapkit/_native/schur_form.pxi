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
