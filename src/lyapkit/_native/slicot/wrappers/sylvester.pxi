# SB04MD and SB04QD: the continuous and the discrete Sylvester equation.
#
# Needs: backend.pxi common/limits.pxi common/storage.pxi slicot/arguments.pxi slicot/call.pxi
# Needs: slicot/errors.pxi slicot/operand.pxi slicot/wrappers/running.pxi

import numpy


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
        _arguments.check_ldwork(13, ldwork, minimum)

    cdef Call call
    init_call(&call, SB04QD if discrete else SB04MD, c"D" if discrete else c"C", n)
    call.m = m
    call.ldwork = workspace_length(&call, minimum)
    solution = new_matrix(n, m, &call.x)
    call.solution = call.x
    cdef Scratch _work = new_workspace(&call, 0)

    call.a = given_a.entries(WHOLE, False)
    call.b = given_b.entries(WHOLE, False)
    given_c.copy_to(call.x, call.ldx, WHOLE)
    if n == 0 or m == 0:
        return solution, None

    inspect_input(&call)
    run_call(&call, True)
    inspect_result(&call)

    if has_succeeded(&call):
        return solution, None
    a_norm, b_norm = numpy.zeros(n, complex128), numpy.zeros(m, complex128)
    if call.info > m:  # the equation is singular, and the message names the eigenvalues at fault
        a_norm, b_norm = eigenvalues_of(given_a), eigenvalues_of(given_b)
    given = None
    if call.fails_screen:
        given = _info.Given(given_a.as_array(), given_b.as_array(), given_c.as_array(), False)
    return solution, new_status(&call, b_norm, given, a_norm)


cdef object eigenvalues_of(Operand square):
    return numpy.linalg.eigvals(square.as_array()).astype(complex128)
