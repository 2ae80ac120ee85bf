# Calls an installed SLICOT so that it gives the INFO and the eigenvalues that our routines would.
#
# Needs: common/dense.pxi slicot/call.pxi slicot/errors.pxi slicot/routines.pxi

cdef enum:
    # Our routines refuse Schur vectors with a larger entry.
    LARGEST_VECTOR_ENTRY = 16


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
    cdef double largest = largest_entry(a, n, n, n)
    if largest > limit:
        raise _arguments.too_large_for_slicot(name, position, largest, limit)
    return 0


cdef int check_schur_vectors(const Call* call, int position_of_q) noexcept nogil:
    """The INFO for a Q or Z that is far from orthogonal, or else 0."""
    if not could_be_orthogonal(call.q, call.n):
        return -position_of_q
    return 0 if call.z == NULL or could_be_orthogonal(call.z, call.n) else -position_of_q - 2


cdef void run_sb03md(Call* call) noexcept nogil:
    if call.fact == c"F" and call.job != c"S":
        call.info = check_schur_vectors(call, 8)
    if call.info == 0:
        call_fortran(call)
    if call.fact == c"N" and not all_finite(call.a, <Py_ssize_t>call.n * call.n):
        call.info = -6  # the Schur form overflows


cdef void run_sb03od(Call* call) noexcept nogil:
    cdef Py_ssize_t j, n = call.n, ldb = call.ldx
    cdef double* b = call.x
    if n == 0:
        return
    if call.fact == c"F":
        call.info = check_schur_vectors(call, 8)
        if call.info != 0:
            return
        lyapkit_schur_eigenvalues(call.n, call.a, call.alphar, call.alphai)
        if has_real_pair(call.a, call.alphai, n):
            call.info = 5
            return
    cdef double largest = largest_in_b(call), root_of_range = 2.0**512
    if largest == 0:
        # Some releases would return without reducing A. They get a nonzero B, and U is zeroed.
        b[0] = 1
    elif largest > root_of_range:
        # SLICOT 5.0 can crash on the NaN that follows an overflow in the factorization of B.
        multiply(b, ldb, rows_of_b(call), columns_of_b(call), 1 / root_of_range)
    call_fortran(call)
    if call.fact == c"F":
        lyapkit_schur_eigenvalues(call.n, call.a, call.alphar, call.alphai)
    elif not all_finite(call.a, n * n):
        call.info = -6  # the Schur form overflows
        return
    if largest == 0 and 0 <= call.info <= 3:
        fill(b, ldb * n, 0)
        call.scale, call.info = 1, 0
    elif largest > root_of_range and 0 <= call.info <= 1:
        # Undo the scaling of B: in U if that stays finite, and otherwise in SCALE.
        for j in range(n):  # what lies below U may never have been set
            fill(b + j * ldb + j + 1, n - j - 1, 0)
        if largest_entry(b, ldb, n, n) < root_of_range:
            multiply(b, ldb, n, n, root_of_range)
        else:
            call.scale /= root_of_range


cdef void run_sg03ad(Call* call) noexcept nogil:
    if call.fact == c"F" and call.job != c"S":
        call.info = check_schur_vectors(call, 11)
    if call.info == 0:
        call_fortran(call)


cdef void run_sg03bd(Call* call) noexcept nogil:
    cdef bint is_zero = largest_in_b(call) == 0
    if call.fact == c"F":
        call.info = check_schur_vectors(call, 10)
    if call.info == 0:
        call_fortran(call)
    if is_zero and call.info in (0, 1, 5, 6):
        # U = 0 solves the equation for B = 0, whether or not the pencil is stable.
        call.info = 0
        fill(call.x, <Py_ssize_t>call.ldx * call.n, 0)
