"""Whether a solution that was found in balanced units also holds in the given ones.

Its rounding errors are even in the balanced units. Scaling back magnifies some of them, which does
harm if the solution itself is small in those places.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from lyapkit._magnitudes import Array, largest_part, shifted, top_power
from lyapkit._plain import forms, probes, stacks
from lyapkit._plain.problem import Problem
from lyapkit._plain.progress import Report
from lyapkit._plain.strips import matmul
from lyapkit._plain.terms import terms_of

_MAGNIFICATION = 1e3


class _Residual(NamedTuple):
    """Relative to the matrices' norms, and to products such as |A| |X|, which may be far less."""

    by_norms: float
    by_entries: float

    @property
    def is_stable(self) -> bool:
        return self.by_norms <= probes.ROUNDING / 2

    @property
    def is_credible(self) -> bool:
        return self.by_entries <= probes.HALF_THE_DIGITS


def _measure(terms: list[list[Array]]) -> _Residual:
    if not all(np.isfinite(factor).all() for term in terms for factor in term):
        return _Residual(np.inf, np.inf)
    terms = [term for term in terms if all(factor.any() for factor in term)]
    powers = [[top_power((factor, 0)) for factor in term] for term in terms]
    top = max(map(sum, powers), default=0)
    total, entries, norms = np.zeros(1), np.zeros(1), 0.0
    with np.errstate(under="ignore"):
        for term, own in zip(terms, powers, strict=True):
            factors = [shifted(factor, -power) for factor, power in zip(term, own, strict=True)]
            weight = 2.0 ** (sum(own) - top)
            total = total + weight * reduce(matmul, factors)
            entries = entries + weight * reduce(matmul, map(abs, factors))
            norms += weight * float(np.prod([np.linalg.norm(factor) for factor in factors]))
        if not total.any():
            return _Residual(0.0, 0.0)
        return _Residual(float(np.linalg.norm(total)) / norms, largest_part(total) / entries.max())


def _residual(problem: Problem, x: Array) -> _Residual:
    return _measure(terms_of(problem, x))


def _difference(problem: Problem, x: Array, other: Array) -> float:
    """For factors it is that of their products, as only those are well determined."""
    if problem.action == "factor":
        return _measure([[x.conj().T, x], [-other.conj().T, other]]).by_norms
    return _measure([[x], [-other]]).by_norms


def _loses_small_entries(member: Problem, x: Array, other: Array) -> bool:
    a, e = (None if matrix is None else matrix[None] for matrix in (member.a, member.e))
    member = member._replace(a=a, e=e, rhs=member.rhs[None])
    with np.errstate(all="ignore"):
        kept, lost = (probes.entrywise(member, each[None])[0] for each in (x, other))
    return bool(kept <= probes.GOOD_IN_ANY_UNITS and lost > _MAGNIFICATION * kept)


def settle(member: Problem, x: Array, report: Report) -> bool:
    """Replace x by the unbalanced solution if balancing did harm. Tell whether x is then sound."""
    residual = _residual(member, x)
    if residual.is_stable and residual.is_credible:
        return True
    unbalanced, status = stacks.run(member, report)
    if status == forms.OVERFLOW and not residual.is_stable:
        x[...] = np.inf
    if status in (forms.UNSTABLE, forms.OVERFLOW, forms.NO_CONVERGENCE):
        return False
    if largest_part(unbalanced) < np.finfo(float).tiny:  # then no result has a small residual
        x[...] = unbalanced
        return status is None
    if _loses_small_entries(member, x, unbalanced):
        return True
    # A badly scaled solve has a small residual however wrong it is. So it may change x only by as
    # much as the residual of x accounts for.
    difference = _difference(member, x, unbalanced)
    if difference > _MAGNIFICATION * residual.by_entries:
        return False
    other = _residual(member, unbalanced)
    if residual.is_stable and not other.by_entries < residual.by_entries:
        return residual.is_credible
    x[...] = unbalanced
    return other.is_credible and (status is None or difference <= probes.HALF_THE_DIGITS)
