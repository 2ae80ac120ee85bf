"""Broadcasts the operands, runs the native loop, and reports the first equation that fails."""

import math
import sys
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lyapkit import _core
from lyapkit._plain import balance_check, forms, outcomes
from lyapkit._plain.arrays import (
    COMPLEX,
    REAL,
    Array,
    in_double_precision,
    is_native,
    largest_part,
    require_finite,
)
from lyapkit._plain.errors import IllConditionedWarning
from lyapkit._plain.progress import Report, part

# A stack of another dtype is converted about this many entries at a time.
_PIECE = 2**15


class Problem(NamedTuple):
    """Either `a` and `e` are given, or their `form`. A Sylvester equation has its B in `e`."""

    action: str
    a: Array | None
    e: Array | None
    form: forms.Form | None
    rhs: Array
    rhs_name: str
    discrete: bool
    adjoint: bool
    balance: bool
    warns: bool = True
    given: tuple[Array, Array | None] | None = None  # the A and E of a balanced form

    def operands(self) -> dict[str, Array]:
        e_name = "B" if self.action == "sylvester" else "E"
        named = {"A": self.a, e_name: self.e, self.rhs_name: self.rhs}
        return {name: array for name, array in named.items() if array is not None}


def solve(problem: Problem, report: Report = None) -> Array:
    action, a, e, form, rhs, _, discrete, adjoint, balance, *_ = problem
    shape = rhs.shape[-2:]
    if action == "factor":
        shape = (shape[adjoint],) * 2
    is_complex, is_stack = form is not None and form.is_complex, False
    for array in (a, e, rhs):
        if array is not None:
            is_complex |= array.dtype.kind == "c"
            is_stack |= array.ndim > 2
    leading = _leading_shape(problem) if is_stack else ()
    result = np.empty((*leading, *shape[::-1]), COMPLEX if is_complex else REAL).swapaxes(-1, -2)
    if result.size == 0:
        return result

    packed, has_e = (None, e is not None) if form is None else (form.packed, form.has_e)
    code, modes = _core.ACTIONS[action], (has_e, discrete, adjoint, balance)
    if not is_stack:
        if found := _core.solve_stack(code, a, e, packed, rhs, result, *modes, report):
            _signal(problem, np.array(found[0]), result)
        return result

    a, e = (None if x is None else spread(x, leading) for x in (a, e))
    # The axes along which A and E do not change go last, so that they are reduced once.
    axes = sorted(
        range(len(leading)), key=lambda k: all(x is None or x.strides[k] == 0 for x in (a, e))
    )
    a, e = (None if x is None else x.transpose(*axes, -2, -1) for x in (a, e))
    rhs, out = (x.transpose(*axes, -2, -1) for x in (spread(rhs, leading), result))
    statuses = np.zeros(out.shape[:-2], np.uint8)
    converted = [x for x in (a, e, rhs) if x is not None and not is_native(x)]
    sizes = [x.shape[-2] * x.shape[-1] for x in converted if any(x.strides[:-2])]
    done = 0
    for piece in _pieces(statuses.shape, _PIECE // max(1, *sizes) if sizes else statuses.size):
        own_a, own_e = (None if x is None else in_double_precision(x[piece]) for x in (a, e))
        own_rhs = in_double_precision(rhs[piece])
        before, done = done, done + statuses[piece].size
        own_report = part(report, before / statuses.size, done / statuses.size)
        operands = own_a, own_e, packed, own_rhs, out[piece]
        if found := _core.solve_stack(code, *operands, *modes, own_report):
            statuses[piece] = np.frombuffer(found, np.uint8).reshape(own_rhs.shape[:-2])
        if report is not None:
            report(done / statuses.size)
    if statuses.any():
        _signal(problem, statuses.transpose(np.argsort(axes).tolist()), result)
    return result


def _pieces(shape: tuple[int, ...], most: int) -> Iterator[tuple[Any, ...]]:
    """Indices that cover the shape in C order, with at most max(8, most) places each."""
    most, inner = max(8, most), math.prod(shape[1:])
    if inner <= most:
        step = most // inner
        yield from ((slice(start, start + step),) for start in range(0, shape[0], step))
    else:
        yield from ((i, *rest) for i in range(shape[0]) for rest in _pieces(shape[1:], most))


def _leading_shape(problem: Problem) -> tuple[int, ...]:
    operands = problem.operands()
    try:
        return np.broadcast_shapes(*(array.shape[:-2] for array in operands.values()))
    except ValueError:
        shapes = ", ".join(f"{name} has shape {array.shape}" for name, array in operands.items())
        raise ValueError(f"the stacks do not broadcast: {shapes}") from None


def spread(array: Array, leading: tuple[int, ...]) -> Array:
    return np.broadcast_to(array, leading + array.shape[-2:])


def _signal(problem: Problem, statuses: Array, result: Array) -> None:
    doubts: dict[tuple[Any, ...], str] = {}
    count = 0
    strides = [spread(x, statuses.shape).strides for x in (problem.a, problem.e) if x is not None]
    for flat in np.flatnonzero(statuses):
        index = tuple(map(int, np.unravel_index(flat, statuses.shape)))
        status = int(statuses[index])
        if status >= forms.NOT_FINITE:
            for name, array in problem.operands().items():
                require_finite(name, array, index)
        if status == forms.IN_DOUBT:
            if _settle(_member(problem, statuses.shape, index), result[index]):
                continue
            if not np.isfinite(result[index]).all():
                status = forms.OVERFLOW
        count += 1
        # The same A and E get the same verdict.
        key = (status, *(i for k, i in enumerate(index) if any(each[k] for each in strides)))
        if key not in doubts:
            doubts[key] = outcomes.judge(status, _equation(problem, statuses.shape, index))
    if count and problem.warns:
        warn(next(iter(doubts.values())) + and_others(count))


def _member(problem: Problem, leading: tuple[int, ...], index: tuple[int, ...]) -> Problem:
    """One equation of the stack, on its own matrices and in the units given."""
    a, e, rhs = (
        None if x is None else in_double_precision(spread(x, leading)[index])
        for x in (*(problem.given or (problem.a, problem.e)), problem.rhs)
    )
    assert rhs is not None
    return problem._replace(a=a, e=e, form=None, rhs=rhs, balance=False, warns=False)


def _residual(problem: Problem, x: Array) -> balance_check.Residual:
    action, a, e, _, rhs, _, discrete, adjoint, *_ = problem
    assert a is not None
    if action == "sylvester" and e is not None:
        return balance_check.measure(balance_check.sylvester_terms(a, e, rhs, x, discrete))
    terms = balance_check.lyapunov_terms(a, e, rhs, x, discrete, adjoint, action == "factor")
    return balance_check.measure(terms)


def _settle(member: Problem, x: Array) -> bool:
    """Replace x by the unbalanced solution if balancing did harm. Tell whether x is then sound."""
    residual = _residual(member, x)
    if residual.is_stable and residual.is_credible:
        return True
    try:
        unbalanced = solve(member)
    except np.linalg.LinAlgError:
        return False
    except OverflowError:
        if not residual.is_stable:
            x[...] = np.inf
        return False
    if largest_part(unbalanced) < np.finfo(float).tiny:  # then no result has a small residual
        x[...] = unbalanced
        return True
    other = _residual(member, unbalanced)
    if not residual.is_stable or other.by_entries < residual.by_entries:
        x[...], residual = unbalanced, other
    return residual.is_credible


def _equation(
    problem: Problem, leading: tuple[int, ...], index: tuple[int, ...]
) -> outcomes.Equation:
    a, e = (
        None if x is None else in_double_precision(spread(x, leading)[index])
        for x in (problem.a, problem.e)
    )
    where, form, other = outcomes.place(index), problem.form, None
    # Only the eigenvalues of a Sylvester equation are needed, and those are never out of reach.
    discrete = problem.discrete and problem.action != "sylvester"
    reduce = partial(forms.reduce, discrete=discrete, balance=problem.balance, where=where)
    if problem.action == "sylvester" and e is not None:
        other, e = reduce(e, None).spectrum(), None
    if form is None:
        assert a is not None
        form = reduce(a, e, as_complex=problem.rhs.dtype.kind == "c")
    needs_stability = problem.action == "factor"
    return outcomes.Equation(
        form.spectrum(), other, problem.discrete, form.has_e, needs_stability, index
    )


def warn(message: str) -> None:
    """Warn, pointing at the first frame outside lyapkit."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("lyapkit."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, IllConditionedWarning, stacklevel=level)


def and_others(count: int) -> str:
    return f" (and {count - 1} more in the stack)" if count > 1 else ""
