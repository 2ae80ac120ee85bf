"""Residuals of the benchmark's equations, applied to a few random vectors: O(n²)."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from inputs import Matrix

TOLERANCE = 1e-12
_PROBES = 4


class Solution(NamedTuple):
    """What a solver returned: X or its factor, and the separation if asked for."""

    matrix: Matrix
    scale: float
    sep: float | None = None


def _probes(n: int) -> Matrix:
    return np.random.default_rng(0).standard_normal((n, _PROBES))


def _relative(*terms: Matrix) -> float:
    norm = partial(np.linalg.norm, axis=(-2, -1))
    return float(np.max(norm(sum(terms)) / sum(map(norm, terms))))


def _lyapunov(
    a: Matrix, e: Matrix, times_x: Callable[[Matrix], Matrix], c: Matrix, discrete: bool
) -> float:
    v = _probes(len(a))
    xev, xav = times_x(e @ v), times_x(a @ v)
    terms = [a.T @ xav, -(e.T @ xev)] if discrete else [a.T @ xev, e.T @ xav]
    return _relative(*terms, -(c @ v))


def of_pencil_solution(
    solution: Solution, a: Matrix, e: Matrix, c: Matrix, discrete: bool
) -> float:
    """Relative residual of A'XE + E'XA = scale·C, or of A'XA - E'XE = scale·C."""
    return _lyapunov(a, e, lambda v: solution.matrix @ v, solution.scale * c, discrete)


def of_pencil_factor(solution: Solution, a: Matrix, e: Matrix, c: Matrix, discrete: bool) -> float:
    """The same for X = U'U, with the right-hand side -scale²·C."""
    u = np.triu(solution.matrix)  # slycot can leave parts of B below the diagonal
    return _lyapunov(a, e, lambda v: u.T @ (u @ v), -(solution.scale**2) * c, discrete)


def of_solution(solution: Solution, a: Matrix, c: Matrix, discrete: bool) -> float:
    """The residual with E = I."""
    return of_pencil_solution(solution, a, np.eye(len(a)), c, discrete)


def of_factor(solution: Solution, a: Matrix, c: Matrix, discrete: bool) -> float:
    """The factor's residual with E = I."""
    return of_pencil_factor(solution, a, np.eye(len(a)), c, discrete)


def of_sylvester(solution: Solution, a: Matrix, b: Matrix, c: Matrix, discrete: bool) -> float:
    """Relative residual of AX + XB = C, or of X + AXB = C."""
    x, v = solution.matrix, _probes(len(b))
    terms = [x @ v, a @ (x @ (b @ v))] if discrete else [a @ (x @ v), x @ (b @ v)]
    return _relative(*terms, -solution.scale * (c @ v))


def of_lyap(solution: Solution, a: Matrix, q: Matrix, discrete: bool) -> float:
    """The worst relative residual of AX + XAᴴ + scale·Q = 0, or of AXAᴴ - X + scale·Q = 0."""
    x, v = solution.matrix, _probes(a.shape[-1])
    xav = x @ (a.conj().mT @ v)
    terms = [a @ xav, -(x @ v)] if discrete else [a @ (x @ v), xav]
    return _relative(*terms, solution.scale * (q @ v))


def of_pencil_lyap(solution: Solution, a: Matrix, e: Matrix, q: Matrix, discrete: bool) -> float:
    """The same for one real equation with E."""
    return of_pencil_solution(solution, a.T, e.T, -q, discrete)


def of_h2norm(solution: Solution, a: Matrix, b: Matrix, c: Matrix, _discrete: bool) -> float:
    """The relative difference from the norm that SciPy's Gramian gives."""
    from scipy.linalg import solve_continuous_lyapunov

    exact = np.sqrt(np.trace(c @ solve_continuous_lyapunov(a, -b @ b.T) @ c.T))
    return float(abs(solution.matrix / exact - 1))


def of_peak(solution: Solution, a: Matrix, b: Matrix, c: Matrix, _discrete: bool) -> float:
    """The relative difference of a peak gain from the gain at its frequency."""
    gain, frequency = solution.matrix
    response = c @ np.linalg.solve(1j * frequency * np.eye(len(a)) - a, b)
    return float(abs(gain / np.linalg.norm(response, 2) - 1))


def of_balancing(solution: Solution, *_system: object) -> float:
    """That of the Hankel values as the Gramian of the reduced model, which is given as [A B σ]."""
    a, b, values = np.split(solution.matrix, [len(solution.matrix), -1], axis=1)
    return _relative(a * values.T, values * a.T, b @ b.T)


def of_riccati(solution: Solution, a: Matrix, b: Matrix, discrete: bool) -> float:
    """The residual for Q = I and R = I."""
    x, v = solution.matrix, _probes(len(a))
    xb = x @ b
    if not discrete:
        return _relative(a.T @ (x @ v), x @ (a @ v), -xb @ (xb.T @ v), v)
    gain = np.linalg.solve(np.eye(b.shape[1]) + b.T @ xb, xb.T @ (a @ v))
    return _relative(a.T @ (x @ (a @ v)), -x @ v, -a.T @ (xb @ gain), v)


def of_weighing(solution: Solution, b: Matrix, _discrete: bool) -> float:
    """That of the upper triangle of G = BB'."""
    return _relative(solution.matrix, -np.triu(b @ b.T))
