# SB04MD and SB04QD: the continuous and the discrete Sylvester equation.

def sylvester(bint discrete, rows, columns, A, B, C, ldwork):
    """Return X, and None or the status to report."""
    cdef int n = read_size(rows, "n", 1, LARGEST_ORDER)
    cdef int m = read_size(columns, "m", 2, LARGEST_ORDER)
    cdef Operand given_a = read_square(A, "A", 3, n)
    cdef Operand given_b = read_square(B, "B", 5, m)
    cdef Operand given_c = read_matrix(C, "C", 7, n, m)
    given_c.require_shape(n, m)
    cdef Py_ssize_t minimum = max(1, (2 * <Py_ssize_t>n + 8 + discrete) * n, 5 * m, n + m)
    if ldwork is not None:
        _inputs.check_ldwork(13, ldwork, minimum)

    routine = sb04qd_ if discrete else sb04md_
    cdef int lda = max(1, n), ldb = max(1, m), length = -1, info = 0, unused_integer = 0
    cdef double queried = 1, unused = 0
    if SYSTEM_SLICOT:
        length = ample_workspace(workspace_length(minimum, 1, n), max(n, m))
    else:
        routine(
            &n, &m, &unused, &lda, &unused, &ldb, &unused, &lda, &unused, &ldb, &unused_integer,
            &queried, &length, &info,
        )
        length = workspace_length(queried, 1 if n >= m else 2, max(n, m))

    cdef double* x
    solution = new_matrix((n, m), &x)
    # Only an installed SLICOT uses Z and IWORK.
    cdef Scratch work = new_scratch(length + (<Py_ssize_t>m * m + 2 * n if SYSTEM_SLICOT else 0))
    cdef double* dwork = work.data
    cdef double* a = given_a.entries(WHOLE, False)
    cdef double* b = given_b.entries(WHOLE, False)
    given_c.copy_to(x, lda, WHOLE)
    if n == 0 or m == 0:
        return solution, None
    cdef Sizes sizes
    if not SYSTEM_SLICOT:
        sizes = measure_sylvester_sizes(discrete, n, m, a, b, dwork)
        sizes.rhs = largest_entry(x, n, n, m)
    cdef Monitor monitor = monitor_order(max(n, m))
    with nogil:
        routine(
            &n, &m, a, &lda, b, &ldb, x, &lda, dwork + length + (2 * n if SYSTEM_SLICOT else 0),
            &ldb, <int*>(dwork + length), dwork, &length, &info,
        )
    stop_monitor(monitor)

    cdef bint not_finite = SYSTEM_SLICOT and not all_finite(x, <Py_ssize_t>n * m)
    cdef bint is_in_doubt = not SYSTEM_SLICOT and (
        info > m
        or info == 0 and is_doubtful_sylvester(&sizes, n, m, a, b, largest_entry(x, n, n, m), dwork)
    )
    if info == 0 and not (is_in_doubt or not_finite):
        return solution, None
    of_a, of_b = numpy.zeros(n, complex128), numpy.zeros(m, complex128)
    if info > m:
        of_a, of_b = eigenvalues_of(given_a), eigenvalues_of(given_b)
    given = None
    if is_in_doubt:
        given = Given(given_a.as_array(), given_b.as_array(), given_c.as_array(), False)
    name = "sb04qd" if discrete else "sb04md"
    return solution, Status(name, info, discrete, of_b, False, not_finite, of_a, given)


cdef object eigenvalues_of(Operand square):
    return numpy.linalg.eigvals(square.as_array()).astype(complex128)
