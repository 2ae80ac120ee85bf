"""Measure one solver on one case in this process: worker.py SOLVER CASE N.

Prints the measurement as one line of JSON.
"""

import json
import resource
import sys
import time
import warnings
from importlib import import_module
from pathlib import Path

import inputs
import numpy as np
from cases import CASES, Case
from residuals import Solution
from solvers import SOLVERS, Solver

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


def measure(solver: Solver, case: Case, n: int) -> dict[str, float]:
    """Return the best time, the peak memory of one call and the worst residual."""
    api = import_module(solver.module)
    warnings.simplefilter("error")

    def load_arguments() -> dict[str, inputs.Matrix]:
        return {key: inputs.load(name, n) for key, name in case.arguments.items()}

    def timed(arrays: dict[str, inputs.Matrix]) -> tuple[float, Solution]:
        run, unpack = solver.adapters[case.routine](api, arrays, case.modes)
        start = time.perf_counter()
        output = run()
        return time.perf_counter() - start, unpack(output)

    # The first call gets the loaded arrays themselves, so no copy of ours is in the peak.
    arrays = load_arguments()
    wait_for_idle_threads()
    loaded_bytes = _peak_bytes()
    best, solution = timed(arrays)
    peak_bytes = _peak_bytes()

    # Residuals wait until the timing is over, as they wake NumPy's threads.
    distinct = [solution]
    if best < LONG_SECONDS:
        originals = load_arguments()
        deadline = time.perf_counter() + _REPEAT_SECONDS
        while time.perf_counter() < deadline:
            seconds, solution = timed({k: a.copy("F") for k, a in originals.items()})
            best = min(best, seconds)
            if not _same(solution, distinct[-1]):
                distinct.append(solution)

    equation = [inputs.load(name, n) for name in case.equation]
    return {
        "seconds": best,
        "loaded_bytes": loaded_bytes,
        "peak_bytes": peak_bytes,
        "residual": max(case.check(solution, equation) for solution in distinct),
    }


if __name__ == "__main__":
    solver_name, case_name, size = sys.argv[1:]
    print(json.dumps(measure(SOLVERS[solver_name], CASES[case_name], int(size))))
