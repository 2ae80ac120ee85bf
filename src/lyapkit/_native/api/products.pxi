# Products and singular values that stay off NumPy's BLAS. Its threads spin for a tenth of a second
# after each call, and would take the cores from ours. Ctrl-C can also stop these products.
#
# Needs: common/interrupts.pxi common/storage.pxi

from libc.stdint cimport int64_t
from libc.string cimport memset

import numpy

cdef extern from "systems.h" nogil:
    struct DenseRequest "dense_request":
        double* a
        double* b
        double* c
        double* values
        double* work
        int64_t work_length
        int rows, columns, depth, status
        int is_adjoint[2]

    void lyapkit_run_dense_request(DenseRequest* request, int is_complex)


cdef object by_columns(matrix, bint is_complex, int* is_adjoint):
    """A real matrix that is stored by rows needs no copy, as it is the adjoint of another."""
    is_adjoint[0] = not is_complex and matrix.flags.c_contiguous
    dtype = complex128 if is_complex else float64
    return numpy.asfortranarray(matrix.T if is_adjoint[0] else matrix, dtype)


cdef int run_dense(DenseRequest* request, bint is_complex) except -1:
    cdef Monitor monitor = start_monitor(
        <double>request.rows * request.columns * request.depth, None
    )
    with nogil:
        lyapkit_run_dense_request(request, is_complex)
    return stop_monitor(monitor)


def matmul(a, b):
    """The product of two dense matrices, in double precision."""
    cdef DenseRequest request
    cdef bint is_complex = a.dtype.kind == "c" or b.dtype.kind == "c"
    memset(&request, 0, sizeof(request))
    request.rows, request.depth = a.shape
    rows, request.columns = b.shape
    if rows != request.depth:
        raise ValueError(f"shapes {a.shape} and {b.shape} have no product")
    if a.size == 0 or b.size == 0:
        return numpy.zeros((request.rows, request.columns), complex128 if is_complex else float64)
    a = by_columns(a, is_complex, request.is_adjoint)
    b = by_columns(b, is_complex, request.is_adjoint + 1)
    request.a, request.b = data_of(a), data_of(b)
    product = new_typed_matrix(request.rows, request.columns, is_complex, &request.c)
    run_dense(&request, is_complex)
    return product


def svd(a):
    """(u, values, vh) of a square matrix."""
    cdef DenseRequest request
    cdef bint is_complex = a.dtype.kind == "c"
    cdef int n = len(a)
    if a.shape != (n, n) or not numpy.isfinite(a).all():
        raise numpy.linalg.LinAlgError("only a finite square matrix can be decomposed")
    memset(&request, 0, sizeof(request))
    request.rows = request.columns = request.depth = n
    a = numpy.array(a, complex128 if is_complex else float64, order="F")
    request.a = data_of(a)
    u = new_typed_matrix(n, n, is_complex, &request.b)
    vh = new_typed_matrix(n, n, is_complex, &request.c)
    values = new_vector(n, float64, &request.values)
    if n == 0:
        return u, values, vh
    lyapkit_run_dense_request(&request, is_complex)
    cdef Scratch work = new_scratch((1 + is_complex) * request.work_length)
    request.work = work.data
    run_dense(&request, is_complex)
    if request.status:
        raise numpy.linalg.LinAlgError("the singular values were not found")
    return u, values, vh
