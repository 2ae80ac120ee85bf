"""Time a call on plants, with lyapkit and slycot in a process each, and check the results."""

import math
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from multiprocessing import get_context
from typing import NamedTuple

import numpy as np
from inputs import Matrix
from plant_calls import Comparison, Prepared, Side
from worker import wait_for_idle_threads

from everyday.models import Model
from support.residuals import relative_difference

_REPEAT_SECONDS = 0.005
_LONG_SECONDS = 0.2  # a call that takes longer is timed once in a round
# Looser than lyapkit's eight digits, which slycot does not promise.
_AGREEMENT = 1e-6


class Timing(NamedTuple):
    """The best time, and the distinct results of all the calls."""

    seconds: float
    results: list[Matrix]
    warning: str = ""
    failure: str = ""


class Outcome(NamedTuple):
    """What the two solvers did on one plant. `difference` is 0 where they agree."""

    model: Model
    ours: Timing
    theirs: Timing
    difference: float

    @property
    def speedup(self) -> float:
        """0 where lyapkit fails, so that a failure cannot improve a figure."""
        return 0.0 if self.ours.failure else self.theirs.seconds / self.ours.seconds


def best_time(prepare: Callable[[], Prepared], seconds: float = _REPEAT_SECONDS) -> Timing:
    """Repeat a call for so long, and three times at least unless it is slow."""
    best, calls, results = math.inf, 0, []
    deadline = time.perf_counter() + seconds
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        while calls < (3 if best < _LONG_SECONDS else 1) or time.perf_counter() < deadline:
            run, unpack = prepare()
            start = time.perf_counter()
            try:
                output = run()
            except (ArithmeticError, RuntimeError, ValueError) as error:
                return Timing(math.nan, [], failure=_summary(error))
            best, calls = min(best, time.perf_counter() - start), calls + 1
            result = np.array(unpack(output))
            if not results or not np.array_equal(result, results[-1]):
                results.append(result)
    # A plain UserWarning is about the order of a reduced model, not about accuracy.
    messages = (_summary(each.message) for each in caught if each.category is not UserWarning)
    return Timing(best, results, next(messages, ""))


def _summary(error: Exception | str) -> str:
    return f"{type(error).__name__}: {' '.join(str(error).split()).split('. ')[0]}"


def _turn(side: Side, models: list[Model]) -> list[Timing]:
    api = import_module(side.module)

    def prepare(model: Model) -> Prepared:
        # slycot may overwrite its arguments.
        copy = model._replace(a=model.a.copy(), b=model.b.copy(), c=model.c.copy())
        return side.adapter(api, copy)

    wait_for_idle_threads()
    timings = [best_time(partial(prepare, model)) for model in models]
    wait_for_idle_threads()
    return timings


def _checked(comparison: Comparison, model: Model, rounds: tuple[Timing, ...]) -> Timing:
    """One solver's rounds on one plant, as one."""
    results = [result for timing in rounds for result in timing.results]
    warning = next((timing.warning for timing in rounds if timing.warning), "")
    failure = next((timing.failure for timing in rounds if timing.failure), "")
    if not all(np.isfinite(result).all() for result in results):
        failure = "the result is not finite"
    elif comparison.solves and not all(comparison.solves(model, result) for result in results):
        failure = "the residual is large"
    return Timing(min(timing.seconds for timing in rounds), results, warning, failure)


def _outcome(comparison: Comparison, model: Model, ours: Timing, theirs: Timing) -> Outcome:
    difference = 0.0
    if not (comparison.solves or ours.failure or theirs.failure):
        difference = max(relative_difference(x, y) for x in ours.results for y in theirs.results)
    ours, theirs = ours._replace(results=[]), theirs._replace(results=[])
    return Outcome(model, ours, theirs, difference if difference > _AGREEMENT else 0.0)


@contextmanager
def two_processes() -> Iterator[tuple[Executor, Executor]]:
    process = partial(ProcessPoolExecutor, 1, get_context("spawn"))
    with process() as ours, process() as theirs:
        yield ours, theirs


def measure(
    comparison: Comparison, models: list[Model], rounds: int, processes: tuple[Executor, Executor]
) -> list[Outcome]:
    """The solvers take turns. The checks come last, as they wake NumPy's threads."""
    wait_for_idle_threads()
    sides = list(zip(processes, (comparison.ours, comparison.theirs), strict=True))
    turns = [process.submit(_turn, side, models).result() for process, side in sides * rounds]
    outcomes = []
    for model, timings in zip(models, zip(*turns, strict=True), strict=True):
        ours, theirs = (_checked(comparison, model, timings[first::2]) for first in (0, 1))
        outcomes.append(_outcome(comparison, model, ours, theirs))
    return outcomes
