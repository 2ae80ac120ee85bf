"""Whether a dense system must be split, and the balancing of its stable part."""

import numpy as np

from lyapkit._accuracy import driver
from lyapkit._accuracy.driver import NEGLIGIBLE
from lyapkit._accuracy.last_resort import NO_DIGITS
from lyapkit._common import forms
from lyapkit._common.errors import SingularEError, UnstableError
from lyapkit._common.magnitudes import EPS
from lyapkit._common.progress import Report, part
from lyapkit._common.result import Result
from lyapkit._core import SchurSystem
from lyapkit._systems.gramians.hankel_values import HankelValues, balance_stable
from lyapkit._systems.poles import Poles, Reach, in_own_basis
from lyapkit._systems.reading import Model
from lyapkit._systems.schur_system import in_schur_form
from lyapkit._systems.splitting import Split
from lyapkit._systems.truncation import SAMPLING, Balancing, Parts, Whole

# A reduced model keeps the poles within a hundred roundings of the boundary, where the Gramians
# count as nearly singular. The errors of a matrix exponential move a sampled integrator further.
# They are relative to the norm before balancing, so they get all that the promise calls negligible.
_REACH = Reach(EPS / forms.NEAR_SINGULAR_BOUND, NEGLIGIBLE)


def _may_be_stable(poles: Poles, first: Result, least_margin: float) -> bool:
    """Whether the Schur form has failed on what may be a stable cluster, as of a filter in
    companion form. The Gramians can tell, but that takes far longer than a split.
    """
    is_unstable = (poles.margins <= least_margin) & (~poles.is_near | (poles.margins > 0))
    return bool(first.status) and not is_unstable.any() and not poles.has_one_on_boundary()


def _balance_if_stable(
    system: SchurSystem, balance: bool, can_split: bool, report: Report
) -> Balancing | None:
    """None if the Gramians find it unstable, or have no correct digit and it `can_split`."""
    problem = HankelValues(model=system.model, balance=balance, with_bases=True, system=system)
    refusals = (UnstableError, OverflowError) if can_split else (UnstableError,)
    try:
        with np.errstate(all="ignore"):
            result = driver.go_on(problem, problem.solve(report), report)
            if result.status:
                has_digits = result.status == forms.INACCURATE and result.error < NO_DIGITS
                if can_split and not has_digits:
                    return None
                problem.give_verdict(result)
    except SingularEError:
        raise
    except refusals:
        return None
    stable: Balancing = result.value
    return stable


def balance_stable_part(
    system: SchurSystem,
    balance: bool,
    report: Report,
    least_margin: float = 0,
    splits_stable: bool = False,
) -> Parts:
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


def _balance_rest(split: Split, first: Result, balance: bool, report: Report) -> Parts:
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


def balance_dense(model: Model, balance: bool, report: Report) -> Parts:
    system = in_schur_form(model, balance, part(report, 0, 0.5), is_bordered=True)
    return balance_stable_part(system, balance, part(report, 0.5, 1))
