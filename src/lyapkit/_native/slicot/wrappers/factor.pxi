# The right-hand side B of SB03OD and SG03BD, which they overwrite with the Cholesky factor U.
#
# Needs: common/dense.pxi common/storage.pxi slicot/call.pxi slicot/errors.pxi slicot/operand.pxi

cdef Operand read_factor(value, int position, int n, int m, bint transposed):
    """B, cut to the part that is read if it comes padded to n×n."""
    cdef Operand factor = read_matrix(value, "B", position)
    cdef Py_ssize_t rows = n if transposed else m, columns = m if transposed else n
    cdef bint exact = factor.view.rows == rows and factor.view.columns == columns
    cdef bint padded = factor.view.rows == factor.view.columns == n and (m <= n or n == 0)
    if not (exact or padded):
        raise _arguments.wrong_factor_shape(position, factor.array, n, m, transposed)
    factor.view.rows = rows
    factor.view.columns = columns
    return factor


cdef void init_factor_call(
    Call* call, Routine routine, char dico, char fact, char trans, int n, int m
) noexcept:
    init_call(call, routine, dico, n)
    call.fact, call.trans = fact, trans
    # With M = 0 the routine need not look at A, so an empty B is passed as one row of zeros.
    call.is_empty = m == 0 or n == 0
    call.m = 1 if call.is_empty else m
    if trans != c"T":
        call.ldx = max(call.ldx, call.m)


cdef int place_factor(Call* call, Operand b) except -1:
    """Copy B into the n×n result, or into memory of its own if it is larger than that."""
    call.x = call.solution
    if call.m > call.n:
        b.copy = new_scratch(<Py_ssize_t>call.m * call.n)
        call.x = b.copy.data
    if call.is_empty:
        fill(call.x, <Py_ssize_t>call.n * call.n, 0)
    else:
        b.copy_to(call.x, call.ldx, WHOLE)
    return 0
