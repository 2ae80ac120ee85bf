# Requests on one matrix or pencil: its Schur form, its balancing, and its separation.
#
# Needs: api/packed_form.pxi common/request.pxi common/stack.pxi common/statuses.pxi
# Needs: common/storage.pxi

def reduce_form(
    A, E, bint is_complex, bint discrete, bint balance, bint may_divide, report,
    bint needs_regular_e=False,
):
    """The Schur form of non-empty float64 or complex128 matrices, packed, and a status."""
    return new_form(
        REDUCE, A, E, is_complex, discrete, balance, may_divide, report, needs_regular_e
    )


def balance_form(A, E, bint is_complex, bint discrete):
    """A packed form in which the matrices have been balanced, but not reduced."""
    return new_form(BALANCE_ONLY, A, E, is_complex, discrete, True, False, None)[0]


def is_nearly_hermitian(Q, bint is_complex):
    """Whether a solve would treat this right-hand side as Hermitian."""
    return new_form(TEST_HERMITIAN, Q, None, is_complex, False, False, False, None)[1] == 1


def is_singular(A):
    """Whether rounding errors in each entry can make this non-empty matrix singular."""
    return new_form(TEST_SINGULAR, A, None, A.itemsize == 16, False, False, False, None)[1] == 1


cdef tuple new_form(
    int action, A, E, bint is_complex, bint discrete, bint balance, bint may_divide, report,
    bint needs_regular_e=False,
):
    """Copy A and E into a new packed form, and run the action on it. Return it and the status."""
    cdef Stack a = read_stack(A), e = None if E is None else read_stack(E)
    cdef Request request = new_request(len(A), 0, discrete, False, E is not None)
    request.balance, request.may_divide = balance, may_divide
    request.needs_regular_e = needs_regular_e
    cdef double* packed
    form = new_vector(form_length(&request, 1 + is_complex), float64, &packed)
    point_at_form(&request, packed, 1 + is_complex)
    if not copy_matrix(&a.layout, a.layout.data, <double*>request.a, request.n, is_complex):
        return form, NOT_FINITE
    if E is not None:
        if not copy_matrix(&e.layout, e.layout.data, <double*>request.e, request.n, is_complex):
            return form, NOT_FINITE
    run_monitored(&request, action, is_complex, report)
    return form, request.status


def estimate_separation(form, int n, bint has_e, bint is_complex, bint discrete, report):
    cdef Request request = new_request(n, 0, discrete, False, has_e)
    point_at_form(&request, data_of(form), 1 + is_complex)
    run_monitored(&request, ESTIMATE_SEPARATION, is_complex, report)
    return request.separation
