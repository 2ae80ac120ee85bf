# cython: language_level=3, cdivision=True, auto_pickle=False
"""Checks and copies arguments, calls the Fortran without the GIL, and hands back INFO."""

cimport cython
from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, NAN, fabs, isfinite, isnan
from libc.stdint cimport uint64_t, uintptr_t
from libc.string cimport memcpy, memset

import numpy

cdef object _inputs, Given, Status, not_quasi_triangular


def serve_drop_in(arguments, info):
    global _inputs, Given, Status, not_quasi_triangular
    _inputs, Given, Status = arguments, info.Given, info.Status
    not_quasi_triangular = info.not_quasi_triangular


include "_native/fortran.pxi"
include "_native/slicot.pxi"
include "_native/build.pxi"
include "_native/scalars.pxi"
include "_native/storage.pxi"
include "_native/blas_memory.pxi"
include "_native/interrupts.pxi"
include "_native/dense.pxi"
include "_native/operand.pxi"
include "_native/schur_form.pxi"
include "_native/doubts.pxi"
include "_native/sb03md.pxi"
include "_native/sb03od.pxi"
include "_native/sylvester.pxi"
include "_native/pencil.pxi"
include "_native/sg03ad.pxi"
include "_native/sg03bd.pxi"
include "_native/stack.pxi"
include "_native/request.pxi"
include "_native/stack_loop.pxi"
include "_native/wide.pxi"
include "_native/probes.pxi"
