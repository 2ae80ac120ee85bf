"""The error of a factor's product, from one more solve, and the factor that it improves."""

import numpy as np

from lyapkit._accuracy.wide import Wide, precise_residual
from lyapkit._magnitudes import Array, frobenius_norm, largest_part
from lyapkit._plain import forms, stacks
from lyapkit._plain.problem import FULL_PRECISION, Problem
from lyapkit._plain.progress import Report
from lyapkit._plain.strips import matmul

# Within this range the squares of a factor, and their low parts, neither overflow nor vanish.
_RANGE = 1e130


def gram(factor: Array) -> Wide:
    return Wide.of(factor.conj().T) @ Wide.of(factor)


def correction(
    problem: Problem, r: Array, report: Report, tolerance: float = FULL_PRECISION
) -> tuple[Array, float]:
    """X − Rᴴ R for one factor's problem, and the relative error of that, which may be Inf."""
    a, e, b = problem.a, problem.e, problem.rhs
    if problem.adjoint:
        a, e = a.conj().T, None if e is None else e.conj().T
    residual = precise_residual(
        a, e, gram(b if problem.adjoint else b.conj().T), gram(r), problem.discrete
    )
    is_in_range = all(1 / _RANGE < largest_part(x) < _RANGE for x in (r, b))
    if not (is_in_range and np.isfinite(residual).all()):
        return np.zeros_like(r), np.inf
    rhs = (residual + residual.conj().T) / 2
    problem = problem._replace(action="solve", rhs=rhs, tolerance=tolerance)
    difference, failure = stacks.run(problem, report)
    if failure is None:
        return difference, problem.tolerance
    if failure.statuses not in forms.WITH_RESULT:
        return np.zeros_like(r), np.inf
    return difference, float(failure.errors)


def triangular(factor: Array) -> Array:
    """The upper triangular R with a non-negative diagonal and the same Rᴴ R."""
    r = np.asarray(np.linalg.qr(factor, mode="r"))
    return np.asarray(np.where(r.diagonal().real < 0, -1, 1)[:, None] * r + 0.0)


def _pivoted_cholesky(x: Array) -> Array:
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


def improved_factor(problem: Problem, r: Array, report: Report) -> tuple[Array, float]:
    """A factor of the corrected product, and the relative error of its own product."""
    difference, error = correction(problem, r, report)
    x = matmul(r.conj().T, r) + difference
    if not (error < 1 and np.isfinite(x).all()):
        return r, np.inf
    better = triangular(_pivoted_cholesky(x))
    rest = frobenius_norm(matmul(better.conj().T, better) - x) + error * frobenius_norm(difference)
    return better, rest / frobenius_norm(x)
