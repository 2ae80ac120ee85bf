"""A system as a sum: the poles that are not stable, and the rest."""

from typing import NamedTuple

import numpy as np

from lyapkit._accuracy import driver, verdict
from lyapkit._accuracy.driver import NEGLIGIBLE, PROMISE, TOLERANCE, Problem
from lyapkit._accuracy.last_resort import NO_DIGITS
from lyapkit._common import forms
from lyapkit._common.errors import SingularEError, UnstableError
from lyapkit._common.magnitudes import EPS
from lyapkit._common.progress import Report, part
from lyapkit._common.result import Result
from lyapkit._core import SchurSystem
from lyapkit._systems.gramians.hankel_values import HankelValues, balance_stable
from lyapkit._systems.poles import MOST_PASSES, SCHUR_REACH, Poles, Reach, in_own_basis
from lyapkit._systems.reading import Model
from lyapkit._systems.schur_system import in_schur_form, schur_model
from lyapkit._systems.truncation import SAMPLING, Balancing, Whole

# A reduced model keeps the poles within a hundred roundings of the boundary, where the Gramians
# count as nearly singular. A sampled plant also has the errors of a matrix exponential. Those are
# relative to its norm before balancing, so they get all the room that the promise calls negligible.
_REACH = Reach(EPS / forms.NEAR_SINGULAR_BOUND, NEGLIGIBLE)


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
        poles, may_deflate = self.poles, True
        is_unresolved = result.value is None or result.status == forms.PENDING
        for _ in range(MOST_PASSES):
            better = None
            if may_deflate and not is_unresolved:
                better, may_deflate = _deflated(poles), False
            if (better := better or poles.resolved(self.reach)) is None:
                break
            if not is_unresolved:
                better = better._replace(is_near=poles.is_near[poles.nearest(better.values)])
            other = self.replace(poles=better).solve(None)
            if other.value is not None and (is_unresolved or other.error < result.error):
                result = other
            has_changed = better.is_near.sum() != poles.is_near.sum()
            poles, is_unresolved = better, has_changed and other.status == forms.PENDING
            if not (is_unresolved or self.status_for(result.error)):
                break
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


def _may_be_stable(poles: Poles, first: Result, least_margin: float) -> bool:
    """Whether the Schur form has failed on what may be a stable cluster, as of a filter in
    companion form. The Gramians can tell, but that takes far longer than a split.
    """
    is_unstable = (poles.margins <= least_margin) & (~poles.is_near | (poles.margins > 0))
    has_failed = first.status in (forms.PENDING, forms.NO_CONVERGENCE)
    return has_failed and not is_unstable.any() and not poles.has_one_on_boundary()


def _balance_if_stable(
    system: SchurSystem, balance: bool, can_split: bool, report: Report
) -> Balancing | None:
    """None if the Gramians find it unstable, or have no correct digit and it `can_split`."""
    problem = HankelValues(model=system.model, balance=balance, with_bases=True, system=system)
    try:
        with np.errstate(all="ignore"):
            result = driver.go_on(problem, problem.solve(report), report)
            if (
                can_split
                and result.status
                and not (result.status == forms.INACCURATE and result.error < NO_DIGITS)
            ):
                return None
            if result.status:
                problem.give_verdict(result)
    except (UnstableError, OverflowError) as error:
        if isinstance(error, SingularEError) or not (can_split or isinstance(error, UnstableError)):
            raise
        return None
    stable: Balancing = result.value
    return stable


def balance_stable_part(
    system: SchurSystem,
    balance: bool,
    report: Report,
    least_margin: float = 0,
    splits_stable: bool = False,
) -> tuple[Model | None, Balancing]:
    """The part that must be kept, if there is one, and the balancing of the rest.

    Poles are kept if they are unstable or near the boundary. Beside those, or if it `splits_stable`
    systems too, so are the poles that are stable by less than `least_margin`.
    """
    if system.status or (system.is_stable and _REACH.clears(system) and not splits_stable):
        return None, balance_stable(system, balance, report)
    poles = Poles.of(system, _REACH)
    split = Split(poles=poles, reach=_REACH, least_margin=least_margin)
    line = least_margin if splits_stable else 0
    must_split = poles.margins.min(initial=np.inf) <= line
    first = split.solve(part(report, 0, 0.3)) if must_split or poles.is_near.any() else None
    if first is None or _may_be_stable(poles, first, line):
        can_split = first is not None and not poles.is_near.all()
        if stable := _balance_if_stable(system, balance, can_split, part(report, 0.3, 1)):
            return None, stable
    if first is None:  # only the Gramians have found that rounding can make a pole unstable
        first = (split := split.replace(least_margin=0)).solve(None)
    return _balance_rest(split, first, balance, part(report, 0.3, 1))


def _balance_rest(
    split: Split, first: Result, balance: bool, report: Report
) -> tuple[Model | None, Balancing]:
    """The split's error goes into the uncertainty, so its verdict is that of the reduced model."""
    system, result = split.poles.system, first
    if first.status:
        with np.errstate(all="ignore"):
            result = driver.go_on(split, first, None)
    kept, rest, gain, _, poles = result.value
    if not len(kept.a):
        return None, balance_stable(system, balance, report)
    stable = balance_stable(in_schur_form(rest, balance), balance, report)
    if poles.is_near.all():  # no point was left at which to check the split
        own = poles.system
        exact = own.model if own.model.e is None else in_own_basis(own)
        return exact._replace(d=kept.d), stable._replace(system=None, uncertainty=0.0)
    uncertainty = stable.uncertainty + SAMPLING * (result.error + EPS) * gain
    if poles.system is not system:  # a repeated Schur form was not checked against the given one
        uncertainty = np.inf
    return kept, stable._replace(uncertainty=uncertainty, whole=Whole(system, poles, gain))


def balance_dense(model: Model, balance: bool, report: Report) -> tuple[Model | None, Balancing]:
    system = in_schur_form(model, balance, part(report, 0, 0.5), is_bordered=True)
    return balance_stable_part(system, balance, part(report, 0.5, 1))
