"""The discrete Riccati equation whose R + Bᴴ X B is singular, as exact measurements make it.

Its pencil is singular, and many gains are optimal. X is still the limit of the solutions as costs
that are added to each state and input vanish, and their gains tend to one that stabilizes.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from lyapkit._accuracy.driver import TOLERANCE
from lyapkit._common import forms
from lyapkit._common.magnitudes import EPS, Array, frobenius_norm
from lyapkit._common.result import Result

# The added costs, relative to the diagonals of X and of R + Bᴴ X B. Extrapolation from the first
# two leaves about 2**-42, and the last is lost in the rounding of Q.
_COSTS = [2.0**-bits for bits in range(18, 61, 6)]
# A weight of a thousand roundings counts as zero. X can seem to have converged at a cost that hides
# a small weight, so the costs always go down to this.
_NEGLIGIBLE = 2.0**-42
# An R that is further than this from singular is not why a solve has failed.
_SMALL = EPS**0.5

# The first result of the equation in which these matrices are replaced.
_Solve: TypeAlias = Callable[[dict[str, Array]], Result]


class Limit(NamedTuple):
    """The eigenvalues and the gain are those for the small `cost`. The error is that of X."""

    x: Array
    eigenvalues: Array
    gain: Array
    cost: float
    error: float


def _positive(sizes: Array) -> Array:
    """Each zero becomes the least of the others."""
    return np.where(sizes > 0, sizes, sizes[sizes > 0].min() if (sizes > 0).any() else 1)


def _input_sizes(matrices: dict[str, Array], x: Array) -> Array:
    """The diagonal of R + Bᴴ X B, if no terms cancelled."""
    b = abs(matrices["B"])
    return _positive(abs(matrices["R"].diagonal()) + (b * (abs(x) @ b)).sum(axis=0))


def _is_near_singular(matrices: dict[str, Array], x: Array, sizes: Array, distance: float) -> bool:
    """Whether R + Bᴴ X B is, in the units that make the inputs' sizes 1."""
    weight = matrices["R"] + matrices["B"].conj().T @ x @ matrices["B"]
    weight = weight / np.sqrt(sizes) / np.sqrt(sizes)[:, None]
    return bool(np.isfinite(weight).all() and abs(np.linalg.eigvalsh(weight)).min() <= distance)


def has_singular_weight(matrices: dict[str, Array], x: Array) -> bool:
    """Whether R + Bᴴ X B is singular, or nearly so."""
    return "R" in matrices and _is_near_singular(matrices, x, _input_sizes(matrices, x), _SMALL)


def _solutions(
    matrices: dict[str, Array], solve: _Solve, x: Array, costs: list[float]
) -> Iterator[Limit]:
    """Those that are found accurately. x gives the sizes of the states and the inputs."""
    e = matrices.get("E")
    states = x.diagonal() if e is None else (abs(e) * (x @ abs(e))).sum(axis=0)
    sizes = {"Q": states, "R": _input_sizes(matrices, x)}
    for cost in costs:
        result = solve({name: matrices[name] + np.diag(cost * sizes[name]) for name in sizes})
        if result.status in (0, forms.INACCURATE) and result.error[0] < TOLERANCE:
            solution, eigenvalues, gain = result.value
            yield Limit(solution, eigenvalues, gain, cost, result.error[0])


def limit_of_small_costs(matrices: dict[str, Array], solve: _Solve) -> Limit | None:
    """The limit, if it is found and R + Bᴴ X B is singular there."""
    # The diagonal of Q stands in for |X|, until a first solve has shown its sizes.
    sizes = np.diag(_positive(abs(matrices["Q"].diagonal())))
    if not _is_near_singular(matrices, 0 * sizes, _input_sizes(matrices, sizes), _SMALL):
        return None
    if (first := next(_solutions(matrices, solve, sizes, _COSTS[:3]), None)) is None:
        return None
    sizes = np.maximum(abs(first.x), sizes)
    # X is linear in a small cost, so Richardson's extrapolation goes to the limit. With a pole near
    # the circle X goes as the root of the cost, and each step is still more than what remains.
    limits = (
        new._replace(x=new.x + (new.x - old.x) * (new.cost / (old.cost - new.cost)))
        for old, new in pairwise(_solutions(matrices, solve, sizes, _COSTS))
    )
    best = None
    for old, new in pairwise(limits):
        error = frobenius_norm(new.x - old.x) / (frobenius_norm(new.x) or 1) + new.error
        if best is None or new.cost >= _NEGLIGIBLE or error < best.error:
            best = new._replace(error=error)
        if new.cost <= _NEGLIGIBLE and best.error < TOLERANCE:
            break
    if best is None:
        return None
    inputs, distance = _input_sizes(matrices, sizes), max(best.error, _NEGLIGIBLE)
    return best if _is_near_singular(matrices, best.x, inputs, distance) else None
