# The backend for our own routines. system/backend.pxi defines the same names.
#
# Needs: common/dense.pxi common/request.pxi common/stack.pxi common/storage.pxi
# Needs: slicot/arguments.pxi slicot/call.pxi slicot/own/conditioning.pxi

include "conditioning.pxi"

USES_SYSTEM_SLICOT = False

cdef enum:
    # Whether a routine can be interrupted.
    HAS_CHECKPOINTS = 1
    # Whether SG03BD never writes to a Schur form that it is given.
    LEAVES_FORM_ALONE = 1


cdef int workspace_length(const Call* call, Py_ssize_t minimum) except -1:
    """The LDWORK to use, given the minimum in SLICOT's manual. The arrays need not be set yet."""
    cdef Call query = call[0]
    cdef double length = 1, unused = 0
    cdef int unused_integer = 0
    query.a = query.b = query.e = query.q = query.z = query.x = &unused
    query.alphar = query.alphai = query.beta = &unused
    query.iwork, query.dwork, query.ldwork = &unused_integer, &length, -1
    call_fortran(&query)
    if is_sylvester(call):
        return checked_ldwork(length, 1 if call.n >= call.m else 2, max(call.n, call.m))
    cdef int position_of_n = 4 if is_factor(call) else 5 if call.routine == SB03MD else 6
    return checked_ldwork(length, position_of_n, call.n)


cdef Scratch new_workspace(Call* call, int vectors):
    """Allocate the routine's workspace, and so many vectors for the eigenvalues."""
    return lay_out_workspace(call, vectors, 0, 0)  # ours use neither IWORK nor a Sylvester Z


cdef int inspect_input(Call* call) except -1:
    """Look at the matrices, before the routine overwrites them."""
    call.is_checked = call.fact == c"N" and not call.is_empty
    if call.is_checked:
        measure_sizes(call)
    return 0


cdef void run_routine(Call* call) noexcept nogil:
    call_fortran(call)


cdef int inspect_result(Call* call) except -1:
    """Set `fails_screen` and `not_finite`, once `call.solution` holds the result."""
    if not call.is_checked:
        return 0
    if call.info != 0:
        call.fails_screen = is_singular_or_unstable(call)
    elif is_sylvester(call):
        call.fails_screen = sylvester_fails_screen(call)
    elif call.job != c"S":
        call.fails_screen = lyapunov_fails_screen(call)
    return 0


cdef bint is_measured_good(const Call* call, given) except -1:
    """Measure the error of a Lyapunov routine's result on its Schur form, and refine an X."""
    if call.info != 0 or call.scale != 1 or call.job == c"S":
        return False
    cdef Stack a = read_stack(given.a), rhs = read_stack(given.rhs)
    cdef Stack e = a if given.second is None else read_stack(given.second)
    cdef Operands operands
    operands.layouts[0], operands.layouts[1] = &a.layout, &e.layout
    operands.layouts[2], operands.is_complex = &rhs.layout, False
    for k in range(3):
        operands.starts[k] = operands.layouts[k].data

    cdef Py_ssize_t n = call.n
    cdef Request request = new_request(
        n, call.m, call.dico == c"D", not given.transposed, call.e != NULL
    )
    request.operands, request.loader = &operands, load_operand
    request.a, request.e, request.q = call.a, call.e, call.q
    request.z = call.q if call.e == NULL else call.z
    request.balance, request.tolerance = True, LYAPKIT_TOLERANCE
    request.imbalance = call.sizes.imbalance

    # X is Uᵀ U, or U Uᵀ if the equation is transposed. The request takes the first form.
    cdef Scratch copy = new_scratch(n * n)
    cdef Strided result = Strided(call.solution, n, n, 1, n)
    if is_factor(call) and given.transposed:
        result.row_step, result.column_step = n, 1
    copy_strided(&result, copy.data, n)
    request.x = copy.data
    run_monitored(&request, CHECK_FACTOR if is_factor(call) else CHECK_SOLUTION, False, None)
    if request.status == 0 and not is_factor(call):
        result.data = copy.data
        copy_strided(&result, call.solution, n)
    return request.status == 0


cdef bint is_singular_or_unstable(const Call* call) noexcept:
    """Whether INFO reports one of the faults that bad scaling alone can cause."""
    if call.routine == SB03MD:
        return call.info == call.n + 1
    if call.routine == SB03OD:
        return call.info in (1, 2)
    if call.routine == SG03AD:
        return call.info in (3, 4)
    if call.routine == SG03BD:
        return call.info in (1, 5, 6)
    return call.info > call.m
