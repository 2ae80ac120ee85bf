"""Broadcasts the operands, and runs the native loop over them."""

import math
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np

from lyapkit import _core
from lyapkit._common import forms
from lyapkit._common.arrays import COMPLEX, REAL, in_double_precision, is_native
from lyapkit._common.magnitudes import Array
from lyapkit._common.progress import Report, part
from lyapkit._common.result import Result

# A stack of another dtype is converted about this many entries at a time.
_PIECE = 2**15
# A reduction takes about as long as this many solves.
_REDUCTION = 2.5
# Up to this order a reduction takes less than a call, and real equations seldom need one.
_BRIEF_ORDER = 10


# Those of `_core.solve_stack`: discrete, adjoint, balance and tolerance.
Modes: TypeAlias = tuple[bool, bool, bool, float]
# What it returns unless all are accepted: the statuses, the errors and any packed form.
Failures: TypeAlias = tuple[bytearray, bytes, Array | None]


def spread(array: Array, leading: tuple[int, ...]) -> Array:
    return np.broadcast_to(array, leading + array.shape[-2:])


def run(
    code: int,
    operands: dict[str, Array],
    shape: tuple[int, ...],
    modes: Modes,
    form: forms.Form | None,
    report: Report,
) -> tuple[Result, Array | None]:
    """The solutions, of this shape, and the packed form if a single equation is not accepted.

    The operands are A, any second matrix, and the right-hand side.
    """
    a, *others, rhs = operands.values()
    e = others[0] if others else None
    is_complex = a.dtype.kind == "c" or rhs.dtype.kind == "c"
    is_stack = a.ndim > 2 or rhs.ndim > 2
    if e is not None:
        is_complex, is_stack = is_complex or e.dtype.kind == "c", is_stack or e.ndim > 2
    leading = leading_shape(operands) if is_stack else ()
    result = np.empty((*leading, *shape[::-1]), COMPLEX if is_complex else REAL).swapaxes(-1, -2)
    if result.size == 0:
        return Result(result), None

    packed = None if form is None else form.packed
    if not is_stack:
        found = _core.solve_stack(code, a, e, packed, rhs, result, *modes, report)
        return (read_failure(result, found), found[2]) if found else (Result(result), None)

    a, e = spread(a, leading), None if e is None else spread(e, leading)
    # The axes along which A and E do not change go last, so that they are reduced once.
    axes = sorted(
        range(len(leading)), key=lambda k: all(x is None or x.strides[k] == 0 for x in (a, e))
    )
    e = None if e is None else e.transpose(*axes, -2, -1)
    a, rhs, out = (x.transpose(*axes, -2, -1) for x in (a, spread(rhs, leading), result))
    converted = [x for x in (a, e, rhs) if x is not None and not is_native(x)]
    sizes = [x.shape[-2] * x.shape[-1] for x in converted if any(x.strides[:-2])]
    places, total = out.shape[:-2], math.prod(leading)
    is_shared = not any(x is not None and any(x.strides[:-2]) for x in (a, e))
    if (
        is_shared
        and packed is None
        and shape[0] > _BRIEF_ORDER
        and code != _core.ACTIONS["sylvester"]
    ):
        share = _REDUCTION / (_REDUCTION + total)
        packed = _shared_form(code, a, e, is_complex, modes, part(report, 0, share))
        report = part(report, share, 1)
    failures: tuple[Array, Array] | None = None
    done = 0
    for piece in pieces(places, _PIECE // max(1, *sizes) if sizes else total):
        own_a, own_rhs = in_double_precision(a[piece]), in_double_precision(rhs[piece])
        own_e = None if e is None else in_double_precision(e[piece])
        before, done = done, done + math.prod(own_rhs.shape[:-2])
        arrays = own_a, own_e, packed, own_rhs, out[piece]
        own_report = part(report, before / total, done / total)
        if found := _core.solve_stack(code, *arrays, *modes, own_report):
            failures = failures or (np.zeros(places), np.zeros(places, np.uint8))
            for whole, own in zip(failures, _errors_and_statuses(found), strict=True):
                whole[piece] = own.reshape(own_rhs.shape[:-2])
        if report is not None:
            report(done / total)
    back = np.argsort(axes).tolist()
    return Result(result, *(each.transpose(back) for each in failures or ())), None


def _shared_form(
    code: int, a: Array, e: Array | None, is_complex: bool, modes: Modes, report: Report
) -> Array | None:
    """The one form of all the equations. If it fails, they are left to report that."""
    first = (0,) * (a.ndim - 2)
    a, e = in_double_precision(a[first]), None if e is None else in_double_precision(e[first])
    discrete, _, balance, _ = modes
    needs_regular_e = code == _core.ACTIONS["factor"] or not discrete
    options = is_complex, discrete, balance, True, report, needs_regular_e
    packed, status = _core.reduce_form(a, e, *options)
    return None if status else packed


def _errors_and_statuses(found: Failures) -> tuple[Array, Array]:
    if forms.NO_MEMORY in found[0]:
        raise MemoryError("cannot allocate the workspace for checking the result")
    return np.frombuffer(found[1]), np.frombuffer(found[0], np.uint8)


def read_failure(solution: Array, found: Failures) -> Result:
    """The result of a single equation that the native code has not accepted."""
    errors, statuses = _errors_and_statuses(found)
    return Result(solution, errors.item(), statuses.item())


def pieces(shape: tuple[int, ...], most: int) -> Iterator[tuple[Any, ...]]:
    """Indices that cover the shape in C order, with at most max(8, most) places each."""
    most, inner = max(8, most), math.prod(shape[1:])
    if inner <= most:
        step = most // inner
        yield from ((slice(start, start + step),) for start in range(0, shape[0], step))
    else:
        yield from ((i, *rest) for i in range(shape[0]) for rest in pieces(shape[1:], most))


def leading_shape(operands: dict[str, Array]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*(array.shape[:-2] for array in operands.values()))
    except ValueError:
        shapes = ", ".join(f"{name} has shape {array.shape}" for name, array in operands.items())
        raise ValueError(f"the stacks do not broadcast: {shapes}") from None
