"""Residuals of stacks of equations at O(n²) cost, from their products with two vectors.

The products are by einsum. NumPy's BLAS would leave threads spinning that slow the next solve.
"""

from functools import reduce

import numpy as np

from lyapkit._magnitudes import Array
from lyapkit._plain.problem import Problem
from lyapkit._plain.terms import terms_of, without_adjoint

# A solve in units that suit it leaves a residual of about an eighth of this.
ROUNDING = 16 * float(np.finfo(float).eps)
# An entrywise residual up to this leaves other units little to gain.
GOOD_IN_ANY_UNITS = 8 * ROUNDING
HALF_THE_DIGITS = 1e-8


def _times(matrices: list[Array], vectors: Array) -> Array:
    return reduce(lambda v, matrix: np.einsum("kij,kpj->kpi", matrix, v), matrices[::-1], vectors)


def _probed(terms: list[list[Array]], weights: Array) -> Array:
    """About the root mean square of each row of the residual, with its columns weighted."""
    n = weights.shape[-1]
    chirps = np.cos(np.arange(1, 2 * n + 1) ** 2.0).reshape(2, n) * (2 / n) ** 0.5
    return np.asarray(np.abs(sum(_times(term, chirps * weights) for term in terms)).max(1))


def normwise(problem: Problem, x: Array) -> Array:
    """Beside the largest row sums of the terms. It is 0 for mere rounding, and Inf for overflow."""
    terms, ones = terms_of(problem, x), np.ones((len(x), 1, x.shape[-1]))
    bound = sum(_times([abs(factor) for factor in term], ones).max((1, 2)) for term in terms)
    row_norm = _probed(terms, ones).max(-1) * x.shape[-1] ** 0.5
    ratio = row_norm / np.maximum(bound, np.finfo(float).tiny)
    return np.where(np.isnan(ratio), np.inf, ratio * (ratio > ROUNDING))


def entrywise(problem: Problem, x: Array) -> Array:
    """Beside the size of each entry's own terms, which does not depend on the units."""
    problem = without_adjoint(problem)
    a, e = problem.a, problem.e
    assert a is not None
    if problem.action == "sylvester" and e is not None:
        left = abs(x).max(2)[:, None]
        columns = np.nan_to_num(abs(x) / left.swapaxes(1, 2)).max(1)[:, None]
        # B counts by its least gain, so that no entry's terms are overrated.
        gains = _times([abs(e).swapaxes(1, 2)], columns) / columns
        of_a, gain = _times([abs(a)], left), np.nan_to_num(np.fmin.reduce(gains, 2, keepdims=True))
        rows = left + of_a * gain if problem.discrete else of_a + left * gain
    else:
        is_factor = problem.action == "factor"
        sizes = (abs(x).max(1) if is_factor else np.sqrt(abs(x.diagonal(0, 1, 2))))[:, None]
        of_a, of_e = _times([abs(a)], sizes), sizes if e is None else _times([abs(e)], sizes)
        rows = np.maximum(of_a, of_e) if problem.discrete else np.sqrt(of_a) * np.sqrt(of_e)
        columns = rows
    residual = _probed(terms_of(problem, x), 1 / np.where(columns > 0, columns, 1))
    ratios = np.where(residual == 0, 0, residual / rows[:, 0])
    return np.asarray(np.where(np.isfinite(ratios + rows[:, 0]), ratios, np.inf).max(-1))
