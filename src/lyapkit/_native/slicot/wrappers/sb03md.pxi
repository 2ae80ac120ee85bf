# SB03MD: the Lyapunov equation and its separation.
#
# Needs: backend.pxi common/dense.pxi common/limits.pxi common/storage.pxi slicot/arguments.pxi
# Needs: slicot/call.pxi slicot/errors.pxi slicot/operand.pxi slicot/routines.pxi
# Needs: slicot/schur_form.pxi slicot/wrappers/results.pxi slicot/wrappers/running.pxi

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
        raise _arguments.not_square("A", 6, given_a.array)
    cdef int n = read_size(given_a.view.rows, "the order of A", 5, LARGEST_ORDER)
    cdef Operand given_u = None if U is None else read_square(U, "U", 8, n)
    cdef Operand given_c = None if C is None else read_square(C, "C", 10, n)
    cdef Py_ssize_t minimum = sb03md_minimum_workspace(dico, job, fact, n)
    if ldwork is not None:
        _arguments.check_ldwork(19, ldwork, minimum)

    cdef Call call
    init_call(&call, SB03MD, dico, n)
    call.job, call.fact, call.trans = job, fact, trana
    call.ldwork = workspace_length(&call, minimum)
    schur_form = new_matrix(n, n, &call.a)
    schur_vectors = new_matrix(n, n, &call.q)
    solution = new_matrix(n, n, &call.x)
    call.solution = call.x
    cdef Scratch _work = new_workspace(&call, 2)

    given_a.copy_to(call.a, n, HESSENBERG if fact == c"F" else WHOLE)
    if fact == c"F":
        require_schur_form("sb03md", call.a, n)
        lyapkit_schur_eigenvalues(n, call.a, call.alphar, call.alphai)
        if given_u is None:
            set_identity(call.q, n)
        else:
            given_u.copy_to(call.q, n, NOTHING if job == c"S" else WHOLE)
    if given_c is None:
        fill(call.x, <Py_ssize_t>n * n, 0)
    else:
        given_c.copy_to(call.x, n, NOTHING if job == c"S" else UPPER_TRIANGLE)

    inspect_input(&call)
    run_call(&call, True)
    inspect_result(&call)

    w = new_eigenvalues(&call)
    results = (
        schur_form,
        schur_vectors,
        solution,
        0.0 if job == c"S" else call.scale,  # as in slycot
        0.0 if job == c"X" else call.sep,
        call.ferr if job == c"B" else 0.0,
        w,
    )
    if has_succeeded(&call):
        return results, None
    given = given_lyapunov(&call, given_a, None, given_c) if call.fails_screen else None
    return results, new_status(&call, w, given)
