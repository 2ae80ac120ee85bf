# SB03MD: the Lyapunov equation and its separation.

cdef Py_ssize_t sb03md_minimum_workspace(char dico, char job, char fact, Py_ssize_t n) noexcept:
    cdef Py_ssize_t extra = 2 * n if dico == c"D" else 0
    cdef Py_ssize_t solver = max(n * n, extra) if job == c"X" else 2 * n * n + extra
    return max(1, solver, 3 * n if fact == c"N" else 0)


def sb03md(A, U, C, dico_mode, job_mode, fact_mode, trana_mode, ldwork):
    """Return the results of `sb03md57`, and None or the status to report."""
    cdef char dico = read_mode(dico_mode, "dico", 1, b"CD", False)
    cdef char job = read_mode(job_mode, "job", 2, b"XSB", True)
    cdef char fact = read_mode(fact_mode, "fact", 3, b"NF", True)
    cdef char trana = read_mode(trana_mode, "trana", 4, b"NTC", True)
    cdef Operand given_a = read_matrix(A, "A", 6)
    if given_a.view.rows != given_a.view.columns:
        raise _inputs.not_square("A", 6, given_a.array)
    cdef int n = read_size(given_a.view.rows, "the order of A", 5, LARGEST_ORDER)
    cdef Operand given_u = None if U is None else read_square(U, "U", 8, n)
    cdef Operand given_c = None if C is None else read_square(C, "C", 10, n)
    cdef Py_ssize_t minimum = sb03md_minimum_workspace(dico, job, fact, n)
    if ldwork is not None:
        _inputs.check_ldwork(19, ldwork, minimum)

    cdef int ld = max(1, n), length = -1, info = 0, unused_integer = 0
    cdef double scale = 1, sep = 0, ferr = 0, queried = 1, unused = 0
    if SYSTEM_SLICOT:
        length = ample_workspace(minimum, n)
    else:
        sb03md_(
            &dico, &job, &fact, &trana, &n, &unused, &ld, &unused, &ld, &unused, &ld,
            &scale, &sep, &ferr, &unused, &unused, &unused_integer, &queried, &length, &info,
            1, 1, 1, 1,
        )
        length = workspace_length(queried, 5, n)

    cdef Py_ssize_t entries = <Py_ssize_t>n * n
    cdef double* a
    cdef double* u
    cdef double* x
    shape = (n, n)
    schur_form = new_matrix(shape, &a)
    schur_vectors = new_matrix(shape, &u)
    solution = new_matrix(shape, &x)
    cdef Py_ssize_t integers = entries if SYSTEM_SLICOT and job != c"X" else 0
    cdef Scratch work = new_scratch(<Py_ssize_t>length + 2 * n + (integers + 1) // 2)
    cdef double* dwork = work.data
    cdef double* wr = dwork + length
    cdef double* wi = wr + n
    fill(wr, 2 * n, NAN)  # a failed call leaves some unset
    cdef int* iwork = <int*>(wi + n)

    given_a.copy_to(a, ld, HESSENBERG if fact == c"F" else WHOLE)
    if fact == c"F":
        defect = schur_form_defect("A", a, n)
        if defect is not None:
            raise not_quasi_triangular("sb03md", defect)
        lyapkit_schur_eigenvalues(n, a, wr, wi)
        if given_u is None:
            set_identity(u, n)
        else:
            given_u.copy_to(u, ld, NOTHING if job == c"S" else WHOLE)
    if given_c is None:
        fill(x, entries, 0)
    else:
        given_c.copy_to(x, ld, NOTHING if job == c"S" else UPPER_TRIANGLE)

    cdef bint is_checked = fact == c"N" and n > 0 and not SYSTEM_SLICOT
    cdef Sizes sizes
    if is_checked:
        sizes = measure_sizes(dico == c"D", n, a, NULL, dwork)
        sizes.rhs = largest_in_upper(x, n)

    cdef Monitor monitor = monitor_order(n)
    with nogil:
        if SYSTEM_SLICOT and fact == c"F" and job != c"S" and not could_be_orthogonal(u, n):
            info = -8
        else:
            sb03md_(
                &dico, &job, &fact, &trana, &n, a, &ld, u, &ld, x, &ld,
                &scale, &sep, &ferr, wr, wi, iwork, dwork, &length, &info, 1, 1, 1, 1,
            )
        if SYSTEM_SLICOT and fact == c"N" and not all_finite(a, entries):
            info = -6
    stop_monitor(monitor)

    w = new_eigenvalues(n, wr, wi)
    overflowed = job != c"S" and scale == 0
    results = (
        schur_form,
        schur_vectors,
        solution,
        0.0 if job == c"S" else scale,  # as in slycot
        0.0 if job == c"X" else sep,
        ferr if job == c"B" else 0.0,
        w,
    )
    cdef bint not_finite = SYSTEM_SLICOT and (
        (job != c"S" and not all_finite(x, entries)) or (info == 0 and (isnan(sep) or isnan(ferr)))
    )
    given = None
    if is_checked and (
        info == n + 1
        or info == 0
        and job != c"S"
        and is_doubtful(&sizes, schur_side(a, NULL, wr, wi, NULL, n), largest_in_upper(x, n))
    ):
        has_c = given_c is not None and job != c"S"
        q = negated_symmetric(given_c, True) if has_c else numpy.zeros(shape)
        given = Given(given_a.as_array(), None, q, trana != c"N", job != c"S")
    if info == 0 and given is None and not (overflowed or not_finite):
        return results, None
    return results, Status("sb03md", info, dico == c"D", w, overflowed, not_finite, given=given)
