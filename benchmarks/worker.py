"""Measure one solver on some problems in this process: worker.py SOLVER CASE:N...

Prints a line of JSON for each measurement whose results are right.
"""

import json
import resource
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

import inputs
import numpy as np
from cases import CASES, Case
from residuals import Solution
from solvers import SOLVERS, Call, Solver

_REPEAT_SECONDS = 0.15
LONG_SECONDS = 3.0  # a call that takes longer is timed once


def wait_for_idle_threads() -> None:
    """Return once this process's BLAS pools, which spin after any use, are asleep."""
    interval = 0.02
    for _ in range(250):
        before = time.process_time()
        time.sleep(interval)
        if time.process_time() - before < interval / 10:
            return
    raise RuntimeError("a thread pool keeps spinning, which would distort the times")


def _peak_bytes() -> int:
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # On Linux ru_maxrss starts from the parent's size; VmHWM does not.
    status = Path("/proc/self/status").read_text()
    return 1024 * int(status.split("VmHWM:")[1].split()[0])


def _same(first: Solution, second: Solution) -> bool:
    return first[1:] == second[1:] and np.array_equal(first.matrix, second.matrix)


def _time(solver: Solver, case: Case, n: int) -> tuple[dict[str, float], list[Solution]]:
    """Return the best time, the process's peak memory after one call, and the distinct results."""
    api = import_module(solver.module)

    def load_arguments() -> dict[str, inputs.Matrix]:
        return {key: inputs.load(name, n) for key, name in case.arguments.items()}

    def prepare(arrays: dict[str, inputs.Matrix]) -> Call:
        return solver.adapters[case.routine](api, arrays, case.modes)

    def timed(call: Call) -> tuple[float, Solution]:
        run, unpack = call
        start = time.perf_counter()
        output = run()
        return time.perf_counter() - start, unpack(output)

    # The first call gets the loaded arrays themselves, so no copy of ours is in the peak.
    call = prepare(load_arguments())
    loaded_bytes = _peak_bytes()
    best, solution = timed(call)
    peak_bytes = _peak_bytes()

    distinct = [solution]
    if best < LONG_SECONDS:
        originals = load_arguments()
        deadline = time.perf_counter() + max(_REPEAT_SECONDS, min(3 * best, 0.8))
        while time.perf_counter() < deadline:
            seconds, solution = timed(prepare({k: a.copy("K") for k, a in originals.items()}))
            best = min(best, seconds)
            if not _same(solution, distinct[-1]):
                distinct.append(solution)
    return {"seconds": best, "loaded_bytes": loaded_bytes, "peak_bytes": peak_bytes}, distinct


def main(solver: str, *problems: str) -> None:
    """Time every problem, then check the results: residuals wake NumPy's threads."""
    import_module(SOLVERS[solver].module)
    warnings.simplefilter("error")
    wait_for_idle_threads()

    @contextmanager
    def reporting_failure(name: str, n: int) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            print(f"{name} n={n} {solver}: {error!r}", file=sys.stderr)

    timings = []
    for problem in problems:
        name, size = problem.split(":")
        case, n = CASES[name], int(size)
        with reporting_failure(name, n):
            timings.append((case, n, *_time(SOLVERS[solver], case, n)))
    for case, n, figures, solutions in timings:
        with reporting_failure(case.name, n):
            equation = [inputs.load(name, n) for name in case.equation]
            residual = max(case.check(solution, equation) for solution in solutions)
            print(json.dumps({"case": case.name, "n": n, "residual": residual, **figures}))


if __name__ == "__main__":
    main(*sys.argv[1:])
