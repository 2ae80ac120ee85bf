"""Solves a problem, and raises or warns for the first of its equations that fails."""

from functools import partial
from typing import Any

import numpy as np

from lyapkit import _core
from lyapkit._magnitudes import Array
from lyapkit._plain import balance_check, forms, outcomes, stacks
from lyapkit._plain.arrays import require_finite
from lyapkit._plain.problem import Problem, member, spread
from lyapkit._plain.progress import Report, part
from lyapkit._plain.review import review


def solve(problem: Problem, report: Report = None) -> Array:
    result, statuses = stacks.run(problem, report)
    doubt = None if statuses is None else mend(problem, statuses, result, report)
    if doubt and problem.warns:
        outcomes.warn(doubt)
    return result


def mend(problem: Problem, statuses: Array, result: Array, report: Report) -> str | None:
    """Mend the results whose statuses ask for a check. Raise, or tell what is left to warn of."""
    statuses = review(problem, statuses, result, report)
    doubts: dict[tuple[Any, ...], str] = {}
    count = 0
    strides = [spread(x, statuses.shape).strides for x in (problem.a, problem.e) if x is not None]
    failed = np.flatnonzero(statuses)
    for done, flat in enumerate(failed):
        own_report = part(report, done / len(failed), (done + 1) / len(failed))
        if report is not None and done:
            report(done / len(failed))
        index = tuple(map(int, np.unravel_index(flat, statuses.shape)))
        status = int(statuses[index])
        if _core.FIRST_NOT_FINITE <= status < forms.UNEVEN:
            for name, array in problem.operands().items():
                require_finite(name, array, index)
        if status == forms.IN_DOUBT:
            unbalanced = _unbalanced(problem, statuses.shape, index)
            if balance_check.settle(unbalanced, result[index], own_report):
                continue
            if not np.isfinite(result[index]).all():
                status = forms.OVERFLOW
        count += 1
        # The same A and E get the same verdict.
        key = (status, *(i for k, i in enumerate(index) if any(each[k] for each in strides)))
        if key not in doubts:
            equation = partial(_equation, problem, statuses.shape, index, own_report)
            doubts[key] = outcomes.judge(status, index, equation)
    return next(iter(doubts.values())) + outcomes.and_others(count) if count else None


def _unbalanced(problem: Problem, leading: tuple[int, ...], index: tuple[int, ...]) -> Problem:
    """One equation of the stack, on its own matrices and in the units given."""
    given = problem.given or (problem.a, problem.e)
    a, e = (None if x is None else member(x, leading, index) for x in given)
    rhs = member(problem.rhs, leading, index)
    return problem._replace(a=a, e=e, form=None, rhs=rhs, balance=False, warns=False)


def _equation(
    problem: Problem, leading: tuple[int, ...], index: tuple[int, ...], report: Report
) -> outcomes.Equation:
    a, e = (None if x is None else member(x, leading, index) for x in (problem.a, problem.e))
    where, form, other = outcomes.place(index), problem.form, None
    # Only the eigenvalues of a Sylvester equation are needed, and those are never out of reach.
    discrete = problem.discrete and problem.action != "sylvester"
    reduce = partial(
        forms.reduce, discrete=discrete, balance=problem.balance, where=where, report=report
    )
    if problem.action == "sylvester" and e is not None:
        other, e = reduce(e, None).spectrum(), None
    if form is None:
        assert a is not None
        form = reduce(a, e, as_complex=problem.rhs.dtype.kind == "c")
    needs_stability = problem.action == "factor"
    return outcomes.Equation(form.spectrum(), other, problem.discrete, form.has_e, needs_stability)
