"""Time lyapkit beside its peers, store the results and print them as Markdown."""

import argparse
import json
import subprocess
import sys
from datetime import UTC, datetime
from fnmatch import fnmatchcase

import inputs
import report
import results
import worker
from cases import CASES, SIZES, Case
from results import Measurement
from solvers import SOLVERS


def _positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text} is not positive")
    return int(text)


def _parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="./dev bench", description=__doc__, epilog=f"Cases: {', '.join(CASES)}"
    )
    add = parser.add_argument
    add("patterns", nargs="*", help="parts of case names, * allowed (default: all)")
    add("-n", "--sizes", nargs="+", type=_positive, default=SIZES, metavar="N")
    add("-s", "--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    add("-r", "--rounds", type=_positive, default=2, help="processes for each solver")
    add("--report", action="store_true", help="print stored results; measure nothing")
    args = parser.parse_args()

    selected: set[str] = set()
    for pattern in args.patterns or ["*"]:
        matches = {name for name in CASES if fnmatchcase(name, f"*{pattern}*")}
        if not matches:
            parser.error(f"no case matches {pattern!r}; --help lists them")
        selected |= matches
    args.cases = sorted(selected)
    return args


def _run_worker(solver: str, case: Case, n: int, run: str) -> Measurement:
    command = [sys.executable, worker.__file__, solver, case.name, str(n)]
    process = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    if process.returncode:
        sys.exit(f"{solver} failed on {case.name} at n = {n}")
    return Measurement(case.name, n, solver, run, **json.loads(process.stdout))


def _measure(case: Case, n: int, solvers: list[str], rounds: int, run: str) -> list[Measurement]:
    """Alternate the solvers, one process at a time, and keep each one's best."""
    for name in (*case.arguments.values(), *case.equation):
        inputs.ensure_cached(name, n)
    worker.wait_for_idle_threads()

    best: dict[str, Measurement] = {}
    for _ in range(rounds):
        for solver in solvers:
            if solver in best and best[solver].seconds > worker.LONG_SECONDS:
                continue
            latest = _run_worker(solver, case, n, run)
            if solver not in best or latest.seconds < best[solver].seconds:
                best[solver] = latest
    return list(best.values())


def main() -> None:
    """Measure the selection, saving after each case, and print its tables."""
    args = _parse_arguments()
    stored = results.load()
    run = datetime.now(UTC).isoformat(timespec="seconds")
    for n in [] if args.report else args.sizes:
        for name in args.cases:
            case = CASES[name]
            solvers = [s for s in args.solvers if case.routine in SOLVERS[s].adapters]
            for measurement in _measure(case, n, solvers, args.rounds, run):
                solver, milliseconds = measurement.solver, 1e3 * measurement.seconds
                print(f"{name} n={n} {solver}: {milliseconds:.5g} ms", file=sys.stderr)
                stored[name, n, solver] = measurement
            results.save(stored)
    print(report.markdown(stored, args.cases, args.sizes))


if __name__ == "__main__":
    main()
