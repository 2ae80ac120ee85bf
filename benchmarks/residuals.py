"""Residuals of the benchmark's equations, applied to a few random vectors: O(n²)."""

from collections.abc import Callable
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


def _lyapunov(
    a: Matrix, times_x: Callable[[Matrix], Matrix], c: Matrix, *, discrete: bool
) -> float:
    v = np.random.default_rng(0).standard_normal((len(a), _PROBES))
    xv, xav = times_x(v), times_x(a @ v)
    terms = [a.T @ xav, -xv] if discrete else [a.T @ xv, xav]
    terms.append(-(c @ v))
    return float(np.linalg.norm(sum(terms)) / sum(map(np.linalg.norm, terms)))


def of_solution(solution: Solution, a: Matrix, c: Matrix, discrete: bool) -> float:
    """Relative residual of A'X + XA = scale·C, or of A'XA - X = scale·C."""
    x = solution.matrix
    return _lyapunov(a, lambda v: x @ v, solution.scale * c, discrete=discrete)


def of_factor(solution: Solution, a: Matrix, c: Matrix, discrete: bool) -> float:
    """The same for X = U'U, with the right-hand side -scale²·C."""
    u = np.triu(solution.matrix)  # slycot can leave parts of B below the diagonal
    rhs = -(solution.scale**2) * c
    return _lyapunov(a, lambda v: u.T @ (u @ v), rhs, discrete=discrete)
