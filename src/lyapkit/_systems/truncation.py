"""Balanced truncation of a stable system, by the square-root method."""

from typing import NamedTuple

import numpy as np

from lyapkit._accuracy.driver import TOLERANCE
from lyapkit._common.magnitudes import EPS, Array
from lyapkit._core import SchurSystem, matmul
from lyapkit._systems.reading import Model


class HankelBases(NamedTuple):
    """left E right = u Σ vh, where the Gramians are leftᴴ left and right rightᴴ."""

    left: Array
    u: Array
    vh: Array
    right: Array


class Balancing(NamedTuple):
    """A stable system, its Hankel singular values, and what balances it.

    If the model is the Schur form of another, `system` holds both. `uncertainty` is what the
    errors of the values, and the values that are missing, add to every error bound.
    """

    model: Model
    values: Array
    bases: HankelBases
    system: SchurSystem | None = None
    uncertainty: float = 0.0

    def minimal_order(self) -> int:
        """The number of states above the level of rounding."""
        level = len(self.values) * EPS * self.values[0] if len(self.values) else 0
        return min(int(np.count_nonzero(self.values > level)), int(self.bases.u.shape[1]))

    def _projections(self, order: int) -> tuple[Array, Array]:
        """Onto the leading balanced states, and back. They take E to the identity."""
        (outer, u, vh, inner), weights = self.bases, self.values[:order] ** -0.5
        left = matmul(u[:, :order].conj().T, outer)
        # A balanced state is unique but for its sign. Its largest entry of B is made positive.
        inputs = matmul(left, self.model.b)
        if inputs.size:
            largest = inputs[np.arange(order), abs(inputs).argmax(1)]
            is_complex = largest.dtype.kind == "c"
            weights = (
                weights * np.exp(1j * np.angle(largest))
                if is_complex
                else np.copysign(weights, largest)
            )
        return weights.conj()[:, None] * left, matmul(inner, vh[:order].conj().T) * weights

    def truncated(self, order: int, match_dc: bool) -> Model:
        a, b, c, d, e, dt = self.model
        left, right = self._projections(order)
        if not match_dc:
            a = matmul(left, a @ right if self.model.is_sparse else matmul(a, right))
            return Model(a, matmul(left, b), matmul(c, right), d, None, dt)
        # The singular perturbation is the truncation of the system in 1/s, or in 1/(z − 1). This
        # way it matches the DC gain without the states that are dropped (Liu and Anderson 1989).
        states = _solve_at_dc(self.model, np.hstack([right if e is None else e @ right, b]))
        inner, outer = left @ (states if e is None else e @ states), c @ states
        a = np.linalg.inv(inner[:, :order])
        b, c, dc_gain = a @ inner[:, order:], outer[:, :order] @ a, d - outer[:, order:]
        if self.system is not None:
            # The Schur form's DC gain is right only beside the peak gain, which may be far larger.
            given, error, _ = self.system.dc_gain()
            if error < TOLERANCE:
                dc_gain = given if self.system.is_complex else given.real
        d = dc_gain + outer[:, :order] @ b
        return Model(a + np.eye(order) * bool(dt), b, c, d, None, dt)


def _solve_at_dc(model: Model, rhs: Array) -> Array:
    """Solve with A, or in discrete time with A − E."""
    a, _, _, _, e, dt = model
    if not model.is_sparse:
        return np.linalg.solve(a - (np.eye(len(a)) if e is None else e) if dt else a, rhs)
    from scipy.sparse import identity
    from scipy.sparse.linalg import splu

    a = a - (identity(len(rhs), format="csc") if e is None else e) if dt else a
    return np.asarray(splu(a.astype(np.result_type(a.dtype, rhs)).tocsc()).solve(rhs))
