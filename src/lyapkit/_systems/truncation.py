"""Balanced truncation of a stable system, by the square-root method."""

from typing import NamedTuple, TypeAlias

import numpy as np

from lyapkit._accuracy.driver import TOLERANCE
from lyapkit._common.magnitudes import EPS, Array
from lyapkit._core import SchurSystem, matmul
from lyapkit._systems.poles import Poles, projected_precisely
from lyapkit._systems.reading import Model

# An error of the response is sampled within each resonance, where it is at least half of its peak.
# It can be larger again between two resonances, whose errors add up.
SAMPLING = 4


class HankelBases(NamedTuple):
    """left E right = u Σ vh, where the Gramians are leftᴴ left and right rightᴴ."""

    left: Array
    u: Array
    vh: Array
    right: Array


class Whole(NamedTuple):
    """The system that a stable part has been split off, and the size of its response."""

    system: SchurSystem
    poles: Poles
    gain: float


class Balancing(NamedTuple):
    """A stable system, its Hankel singular values, and what balances it, unless it is balanced.

    `uncertainty` is what rounding, and the values that are missing, add to every error bound.
    A dense model has its Schur form in `system`. The projection of a sparse one has none, and
    `dc_gain` is that of the sparse model, kept poles included, if it is finite.
    """

    model: Model
    values: Array
    bases: HankelBases | None
    system: SchurSystem | None = None
    uncertainty: float = 0.0
    whole: Whole | None = None
    dc_gain: Array | None = None

    def given_system(self) -> SchurSystem | None:
        return self.system if self.whole is None else self.whole.system

    def minimal_order(self) -> int:
        """The number of states above the level of rounding."""
        level = len(self.values) * EPS * self.values[0] if len(self.values) else 0
        known = len(self.model.a) if self.bases is None else int(self.bases.u.shape[1])
        return min(int(np.count_nonzero(self.values > level)), known)

    def has_weak_states(self, order: int) -> bool:
        """Whether a rounding of the first value is more than the tolerance of one that is kept."""
        return order > 0 and bool(EPS * self.values[0] > TOLERANCE * self.values[order - 1])

    def tails(self) -> Array:
        """For each order, twice the sum of the values that it drops."""
        tails = np.zeros(len(self.values) + 1)
        np.add.accumulate(2 * self.values[::-1], out=tails[-2::-1])
        return tails

    def truncated(self, order: int, is_precise: bool = False) -> Model:
        """The leading balanced states. If it `is_precise`, products have twice the digits."""
        a, b, c, d, e, dt = self.model
        if self.bases is None:
            return Model(
                a[:order, :order].copy(), b[:order].copy(), c[:, :order].copy(), d, None, dt
            )
        (outer, u, vh, inner), weights = self.bases, self.values[:order] ** -0.5
        left = matmul(u[:, :order].conj().T, outer)
        inputs = matmul(left, b)
        weights = weights * signs_of(inputs)
        rows = weights.conj()[:, None]
        left, right = rows * left, matmul(inner, vh[:order].conj().T) * weights
        if is_precise:
            return projected_precisely(self.model, left, right)
        a, b = matmul(left, matmul(a, right)), rows * inputs
        if self.has_weak_states(order):  # E is then not quite the identity
            e = matmul(left, right if e is None else matmul(e, right))
            a, b = np.hsplit(np.linalg.solve(e, np.hstack([a, b])), [order])
        return Model(a, b, matmul(c, right), d, None, dt)


# The part of a model that is kept as it is, if there is one, and the balancing of the rest.
Parts: TypeAlias = tuple[Model | None, Balancing]


def signs_of(b: Array) -> Array:
    """A balanced state is unique but for its sign. These make its largest entry of B positive."""
    if not b.size:
        return np.ones(len(b))
    largest = b[np.arange(len(b)), abs(b).argmax(1)]
    is_complex = largest.dtype.kind == "c"
    return np.asarray(np.exp(1j * np.angle(largest)) if is_complex else np.copysign(1, largest))
