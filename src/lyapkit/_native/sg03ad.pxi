# SG03AD: the generalized Lyapunov equation and its separation.

def sg03ad(dico_mode, job_mode, fact_mode, trans_mode, uplo_mode, order, A, E, Q, Z, X, ldwork):
    """Return the results of `sg03ad`, and None or the status to report."""
    cdef char dico = read_mode(dico_mode, "dico", 1, b"CD", False)
    cdef char job = read_mode(job_mode, "job", 2, b"XSB", False)
    cdef char fact = read_mode(fact_mode, "fact", 3, b"NF", False)
    cdef char trans = read_mode(trans_mode, "trans", 4, b"NT", False)
    cdef char uplo = read_mode(uplo_mode, "uplo", 5, b"UL", False)
    cdef int n = read_size(order, "N", 6, LARGEST_ORDER)
    cdef bint factored = fact == c"F"
    cdef Operand given_a = read_square(A, "A", 7, n)
    cdef Operand given_e = read_square(E, "E", 9, n)
    cdef Operand given_q = None if Q is None and not factored else read_square(Q, "Q", 11, n)
    cdef Operand given_z = None if Z is None and not factored else read_square(Z, "Z", 13, n)
    cdef Operand given_y = read_square(X, "X", 15, n)
    cdef Py_ssize_t entries = <Py_ssize_t>n * n, minimum = max(2 * entries, 8 * n + 16)
    if ldwork is not None:
        _inputs.check_ldwork(25, ldwork, minimum)

    cdef int ld = max(1, n), length = -1, info = 0, unused_integer = 0
    cdef double scale = 1, sep = 0, ferr = 0, queried = 1, unused = 0
    if SYSTEM_SLICOT:
        length = ample_workspace(minimum, n)
    else:
        sg03ad_(
            &dico, &job, &fact, &trans, &uplo, &n, &unused, &ld, &unused, &ld, &unused, &ld,
            &unused, &ld, &unused, &ld, &scale, &sep, &ferr, &unused, &unused, &unused,
            &unused_integer, &queried, &length, &info, 1, 1, 1, 1, 1,
        )
        length = workspace_length(queried, 6, n)

    cdef double* matrices[5]
    cdef double* vectors[3]
    shape = (n, n)
    schur_a, schur_e = new_matrix(shape, &matrices[0]), new_matrix(shape, &matrices[1])
    left, right = new_matrix(shape, &matrices[2]), new_matrix(shape, &matrices[3])
    solution = new_matrix(shape, &matrices[4])
    alphar, alphai = new_matrix(n, &vectors[0]), new_matrix(n, &vectors[1])
    beta = new_matrix(n, &vectors[2])
    cdef double* a = matrices[0]
    cdef double* e = matrices[1]
    cdef double* q = matrices[2]
    cdef double* z = matrices[3]
    cdef double* x = matrices[4]
    cdef Scratch work = new_scratch(length + (entries if SYSTEM_SLICOT else 0))
    cdef double* dwork = work.data

    given_a.copy_to(a, ld, HESSENBERG if factored else WHOLE)
    given_e.copy_to(e, ld, UPPER_TRIANGLE if factored else WHOLE)
    if factored:
        require_pencil_form("sg03ad", a, e, n)
        given_q.copy_to(q, ld, NOTHING if job == c"S" else WHOLE)
        given_z.copy_to(z, ld, NOTHING if job == c"S" else WHOLE)
    given_y.copy_to(
        x, ld, NOTHING if job == c"S" else UPPER_TRIANGLE if uplo == c"U" else LOWER_TRIANGLE
    )
    if SYSTEM_SLICOT:
        require_moderate_pencil(a, e, n, 7)

    cdef bint is_checked = not factored and n > 0 and not SYSTEM_SLICOT
    cdef Sizes sizes
    if is_checked:
        sizes = measure_sizes(dico == c"D", n, a, e, dwork)
        sizes.rhs = largest_in_upper(x, n) if uplo == c"U" else largest_in_lower(x, n)

    cdef Monitor monitor = monitor_order(n)
    with nogil:
        if SYSTEM_SLICOT and factored and job != c"S":
            info = check_bases(q, z, n, 7)
        if info == 0:
            sg03ad_(
                &dico, &job, &fact, &trans, &uplo, &n, a, &ld, e, &ld, q, &ld, z, &ld, x, &ld,
                &scale, &sep, &ferr, vectors[0], vectors[1], vectors[2], <int*>(dwork + length),
                dwork, &length, &info, 1, 1, 1, 1, 1,
            )
        if SYSTEM_SLICOT and factored:
            lyapkit_pencil_eigenvalues(n, a, e, vectors[0], vectors[1], vectors[2])
    stop_monitor(monitor)

    overflowed = job != c"S" and scale == 0
    results = (
        schur_a,
        schur_e,
        left,
        right,
        solution,
        0.0 if job == c"S" else scale,  # as in slycot
        0.0 if job == c"X" else sep,
        ferr if job == c"B" else 0.0,
        alphar,
        alphai,
        beta,
    )
    cdef bint not_finite = SYSTEM_SLICOT and (
        (job != c"S" and not all_finite(x, entries)) or (info == 0 and (isnan(sep) or isnan(ferr)))
    )
    cdef schur_side form = schur_side(a, e, vectors[0], vectors[1], vectors[2], n)
    given = None
    if is_checked and (
        info in (3, 4)
        or info == 0
        and job != c"S"
        and is_doubtful(&sizes, form, largest_in_upper(x, n))
    ):
        y = numpy.zeros(shape) if job == c"S" else negated_symmetric(given_y, uplo == c"U")
        given = Given(given_a.as_array(), given_e.as_array(), y, trans == c"T", job != c"S")
    if info == 0 and given is None and not (overflowed or not_finite):
        return results, None
    w = eigenvalue_quotients(n, vectors[0], vectors[1], vectors[2])
    return results, Status("sg03ad", info, dico == c"D", w, overflowed, not_finite, given=given)
