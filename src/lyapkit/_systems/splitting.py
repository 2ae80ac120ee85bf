"""A system as a sum: the poles that are not stable, and the rest."""

from typing import NamedTuple

import numpy as np

from lyapkit._accuracy import verdict
from lyapkit._accuracy.driver import PROMISE, TOLERANCE, Problem
from lyapkit._common import forms
from lyapkit._common.magnitudes import EPS, Array
from lyapkit._common.progress import Report
from lyapkit._common.result import Result
from lyapkit._systems.poles import MOST_PASSES, SCHUR_REACH, Poles, Reach, in_own_basis
from lyapkit._systems.reading import Model
from lyapkit._systems.schur_system import in_schur_form, schur_model


class Parts(NamedTuple):
    """The poles that are kept, and the others with D, in Schur form."""

    kept: Model
    rest: Model
    gain: float  # of the whole system, to which the error of the split is relative
    growth: float  # by how much the split has magnified errors
    poles: Poles


class Split(Problem):
    """The value is the `Parts`, or None if the poles cannot be told apart.

    It keeps the poles that are unstable, near the boundary, or stable by less than `least_margin`.
    Without that margin it keeps at least one.
    """

    poles: Poles
    reach: Reach = SCHUR_REACH
    least_margin: float = 0
    tolerance: float = PROMISE / 2  # the error is measured, at no less than half of its peak

    def solve(self, report: Report) -> Result:
        system, _, margins, is_near, _ = self.poles
        is_kept = is_near | (
            margins < self.least_margin if self.least_margin else margins <= max(0, margins.min())
        )
        (a, b, c, gain, growth), error, status = system.split(
            is_kept, is_near, self.tolerance, report
        )
        if status == forms.NO_CONVERGENCE:
            return Result(None, np.inf, status)
        (d, _, dt), k = system.model[3:], np.count_nonzero(is_kept)
        kept = Model(a[:k, :k], b[:k], c[:, :k], np.zeros(d.shape), None, dt)
        rest = Model(a[k:, k:], b[k:], c[:, k:], d, None, dt)
        if self.poles.is_unresolved(growth):
            status = forms.PENDING
        return Result(Parts(kept, rest, gain, growth, self.poles), error, status)

    def measure(self, result: Result, report: Report) -> Result:
        """Splits a better Schur form. A multiple pole stays together, however sharp that one is."""
        poles = self.poles
        is_unresolved = result.value is None or result.status == forms.PENDING
        if is_unresolved and (better := poles.resolved(self.reach)):
            poles = better._replace(
                is_near=better.is_near | _undetermined(poles, better, self.reach)
            )
            if (other := self.replace(poles=poles).solve(None)).value is not None:
                result = other
        for done in range(MOST_PASSES):
            if not self.status_for(result.error):
                break
            if not (better := (None if done else _deflated(poles)) or poles.resolved()):
                break
            poles = better._replace(is_near=poles.is_near[poles.nearest(better.values)])
            result = min(result, self.replace(poles=poles).solve(None), key=lambda each: each.error)
        if result.value is None:
            raise np.linalg.LinAlgError("the poles to keep are too near the others to be split off")
        return result._replace(status=self.status_for(result.error))

    def give_verdict(self, result: Result) -> None:
        verdict.warn(verdict.inaccurate(result.error, "the split into a stable part and the rest"))


def joined(first: Model, second: Model) -> Model:
    """The sum of two systems."""
    k, n = len(first.a), len(first.a) + len(second.a)
    a = np.zeros((n, n), np.result_type(first.a, second.a))
    a[:k, :k], a[k:, k:] = first.a, second.a
    b, c = np.concatenate([first.b, second.b]), np.concatenate([first.c, second.c], axis=1)
    return Model(a, b, c, first.d + second.d, None, first.dt)


def _undetermined(poles: Poles, resolved: Poles, reach: Reach) -> Array:
    """Marks the resolved poles that the rounding of the given entries can move onto the boundary.

    Their own basis no longer shows that. So A is changed at random, twice, as one trial may miss.
    """
    model, moves = poles.system.model, np.zeros(len(poles.values))
    for noise in np.random.default_rng(0).standard_normal((2, *model.a.shape)):
        changed = in_own_basis(
            poles.system, model._replace(a=model.a * (1 + reach.rounding * noise))
        )
        if np.isfinite(changed.a).all():
            others = (
                np.linalg.eigvals(changed.a - model.discrete * np.eye(len(noise))) + model.discrete
            )
            moves = np.maximum(moves, abs(resolved.values[:, None] - others).min(axis=1))
    return np.asarray(abs(resolved.margins) <= moves)


def _deflated(poles: Poles) -> Poles | None:
    """The Schur form of a stiff model leaves its slow poles few digits. Split off together, they
    are corrected, and then get a Schur form on their own scale. None if they cannot be split off.
    """
    slow = Poles.of(poles.system, Reach(EPS / TOLERANCE))
    if slow.is_near.all() or not slow.is_near.any():
        return None
    parts, error, _ = Split(poles=slow).solve(None)
    if not error < PROMISE / 2:
        return None
    block = schur_model(in_schur_form(parts.kept, is_bordered=True))
    return Poles.of(in_schur_form(joined(block, parts.rest), balance=False))
