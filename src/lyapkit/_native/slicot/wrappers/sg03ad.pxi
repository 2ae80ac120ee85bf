# SG03AD: the generalized Lyapunov equation and its separation.
#
# Needs: backend.pxi common/limits.pxi common/storage.pxi slicot/arguments.pxi slicot/call.pxi
# Needs: slicot/errors.pxi slicot/operand.pxi slicot/routines.pxi slicot/schur_form.pxi
# Needs: slicot/wrappers/results.pxi slicot/wrappers/running.pxi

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
    cdef Py_ssize_t minimum = max(2 * <Py_ssize_t>n * n, 8 * n + 16)
    if ldwork is not None:
        _arguments.check_ldwork(25, ldwork, minimum)

    cdef Call call
    init_call(&call, SG03AD, dico, n)
    call.job, call.fact, call.trans, call.uplo = job, fact, trans, uplo
    call.ldwork = workspace_length(&call, minimum)
    schur_a, schur_e = new_matrix(n, n, &call.a), new_matrix(n, n, &call.e)
    left, right = new_matrix(n, n, &call.q), new_matrix(n, n, &call.z)
    solution = new_matrix(n, n, &call.x)
    call.solution = call.x
    alphar = new_vector(n, float64, &call.alphar)
    alphai = new_vector(n, float64, &call.alphai)
    beta = new_vector(n, float64, &call.beta)
    cdef Scratch _work = new_workspace(&call, 0)

    given_a.copy_to(call.a, n, HESSENBERG if factored else WHOLE)
    given_e.copy_to(call.e, n, UPPER_TRIANGLE if factored else WHOLE)
    if factored:
        require_schur_form("sg03ad", call.a, n)
        require_triangular("E", 9, call.e, n)
        lyapkit_pencil_eigenvalues(n, call.a, call.e, call.alphar, call.alphai, call.beta)
        given_q.copy_to(call.q, n, NOTHING if job == c"S" else WHOLE)
        given_z.copy_to(call.z, n, NOTHING if job == c"S" else WHOLE)
    given_y.copy_to(
        call.x, n, NOTHING if job == c"S" else UPPER_TRIANGLE if uplo == c"U" else LOWER_TRIANGLE
    )

    inspect_input(&call)
    run_call(&call, True)
    inspect_result(&call)

    results = (
        schur_a,
        schur_e,
        left,
        right,
        solution,
        0.0 if job == c"S" else call.scale,  # as in slycot
        0.0 if job == c"X" else call.sep,
        call.ferr if job == c"B" else 0.0,
        alphar,
        alphai,
        beta,
    )
    if has_succeeded(&call):
        return results, None
    given = given_lyapunov(&call, given_a, given_e, given_y) if call.fails_screen else None
    return results, new_status(&call, new_pencil_eigenvalues(&call), given)
