"""Runs measurements in worker processes, with the solvers taking turns."""

import json
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator

import inputs
import worker
from cases import CASES, SMALL
from results import Key, Measurement, Results
from solvers import SOLVERS


def batches(keys: list[Key]) -> Iterator[list[Key]]:
    """Group small problems, which share a process; a large one needs its own peak memory."""
    groups: dict[tuple[int, str], list[Key]] = defaultdict(list)
    for case, n, solver in keys:
        group = (n, case) if n > max(SMALL) else (0, "models" if CASES[case].model else case)
        groups[group].append((case, n, solver))
    return (groups[group] for group in sorted(groups))


def _run_worker(solver: str, keys: list[Key], run: str) -> Results:
    problems = [f"{case}:{n}" for case, n, _ in keys]
    command = [SOLVERS[solver].python, worker.__file__, solver, *problems]
    process = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    measured: Results = {}
    for line in process.stdout.splitlines():
        if line.startswith("{"):
            m = Measurement(solver=solver, run=run, **json.loads(line))
            measured[m.case, m.n, solver] = m
        else:  # a peer's native code may print
            print(line, file=sys.stderr)
    return measured


def measure(batch: list[Key], rounds: int, run: str) -> Results:
    """Return each key's best process. A key that failed in any round is left out."""
    for case, n, _ in batch:
        for name in (*CASES[case].arguments.values(), *CASES[case].equation):
            inputs.ensure_cached(name, n)
    worker.wait_for_idle_threads()

    best: Results = {}
    pending = batch
    for _ in range(rounds):
        for solver in SOLVERS:
            keys = [key for key in pending if key[2] == solver]
            latest = _run_worker(solver, keys, run) if keys else {}
            for key in keys:
                if key not in latest:
                    best.pop(key, None)
                elif key not in best or latest[key].seconds < best[key].seconds:
                    best[key] = latest[key]
        pending = [key for key, m in best.items() if m.seconds < worker.LONG_SECONDS]
    return best
