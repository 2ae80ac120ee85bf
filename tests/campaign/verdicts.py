"""Judges our answer to a case, beside the reference's."""

import functools
import math

import numpy as np

from campaign import arbiters
from campaign.answers import OVERFLOW, SINGULAR, SOLVED, UNSTABLE
from campaign.cases import exponent
from support.oracles import solution_of_terms
from support.residuals import (
    EPS,
    Scaled,
    gram,
    product,
    relative_difference,
    spectrum_distance,
)

BACKWARD_ERROR = 50 * EPS
"""The most that a residual may be, relative to the Frobenius norms."""
NEARLY_SINGULAR = 1000 * EPS
"""Below this reciprocal condition number, rounding may decide an outcome."""
MOST_PRECISE_UNKNOWNS = 36
TINIEST = np.finfo(float).smallest_subnormal


class Finding(Exception):
    """Our answer is wrong."""


@np.errstate(all="ignore")
def judge(case, ours, theirs):
    """Say how the two answers compare, or raise `Finding`."""
    conditioning = functools.cache(lambda: arbiters.conditioning(case))
    _require(ours.outcome in (SOLVED, SINGULAR, UNSTABLE, OVERFLOW), ours.outcome)
    if ours.factors is not None:
        _check_factors(case, *ours.factors)
    if ours.eigenvalues is not None:
        _check_eigenvalues(case, ours, theirs)
    if ours.solution is not None:
        _check_form(case, ours)
    if ours.outcome != SOLVED:
        return _judge_refusal(case, ours, theirs, conditioning)
    if ours.sep is not None:
        _check_separation(case, ours, theirs, conditioning)
    if ours.solution is not None:
        residual = arbiters.residual(case, _gramian(case, ours), ours.scale)
        limit = BACKWARD_ERROR + _underflow(*(m for term in case.terms for m in term))
        _require(residual <= limit, f"the residual is {residual / EPS:.3g} eps")
    if theirs.outcome != SOLVED:
        return _judge_lone_solution(case, ours, theirs, conditioning)
    if ours.solution is None:
        return "agree: separation"
    return _compare_solutions(case, ours, theirs, conditioning)


def _require(condition, complaint):
    if not condition:
        raise Finding(complaint)


def _underflow(*matrices):
    """The relative error of rounding the smallest of these, entry by entry, to subnormals."""
    return max((len(m) * TINIEST / np.abs(m).max() for m in matrices if m.any()), default=0.0)


def _gramian(case, answer):
    if case.is_factored:
        return gram(answer.solution, case.arguments["trans"])
    return product(answer.solution)


def _unscaled(case, answer):
    mantissa, power = math.frexp(answer.scale)
    return product(_gramian(case, answer), *[Scaled(1 / mantissa, -power)] * (1 + case.is_factored))


def _is_usable(answer):
    x = answer.solution
    return x is not None and np.isfinite(x).all() and 0 < answer.scale <= 1


def _has_no_small_pivot(case, ours):
    """Whether the stable eigenvalues lie well clear of the boundary."""
    w = np.divide(*ours.eigenvalues)
    margins = 1 - abs(w) if case.arguments["dico"] == "D" else -w.real / abs(w).max()
    return margins.min() > 1e-7


def _check_form(case, ours):
    x = ours.solution
    _require(np.isfinite(x).all(), "the solution holds NaN or Inf")
    _require(0 < ours.scale <= 1 and math.frexp(ours.scale)[0] == 0.5, f"scale is {ours.scale}")
    _require(ours.scale == 1 or exponent(x) > 900, "the solution is scaled, yet far from overflow")
    if case.is_factored:
        _require(not np.tril(x, -1).any() and x.diagonal().min() >= 0, "U is not of its form")
    elif case.pencil is not None:
        _require(np.array_equal(x, x.T), "X is not symmetric")


def _check_factors(case, s, t, q, z):
    for matrix, form, band in zip(case.pencil, (s, t), (-2, -1), strict=True):
        if form is not None:
            _require(not np.tril(form, band).any(), "a Schur form has entries below its band")
            form = product(form)
            error = relative_difference(Scaled(q @ form.mantissa @ z.T, form.exponent), matrix)
            limit = BACKWARD_ERROR * math.sqrt(len(s)) + len(s) * _underflow(matrix)
            _require(error <= limit, f"a Schur form is off by {error / EPS:.3g} eps")


