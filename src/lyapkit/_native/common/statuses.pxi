# The statuses of statuses.h. They are `cpdef`, so Python sees them as integers of this module.

cdef extern from "statuses.h":
    cpdef enum:
        NEARLY_SINGULAR "LYAPKIT_NEARLY_SINGULAR"
        UNSTABLE "LYAPKIT_UNSTABLE"
        OVERFLOW "LYAPKIT_OVERFLOW"
        NO_CONVERGENCE "LYAPKIT_NO_CONVERGENCE"
        INACCURATE "LYAPKIT_INACCURATE"
        NO_MEMORY "LYAPKIT_NO_MEMORY"
        NOT_FINITE "LYAPKIT_NOT_FINITE"
        INFO_OUT_OF_MEMORY "LYAPKIT_OUT_OF_MEMORY"
        INFO_SOLUTION_OVERFLOWS "LYAPKIT_SOLUTION_OVERFLOWS"
