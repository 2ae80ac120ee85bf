# The backend for our own routines. system/backend.pxi defines the same names.
#
# Needs: common/storage.pxi slicot/arguments.pxi slicot/call.pxi slicot/own/conditioning.pxi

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
    """Set `is_doubtful` and `not_finite`, once `call.solution` holds the result."""
    if not call.is_checked:
        return 0
    if call.info != 0:
        call.is_doubtful = is_singular_or_unstable(call)
    elif is_sylvester(call):
        call.is_doubtful = is_doubtful_sylvester(call)
    elif call.job != c"S":
        call.is_doubtful = is_doubtful_lyapunov(call)
    return 0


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
