"""Broadcasts the operands, and runs the native loop over them."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from lyapkit import _core
from lyapkit._magnitudes import Array
from lyapkit._plain.arrays import COMPLEX, REAL, in_double_precision, is_native
from lyapkit._plain.problem import Problem, spread
from lyapkit._plain.progress import Report, part

# A stack of another dtype is converted about this many entries at a time.
_PIECE = 2**15


def run(problem: Problem, report: Report) -> tuple[Array, Array | None]:
    """The results, and each one's status unless all are plain successes."""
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
        return result, None

    packed, has_e = (None, e is not None) if form is None else (form.packed, form.has_e)
    code, modes = _core.ACTIONS[action], (has_e, discrete, adjoint, balance)
    if not is_stack:
        found = _core.solve_stack(code, a, e, packed, rhs, result, *modes, report)
        return result, np.array(found[0]) if found else None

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
    return result, statuses.transpose(np.argsort(axes).tolist()) if statuses.any() else None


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
