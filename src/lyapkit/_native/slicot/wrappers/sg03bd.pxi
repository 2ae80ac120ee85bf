# SG03BD: the Cholesky factor of the solution of a stable generalized Lyapunov equation.
#
# Needs: backend.pxi common/dense.pxi common/limits.pxi common/storage.pxi slicot/arguments.pxi
# Needs: slicot/call.pxi slicot/errors.pxi slicot/operand.pxi slicot/schur_form.pxi
# Needs: slicot/wrappers/factor.pxi slicot/wrappers/results.pxi slicot/wrappers/running.pxi

from libc.limits cimport INT_MAX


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
        _arguments.check_ldwork(21, ldwork, minimum)

    cdef Call call
    init_factor_call(&call, SG03BD, dico, fact, trans, n, m)
    call.ldwork = workspace_length(&call, minimum)
    factor = new_matrix(n, n, &call.solution)
    cdef Scratch _work = new_workspace(&call, 3)

    cdef bint in_place = (
        LEAVES_FORM_ALONE if factored else can_be_overwritten((given_a, given_e, given_q, given_z))
    )
    cdef Py_ssize_t entries = <Py_ssize_t>n * n
    cdef Scratch own_vectors
    call.a = given_a.entries(HESSENBERG if factored else WHOLE, in_place)
    call.e = given_e.entries(UPPER_TRIANGLE if factored else WHOLE, in_place)
    if factored:
        require_schur_form("sg03bd", call.a, n)
        require_triangular("E", 8, call.e, n)
        call.q, call.z = given_q.entries(WHOLE, in_place), given_z.entries(WHOLE, in_place)
    elif in_place:
        call.q, call.z = given_q.view.data, given_z.view.data
    else:
        own_vectors = new_scratch(2 * entries)
        call.q, call.z = own_vectors.data, own_vectors.data + entries
    place_factor(&call, given_b)

    inspect_input(&call)
    kept = None
    if call.is_checked and in_place:  # solving again needs the input
        kept = given_a.as_array(), given_e.as_array(), given_b.as_array()
    # A call that overwrites the caller's arrays runs to its end, so as not to leave them half done.
    run_call(&call, factored or not in_place)
    take_upper_triangle(call.x, call.ldx, call.solution, n)
    inspect_result(&call)

    w = new_pencil_eigenvalues(&call)
    if has_succeeded(&call):
        return (factor, call.scale, w), None
    given = None
    if call.fails_screen:
        kept = kept or (given_a.as_array(), given_e.as_array(), given_b.as_array())
        given = _info.Given(*kept, trans == c"T")
    return (factor, call.scale, w), new_status(&call, w, given)
