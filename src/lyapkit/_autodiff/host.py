"""The solves that a framework calls out to, on NumPy arrays."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lyapkit._common.magnitudes import Array
from lyapkit._equations.lyapunov import dlyap, lyap
from lyapkit._equations.riccati import care, dare
from lyapkit._equations.sylvester import dsylvester, sylvester
from lyapkit._systems.functions import h2norm

# Each function, and the order of its operands. A linear equation has its constant term last.
FUNCTIONS: dict[str, tuple[Any, str]] = {
    "lyap": (lyap, "AEQ"),
    "dlyap": (dlyap, "AEQ"),
    "sylvester": (sylvester, "ABC"),
    "dsylvester": (dsylvester, "ABC"),
    "care": (care, "ABQRSE"),
    "dare": (dare, "ABQRSE"),
    "h2norm": (h2norm, "ABCDE"),
}
RICCATI = "care", "dare"


class Call(NamedTuple):
    """Its operands are all float64 or all complex128, with one number of axes, or None.

    A call `with_nan` gives NaN for a member that has no result, and does not raise.
    """

    name: str
    options: tuple[tuple[str, bool], ...]
    with_nan: bool = False


def result_shapes(name: str, operands: Sequence[Any]) -> list[tuple[int, ...]]:
    """A norm is a 1×1 matrix."""
    shapes = [tuple(map(int, x.shape)) for x in operands if x is not None]
    leading = np.broadcast_shapes(*(shape[:-2] for shape in shapes))
    if name in RICCATI:
        n, m = shapes[1][-2:]
        return [(*leading, n, n), (*leading, m, n)]
    return [(*leading, 1, 1) if name == "h2norm" else (*leading, *shapes[-1][-2:])]


def _solve(call: Call, operands: Sequence[Array | None]) -> list[Array]:
    function, names = FUNCTIONS[call.name]
    result = function(**dict(zip(names, operands, strict=True)), **dict(call.options))
    if call.name in RICCATI:
        return [result.X, result.gain]
    return [np.asarray(result)[..., None, None] if call.name == "h2norm" else result]


def _solve_or_halve(call: Call, operands: Sequence[Array | None]) -> list[Array]:
    """A batch that fails is halved, until the members that fail stand alone."""
    try:
        return _solve(call, operands)
    except (ValueError, np.linalg.LinAlgError, OverflowError):
        shapes = result_shapes(call.name, operands)
    leading = shapes[0][:-2]
    if max(leading, default=1) <= 1:
        return [np.full(shape, np.nan) for shape in shapes]
    axis = int(np.argmax(leading))
    halves = [
        (x, x) if x is None or x.shape[axis] == 1 else np.array_split(x, 2, axis) for x in operands
    ]
    parts = [_solve_or_halve(call, half) for half in zip(*halves, strict=True)]
    return [np.concatenate(pair, axis) for pair in zip(*parts, strict=True)]


def solve(call: Call, *operands: Any) -> list[Array]:
    results = (_solve_or_halve if call.with_nan else _solve)(call, operands)
    return [np.ascontiguousarray(x, operands[0].dtype) for x in results]