def _check_eigenvalues(case, ours, theirs):
    alpha, beta = ours.eigenvalues
    if theirs.eigenvalues is not None:
        mine, other = alpha / beta, np.divide(*theirs.eigenvalues)
        is_finite = np.isfinite([mine, other]).all()
        if is_finite and spectrum_distance(mine, other) < 1e-6 * np.abs(mine).max():
            return  # slycot's are in single precision
    # A quotient beyond the range of doubles says nothing.
    in_range = (abs(alpha) < 1e300) & (abs(alpha) > 1e-300)
    for k in np.flatnonzero(in_range)[:: 1 + len(alpha) // 3]:
        error = arbiters.eigenvalue_error(case, alpha[k], beta[k])
        limit = BACKWARD_ERROR + _underflow(*case.pencil)
        _require(error <= limit, f"eigenvalue {k} has a backward error of {error / EPS:.3g} eps")


def _check_separation(case, ours, theirs, conditioning):
    n = len(case.rhs.mantissa)
    if theirs.sep is not None and theirs.sep / n <= ours.sep <= theirs.sep * n:
        return
    rcond, norm = conditioning()
    if rcond > NEARLY_SINGULAR and abs(norm.exponent) < 960:
        # The 1-norm that it estimates is within a factor n of the 2-norm.
        ratio = ours.sep / math.ldexp(rcond * norm.mantissa, norm.exponent)
        _require(0.1 / n <= ratio <= 10 * n, f"sep is {ratio:.3g} times the true one")


def _judge_refusal(case, ours, theirs, conditioning):
    if ours.outcome == theirs.outcome:
        return f"agree: {ours.outcome}"
    if ours.outcome == UNSTABLE and not arbiters.is_stable(case):
        return "only ours reports an unstable equation"
    rcond, norm = conditioning()
    if ours.outcome == OVERFLOW:
        # A scale factor lets a solution span twice the range of doubles, and a factor four times.
        reach = 1000 if case.pencil is None else 2000 * (1 + case.is_factored)
        if rcond > NEARLY_SINGULAR:
            bits = case.rhs.exponent - norm.exponent - math.log2(rcond)
            _require(bits > reach, f"overflow is reported for a solution below 2**{bits:.0f}")
        elif theirs.outcome == SOLVED and _is_usable(theirs):
            bits = _unscaled(case, theirs).exponent
            is_right = arbiters.residual(case, _gramian(case, theirs), theirs.scale) < 1e-10
            _require(bits > reach or not is_right, f"overflow, where the reference has 2**{bits}")
        return "only ours reports an overflow"
    limit = NEARLY_SINGULAR + _underflow(*(m for term in case.terms for m in term))
    _require(rcond <= limit, f"called {ours.outcome}, at a reciprocal condition of {rcond:.3g}")
    return "within rounding of singular: ours reports it, the reference does not, or not alike"


def _judge_lone_solution(case, ours, theirs, conditioning):
    if theirs.outcome not in (SINGULAR, UNSTABLE):
        return "the reference fails"
    if ours.solution is None or not case.rhs.mantissa.any():
        return "only the reference reports singular or unstable"
    if theirs.outcome == UNSTABLE and conditioning()[0] > NEARLY_SINGULAR:
        _require(arbiters.is_stable(case), "an unstable equation is solved")
    elif theirs.outcome == UNSTABLE and _has_no_small_pivot(case, ours):
        return "within rounding of singular with no small pivot: ours is silent (a known limit)"
    if ours.solution.size <= MOST_PRECISE_UNKNOWNS:
        exact = solution_of_terms(case.terms, case.rhs)
        _require(exact is not None, "an exactly singular equation is solved in silence")
        error = relative_difference(_unscaled(case, ours), exact)
        _require(error < 0.5, f"only the reference warns, and our error is {error:.2g}")
    return "only the reference reports singular or unstable"


def _compare_solutions(case, ours, theirs, conditioning):
    if not _is_usable(theirs):
        return "the reference is wrong in silence: NaN, Inf or a zero scale"
    difference = relative_difference(_unscaled(case, ours), _unscaled(case, theirs))
    if difference <= 1e-11:
        return "agree: solutions, to 1e-11"
    residual = arbiters.residual(case, _gramian(case, theirs), theirs.scale)
    if residual > BACKWARD_ERROR:
        size = "above 1e-10" if residual > 1e-10 else "from 50 eps to 1e-10"
        return f"solutions differ, and only the reference has a residual {size}"
    limit = 10 * BACKWARD_ERROR + _underflow(*(m for term in case.terms for m in term))
    _require(difference * conditioning()[0] <= limit, f"the solutions differ by {difference:.3g}")
    return "agree: solutions, as far as the condition number allows"
