# SB03OD: the Cholesky factor of the solution of a stable Lyapunov equation.

cdef Operand read_factor(value, int position, int n, int m, bint transposed):
    """B, cut to the part that is read if it comes padded to n×n."""
    cdef Operand factor = read_matrix(value, "B", position)
    cdef Py_ssize_t rows = n if transposed else m, columns = m if transposed else n
    cdef bint exact = factor.view.rows == rows and factor.view.columns == columns
    cdef bint padded = factor.view.rows == factor.view.columns == n and (m <= n or n == 0)
    if not (exact or padded):
        raise _inputs.wrong_factor_shape(position, factor.array, n, m, transposed)
    factor.view.rows = rows
    factor.view.columns = columns
    return factor


def sb03od(order, inputs, A, Q, B, dico_mode, fact_mode, trans_mode, ldwork):
    """Return the results of `sb03od`, and None or the status to report."""
    cdef char dico = read_mode(dico_mode, "dico", 1, b"CD", False)
    cdef char fact = read_mode(fact_mode, "fact", 2, b"NF", True)
    cdef char trans = read_mode(trans_mode, "trans", 3, b"NT", True)
    cdef int n = read_size(order, "n", 4, LARGEST_ORDER)
    cdef int m = read_size(inputs, "m", 5, INT_MAX)
    cdef Operand given_a = read_square(A, "A", 6, n)
    cdef Operand given_q = None if Q is None and fact == c"N" else read_square(Q, "Q", 8, n)
    cdef Operand given_b = read_factor(B, 10, n, m, trans == c"T")
    if ldwork is not None:
        _inputs.check_ldwork(16, ldwork, max(1, 4 * n) if m else 1)

    # With M = 0 the routine need not look at A, so a B with no rows goes in as one of zeros.
    cdef bint no_rows = m == 0 or n == 0
    if no_rows:
        m = 1
    cdef int ld = max(1, n), length = -1, info = 0
    cdef int ldb = ld if trans == c"T" else max(ld, m)
    cdef double scale = 1, queried = 1, unused = 0
    cdef Py_ssize_t entries = <Py_ssize_t>n * n
    if SYSTEM_SLICOT:
        length = ample_workspace(entries + 4 * n, n)
    else:
        sb03od_(
            &dico, &fact, &trans, &n, &m, &unused, &ld, &unused, &ld, &unused, &ldb,
            &scale, &unused, &unused, &queried, &length, &info, 1, 1, 1,
        )
        length = workspace_length(queried, 4, n)

    cdef double* u
    factor = new_matrix((n, n), &u)
    cdef Scratch work = new_scratch(<Py_ssize_t>length + 2 * n)
    cdef double* dwork = work.data
    cdef double* wr = dwork + length
    cdef double* wi = wr + n
    fill(wr, 2 * n, NAN)  # a failed call leaves some unset

    cdef double* a
    cdef double* q
    cdef Scratch own_q
    cdef tuple overwritten = ()
    if fact == c"F":
        a = given_a.entries(HESSENBERG, True)
        q = given_q.entries(WHOLE, True)
    elif can_be_overwritten((given_a, given_q)):
        a = given_a.entries(WHOLE, True)
        q = given_q.view.data
        overwritten = (given_a.array, given_q.array)
    else:
        a = given_a.entries(WHOLE, False)
        own_q = new_scratch(entries)
        q = own_q.data

    cdef double* b = given_b.place_for_factor(u, n, m, ldb, no_rows)

    defect = schur_form_defect("A", a, n) if fact == c"F" else None
    if defect is not None:
        raise not_quasi_triangular("sb03od", defect)
    if SYSTEM_SLICOT and dico == c"D":
        require_moderate_entries("A", 6, a, n, 1e15)

    cdef bint is_checked = fact == c"N" and not (no_rows or SYSTEM_SLICOT)
    cdef Sizes sizes
    if is_checked:
        sizes = measure_sizes(dico == c"D", n, a, NULL, dwork)
        sizes.rhs = largest_entry(b, ldb, given_b.view.rows, given_b.view.columns) ** 2
    # B may share its memory with an array that is overwritten.
    kept = (given_a.as_array(), given_b.as_array()) if is_checked and overwritten else None

    # A stopped call must restore what it overwrote. A short one runs to its end, to spare the copy.
    cdef bint is_stoppable = not overwritten or (n > LONG_ORDER and not SYSTEM_SLICOT)
    cdef list originals = []
    for array in overwritten if is_stoppable else ():
        if kept is not None and array is given_a.array:
            originals.append(kept[0])
            continue
        is_diagonal = numpy.count_nonzero(array) == numpy.count_nonzero(array.diagonal())
        originals.append(array.diagonal().copy() if is_diagonal else array.copy("F"))
    cdef Monitor monitor = monitor_order(n, is_stoppable)
    with nogil:
        if SYSTEM_SLICOT:
            info = system_sb03od(
                dico, fact, trans, n, m, a, q, b, ldb, &scale, wr, wi, dwork, length
            )
        else:
            sb03od_(
                &dico, &fact, &trans, &n, &m, a, &ld, q, &ld, b, &ldb,
                &scale, wr, wi, dwork, &length, &info, 1, 1, 1,
            )

    cdef bint not_finite = False
    if info == 0 or info == 1:
        take_upper_triangle(b, ldb, u, n)
        not_finite = SYSTEM_SLICOT and not all_finite(u, entries)
    else:
        fill(u, entries, NAN)
        scale = 1
    if monitor is not None and monitor.error is None:
        notice(<void*>monitor)  # a signal since the last checkpoint would come too late for this
    if monitor is not None and monitor.error is not None:
        for array, original in zip(overwritten, originals):
            array[...] = numpy.diag(original) if original.ndim == 1 else original
    stop_monitor(monitor)
    w = new_eigenvalues(n, wr, wi)
    given = None
    if is_checked and (
        info in (1, 2)
        or info == 0
        and is_doubtful(&sizes, schur_side(a, NULL, wr, wi, NULL, n), largest_in_upper(u, n) ** 2)
    ):
        kept = kept or (given_a.as_array(), given_b.as_array())
        given = Given(kept[0], None, kept[1], trans == c"T")
    if info == 0 and given is None and scale != 0 and not not_finite:
        return (factor, scale, w), None
    status = Status("sb03od", info, dico == c"D", w, scale == 0, not_finite, given=given)
    return (factor, scale, w), status
