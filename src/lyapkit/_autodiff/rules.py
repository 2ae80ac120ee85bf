"""The implicit derivatives, for the arrays of any framework. None stands for an identity factor,
or for a tangent that is zero.

Each derivative is a sum of terms `left @ tangent @ right` and one more linear equation. The same
terms give the forward and the reverse mode. They are made of differentiable operations, so there
are derivatives of any order.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import reduce
from operator import add, matmul
from typing import Any, NamedTuple

from lyapkit._autodiff.host import RICCATI, Call

# Each operator is Σ sign · left X right. A factor is the index of an operand and whether its
# adjoint is meant, or None.
_A, _A_H, _SECOND, _SECOND_H = (0, False), (0, True), (1, False), (1, True)
_Factor = tuple[int, bool] | None
_OPERATORS: dict[str, list[tuple[int, _Factor, _Factor]]] = {
    "lyap": [(1, _A, _SECOND_H), (1, _SECOND, _A_H)],
    "dlyap": [(1, _A, _A_H), (-1, _SECOND, _SECOND_H)],
    "sylvester": [(1, _A, None), (1, None, _SECOND)],
    "dsylvester": [(1, _A, _SECOND), (-1, None, None)],
}


class Framework(NamedTuple):
    """`solve` is differentiable, and `divide(a, b)` is inv(a) b."""

    solve: Callable[[Call, Sequence[Any]], Sequence[Any]]
    divide: Callable[[Any, Any], Any]


class _Term(NamedTuple):
    """weight · left T right, where T is the tangent of operand `source`, or its adjoint."""

    source: int
    left: Any = None
    right: Any = None
    weight: float = 1
    is_adjoint: bool = False


class _Linearized(NamedTuple):
    """The tangent of X solves `call` for these two coefficients, with the `forcing` terms as its
    constant. A Riccati equation adds their adjoint, and has `weight` dK = Σ `of_gain`, in which
    the source after the operands is X.
    """

    call: Call
    coefficients: tuple[Any, Any]
    forcing: list[_Term]
    weight: Any = None
    of_gain: Sequence[_Term] = ()


def adjoint(x: Any) -> Any:
    return None if x is None else x.mT.conj()


def _product(*factors: Any, weight: float = 1) -> Any:
    result = reduce(matmul, [x for x in factors if x is not None])
    return result if weight == 1 else weight * result


def _total(parts: Iterable[Any]) -> Any:
    given = [x for x in parts if x is not None]
    return reduce(add, given) if given else None


def _factor(operands: Sequence[Any], factor: _Factor) -> Any:
    if factor is None:
        return None
    return adjoint(operands[factor[0]]) if factor[1] else operands[factor[0]]


def apply_operator(name: str, coefficients: Sequence[Any], x: Any) -> Any:
    """The part of a linear equation that holds X."""
    return _total(
        _product(_factor(coefficients, left), x, _factor(coefficients, right), weight=sign)
        for sign, left, right in _OPERATORS[name]
    )


def _linear_terms(
    name: str, operands: Sequence[Any], x: Any, is_wanted: Sequence[bool]
) -> Iterator[_Term]:
    yield _Term(2)
    for sign, left, right in _OPERATORS[name]:
        if left and is_wanted[left[0]]:
            yield _Term(left[0], None, _product(x, _factor(operands, right)), sign, left[1])
        if right and is_wanted[right[0]]:
            yield _Term(right[0], _product(_factor(operands, left), x), None, sign, right[1])


def _linearize_riccati(call: Call, operands: Sequence[Any], x: Any, gain: Any) -> _Linearized:
    """X solves the closed loop's Lyapunov equation, which is stationary in the gain."""
    a, b, _, r, _, e = operands
    of_a, of_b, of_q, of_r, of_s, of_e, of_x = range(7)
    closed = a - b @ gain
    with_e, with_closed, with_b = (_product(adjoint(each), x) for each in (e, closed, b))
    is_discrete = call.name == "dare"
    beside_a = with_closed if is_discrete else with_e
    forcing = [
        _Term(of_a, beside_a),
        _Term(of_b, beside_a, gain, -1),
        _Term(of_q, weight=0.5),
        _Term(of_r, adjoint(gain), gain, 0.5),
        _Term(of_s, None, gain, -1),
        _Term(of_e, with_e, None, -1) if is_discrete else _Term(of_e, with_closed),
    ]
    of_gain = [
        _Term(of_b, None, adjoint(beside_a), is_adjoint=True),
        _Term(of_r, None, gain, -1),
        _Term(of_s, is_adjoint=True),
        _Term(of_x, adjoint(b), closed if is_discrete else e),
    ]
    if is_discrete:
        of_gain += [_Term(of_a, with_b), _Term(of_b, with_b, gain, -1)]
    else:
        of_gain += [_Term(of_e, with_b)]
    call = call._replace(name="dlyap" if is_discrete else "lyap")
    weight = r + with_b @ b if is_discrete else r
    return _Linearized(call, (adjoint(closed), adjoint(e)), forcing, weight, of_gain)


