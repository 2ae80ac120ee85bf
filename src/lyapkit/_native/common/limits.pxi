# The orders at which the solvers change their method, or stop.

cdef extern from *:
    const int BUILT_LEAF_SIZE "LEAF_SIZE"

cdef enum:
    # The largest n for which SLICOT's minimum workspaces, up to 2n² + 2n, fit in 32 bits.
    LARGEST_ORDER = 32767

ORDER_LIMIT = LARGEST_ORDER
# The order at which the Fortran's recursion stops.
LEAF_SIZE = BUILT_LEAF_SIZE
# Above this order one call of the BLAS would delay an interrupt, as in interrupts.F90.
LONG_ORDER = 64 * BUILT_LEAF_SIZE
