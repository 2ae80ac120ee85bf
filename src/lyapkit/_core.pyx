# cython: language_level=3, cdivision=True, auto_pickle=False
"""Checks and copies arguments, calls the Fortran without the GIL, and hands back INFO."""

# The files share one namespace, so that calls between them cost nothing. Each has its own imports,
# and names the files that it uses after "Needs:". tests/layout/test_cython_layout.py checks both.

include "_native/common/build.pxi"
include "_native/common/limits.pxi"
include "_native/common/statuses.pxi"
include "_native/common/storage.pxi"
include "_native/common/dense.pxi"
include "_native/common/blas_memory.pxi"
include "_native/common/thread_pool.pxi"
include "_native/common/interrupts.pxi"

include "_native/api/request.pxi"
include "_native/api/packed_form.pxi"
include "_native/api/stack.pxi"
include "_native/api/reduction.pxi"
include "_native/api/lanes.pxi"
include "_native/api/stack_loop.pxi"
include "_native/api/fast_path.pxi"
include "_native/api/riccati.pxi"
include "_native/api/riccati_forms.pxi"
include "_native/api/wide.pxi"

include "_native/slicot/errors.pxi"
include "_native/slicot/routines.pxi"
include "_native/slicot/arguments.pxi"
include "_native/slicot/operand.pxi"
include "_native/slicot/schur_form.pxi"
include "_native/slicot/call.pxi"
include "_native/slicot/probes.pxi"
# meson.build puts either slicot/own or slicot/system on the include path.
include "backend.pxi"
include "_native/slicot/wrappers/running.pxi"
include "_native/slicot/wrappers/results.pxi"
include "_native/slicot/wrappers/factor.pxi"
include "_native/slicot/wrappers/sb03md.pxi"
include "_native/slicot/wrappers/sb03od.pxi"
include "_native/slicot/wrappers/sylvester.pxi"
include "_native/slicot/wrappers/sg03ad.pxi"
include "_native/slicot/wrappers/sg03bd.pxi"
include "_native/slicot/wrappers/riccati.pxi"
