# The arguments of the drop-in's Riccati routines, and the work of SB02MT.
#
# Needs: common/dense.pxi common/limits.pxi common/storage.pxi slicot/arguments.pxi
# Needs: slicot/operand.pxi

import numpy

cdef extern from "riccati_entries.h" nogil:
    void lyapkit_weigh_inputs(
        const char* uplo, const int* is_factored, const int* has_l, const int* n, const int* m,
        double* a, double* b, double* q, double* r, double* cross, int* pivots, int* kind,
        double* g, int* info, size_t uplo_length,
    )

cdef object int32 = numpy.dtype(numpy.int32)


def mode_argument(value, str name, int position, bytes letters):
    """The mode's letter in upper case."""
    return chr(read_mode(value, name, position, letters, False))


def size_argument(value, str name, int position):
    return read_size(value, name, position, LARGEST_ORDER)


def matrix_argument(
    value, str name, int position, int rows, int columns, str uplo="", bint mirror=True
):
    """A checked copy in Fortran order. With `uplo` only that triangle is read, and mirrored."""
    cdef Operand given = read_matrix(value, name, position, rows, columns)
    given.require_shape(rows, columns)
    cdef double* x
    cdef Py_ssize_t i, j, n = rows
    cdef bint is_upper = uplo == "U"
    matrix = new_matrix(rows, columns, &x)
    given.copy_to(x, rows, UPPER_TRIANGLE if is_upper else LOWER_TRIANGLE if uplo else WHOLE)
    for j in range(n if uplo and mirror else 0):
        for i in range(j):
            x[i + j * n] = x[j + i * n] = x[i + j * n] if is_upper else x[j + i * n]
    return matrix


def weigh_inputs(a, b, q, r, cross, str uplo, bint is_factored):
    """The pivots, the kind of R's factors, G and INFO. The matrices are in Fortran order, and are
    overwritten. A, Q and the cross term may be None together.
    """
    cdef int n = len(b), m = len(r), kind = 1, info = 0
    cdef int factored = is_factored, has_l = cross is not None
    cdef char triangle = c"U" if uplo == "U" else c"L"
    cdef double* g_data
    g, pivots = new_matrix(n, n, &g_data), empty(m, int32)
    if m == 0:
        fill(g_data, <Py_ssize_t>n * n, 0)
        return pivots, kind, g, info
    cdef double* data[6]
    data = [g_data, data_of(b), g_data, data_of(r), g_data, data_of(pivots)]
    if has_l:
        data[0], data[2], data[4] = data_of(a), data_of(q), data_of(cross)
    with nogil:
        lyapkit_weigh_inputs(
            &triangle, &factored, &has_l, &n, &m, data[0], data[1], data[2], data[3], data[4],
            <int*>data[5], &kind, g_data, &info, 1,
        )
    return pivots, kind, g, info
