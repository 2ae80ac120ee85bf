"""The error of a factor's product, by iterative refinement, and the factor that it improves."""

from collections.abc import Iterator

import numpy as np

from lyapkit._accuracy.wide import Wide, precise_residual
from lyapkit._common import forms
from lyapkit._common.magnitudes import Array, frobenius_norm, largest_part
from lyapkit._common.progress import Report
from lyapkit._core import matmul
from lyapkit._equations.lyapunov import LyapunovEquation

# Within this range the squares of a factor, and their low parts, neither overflow nor vanish.
_RANGE = 1e130
# Each correction has at least this accuracy, so four take any X to the level of rounding.
FEW_DIGITS, _MOST_STEPS = 1e-4, 5


def _gram(factor: Array) -> Wide:
    return Wide.of(factor.conj().T) @ Wide.of(factor)


def corrections(
    equation: LyapunovEquation, b: Array, r: Array, report: Report
) -> Iterator[tuple[Wide, Array]]:
    """Refines Rᴴ R towards the solution for B Bᴴ in place of the equation's Q.

    It yields each X with the correction that follows, and ends early if they cannot be had.
    """
    if not all(1 / _RANGE < largest_part(x) < _RANGE for x in (r, b)):
        return
    q, x = _gram(b.conj().T), _gram(r)
    for _ in range(_MOST_STEPS):
        residual = precise_residual(*equation.left_of_x(), q, x, equation.discrete)
        rhs = (residual + residual.conj().T) / 2
        correction, error, status = equation.replace(q=rhs).solve(report)
        if status and not (status in forms.WITH_RESULT and error < 0.5):
            return
        yield x, correction
        x += Wide.of(correction)


def triangular(factor: Array) -> Array:
    """The upper triangular R with a non-negative diagonal and the same Rᴴ R."""
    r = np.asarray(np.linalg.qr(factor, mode="r"))
    return np.asarray(np.where(r.diagonal().real < 0, -1, 1)[:, None] * r + 0.0)


def pivoted_cholesky(x: Array) -> Array:
    """F with Fᴴ F = X, for an X that rounding may have left slightly indefinite."""
    factor, left = np.zeros_like(x), x.diagonal().real.copy()
    # A state is used up once it is down to its own rounding errors, whatever its units.
    noise = np.finfo(float).eps * abs(left)
    for k in range(len(x)):
        left[left <= noise] = 0
        if left[j := left.argmax()] == 0:
            break
        row = (x[j] - factor[:k, j].conj() @ factor[:k]) / np.sqrt(left[j])
        # No entry of an exact factor is larger than this, and a larger one would spread its noise.
        limit = np.sqrt(left + 4 * noise)
        factor[k] = row * np.minimum(1, limit / np.maximum(abs(row), np.finfo(float).tiny))
        left -= abs(factor[k]) ** 2
        left[j] = 0
    return factor


def improved_factor(steps: Iterator[tuple[Wide, Array]]) -> Array | None:
    """A factor of the refined product, if that reaches the level of rounding.

    R has a residual at that level, which only as small an error can match.
    """
    for x, correction in steps:
        rounding = len(correction) * np.finfo(float).eps * frobenius_norm(x.high)
        if frobenius_norm(correction) < rounding:
            better = triangular(pivoted_cholesky(x.high + correction))
            error = frobenius_norm(matmul(better.conj().T, better) - x.high)
            return better if error < 2 * rounding else None
    return None
