# What the tests need to know of the Fortran, and cannot learn through the solvers.
#
# Needs: common/storage.pxi slicot/operand.pxi slicot/routines.pxi

from libc.stdint cimport uintptr_t


def routine_address(str name):
    """The address of a Fortran routine, whose symbol the extension hides."""
    if name == "sb03md":
        return <uintptr_t>&sb03md_
    if name == "sb03od":
        return <uintptr_t>&sb03od_
    if name == "sg03ad":
        return <uintptr_t>&sg03ad_
    if name == "sg03bd":
        return <uintptr_t>&sg03bd_
    raise ValueError(f"name must be 'sb03md', 'sb03od', 'sg03ad' or 'sg03bd', not {name!r}")


def limited_schur(A, int sweeps):
    """The Schur form S, its vectors U, and whether our QR iteration handed over to LAPACK's.

    It does so after `sweeps` sweeps without a deflation.
    """
    cdef Operand given = read_square(A, "A", 1, len(A))
    cdef int n = len(A), handed_over, info
    cdef double* s
    cdef double* u
    form, vectors = new_matrix(n, n, &s), new_matrix(n, n, &u)
    given.copy_to(s, n, WHOLE)
    with nogil:
        info = lyapkit_limited_schur(n, s, u, sweeps, &handed_over)
    if info != 0:
        raise ArithmeticError(f"the Schur reduction ended with status {info}")
    return form, vectors, bool(handed_over)
