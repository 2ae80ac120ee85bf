"""Bounds the error of a given X by solving for it.

The error D satisfies L(D) + R = 0, where R is the residual of X. With R in twice the working
precision, a few corrections give the leading digits of D. Only what they leave over is bounded
through the separation, so a poor estimate of that hardly shows in the result.
"""

from typing import NamedTuple

import numpy as np

from lyapkit._common.magnitudes import EPS, Array, frobenius_norm, shifted, top_power
from lyapkit._equations.operators import Operator

_MOST_STEPS = 30
# Corrections stop once the rest is this part of the error.
_NEGLIGIBLE = 0.05
# Balancing finds the natural unit of each state only to within a factor of about 2.
_DOUBT_OF_UNITS = 8


class _Error(NamedTuple):
    """X + estimate is within `rest` of the solution. `last` is the last of its corrections."""

    estimate: Array
    rest: float
    last: Array


def _inverts(operator: Operator, order: int) -> bool:
    """Whether corrections remove a random error, and so an error in any direction.

    If not, the Schur form's rounding has hidden the smallest singular values of the operator.
    """
    error = np.random.default_rng(0).standard_normal((order, order))
    zero, previous = np.zeros_like(error), np.inf
    for step in range(_MOST_STEPS):
        error = error + operator.solve(operator.residual(error, zero))
        size = frobenius_norm(error)
        if size < 1e-4:
            return True
        if step > 1 and not size < previous / 2:
            break
        previous = size
    return False


def _solve_for_error(operator: Operator, x: Array, residual: Array, fewest_steps: int) -> _Error:
    order, whole = len(x), frobenius_norm(x)
    # The separation is estimated in the 1-norm, which is within a factor n of the one needed.
    magnification = order / operator.separation
    product_error = (2 * order * EPS) ** 2 * operator.size
    estimate, size = np.zeros_like(residual), frobenius_norm(residual)
    rounding = magnification * product_error * whole
    for step in range(1, _MOST_STEPS + 1):
        correction = operator.solve(residual)
        estimate = estimate + correction
        rounding += magnification * EPS * size
        rounding += (magnification * product_error + EPS) * frobenius_norm(correction)
        residual = operator.residual(correction, residual)
        previous, size = size, frobenius_norm(residual)
        enough = max(rounding, _NEGLIGIBLE * (frobenius_norm(estimate) + EPS * whole))
        is_done = magnification * size <= enough or (step > 2 and not size < previous)
        if is_done and step >= fewest_steps:
            break
    return _Error(estimate, rounding + magnification * size, correction)


def _relative(x: Array, estimate: Array, rest: float) -> float:
    least = frobenius_norm(x + estimate) - rest
    bound = (frobenius_norm(estimate) + rest) / least if least > 0 else np.inf
    return bound if bound < np.inf else np.inf


def error_bound(operator: Operator, x: Array, residual: Array, units: Array | None) -> float:
    """Bound ‖X − X*‖ / ‖X*‖, both as it stands and for X * 2**units if there are any."""
    order = len(x)
    is_trusted = order * EPS * operator.size < 0.01 * operator.separation
    if not (is_trusted or (_inverts(operator, order) and operator.separation > 0)):
        return np.inf
    if not (x.any() or residual.any()):
        return 0.0
    error = _solve_for_error(operator, x, residual, fewest_steps=1 if units is None else 2)
    bound = _relative(x, error.estimate, error.rest)
    if units is not None:
        # A norm of the rest says nothing of its small entries, but the last correction does.
        units = units - top_power((x, units), (error.estimate, units))
        x, estimate, last = (shifted(each, units) for each in (x, error.estimate, error.last))
        bound = max(_DOUBT_OF_UNITS * bound, _relative(x, estimate, frobenius_norm(last)))
    return (1 + _NEGLIGIBLE) * bound + EPS
