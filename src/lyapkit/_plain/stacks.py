"""Broadcasts the operands, runs the native loop, and reports the first equation that fails."""

import sys
import warnings
from typing import NamedTuple

import numpy as np

from lyapkit import _core
from lyapkit._plain import forms, outcomes
from lyapkit._plain.arrays import COMPLEX, REAL, Array, require_finite
from lyapkit._plain.errors import IllConditionedWarning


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

    def operands(self) -> dict[str, Array]:
        e_name = "B" if self.action == "sylvester" else "E"
        named = {"A": self.a, e_name: self.e, self.rhs_name: self.rhs}
        return {name: array for name, array in named.items() if array is not None}


def solve(problem: Problem) -> Array:
    action, a, e, form, rhs, _, discrete, adjoint = problem
    shape = rhs.shape[-2:]
    if action == "factor":
        shape = (shape[adjoint],) * 2
    is_complex, is_stack = form is not None and form.is_complex, False
    for array in (a, e, rhs):
        if array is not None:
            is_complex |= array.itemsize > REAL.itemsize
            is_stack |= array.ndim > 2
    leading = _leading_shape(problem) if is_stack else ()
    result = np.empty((*leading, *shape[::-1]), COMPLEX if is_complex else REAL).swapaxes(-1, -2)
    if result.size == 0:
        return result

    out, axes = result, list(range(len(leading)))
    if is_stack:
        a, e = (None if x is None else _spread(x, leading) for x in (a, e))
        # The axes along which A and E do not change go last, so that they are reduced once.
        axes.sort(key=lambda k: all(x is None or x.strides[k] == 0 for x in (a, e)))
        a, e = (None if x is None else x.transpose(*axes, -2, -1) for x in (a, e))
        rhs, out = (x.transpose(*axes, -2, -1) for x in (_spread(rhs, leading), result))
    packed, has_e = (None, e is not None) if form is None else (form.packed, form.has_e)
    statuses = _core.solve_stack(
        _core.ACTIONS[action], a, e, packed, rhs, out, has_e, discrete, adjoint
    )
    if statuses is not None:
        in_order = np.frombuffer(statuses, np.uint8).reshape(out.shape[:-2])
        _report(problem, in_order.transpose(np.argsort(axes).tolist()))
    return result


def _leading_shape(problem: Problem) -> tuple[int, ...]:
    operands = problem.operands()
    try:
        return np.broadcast_shapes(*(array.shape[:-2] for array in operands.values()))
    except ValueError:
        shapes = ", ".join(f"{name} has shape {array.shape}" for name, array in operands.items())
        raise ValueError(f"the stacks do not broadcast: {shapes}") from None


def _spread(array: Array, leading: tuple[int, ...]) -> Array:
    return np.broadcast_to(array, leading + array.shape[-2:])


def _report(problem: Problem, statuses: Array) -> None:
    doubts = []
    for flat in np.flatnonzero(statuses):
        index = tuple(map(int, np.unravel_index(flat, statuses.shape)))
        for name, array in problem.operands().items():
            require_finite(name, array, index)
        doubts.append(outcomes.judge(statuses[index], _equation(problem, statuses.shape, index)))
    others = f" (and {len(doubts) - 1} more in the stack)" if len(doubts) > 1 else ""
    warnings.warn(doubts[0] + others, IllConditionedWarning, stacklevel=_callers_level())


def _equation(
    problem: Problem, leading: tuple[int, ...], index: tuple[int, ...]
) -> outcomes.Equation:
    a, e = (None if x is None else _spread(x, leading)[index] for x in (problem.a, problem.e))
    where, form, other = outcomes.place(index), problem.form, None
    if problem.action == "sylvester" and e is not None:
        other, e = forms.reduce(e, None, where=where).spectrum(), None
    if form is None:
        assert a is not None
        form = forms.reduce(a, e, as_complex=problem.rhs.dtype == COMPLEX, where=where)
    needs_stability = problem.action == "factor"
    return outcomes.Equation(
        form.spectrum(), other, problem.discrete, form.has_e, needs_stability, index
    )


def _callers_level() -> int:
    """The `stacklevel` of the first frame outside lyapkit, for the caller of this function."""
    level, frame = 1, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("lyapkit."):
        level, frame = level + 1, frame.f_back
    return level
