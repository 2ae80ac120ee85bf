"""Time lyap, dlyap, care and dare over slycot on the COMPleib plants, and the last resort.

Run it as `PYTHONPATH=tests python benchmarks/plants.py`.
"""

import argparse
import math
import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib import import_module
from multiprocessing import get_context
from statistics import median
from typing import Any

import numpy as np
from inputs import Matrix
from residuals import Solution, of_riccati
from worker import wait_for_idle_threads

from everyday.models import COMPLEIB, Model, iir_filter, plants
from support.residuals import relative_residual
from support.riccati import regulated_plants

# A Lyapunov equation has its Q. A Riccati equation has None, as both weights are the identity.
Problem = tuple[Model, Matrix | None]

_SOLVERS = "lyapkit", "slycot"
_REPEAT_SECONDS = 0.002
_RESIDUAL = 1e-10
# slycot's own residuals are often this large.
_RICCATI_RESIDUAL = 1e-4
_WORST = 4


def _best(prepare: Callable[[], Callable[[], Any]], seconds: float) -> tuple[float, Any]:
    best, calls, deadline = math.inf, 0, time.perf_counter() + seconds
    while calls < 3 or time.perf_counter() < deadline:
        call = prepare()
        start = time.perf_counter()
        output = call()
        best, calls = min(best, time.perf_counter() - start), calls + 1
    return best, output


def _prepare(solver: str, model: Model, q: Matrix | None) -> Callable[[], Any]:
    """Each call gets copies, made outside its time, as slycot may overwrite them."""
    api, a = import_module(solver), model.a.copy()
    if q is None:
        (n, m), b = model.b.shape, model.b.copy()
        if solver == "lyapkit":
            return partial(api.dare if model.discrete else api.care, a, b, np.eye(n), np.eye(m))
        if model.discrete:
            return partial(api.sb02od, n, m, a, b, np.eye(n), np.eye(m), "D")
        return partial(api.sb02md, n, a, np.einsum("ik,jk", b, b), np.eye(n), "C")
    if solver == "lyapkit":
        return partial(api.dlyap if model.discrete else api.lyap, a, q.copy())
    return partial(api.sb03md57, a, C=-q, dico="D" if model.discrete else "C", trana="T")


def _solves(model: Model, q: Matrix | None, x: Matrix) -> bool:
    if q is None:
        return of_riccati(Solution(x, 1.0), model.a, model.b, model.discrete) < _RICCATI_RESIDUAL
    a = model.a
    terms = ([a, x, a.T], [-1.0, x]) if model.discrete else ([a, x], [x, a.T])
    return bool(relative_residual(*terms, [q]) < _RESIDUAL)


def _time(solver: str, problems: list[Problem]) -> list[float]:
    """NaN for a call that fails. Residuals come last, as they wake NumPy's threads."""
    warnings.simplefilter("ignore")
    import_module(solver)
    wait_for_idle_threads()
    timings = []
    for problem in problems:
        try:
            seconds, output = _best(partial(_prepare, solver, *problem), _REPEAT_SECONDS)
            if problem[1] is None:
                timings.append((seconds, output[0]))
                continue
            timings.append((seconds, output if solver == "lyapkit" else output[2] / output[3]))
        except (ArithmeticError, RuntimeError, np.linalg.LinAlgError):
            timings.append((math.nan, None))
    times = [
        seconds if x is not None and _solves(*problem, x) else math.nan
        for problem, (seconds, x) in zip(problems, timings, strict=True)
    ]
    wait_for_idle_threads()
    return times


def _ratios(problems: list[Problem], rounds: int) -> Matrix:
    """Each solver has its own process, and they take turns."""
    best = {solver: np.full(len(problems), np.inf) for solver in _SOLVERS}
    process = partial(ProcessPoolExecutor, 1, get_context("spawn"))
    with process() as ours, process() as theirs:
        for solver, own in [*zip(_SOLVERS, (ours, theirs), strict=True)] * rounds:
            best[solver] = np.minimum(best[solver], own.submit(_time, solver, problems).result())
    for solver, times in best.items():
        for k in np.flatnonzero(np.isnan(times)):
            print(f"{solver} fails on {problems[k][0].name}, which is left out", file=sys.stderr)
    return best["lyapkit"] / best["slycot"]


def _plants(rounds: int) -> None:
    models = list(plants())
    cases = [(m, "BBᵀ", m.q) for m in models] + [(m, "I", np.eye(len(m.a))) for m in models]
    for discrete in False, True:
        for name, a, b in regulated_plants(discrete):
            cases.append((Model(name, a, b, b.T, discrete=discrete), "", None))
    ratios = _ratios([(model, q) for model, _, q in cases], rounds)
    groups: dict[str, list[tuple[float, str]]] = {}
    for (model, label, _), ratio in zip(cases, ratios, strict=True):
        if not math.isnan(ratio):
            name = model.name.split(",")[0].split()[0]
            call = (
                f"{'d' * model.discrete}lyap, Q = {label}"
                if label
                else f"{'cd'[model.discrete]}are"
            )
            groups.setdefault(call, []).append((ratio, name))
    print(
        "| Time over slycot's | Plants | Median | Worst | The worst plants |\n" + "|---" * 5 + "|"
    )
    for label, group in groups.items():
        worst = sorted(group, reverse=True)[:_WORST]
        names = ", ".join(f"{name} {ratio:.2f}" for ratio, name in worst)
        middle = median(ratio for ratio, _ in group)
        print(f"| {label} | {len(group)} | {middle:.2f} | {worst[0][0]:.2f} | {names} |")
    print(
        "| Target for lyap and dlyap | | 0.8 | 2.5 | |\n| Target for care and dare | | 0.67 | | |"
    )


def _last_resort() -> None:
    import lyapkit  # not at the top, which slycot's process runs too

    model = iir_filter("cheby1", 32, 1.0, analog=True)
    calls = (
        partial(lyapkit.lyap, model.a, model.q),
        partial(lyapkit.hankel_singular_values, model.a, model.b, model.c),
    )
    print(f"\n| {model.name} | ms (target: 200) | Warning |\n" + "|---" * 3 + "|")
    for call in calls:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                cell = f"{1e3 * _best(lambda call=call: call, 0.2)[0]:.1f}"
            except np.linalg.LinAlgError as error:
                cell = type(error).__name__
        print(f"| {call.func.__name__} | {cell} | {'yes' if caught else 'no'} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3, help="turns for each solver")
    args = parser.parse_args()
    if args.rounds < 1:
        parser.error(f"--rounds must be positive, not {args.rounds}")
    if not COMPLEIB.is_file():
        parser.error(f"{COMPLEIB} is absent; LYAPKIT_MODELS names its folder")
    _plants(args.rounds)
    _last_resort()


if __name__ == "__main__":
    main()
