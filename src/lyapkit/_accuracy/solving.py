"""Solves an equation or a stack, and settles each member that the checked solve leaves in doubt."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from lyapkit._accuracy import verdict
from lyapkit._accuracy.equation import Equation
from lyapkit._accuracy.settling import Examiner, settle
from lyapkit._common import forms, stacks
from lyapkit._common.arrays import require_finite
from lyapkit._common.errors import SingularEquationError
from lyapkit._common.magnitudes import Array
from lyapkit._common.progress import Progress, Report, following, part

_Kind = TypeVar("_Kind", bound=Equation)


def solve(
    equation: _Kind,
    progress: Progress = False,
    if_singular: Callable[[_Kind], Array | None] | None = None,
) -> Array:
    """`if_singular` may find one of the many solutions of a singular member, which then warns."""
    with following(progress) as report:
        result, failures = equation.run(report)
        if failures and (doubt := _settle_all(equation, result, failures, report, if_singular)):
            verdict.warn(doubt)
    return result


def _settle_all(
    equation: _Kind,
    result: Array,
    failures: stacks.Failures,
    report: Report,
    if_singular: Callable[[_Kind], Array | None] | None,
) -> str | None:
    leading, failed = failures.statuses.shape, np.flatnonzero(failures.statuses)
    strides = [stacks.spread(x, leading).strides for x in equation.coefficients().values()]
    doubts, examiner, examined = [], None, None
    for done, flat in enumerate(failed):
        if report is not None and done:
            report(done / len(failed))
        index = tuple(map(int, np.unravel_index(flat, leading)))
        status, error = int(failures.statuses[index]), float(failures.errors[index])
        if status != forms.INACCURATE:  # a failed reduction comes before the right side is read
            for name, array in equation.operands().items():
                require_finite(name, array, index)
        member = equation.member(leading, index)
        coefficients = [i for k, i in enumerate(index) if any(each[k] for each in strides)]
        if examiner is None or coefficients != examined:
            examiner, examined = Examiner(member), coefficients
        examiner.index = index
        own_report = part(report, done / len(failed), (done + 1) / len(failed))
        try:
            doubt = settle(examiner, member, result[index], status, error, own_report)
        except SingularEquationError as failure:
            if if_singular is None or (one_of_many := if_singular(member)) is None:
                raise
            result[index] = one_of_many
            doubt = f"{failure}. The result is one of many solutions"
        doubts += [doubt] if doubt else []
    return verdict.summary(doubts)
