# Hands equations of a stack to the solver that takes one in each lane of a vector.
#
# Needs: common/request.pxi common/stack.pxi

cdef extern from "lanes.h" nogil:
    enum:
        LYAPKIT_LANES_ORDER

    struct lanes_operand:
        char** starts
        Py_ssize_t row_step, column_step

    struct lanes_request:
        lanes_operand a, rhs, result
        int count, n, m
        bint discrete, wants_factor
        double tolerance
        unsigned char* statuses
        double* work

    Py_ssize_t lyapkit_lanes_workspace(Py_ssize_t n)
    void lyapkit_solve_in_lanes(const lanes_request* request)

LANES_ORDER = LYAPKIT_LANES_ORDER

cdef enum:
    # The equations that are handed over at once.
    LANES_BLOCK = 256


cdef lanes_operand find_starts(
    const Layout* layout, Py_ssize_t first, int count, bint transposed, char** starts
) noexcept nogil:
    """The divisions in `matrix_at` would cost more than a solve, so this steps along an axis."""
    cdef Py_ssize_t k, length = layout.lengths[layout.axes - 1], place = first % length
    for k in range(count):
        if k == 0 or place == 0:
            starts[k] = matrix_at(layout, first + k)
        else:
            starts[k] = starts[k - 1] + layout.steps[layout.axes - 1]
        place = 0 if place + 1 == length else place + 1
    if transposed:
        return lanes_operand(starts, layout.column_step, layout.row_step)
    return lanes_operand(starts, layout.row_step, layout.column_step)


cdef void solve_in_lanes(
    const Request* request, int action, const Layout* a, const Layout* rhs, const Layout* result,
    Py_ssize_t first, Py_ssize_t stop, unsigned char* statuses, double* work,
) noexcept nogil:
    """Set the status of each equation that it solves to 0."""
    cdef char* starts[3][LANES_BLOCK]
    cdef lanes_request lanes
    lanes.n, lanes.m, lanes.work = request.n, request.m, work
    lanes.discrete, lanes.wants_factor = request.discrete, action == FACTOR
    # What it accepts has then been refined to full precision, which serves any tolerance.
    lanes.tolerance = LYAPKIT_TOLERANCE
    while first < stop:
        lanes.count, lanes.statuses = min(LANES_BLOCK, stop - first), statuses + first
        lanes.a = find_starts(a, first, lanes.count, request.adjoint, starts[0])
        lanes.rhs = find_starts(
            rhs, first, lanes.count, request.adjoint and lanes.wants_factor, starts[1]
        )
        lanes.result = find_starts(result, first, lanes.count, False, starts[2])
        lyapkit_solve_in_lanes(&lanes)
        first += lanes.count
