# Finds the parts of a packed Schur form, whose layout is in packed_form.h.
# `parts` is the number of doubles in an entry: 1 if it is real, 2 if it is complex.
#
# Needs: common/request.pxi

cdef extern from "packed_form.h" nogil:
    Py_ssize_t LYAPKIT_FORM_ALPHAR(Py_ssize_t n)
    Py_ssize_t LYAPKIT_FORM_LEFT(Py_ssize_t n)
    Py_ssize_t LYAPKIT_FORM_UPSCALING(Py_ssize_t n)
    Py_ssize_t LYAPKIT_FORM_NORM_DROP(Py_ssize_t n)
    Py_ssize_t LYAPKIT_FORM_CONDITION(Py_ssize_t n)
    Py_ssize_t LYAPKIT_FORM_DISTORTION(Py_ssize_t n)
    Py_ssize_t LYAPKIT_FORM_UNUSED(Py_ssize_t n)
    Py_ssize_t LYAPKIT_FORM_MATRICES(Py_ssize_t n)

    enum:
        LYAPKIT_FORM_S, LYAPKIT_FORM_Q, LYAPKIT_FORM_T, LYAPKIT_FORM_Z


cdef Py_ssize_t form_length(const Request* request, Py_ssize_t parts) noexcept nogil:
    """The number of doubles in the form."""
    cdef Py_ssize_t matrices = 1 + (LYAPKIT_FORM_Z if request.has_e else LYAPKIT_FORM_Q)
    return LYAPKIT_FORM_MATRICES(request.n) + matrices * parts * request.n * request.n


cdef void point_at_form(Request* request, double* form, Py_ssize_t parts) noexcept nogil:
    cdef Py_ssize_t size = parts * request.n * request.n
    cdef double* matrices = form + LYAPKIT_FORM_MATRICES(request.n)
    request.header = form
    request.a = matrices + LYAPKIT_FORM_S * size
    request.q = matrices + LYAPKIT_FORM_Q * size
    request.e = matrices + LYAPKIT_FORM_T * size if request.has_e else NULL
    request.z = matrices + LYAPKIT_FORM_Z * size if request.has_e else request.q


def form_slice(str part, Py_ssize_t n):
    """Where a part lies in a packed form of order n."""
    if part == "eigenvalues":
        return slice(LYAPKIT_FORM_ALPHAR(n), LYAPKIT_FORM_LEFT(n))
    if part == "powers":
        return slice(LYAPKIT_FORM_LEFT(n), LYAPKIT_FORM_UPSCALING(n))
    if part == "upscaling":
        return slice(LYAPKIT_FORM_UPSCALING(n), LYAPKIT_FORM_NORM_DROP(n))
    if part == "norm_drop":
        return slice(LYAPKIT_FORM_NORM_DROP(n), LYAPKIT_FORM_CONDITION(n))
    if part == "distortion":
        return slice(LYAPKIT_FORM_DISTORTION(n), LYAPKIT_FORM_UNUSED(n))
    if part == "matrices":
        return slice(LYAPKIT_FORM_MATRICES(n), None)
    raise ValueError(f"a packed form has no part {part!r}")
