# The arguments and results of a call of any of the routines, in one record.
#
# Needs: common/dense.pxi common/storage.pxi slicot/routines.pxi

from libc.math cimport NAN
from libc.string cimport memset

cdef enum Routine:
    SB03MD, SB03OD, SB04MD, SB04QD, SG03AD, SG03BD

# Measures of the input, taken before the routine overwrites it.
cdef struct Sizes:
    # The norm of the operator, and the largest entry of the right-hand side.
    double norm, rhs
    # The largest ratio between the norms of a row and of its column. It is r² if the units of two
    # states differ by a factor of r.
    double imbalance

# The names are SLICOT's. An array that the routine does not have is NULL.
cdef struct Call:
    Routine routine
    char dico, job, fact, trans, uplo
    int n, m, ldx, ldwork, info
    double* a
    double* b  # the second coefficient of a Sylvester equation
    double* e
    double* q  # SB03MD's U
    double* z
    double* x  # the right-hand side C, Y or B, which the routine overwrites with X or U
    double* alphar  # or WR
    double* alphai  # or WI
    double* beta
    double* dwork
    int* iwork
    double scale, sep, ferr

    # The rest is not passed to the routine.
    double* solution  # X or U in the array that is returned, without gaps between the columns
    bint is_empty  # the right-hand side has no entries
    # The backend sets these.
    bint is_checked  # `sizes` is set, and the result will be tested
    bint fails_screen  # the result failed that test, so its error must be measured
    bint not_finite  # the routine left NaN or Inf in its results
    Sizes sizes


cdef inline void init_call(Call* call, Routine routine, char dico, int n) noexcept:
    """A mode that the routine does not have keeps the value that describes what it does."""
    memset(call, 0, sizeof(Call))
    call.routine, call.dico, call.n, call.m, call.ldx = routine, dico, n, n, max(1, n)
    call.job, call.fact, call.trans, call.uplo = c"X", c"N", c"N", c"U"
    call.scale, call.is_empty = 1, n == 0


cdef inline bint is_sylvester(const Call* call) noexcept nogil:
    return call.routine == SB04MD or call.routine == SB04QD


cdef inline bint is_factor(const Call* call) noexcept nogil:
    return call.routine == SB03OD or call.routine == SG03BD


cdef inline int rows_of_b(const Call* call) noexcept nogil:
    """B is the right-hand side of SB03OD or SG03BD."""
    return call.n if call.trans == c"T" else call.m


cdef inline int columns_of_b(const Call* call) noexcept nogil:
    return call.m if call.trans == c"T" else call.n


cdef double largest_in_b(const Call* call) noexcept nogil:
    return largest_entry(call.x, call.ldx, rows_of_b(call), columns_of_b(call))


cdef Scratch lay_out_workspace(Call* call, int vectors, Py_ssize_t for_iwork, Py_ssize_t for_z):
    """Allocate DWORK, then 0, 2 or 3 vectors of eigenvalues, then IWORK and a Sylvester routine's
    Z. The last two sizes are in doubles.
    """
    cdef Py_ssize_t n = call.n
    cdef Scratch work = new_scratch(call.ldwork + vectors * n + for_iwork + for_z)
    cdef double* rest = work.data + call.ldwork
    call.dwork = work.data
    if vectors:
        fill(rest, vectors * n, NAN)  # a failed call leaves some eigenvalues unset
        call.alphar, call.alphai = rest, rest + n
        call.beta = rest + 2 * n if vectors == 3 else NULL
        rest += vectors * n
    call.iwork = <int*>rest
    if is_sylvester(call):
        call.z = rest + for_iwork
    return work


cdef void call_fortran(Call* c) noexcept nogil:
    """The trailing ones are the lengths of the character arguments."""
    cdef int ld = max(1, c.n), ldb = max(1, c.m)
    if c.routine == SB03MD:
        sb03md_(
            &c.dico, &c.job, &c.fact, &c.trans, &c.n, c.a, &ld, c.q, &ld, c.x, &c.ldx, &c.scale,
            &c.sep, &c.ferr, c.alphar, c.alphai, c.iwork, c.dwork, &c.ldwork, &c.info, 1, 1, 1, 1,
        )
    elif c.routine == SB03OD:
        sb03od_(
            &c.dico, &c.fact, &c.trans, &c.n, &c.m, c.a, &ld, c.q, &ld, c.x, &c.ldx, &c.scale,
            c.alphar, c.alphai, c.dwork, &c.ldwork, &c.info, 1, 1, 1,
        )
    elif c.routine == SG03AD:
        sg03ad_(
            &c.dico, &c.job, &c.fact, &c.trans, &c.uplo, &c.n, c.a, &ld, c.e, &ld, c.q, &ld,
            c.z, &ld, c.x, &c.ldx, &c.scale, &c.sep, &c.ferr, c.alphar, c.alphai, c.beta, c.iwork,
            c.dwork, &c.ldwork, &c.info, 1, 1, 1, 1, 1,
        )
    elif c.routine == SG03BD:
        sg03bd_(
            &c.dico, &c.fact, &c.trans, &c.n, &c.m, c.a, &ld, c.e, &ld, c.q, &ld, c.z, &ld,
            c.x, &c.ldx, &c.scale, c.alphar, c.alphai, c.beta, c.dwork, &c.ldwork, &c.info, 1, 1, 1,
        )
    else:
        (sb04qd_ if c.routine == SB04QD else sb04md_)(
            &c.n, &c.m, c.a, &ld, c.b, &ldb, c.x, &c.ldx, c.z, &ldb, c.iwork, c.dwork, &c.ldwork,
            &c.info,
        )
