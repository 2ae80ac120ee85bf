# A system in Schur form, and the first stages of its functions.
#
# Needs: api/packed_form.pxi api/system_request.pxi common/interrupts.pxi common/request.pxi
# Needs: common/stack.pxi common/statuses.pxi common/storage.pxi

cimport cython
from libc.math cimport INFINITY, ldexp
from libc.string cimport memset


cdef int run_on_system(SystemRequest* request, int action, bint is_complex, report) except -1:
    cdef Scratch work = new_scratch(plan_for_system(request, action, is_complex))
    request.base.action, request.base.work = action, work.data
    cdef Monitor monitor = start_monitor(request.base.effort, report)
    with nogil:
        lyapkit_run_system_request(request, is_complex)
    stop_monitor(monitor)
    return request.base.status


@cython.final
@cython.no_gc
cdef class SchurSystem:
    """One `Model` of float64 or complex128 matrices, with its Schur form.

    Unless `status` is 0, only the model can be read, and for SINGULAR_E the packed form. `lows` may
    have the low parts of A, B and C, if the model is known to twice the working precision. The
    functions return a value, its relative error and a status.
    """

    cdef SystemRequest request
    cdef Scratch memory, low_memory
    cdef Py_ssize_t order, inputs, outputs
    cdef readonly object model, packed
    cdef readonly bint is_complex
    cdef readonly int status

    def __init__(self, model, bint balance, report, lows=None, bint is_bordered=False):
        cdef SystemRequest* request = &self.request
        cdef SystemOperands operands
        cdef list _stacks = read_system(model, balance, request, &operands)
        self.model, self.is_complex = model, operands.is_complex
        self.order, self.inputs = operands.layouts[1].rows, operands.layouts[1].columns
        self.outputs = operands.layouts[2].rows
        cdef Py_ssize_t parts = 1 + self.is_complex
        cdef double* form
        self.packed = new_vector(form_length(&request.base, parts), float64, &form)
        point_at_form(&request.base, form, parts)
        self.memory = new_scratch(system_length(request, parts))
        point_at_system(request, self.memory.data, parts)
        if lows is not None:
            self.load_low_parts(lows)
        self.status, request.is_bordered = NOT_FINITE, is_bordered
        if load_system(request, &operands, 0):
            self.status = run_on_system(request, REDUCE, self.is_complex, report)

    cdef int load_low_parts(self, lows) except -1:
        cdef Py_ssize_t parts = 1 + self.is_complex
        self.low_memory = new_scratch(parts * sum([low.size for low in lows]))
        cdef double* memory = self.low_memory.data
        cdef double* starts[3]
        cdef Stack stack
        for k in range(3):
            stack = read_stack(lows[k])
            starts[k] = take(&memory, parts * lows[k].size)
            copy_matrix(&stack.layout, stack.layout.data, starts[k], len(lows[k]), self.is_complex)
        self.request.a_low, self.request.b_low, self.request.c_low = starts[0], starts[1], starts[2]
        return 0

    @property
    def dtype(self):
        return complex128 if self.is_complex else float64

    @property
    def is_stable(self):
        """Whether the poles of the Schur form are."""
        return self.request.is_stable != 0

    @property
    def bound(self):
        """On the relative error of a solution of the Lyapunov equation."""
        return self.request.bound

    @property
    def is_bounded(self):
        """Whether that has sufficed for `hankel_values`. It then covers a projection too."""
        return self.request.is_bounded != 0

    @property
    def distortion(self):
        """By how much dividing E out has magnified the rounding errors of the Schur form."""
        cdef double* header = self.request.base.header
        return max(self.request.distortion, header[LYAPKIT_FORM_DISTORTION(self.request.base.n)])

    def poles(self):
        cdef double* parts
        cdef Py_ssize_t k, n = self.request.base.n
        poles = new_vector(self.order, complex128, &parts)
        for k in range(2 * self.order):
            parts[k] = ldexp(self.request.poles[k // 2 + k % 2 * n], self.request.rate)
        return poles

    def matrices(self):
        """Copies of A, B and C in the Schur basis, where A is quasi-triangular and E is I."""
        cdef SystemRequest* request = &self.request
        cdef int half = (request.power + request.rate) // 2
        return (
            self.copy_of(request.s, self.order, self.order, request.rate),
            self.copy_of(request.schur_b, self.order, self.inputs, half),
            self.copy_of(request.schur_c, self.outputs, self.order, half),
        )

    cdef object copy_of(self, const void* source, Py_ssize_t rows, Py_ssize_t columns, int power):
        cdef double* target
        matrix = new_typed_matrix(rows, columns, self.is_complex, &target)
        copy_shifted(<const double*>source, target, (1 + self.is_complex) * rows * columns, power)
        return matrix

    cdef int run(self, int action, report) except -1:
        self.request.base.error = INFINITY
        return self.status or run_on_system(&self.request, action, self.is_complex, report)

    def h2_norm(self, report):
        status = self.run(LYAPKIT_H2_NORM, report)
        return self.request.value, self.request.base.error, status

    def hankel_values(self, bint with_bases, report):
        """The value is the Hankel singular values and a list of their bases, as for `matrices`."""
        cdef SystemRequest* request = &self.request
        cdef Py_ssize_t k, n = request.base.n, size = (1 + self.is_complex) * n * n
        cdef double** starts = <double**>request.bases
        values = new_vector(n, float64, <double**>&request.values)
        memset(starts, 0, sizeof(request.bases))
        cdef list bases = []
        for k in range(4 * with_bases):
            bases.append(new_typed_matrix(n, n, self.is_complex, starts + k))
        status = self.run(LYAPKIT_HANKEL_VALUES, report)
        if with_bases and request.power:
            copy_shifted(starts[0], starts[0], size, request.power // 2)
            copy_shifted(starts[3], starts[3], size, request.power // 2)
        if self.order == 0:
            values, bases = values[:0], [basis[:0, :0] for basis in bases]
        return (values, bases), request.base.error, status

    def peak(self, report):
        """The value is the peak gain and its frequency, which is an angle in discrete time."""
        return self.peak_with(self.run(LYAPKIT_FIND_PEAK, report))

    def refined_peak(self, report):
        """The same from the given matrices, once `peak` has been found."""
        return self.peak_with(
            run_on_system(&self.request, LYAPKIT_REFINE_PEAK, self.is_complex, report)
        )

    cdef tuple peak_with(self, int status):
        return (self.request.value, self.request.frequency), self.request.base.error, status

    def responses(self, points):
        """The response of the given matrices at each point, as a stack of complex matrices."""
        cdef SystemRequest* request = &self.request
        cdef double** start = <double**>&request.values
        cdef Py_ssize_t m = request.base.m, p = request.p, count = len(points)
        scaled = new_vector(count, complex128, <double**>&request.points)
        scaled[:] = points
        copy_shifted(<double*>request.points, <double*>request.points, 2 * count, -request.rate)
        request.point_count = count
        adjoints = new_vector(count * m * p, complex128, start)
        status = self.run(LYAPKIT_RESPONSES, None)
        copy_shifted(start[0], start[0], 2 * adjoints.size, request.power)
        responses = adjoints.conj().reshape(count, p, m)[:, :self.outputs, :self.inputs]
        return responses, request.base.error, status

    def near_poles(self, double reach, double sampling_reach):
        """Marks each pole that a change of `reach` times A's norm can move onto the boundary.

        In discrete time the change has `sampling_reach` times the norm of A − I more. The norms
        of those two terms come second and third.
        """
        cdef Scratch marks = new_scratch(self.request.base.n)
        cdef Py_ssize_t k
        self.request.is_near, self.request.value = <int*>marks.data, reach
        self.request.growth = sampling_reach
        self.run(LYAPKIT_NEAR_POLES, None)
        is_near = empty(self.order, bool)
        cdef char* flags = <char*>data_of(is_near)
        for k in range(self.order):
            flags[k] = self.request.is_near[k] != 0
        return is_near, self.request.value, self.request.growth

    def split(self, is_kept, is_near, double aim, report):
        """The value is A, B and C in a basis where A is block diagonal with the kept poles first,
        the gain to which the error is relative, and by how much the split magnifies errors.

        The marks are contiguous arrays of bool. The system must have a state.
        """
        cdef SystemRequest* request = &self.request
        cdef Py_ssize_t k, n = self.order, m = request.base.m, p = request.p
        cdef double** starts = <double**>request.bases
        cdef Scratch marks = new_scratch(n)
        cdef const char* kept = <char*>data_of(is_kept)
        cdef const char* near = <char*>data_of(is_near)
        request.is_kept, request.is_near = <int*>marks.data, <int*>marks.data + n
        for k in range(n):
            request.is_kept[k], request.is_near[k] = kept[k], near[k]
        a = new_typed_matrix(n, n, self.is_complex, starts)
        b = new_typed_matrix(n, m, self.is_complex, starts + 1)
        c = new_typed_matrix(p, n, self.is_complex, starts + 2)
        request.value = aim
        status = self.run(LYAPKIT_SPLIT, report)
        cdef int half = (request.power + request.rate) // 2
        if half or request.rate:
            copy_shifted(starts[0], starts[0], (1 + self.is_complex) * n * n, request.rate)
            copy_shifted(starts[1], starts[1], (1 + self.is_complex) * n * m, half)
            copy_shifted(starts[2], starts[2], (1 + self.is_complex) * p * n, half)
        value = a, b[:, :self.inputs], c[:self.outputs], request.value, request.growth
        return value, request.base.error, status


cdef void copy_shifted(const double* source, double* target, Py_ssize_t count, int power) noexcept:
    cdef Py_ssize_t k
    for k in range(count):
        target[k] = ldexp(source[k], power) if power else source[k]
