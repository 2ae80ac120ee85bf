# The backend for an installed SLICOT (-Dslicot=system).
# own/backend.pxi defines the same names, and says what they are for.
#
# Needs: common/dense.pxi common/storage.pxi slicot/arguments.pxi slicot/call.pxi
# Needs: slicot/system/safeguards.pxi

from libc.limits cimport INT_MAX
from libc.math cimport isnan

include "safeguards.pxi"

USES_SYSTEM_SLICOT = True

cdef enum:
    HAS_CHECKPOINTS = 0
    # It changes the form, and restores it before it returns.
    LEAVES_FORM_ALONE = 0


cdef int workspace_length(const Call* call, Py_ssize_t minimum) except -1:
    """An old SLICOT stops the process on a workspace query, so this adds a margin to the minimum.

    The margin covers the larger minimums of old releases, and lets LAPACK work in blocks.
    """
    cdef Py_ssize_t n = call.n
    if call.routine == SB03OD:
        minimum = n * n + 4 * n
    elif call.routine == SG03BD:
        minimum += n * n
    elif is_sylvester(call):
        checked_ldwork(minimum, 1, call.n)
        n = max(call.n, call.m)
    return <int>min(minimum + 70 * n + 4200, INT_MAX)


cdef Scratch new_workspace(Call* call, int vectors):
    cdef Py_ssize_t n = call.n, m = call.m, for_iwork = 0
    if is_sylvester(call):
        return lay_out_workspace(call, vectors, 2 * n, m * m)
    if call.routine == SG03AD:
        for_iwork = n * n
    elif call.routine == SB03MD and call.job != c"X":
        for_iwork = (n * n + 1) // 2
    return lay_out_workspace(call, vectors, for_iwork, 0)


cdef int inspect_input(Call* call) except -1:
    """Refuse entries so large that SLICOT 5.0 can overflow, and then crash."""
    cdef int position_of_a = 7 if call.routine == SG03AD else 6
    if call.routine == SB03OD and call.dico == c"D":
        require_moderate_entries("A", position_of_a, call.a, call.n, 1e15)  # about 1/eps
    elif call.routine == SG03AD or call.routine == SG03BD:
        require_moderate_entries("A", position_of_a, call.a, call.n, 1e150)
        require_moderate_entries("E", position_of_a + 2, call.e, call.n, 1e150)
    return 0


cdef void run_routine(Call* call) noexcept nogil:
    if call.routine == SB03MD:
        run_sb03md(call)
    elif call.routine == SB03OD:
        run_sb03od(call)
    elif call.routine == SG03AD:
        run_sg03ad(call)
    elif call.routine == SG03BD:
        run_sg03bd(call)
    else:
        call_fortran(call)


cdef int inspect_result(Call* call) except -1:
    cdef Py_ssize_t columns = call.m if is_sylvester(call) else call.n
    cdef bint has_solution = call.info in (0, 1) if call.routine == SB03OD else call.job != c"S"
    call.not_finite = (has_solution and not all_finite(call.solution, call.n * columns)) or (
        call.info == 0 and (isnan(call.sep) or isnan(call.ferr))
    )
    return 0


cdef bint is_measured_good(const Call* call, given) except -1:
    """No result of an installed SLICOT is screened, so none is measured."""
    return False
