# SG03BD: the Cholesky factor of the solution of a stable generalized Lyapunov equation.

def sg03bd(order, inputs, A, E, Q, Z, B, dico_mode, fact_mode, trans_mode, ldwork):
    """Return the results of `sg03bd`, and None or the status to report."""
    cdef char dico = read_mode(dico_mode, "dico", 1, b"CD", False)
    cdef char fact = read_mode(fact_mode, "fact", 2, b"NF", True)
    cdef char trans = read_mode(trans_mode, "trans", 3, b"NT", True)
    cdef int n = read_size(order, "n", 4, LARGEST_ORDER)
    cdef int m = read_size(inputs, "m", 5, INT_MAX)
    cdef bint factored = fact == c"F"
    cdef Operand given_a = read_square(A, "A", 6, n)
    cdef Operand given_e = read_square(E, "E", 8, n)
    cdef Operand given_q = None if Q is None and not factored else read_square(Q, "Q", 10, n)
    cdef Operand given_z = None if Z is None and not factored else read_square(Z, "Z", 12, n)
    cdef Operand given_b = read_factor(B, 14, n, m, trans == c"T")
    cdef Py_ssize_t minimum = max(1, 4 * n, 6 * n - 6) if factored else 8 * n + 16
    if ldwork is not None:
        _inputs.check_ldwork(21, ldwork, minimum)

    cdef bint no_rows = m == 0 or n == 0
    if no_rows:
        m = 1
    cdef int ld = max(1, n), length = -1, info = 0
    cdef int ldb = ld if trans == c"T" else max(ld, m)
    cdef double scale = 1, queried = 1, unused = 0
    cdef Py_ssize_t entries = <Py_ssize_t>n * n
    if SYSTEM_SLICOT:
        length = ample_workspace(entries + minimum, n)
    else:
        sg03bd_(
            &dico, &fact, &trans, &n, &m, &unused, &ld, &unused, &ld, &unused, &ld, &unused, &ld,
            &unused, &ldb, &scale, &unused, &unused, &unused, &queried, &length, &info, 1, 1, 1,
        )
        length = workspace_length(queried, 4, n)

    cdef double* u
    factor = new_matrix((n, n), &u)
    cdef Scratch work = new_scratch(<Py_ssize_t>length + 3 * n)
    cdef double* dwork = work.data
    cdef double* alphar = dwork + length
    cdef double* alphai = alphar + n
    cdef double* beta = alphai + n
    fill(alphar, 3 * n, NAN)  # a failed call leaves some unset

    # An installed SLICOT changes a given Schur form for a while, so it gets a copy.
    cdef bint in_place = (
        not SYSTEM_SLICOT if factored else can_be_overwritten((given_a, given_e, given_q, given_z))
    )
    cdef double* a = given_a.entries(HESSENBERG if factored else WHOLE, in_place)
    cdef double* e = given_e.entries(UPPER_TRIANGLE if factored else WHOLE, in_place)
    cdef double* q
    cdef double* z
    cdef Scratch bases
    if factored:
        require_pencil_form("sg03bd", a, e, n)
        q, z = given_q.entries(WHOLE, in_place), given_z.entries(WHOLE, in_place)
    elif in_place:
        q, z = given_q.view.data, given_z.view.data
    else:
        bases = new_scratch(2 * entries)
        q, z = bases.data, bases.data + entries
    cdef double* b = given_b.place_for_factor(u, n, m, ldb, no_rows)
    cdef bint is_zero = SYSTEM_SLICOT and largest_entry(
        b, ldb, n if trans == c"T" else m, m if trans == c"T" else n
    ) == 0
    if SYSTEM_SLICOT:
        require_moderate_pencil(a, e, n, 6)

    cdef bint is_checked = not (factored or no_rows or SYSTEM_SLICOT)
    cdef Sizes sizes
    if is_checked:
        sizes = measure_sizes(dico == c"D", n, a, e, dwork)
        sizes.rhs = largest_entry(b, ldb, given_b.view.rows, given_b.view.columns) ** 2
    kept = None
    if is_checked and in_place:
        kept = given_a.as_array(), given_e.as_array(), given_b.as_array()

    # The caller's arrays must not be left half overwritten.
    cdef Monitor monitor = monitor_order(n, factored or not in_place)
    with nogil:
        if SYSTEM_SLICOT and factored:
            info = check_bases(q, z, n, 6)
        if info == 0:
            sg03bd_(
                &dico, &fact, &trans, &n, &m, a, &ld, e, &ld, q, &ld, z, &ld, b, &ldb,
                &scale, alphar, alphai, beta, dwork, &length, &info, 1, 1, 1,
            )
        if is_zero and info in (0, 1, 5, 6):
            info = 0
            fill(b, <Py_ssize_t>ldb * n, 0)
    stop_monitor(monitor)

    w = eigenvalue_quotients(n, alphar, alphai, beta)
    take_upper_triangle(b, ldb, u, n)
    cdef bint not_finite = SYSTEM_SLICOT and not all_finite(u, entries)
    cdef schur_side form = schur_side(a, e, alphar, alphai, beta, n)
    given = None
    if is_checked and (
        info in (1, 5, 6) or info == 0 and is_doubtful(&sizes, form, largest_in_upper(u, n) ** 2)
    ):
        kept = kept or (given_a.as_array(), given_e.as_array(), given_b.as_array())
        given = Given(*kept, trans == c"T")
    if info == 0 and given is None and scale != 0 and not not_finite:
        return (factor, scale, w), None
    status = Status("sg03bd", info, dico == c"D", w, scale == 0, not_finite, given=given)
    return (factor, scale, w), status
