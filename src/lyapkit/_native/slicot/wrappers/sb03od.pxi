# SB03OD: the Cholesky factor of the solution of a stable Lyapunov equation.
#
# Needs: backend.pxi common/dense.pxi common/interrupts.pxi common/limits.pxi common/storage.pxi
# Needs: slicot/arguments.pxi slicot/call.pxi slicot/errors.pxi slicot/operand.pxi
# Needs: slicot/schur_form.pxi slicot/wrappers/factor.pxi slicot/wrappers/results.pxi
# Needs: slicot/wrappers/running.pxi

from libc.limits cimport INT_MAX
from libc.math cimport NAN

import numpy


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
    cdef Py_ssize_t minimum = max(1, 4 * n) if m else 1
    if ldwork is not None:
        _arguments.check_ldwork(16, ldwork, minimum)

    cdef Call call
    init_factor_call(&call, SB03OD, dico, fact, trans, n, m)
    call.ldwork = workspace_length(&call, minimum)
    factor = new_matrix(n, n, &call.solution)
    cdef Scratch _work = new_workspace(&call, 2)

    cdef Py_ssize_t entries = <Py_ssize_t>n * n
    cdef Scratch own_q
    cdef tuple overwritten = ()
    if fact == c"F":
        call.a = given_a.entries(HESSENBERG, True)
        call.q = given_q.entries(WHOLE, True)
    elif can_be_overwritten((given_a, given_q)):
        call.a = given_a.entries(WHOLE, True)
        call.q = given_q.view.data
        overwritten = (given_a.array, given_q.array)
    else:
        call.a = given_a.entries(WHOLE, False)
        own_q = new_scratch(entries)
        call.q = own_q.data
    place_factor(&call, given_b)
    if fact == c"F":
        require_schur_form("sb03od", call.a, n)

    inspect_input(&call)
    # Solving again needs the input. B is copied too, as it may share its memory with A or Q.
    kept = (given_a.as_array(), given_b.as_array()) if call.is_checked and overwritten else None

    # An interrupted call must restore the arrays that it overwrote. A short call runs to its end
    # instead, which saves copying them.
    cdef bint is_stoppable = not overwritten or (HAS_CHECKPOINTS and n > LONG_ORDER)
    cdef list originals = []
    for array in overwritten if is_stoppable else ():
        is_kept = kept is not None and array is given_a.array
        originals.append(kept[0] if is_kept else compact_copy(array))
    cdef Monitor monitor = monitor_for(&call, is_stoppable)
    with nogil:
        run_routine(&call)
    if call.info == 0 or call.info == 1:
        take_upper_triangle(call.x, call.ldx, call.solution, n)
    else:
        fill(call.solution, entries, NAN)
        call.scale = 1
    if monitor is not None and monitor.error is None:
        # Handle a signal that came after the last checkpoint, while the arrays can be restored.
        poll_monitor(<void*>monitor)
    if monitor is not None and monitor.error is not None:
        for array, original in zip(overwritten, originals):
            array[...] = numpy.diag(original) if original.ndim == 1 else original
    stop_monitor(monitor)
    inspect_result(&call)

    w = new_eigenvalues(&call)
    if has_succeeded(&call):
        return (factor, call.scale, w), None
    given = None
    if call.fails_screen:
        kept = kept or (given_a.as_array(), given_b.as_array())
        given = _info.Given(kept[0], None, kept[1], trans == c"T")
    return (factor, call.scale, w), new_status(&call, w, given)


cdef object compact_copy(array):
    """A copy of a square array, or of its diagonal alone if the rest is zero."""
    is_diagonal = numpy.count_nonzero(array) == numpy.count_nonzero(array.diagonal())
    return array.diagonal().copy() if is_diagonal else array.copy("F")
