"""Solves an uneven equation again in its solution's own units, if its residual is large in them."""

from functools import partial
from typing import NamedTuple

import numpy as np

from lyapkit._magnitudes import Array
from lyapkit._plain import forms, probes, stacks
from lyapkit._plain.own_units import OwnUnits, guessed_units, own_units, without_far_tails
from lyapkit._plain.progress import Report
from lyapkit._plain.units import Models

# Each step resolves states about 2**24 times smaller than the last did.
_MOST_STEPS, _GUESSED_STEPS = 8, 3
_SAME_UNITS = 3  # bits
# A solution is near 1 in its own units. In guessed ones it may be this much larger than Q.
_EXPECTED, _PLAUSIBLE = 16.0, 1e8
_WARY = forms.NEARLY_SINGULAR, forms.OUTGROWN


class _Solutions(NamedTuple):
    """Each x was found in the units `used`, and has its states in those `held`."""

    x: Array
    held: Array
    used: Array
    # In the solution's own units: 0 until it is found to be large, and Inf if x is not trusted.
    residual: Array
    # Whether a solve in its own units has shown the equation to be ill conditioned.
    is_outgrown: Array


def _solve(models: Models, units: Array, is_guess: bool, report: Report) -> _Solutions:
    problem = models.in_units(units)
    x, statuses = stacks.run(problem, report)
    statuses = np.zeros(len(x)) if statuses is None else statuses
    size, of_rhs = (
        abs(matrix).max((1, 2), initial=0) ** (2 if problem.action == "factor" else 1)
        for matrix in (x, problem.rhs)
    )
    if is_guess:
        is_trusted = (statuses == 0) & (size <= _PLAUSIBLE * of_rhs)
    else:
        # The solution that showed these units has borne out the size of this one.
        is_trusted = (statuses == 0) | (np.isin(statuses, _WARY) & (size <= _EXPECTED))
    is_outgrown = (statuses != 0) & (_PLAUSIBLE * of_rhs < 1) & (not is_guess)
    return _Solutions(x, units[:, 1].copy(), units, np.where(is_trusted, 0.0, np.inf), is_outgrown)


def _assess(models: Models, found: _Solutions) -> tuple[OwnUnits, Array]:
    """Fill in the residuals. Return the own units, and where a solve in them would help."""
    own = own_units(models, found.x, found.held, found.used)
    has_moved = np.ptp(own.units - found.used, axis=-1).max(-1) > _SAME_UNITS
    if has_moved.any():
        x = models.rescaled(found.x, found.held - own.units[:, 1])
        residual = probes.normwise(models.in_units(own.units), x)
        found.residual[:] += np.where(has_moved, residual, 0)
    return own, (found.residual > 0) & np.isfinite(found.residual)


def _holds_elsewhere(models: Models, found: _Solutions) -> Array:
    """Whether x is sound in the balanced units, and above its own errors in the given ones."""
    x = models.rescaled(found.x, found.held - models.balanced[:, 1])
    is_stable = probes.normwise(models.in_units(models.balanced), x) <= 4 * probes.ROUNDING
    errors = probes.ROUNDING * abs(found.x).max((1, 2), keepdims=True) + np.zeros(x.shape)
    error, size = (models.rescaled(y, found.held).max((1, 2)) for y in (errors, abs(found.x)))
    return np.asarray(is_stable & (error <= probes.HALF_THE_DIGITS * size))


def _attempt(
    models: Models,
    found: _Solutions,
    report: Report,
    which: Array,
    units: Array,
    steps: int,
    is_guess: bool = False,
) -> Array:
    """Solve some in new units, and go on from there. Tell which that has improved."""
    is_improved = np.zeros_like(which)
    if steps and which.any():
        models = models.take(which)
        trial = _solve(models, units[which], is_guess, report)
        own, is_open = _assess(models, trial)
        _attempt(models, trial, report, is_open, own.units, steps - 1)
        is_better = trial.residual <= np.minimum(found.residual[which], probes.HALF_THE_DIGITS)
        if is_better.any():
            is_better &= _holds_elsewhere(models, trial)
        is_improved[which] = is_better
        for old, new in zip(found, trial, strict=True):
            old[is_improved] = new[is_better]
        found.is_outgrown[which] = trial.is_outgrown
    return is_improved


def _is_repeatable(models: Models, x: Array, units: Array, report: Report) -> Array:
    """Whether x, in the given units, is found again under other rounding errors."""
    nudge = np.arange(units.shape[-1], dtype=np.intc) % 2
    again = _solve(models, units + nudge, False, report)
    both = np.array([x, models.rescaled(again.x, again.held)])
    if models.problem.action == "factor":  # only its product is well determined
        both = np.hypot.reduce(abs(both), axis=2, keepdims=True)
    difference, size = (abs(y).max((1, 2)) for y in (both[0] - both[1], both[0]))
    return np.asarray(difference <= probes.HALF_THE_DIGITS * size)


def is_sound(statuses: Array) -> Array:
    return np.asarray((statuses == 0) | (statuses == forms.IN_DOUBT))


def mend(models: Models, statuses: Array, x: Array, report: Report) -> Array:
    """Improve the solutions in place, and return their new statuses."""
    is_finite = np.isfinite(x).all((1, 2))
    has_failed = ~(is_sound(statuses) & is_finite)
    given, residual = np.zeros_like(models.drives), np.where(has_failed, np.inf, 0.0)
    found = _Solutions(x, given, models.balanced.copy(), residual, np.zeros_like(has_failed))
    own, is_open = _assess(models, found)
    attempt = partial(_attempt, models, found, report)
    is_replaced = np.zeros_like(is_open)
    # Where the solution says little of the units, the right-hand side may say more.
    if (is_blind := has_failed | (own.has_lost_states & (is_open | own.has_tails))).any():
        guess, is_informed = guessed_units(models)
        is_replaced = attempt(is_blind & is_informed, guess, _GUESSED_STEPS, is_guess=True)
        has_solution = np.isin(statuses, _WARY) & is_finite
        guess = np.where(has_solution[:, None, None], own.units, guess)
        is_left = has_failed & ~is_replaced & (has_solution | ~is_informed)
        is_replaced |= attempt(is_left, guess, _MOST_STEPS, is_guess=True)
        models = without_far_tails(models)
        attempt = partial(_attempt, models, found, report)
        is_open &= models.depths[:, 0] > 0
    is_replaced |= attempt(is_open & ~is_replaced, own.units, _MOST_STEPS)
    statuses = np.where(is_open & (found.residual > probes.HALF_THE_DIGITS), forms.UNEVEN, statuses)
    if is_replaced.any():
        x[...] = models.rescaled(x, found.held)
        fits = np.isfinite(x).all((1, 2))
        statuses[is_replaced] = np.where(fits, forms.IN_DOUBT, forms.OVERFLOW)[is_replaced]
        # A signal is withdrawn only on a second opinion.
        if (cured := has_failed & is_replaced & fits).any():
            agrees = _is_repeatable(models.take(cured), x[cured], found.used[cured], report)
            statuses[cured] = np.where(agrees, forms.IN_DOUBT, forms.UNEVEN)
    statuses[found.is_outgrown & is_sound(statuses)] = forms.OUTGROWN
    return statuses
