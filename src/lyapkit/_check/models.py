"""Seeded equations that are built from their solutions, without the help of any solver."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from lyapkit import _core
from lyapkit._common.magnitudes import Array

# Every mode runs at orders below one vector, between vectors, and past a leaf of the recursion.
SMALL_ORDERS = (1, 2, 3, 7, _core.LEAF_SIZE + 1)
# A few run with threads and deeper recursion. Without E, the order is that of the blocked
# reduction and the multishift QR iteration too.
LARGE_ORDER, LARGE_PENCIL_ORDER = 170, 81
# The equations are well conditioned, so a right result has twelve digits or more.
TOLERANCE = 1e-11


@dataclass
class Case:
    """One call. `solve` takes the module to call: `lyapkit`, or one with slycot's functions."""

    function: str
    arguments: str
    solve: Callable[[Any], Any]
    expected: Any
    tolerance: float = TOLERANCE
    reference_tolerance: float = TOLERANCE


@dataclass
class Model:
    """X solves AᴴXE + EᴴXA = −BᴴB, or AᴴXA − EᴴXE = −BᴴB."""

    a: Array
    e: Array
    b: Array
    x: Array

    @property
    def q(self) -> Array:
        return adjoint(self.b) @ self.b


def adjoint(matrix: Array) -> Array:
    return matrix.conj().T


def sampler(n: int, is_complex: bool) -> Callable[[int, int], Array]:
    """A source of matrices whose norms are about 1."""
    # RandomState gives the same numbers in every NumPy.
    rng = np.random.RandomState(n)

    def draw(rows: int, columns: int) -> Array:
        real, imaginary = rng.uniform(-1, 1, (2, rows, columns)) / math.sqrt(max(rows, columns))
        return real + 1j * imaginary if is_complex else real  # type: ignore[no-any-return]

    return draw


def stable_model(n: int, discrete: bool, has_e: bool, is_complex: bool = False) -> Model:
    draw = sampler(n, is_complex)
    m = n - n // 3
    # First a model whose X is the identity.
    if discrete:
        a, b = np.split(np.linalg.qr(draw(n + m, n))[0], [n])
    else:
        b, k = np.eye(m, n) + draw(m, n) / 2, draw(n, n)
        a = k - adjoint(k) - adjoint(b) @ b / 2
    t = np.eye(n) + draw(n, n) / 3
    e = np.eye(n) + draw(n, n) / 3 if has_e else np.eye(n)
    return Model(np.linalg.solve(t, a @ t) @ e, e, b @ t @ e, adjoint(t) @ t)


def riccati_operands(
    n: int, discrete: bool, has_e: bool, is_complex: bool = False
) -> tuple[Array, ...]:
    """A, B, Q, R, S, E and the stabilizing X. The closed loop and its cost are a stable model's."""
    loop, draw, m = (
        stable_model(n, discrete, has_e, is_complex),
        sampler(n, is_complex),
        (n + 1) // 2,
    )
    b, gain, r = draw(n, m) / 3, draw(m, n) / 3, 2 * np.eye(m)
    s = adjoint(gain) @ r - adjoint(loop.a if discrete else loop.e) @ loop.x @ b
    q = loop.q + s @ gain + adjoint(s @ gain) - adjoint(gain) @ r @ gain
    return loop.a + b @ gain, b, q, r, s, loop.e, loop.x


def sylvester_operands(n: int, m: int, is_complex: bool = False) -> tuple[Array, Array, Array]:
    """A, B and X, for which AX + XB and AXB ± X are all well conditioned."""
    draw = sampler(n, is_complex)
    return 3 * np.eye(n) + draw(n, n), 3 * np.eye(m) + draw(m, m), draw(n, m)


def balanced_system(n: int) -> tuple[tuple[Array, Array, Array], Array]:
    """A, B and C, and σ. Both Gramians are diag(σ), and the peak gain is 2 Σσ, at frequency 0."""
    sigma, b = 2.0 ** -np.arange(n), np.ones((n, 1))
    return (-1 / np.add.outer(sigma, sigma), b, b.T), sigma
