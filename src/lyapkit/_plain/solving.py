"""Solves a problem, and settles each of its equations that the checked solve leaves in doubt."""

import numpy as np

from lyapkit._accuracy import verdict
from lyapkit._accuracy.settling import Examiner, settle
from lyapkit._magnitudes import Array, frobenius_norm
from lyapkit._plain import forms, stacks
from lyapkit._plain.arrays import require_finite
from lyapkit._plain.errors import SingularEquationError
from lyapkit._plain.problem import TOLERANCE, UNCHECKED, Problem, spread
from lyapkit._plain.progress import Report, part


def solve(problem: Problem, report: Report = None, *, accepts_singular: bool = False) -> Array:
    """If it `accepts_singular`, an equation with many solutions gets one of them and a warning."""
    result, failures = stacks.run(problem, report)
    if failures and (doubt := _settle_all(problem, result, failures, report, accepts_singular)):
        verdict.warn(doubt)
    return result


def solve_quietly(problem: Problem) -> tuple[Array, str | None]:
    """The result, and what `solve` would warn of."""
    result, failures = stacks.run(problem, None)
    return result, failures and _settle_all(problem, result, failures, None, False)


def _settle_all(
    problem: Problem,
    result: Array,
    failures: stacks.Failures,
    report: Report,
    accepts_singular: bool,
) -> str | None:
    leading, failed = failures.statuses.shape, np.flatnonzero(failures.statuses)
    strides = [spread(x, leading).strides for x in (problem.a, problem.e) if x is not None]
    doubts, examiner, examined = [], None, None
    for done, flat in enumerate(failed):
        if report is not None and done:
            report(done / len(failed))
        index = tuple(map(int, np.unravel_index(flat, leading)))
        status, error = int(failures.statuses[index]), float(failures.errors[index])
        if status == forms.NO_MEMORY:
            raise MemoryError("cannot allocate the workspace for checking the result")
        if status != forms.INACCURATE:  # a failed reduction comes before the right side is read
            for name, array in problem.operands().items():
                require_finite(name, array, index)
        member = problem.member(leading, index)
        coefficients = [i for k, i in enumerate(index) if any(each[k] for each in strides)]
        if examiner is None or coefficients != examined:
            examiner, examined = Examiner(member), coefficients
        examiner.words = examiner.words._replace(where=index)
        own_report = part(report, done / len(failed), (done + 1) / len(failed))
        try:
            doubt = settle(examiner, member, result[index], status, error, own_report)
        except SingularEquationError as failure:
            if not (accepts_singular and _is_consistent(member, result[index])):
                raise
            doubt = f"{failure}. The result is one of many solutions"
        doubts += [doubt] if doubt else []
    if len(doubts) > 1:
        return f"{doubts[0]} (and {len(doubts) - 1} more in the stack)"
    return doubts[0] if doubts else None


def _is_consistent(problem: Problem, x: Array) -> bool:
    """Solve a singular equation without E into x, and tell whether its residual is small."""
    x[...], failure = stacks.run(problem._replace(balance=False, tolerance=UNCHECKED), None)
    a, q = problem.a, problem.rhs
    b = a.conj().T if problem.e is None else problem.e
    with np.errstate(all="ignore"):
        residual = q + (a @ x @ b - x if problem.discrete else a @ x + x @ b)
        return failure is None and frobenius_norm(residual) <= TOLERANCE * frobenius_norm(q)
