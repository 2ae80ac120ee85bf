"""Chooses ADI's shifts to minimize the residual of a projected equation (Kürschner 2019)."""

import numpy as np

from lyapkit._common.magnitudes import EPS, Array
from lyapkit._low_rank.pencil import Pencil, row_blocks

# Eigenvalues of a Gram matrix below this part of the largest are mostly rounding error.
_GRAM_RESOLUTION = 100 * EPS
# The numbers of steps with one shift for which its gain is predicted.
_REPEATS = 2 ** np.arange(5)


class Projection:
    """The residual factor w as a sum of Ritz vectors of a e⁻¹, from the span of w and e `latest`.

    A step with the shift p multiplies the part with the Ritz value θ by (θ − p̄) / (θ + p).
    """

    def __init__(self, pencil: Pencil, latest: Array, w: Array) -> None:
        self._is_real = pencil.is_real
        states = pencil.solve_e(w)
        self._basis = _basis(pencil, [latest, states])
        pencil.budget.spend_on_basis(*self._basis.shape)
        gram, of_a, of_w = (np.zeros(()),) * 3
        for rows, au, eu in pencil.products(self._basis):
            left = eu.conj().T
            gram, of_a, of_w = gram + left @ eu, of_a + left @ au, of_w + left @ w[rows]
        values, self._vectors = np.linalg.eig(np.linalg.solve(gram, of_a))
        self.values: Array = values.astype(complex)
        self.weights: Array = _weights(self._vectors, np.linalg.solve(gram, of_w))

        # A stable pencil can have unstable Ritz values. Their mirror images stand in for them.
        stable = -abs(self.values.real) + 1j * self.values.imag
        # The first candidate remains if all Ritz values are zero.
        typical = np.linalg.norm(pencil.a @ states) / np.linalg.norm(w)
        shifts = np.concatenate([[-typical or -1], np.unique(-abs(stable)), stable.conj()])
        self._shifts = shifts[(shifts.real < 0) & ((shifts.imag >= 0) | (not self._is_real))]
        self._is_pair = (self._shifts.imag != 0) & self._is_real
        p = self._shifts[:, None]
        self._damping = abs((stable - p.conj()) / (stable + p)) ** 2
        p = p[self._is_pair]
        self._damping[self._is_pair] *= abs((stable - p) / (stable + p.conj())) ** 2
        self._left = self.weights / max(self.weights.sum(), np.finfo(float).tiny)

    def vector(self, index: int) -> Array:
        """The x with a x ≈ θ e x."""
        y = self._vectors[:, index]
        return np.asarray(self._basis @ y.real + 1j * (self._basis @ y.imag))

    def best_shift(self, factoring_cost: float, needed: float) -> tuple[complex, int]:
        """The shift and the number of steps that gain most for their cost, counted in steps.

        A reduction of the residual below the part `needed` is no gain. For a real pencil, a
        complex shift stands for itself and its conjugate.
        """
        rates, damping = [], self._damping
        for repeats in _REPEATS:
            gains = np.log((self._left.sum() + needed) / (damping @ self._left + needed))
            rates.append(gains / (factoring_cost + repeats) / (1 + self._is_pair))
            damping = damping * damping
        row, column = divmod(int(np.argmax(rates)), len(self._shifts))
        return complex(self._shifts[column]), int(_REPEATS[row])

    def record_step(self, shift: complex) -> None:
        self._left = self._left * self._damping[(self._shifts == shift).argmax()]

    def predicted_reduction(self) -> float:
        return float(self._left.sum())


def _basis(pencil: Pencil, parts: list[Array]) -> Array:
    """A U with the span of these columns, and with e U nearly orthonormal."""
    u = np.empty((pencil.order, sum(part.shape[1] for part in parts)), pencil.a.dtype)
    np.concatenate(parts, axis=1, out=u)
    gram = sum((eu.conj().T @ eu for eu in pencil.e_products(u)), np.zeros(()))
    lengths = np.sqrt(gram.diagonal().real)
    lengths[lengths == 0] = 1
    squares, vectors = np.linalg.eigh(gram / lengths / lengths[:, None])
    is_kept = squares > _GRAM_RESOLUTION * squares[-1]
    change = vectors[:, is_kept] / np.sqrt(squares[is_kept]) / lengths[:, None]
    # U overwrites the columns from the front, so that it is contiguous and needs no memory.
    basis = u.ravel()[: len(u) * change.shape[1]].reshape(len(u), -1)
    for rows in row_blocks(len(u)):
        basis[rows] = u[rows] @ change
    return basis


def _weights(vectors: Array, w: Array) -> Array:
    """The squared length of w's part along each vector. They may be dependent, as for a delay."""
    gram = vectors.conj().T @ vectors + _GRAM_RESOLUTION * len(w) * np.eye(len(w))
    return np.asarray((abs(np.linalg.solve(gram, vectors.conj().T @ w)) ** 2).sum(axis=1))
