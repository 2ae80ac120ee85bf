"""Checks the results that the Fortran has flagged, many at a time, and has uneven ones mended."""

import numpy as np

from lyapkit._magnitudes import Array
from lyapkit._plain import forms, probes, rescaling
from lyapkit._plain.arrays import in_double_precision
from lyapkit._plain.problem import Problem, spread
from lyapkit._plain.progress import Report, part
from lyapkit._plain.units import models_of

# A stack is reviewed about this many entries at a time.
_PIECE = 2**16


def _members(array: Array, leading: tuple[int, ...], places: Array) -> Array:
    """One alone, which may be large, is not copied."""
    whole = spread(array, leading)
    return in_double_precision(whole[(*places[0], None) if len(places) == 1 else tuple(places.T)])


def _gather(problem: Problem, leading: tuple[int, ...], places: Array) -> Problem:
    given = problem.given or (problem.a, problem.e)
    a, e = (None if x is None else _members(x, leading, places) for x in given)
    rhs = _members(problem.rhs, leading, places)
    return problem._replace(a=a, e=e, form=None, rhs=rhs, balance=False, given=None)


def _review(
    problem: Problem, places: Array, statuses: Array, result: Array, report: Report
) -> None:
    index, leading = tuple(places.T), statuses.shape
    members = _gather(problem, leading, places)
    residuals = probes.entrywise(members, _members(result, leading, places))
    is_uneven, own = statuses[index] >= forms.UNEVEN, statuses[index] % forms.UNEVEN
    is_uneven &= ~(rescaling.is_sound(own) & (residuals <= probes.GOOD_IN_ANY_UNITS))
    if is_uneven.any():
        members, x = _gather(problem, leading, places[is_uneven]), result[*places[is_uneven].T]
        models = models_of(members, problem.form, is_complex=x.dtype.kind == "c")
        own[is_uneven] = rescaling.mend(models, own[is_uneven], x, report)
        result[*places[is_uneven].T] = x
        if (own[is_uneven] == forms.IN_DOUBT).any():
            residuals[is_uneven] = probes.entrywise(members, x)
    own[(own == forms.IN_DOUBT) & (residuals <= probes.ROUNDING)] = 0
    statuses[index] = own


def review(problem: Problem, statuses: Array, result: Array, report: Report) -> Array:
    """The new statuses, in which UNEVEN is left only where other units were needed and failed."""
    statuses, result = statuses[None].copy(), result[None]
    flagged = np.argwhere((statuses >= forms.UNEVEN) | (statuses == forms.IN_DOUBT))
    count = max(1, _PIECE // max(*result.shape[-2:], *problem.rhs.shape[-2:]) ** 2)
    for start in range(0, len(flagged), count):
        places = flagged[start : start + count]
        own_report = part(report, start / len(flagged), (start + len(places)) / len(flagged))
        with np.errstate(all="ignore"):
            _review(problem, places, statuses, result, own_report)
        if own_report is not None:
            own_report(1.0)
    return statuses[0, ...]
