# A stack of float64 or complex128 matrices, read in place whatever its strides.
#
# Needs: common/dense.pxi common/storage.pxi

cimport cython
from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer

cdef enum:
    MAX_AXES = 64

cdef struct Layout:
    char* data
    int axes  # how many come before the rows and columns
    bint is_complex
    Py_ssize_t rows, columns, row_step, column_step  # steps are in bytes
    Py_ssize_t lengths[MAX_AXES]  # of the leading axes
    Py_ssize_t steps[MAX_AXES]


@cython.final
@cython.internal
@cython.no_gc
cdef class Stack:
    cdef Layout layout
    cdef object array


cdef Stack read_stack(array):
    cdef Stack stack = Stack.__new__(Stack)
    cdef const array_fields* fields = fields_of(array)
    stack.array = array
    if fields and fields.dtype == <void*>float64:
        fill_layout(&stack.layout, fields.data, fields.ndim, fields.shape, fields.strides)
        return stack
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_STRIDES)
    fill_layout(&stack.layout, <char*>view.buf, view.ndim, view.shape, view.strides)
    stack.layout.is_complex = view.itemsize == 2 * sizeof(double)
    PyBuffer_Release(&view)
    return stack


cdef void fill_layout(
    Layout* layout, char* data, int ndim, const Py_ssize_t* shape, const Py_ssize_t* strides
) noexcept:
    cdef int k
    layout.data, layout.axes, layout.is_complex = data, ndim - 2, False
    for k in range(layout.axes):
        layout.lengths[k], layout.steps[k] = shape[k], strides[k]
    layout.rows, layout.columns = shape[ndim - 2], shape[ndim - 1]
    layout.row_step, layout.column_step = strides[ndim - 2], strides[ndim - 1]


cdef char* matrix_at(const Layout* layout, Py_ssize_t index) noexcept nogil:
    """Where a matrix starts, counting through the leading axes in C order."""
    cdef char* start = layout.data
    cdef int k
    for k in range(layout.axes - 1, -1, -1):
        start += index % layout.lengths[k] * layout.steps[k]
        index //= layout.lengths[k]
    return start


cdef bint is_one_matrix(const Layout* layout) noexcept nogil:
    """Whether the stack repeats a single matrix."""
    cdef int k
    for k in range(layout.axes):
        if layout.lengths[k] > 1 and layout.steps[k] != 0:
            return False
    return True


cdef bint copy_matrix(
    const Layout* layout, char* start, double* target, Py_ssize_t ld, bint as_complex
) noexcept nogil:
    """Copy one matrix into Fortran order, and tell whether every entry is finite."""
    cdef Strided source = Strided(
        <double*>start,
        layout.rows,
        layout.columns,
        layout.row_step // <Py_ssize_t>sizeof(double),
        layout.column_step // <Py_ssize_t>sizeof(double),
    )
    if not as_complex:
        return copy_strided(&source, target, ld)
    cdef Py_ssize_t i, j
    cdef const double* entry
    cdef bint is_finite = True
    for j in range(source.columns):
        for i in range(source.rows):
            entry = source.data + i * source.row_step + j * source.column_step
            target[2 * (i + j * ld)] = entry[0]
            target[2 * (i + j * ld) + 1] = entry[1] if layout.is_complex else 0
        is_finite &= all_finite(target + 2 * j * ld, 2 * source.rows)
    return is_finite


# The caller's matrices of one equation: A, then E or a Sylvester equation's B, then the right-hand
# side, or the six of a Riccati equation. The Fortran overwrites its copies, and asks for new ones.
cdef struct Operands:
    const Layout* layouts[6]
    char* starts[6]
    bint is_complex


cdef void load_operand(void* context, int which, int as_adjoint, void* matrix) noexcept nogil:
    """The `loader` of a request: copy one of the `Operands`, or its conjugate transpose."""
    cdef Operands* operands = <Operands*>context
    cdef Layout layout = operands.layouts[which][0]
    cdef double* target = <double*>matrix
    cdef Py_ssize_t k
    if as_adjoint:
        layout.rows, layout.columns = layout.columns, layout.rows
        layout.row_step, layout.column_step = layout.column_step, layout.row_step
    copy_matrix(&layout, operands.starts[which], target, layout.rows, operands.is_complex)
    for k in range(layout.rows * layout.columns if as_adjoint and operands.is_complex else 0):
        target[2 * k + 1] = -target[2 * k + 1]
