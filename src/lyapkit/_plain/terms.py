"""An equation as the products, each a list of factors, that add up to zero."""

from lyapkit._magnitudes import Array
from lyapkit._plain.problem import Problem


def _adjoint(matrix: Array) -> Array:
    swapped = matrix.swapaxes(-1, -2)
    return swapped.conj() if swapped.dtype.kind == "c" else swapped


def without_adjoint(problem: Problem) -> Problem:
    """The same equation, with A on the left of X."""
    if not problem.adjoint:
        return problem
    a, e = (None if x is None else _adjoint(x) for x in (problem.a, problem.e))
    rhs = _adjoint(problem.rhs) if problem.action == "factor" else problem.rhs
    return problem._replace(a=a, e=e, rhs=rhs, adjoint=False)


def terms_of(problem: Problem, x: Array) -> list[list[Array]]:
    """The problem must hold its matrices, which may be stacks of one length."""
    action, a, e, _, rhs, _, discrete, *_ = without_adjoint(problem)
    assert a is not None
    if action == "sylvester" and e is not None:
        return [[a, x, e], [-x], [rhs]] if discrete else [[a, x], [x, e], [rhs]]
    middle, last = ([_adjoint(x), x], [rhs, _adjoint(rhs)]) if action == "factor" else ([x], [rhs])
    before, after = ([], []) if e is None else ([e], [_adjoint(e)])
    if discrete:
        return [[a, *middle, _adjoint(a)], [*before, -middle[0], *middle[1:], *after], last]
    return [[a, *middle, *after], [*before, *middle, _adjoint(a)], last]
