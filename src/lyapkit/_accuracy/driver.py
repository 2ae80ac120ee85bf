"""Runs the stages of a problem until one gives a result that is good enough."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from lyapkit import _core
from lyapkit._accuracy import verdict
from lyapkit._common.magnitudes import Array
from lyapkit._common.progress import Progress, Report, following, part
from lyapkit._common.record import Record
from lyapkit._common.result import Result

TOLERANCE, UNCHECKED = _core.TOLERANCE, _core.UNCHECKED
# Rounding an exact result leaves half of eps, and its measurement a few times that.
FULL_PRECISION = 4 * float(np.finfo(float).eps)
# The promise: a larger relative error draws a warning.
PROMISE = 10 * TOLERANCE
# And no call warns of a smaller error, not even one that aims at full precision.
NEGLIGIBLE = 1e-11


class Problem(Record, ABC):
    """A kind of result supplies its stages. Each goes on from the result of the one before."""

    tolerance: float = TOLERANCE

    @abstractmethod
    def solve(self, report: Report) -> Result:
        """The first result, with the error that the native code's checks have found."""

    def measure(self, result: Result, report: Report) -> Result:
        """The result after a costlier measurement of its error, which may also correct it."""
        return result

    def last_resort(self, result: Result, report: Report) -> Result:
        """The best result that can be had. It raises if there is none."""
        return result

    def give_verdict(self, result: Result) -> None:
        """Raise or warn, for a result that no stage has accepted."""
        if self.status_for(result.error):
            verdict.warn(verdict.inaccurate(result.error))

    def status_for(self, error: float) -> int:
        return 0 if error < max(self.tolerance, NEGLIGIBLE) else _core.INACCURATE

    def member(self, whole: Result, index: verdict.Index) -> "tuple[Problem, Result | None]":
        """One problem of a stack, and its first result unless it must be solved again."""
        raise TypeError(f"{type(self).__name__} takes no stack")

    def store(self, whole: Any, index: verdict.Index, value: Any) -> None:
        whole[index] = value


def solve(problem: Problem, progress: Progress = False) -> Array:
    """`run` with the user's `progress`, for a problem whose value is an array."""
    with following(progress) as report:
        value: Array = run(problem, report)
    return value


def run(problem: Problem, report: Report = None, first: Result | None = None) -> Any:
    """The value of the best result. `first` is that of the first stage, if it has run already."""
    result = problem.solve(report) if first is None else first
    if isinstance(result.status, np.ndarray):
        _run_members(problem, result, report)
    elif result.status:
        with np.errstate(all="ignore"):  # each stage tests for overflow where it matters
            result = go_on(problem, result, report)
            if result.status:
                problem.give_verdict(result)
    return result.value


def go_on(problem: Problem, result: Result, report: Report) -> Result:
    """The first result that a later stage accepts, or else the best one."""
    for stage in problem.measure, problem.last_resort:
        if result.status:
            result = stage(result, report)
    return result


def _run_members(problem: Problem, whole: Result, report: Report) -> None:
    """Only the first of the members' warnings is given."""
    indices, messages = np.argwhere(whole.status).tolist(), list[str]()
    for done, index in enumerate(map(tuple, indices)):
        if report is not None and done:
            report(done / len(indices))
        member, first = problem.member(whole, index)
        with verdict.as_member(index, messages):
            own_report = part(report, done / len(indices), (done + 1) / len(indices))
            problem.store(whole.value, index, run(member, own_report, first))
    if messages:
        others = f" (and {len(messages) - 1} more in the stack)" * (len(messages) > 1)
        verdict.warn(messages[0] + others)