def _linearize(
    call: Call, operands: Sequence[Any], results: Sequence[Any], is_wanted: Sequence[bool]
) -> _Linearized:
    # A tangent that is not finite is passed on, as the frameworks' own operations do.
    kept = tuple(option for option in call.options if option[0] in ("balance", "refine"))
    call = Call(call.name, kept, with_nan=True)
    if call.name in RICCATI:
        return _linearize_riccati(call, operands, *results)
    forcing = list(_linear_terms(call.name, operands, results[0], is_wanted))
    return _Linearized(call, (operands[0], operands[1]), forcing)


def _push(terms: Iterable[_Term], tangents: Sequence[Any]) -> Any:
    return _total(
        _product(left, adjoint(tangents[k]) if is_adjoint else tangents[k], right, weight=weight)
        for k, left, right, weight, is_adjoint in terms
        if tangents[k] is not None
    )


def _pull(terms: Iterable[_Term], source: int, cotangent: Any) -> Iterator[Any]:
    for k, left, right, weight, is_adjoint in terms:
        if k == source and cotangent is not None:
            part = _product(adjoint(left), cotangent, adjoint(right), weight=weight)
            yield adjoint(part) if is_adjoint else part


def forward(
    framework: Framework,
    call: Call,
    operands: Sequence[Any],
    results: Sequence[Any],
    tangents: Sequence[Any],
) -> tuple[Any, ...]:
    """The tangents of the results. At least one operand must have one."""
    own = _linearize(call, operands, results, [x is not None for x in tangents])
    constant = _push(own.forcing, tangents)
    if call.name not in RICCATI:
        return tuple(framework.solve(own.call, [*own.coefficients, constant]))
    (of_x,) = framework.solve(own.call, [*own.coefficients, constant + adjoint(constant)])
    return of_x, framework.divide(own.weight, _push(own.of_gain, [*tangents, of_x]))


def reverse(
    framework: Framework,
    call: Call,
    operands: Sequence[Any],
    results: Sequence[Any],
    cotangents: Sequence[Any],
    is_wanted: Sequence[bool],
) -> list[Any]:
    """The adjoint of `forward`: the operands' cotangents, with the leading axes of the results."""
    own = _linearize(call, operands, results, is_wanted)
    of_x, of_gain = cotangents[0], None
    if call.name in RICCATI:
        if cotangents[1] is not None:
            of_gain = framework.divide(adjoint(own.weight), cotangents[1])
        of_x = _total([of_x, *_pull(own.of_gain, len(operands), of_gain)])
        of_x = of_x + adjoint(of_x)
    (y,) = framework.solve(own.call, [*map(adjoint, own.coefficients), of_x])
    return [
        _total([*_pull(own.forcing, k, y), *_pull(own.of_gain, k, of_gain)]) if wanted else None
        for k, wanted in enumerate(is_wanted)
    ]
