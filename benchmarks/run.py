"""Time lyapkit beside its peers, store the results and print them as Markdown."""

import argparse
import sys
from datetime import UTC, datetime
from fnmatch import fnmatchcase
from pathlib import Path

import inputs
import plot
import report
import results
import schedule
import targets
from cases import CASES, DOMAINS, PHASE_SIZES, phase_cases
from results import Key, Results
from solvers import OURS, SOLVERS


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
    add("-n", "--sizes", nargs="+", type=_positive, metavar="N", help="replace the default sizes")
    add("-s", "--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    add("-r", "--rounds", type=_positive, default=2, help="processes for each solver")
    mode = parser.add_mutually_exclusive_group().add_argument
    mode("--report", action="store_true", help="print stored results; measure nothing")
    mode("--missed", action="store_true", help="measure again what misses a target")
    mode("--phases", action="store_true", help="split the time of sb03md57 by phase")
    args = parser.parse_args()

    selected: set[str] = set()
    for pattern in args.patterns or ["*"]:
        matches = {name for name in CASES if fnmatchcase(name, f"*{pattern}*")}
        if not matches:
            parser.error(f"no case matches {pattern!r}; --help lists them")
        selected |= matches
    args.cases = sorted(selected)
    return args


def _selected(args: argparse.Namespace, stored: Results) -> Results:
    return {
        (case, n, solver): measurement
        for (case, n, solver), measurement in stored.items()
        if case in args.cases and (not args.sizes or n in args.sizes)
    }


def _plan(args: argparse.Namespace, stored: Results) -> list[Key]:
    """List what the arguments ask to have measured."""
    if args.report:
        return []
    if args.phases:
        names = [name for domain in DOMAINS for name in phase_cases(domain)]
        return [(name, n, OURS) for name in names for n in args.sizes or PHASE_SIZES]
    if args.missed:
        missed = targets.missed(_selected(args, stored))
        return [key for key in stored if key[:2] in missed and key[2] in args.solvers]
    return [
        (name, n, solver)
        for name in args.cases
        for solver, defaults in CASES[name].sizes.items()
        for n in dict.fromkeys(args.sizes or defaults)
        if solver in args.solvers and (n in defaults or not CASES[name].fixed_size)
    ]


def _available(keys: list[Key]) -> list[Key]:
    """Leave out, with a message, the solvers and models that this machine lacks."""
    absent: dict[str, object] = {}
    for case, _, solver in keys:
        if not Path(SOLVERS[solver].python).exists():
            absent[solver] = SOLVERS[solver].python
        if (model := CASES[case].model) and (path := inputs.missing_model_file(model)):
            absent[model] = path
    for name, lack in absent.items():
        print(f"Skipping {name}: {lack} is absent", file=sys.stderr)
    return [key for key in keys if key[2] not in absent and CASES[key[0]].model not in absent]


def main() -> None:
    """Measure the selection, saving after each batch, and print its tables."""
    args = _parse_arguments()
    # The phases have no peers, so they must not replace times measured beside one.
    stored = {} if args.phases else results.load()
    run = datetime.now(UTC).isoformat(timespec="seconds")
    failed = []
    for batch in schedule.batches(_available(_plan(args, stored))):
        measured = schedule.measure(batch, args.rounds, run)
        for key in batch:
            label = "{} n={} {}".format(*key)
            if key in measured:
                stored[key] = measured[key]
                print(f"{label}: {1e3 * measured[key].seconds:.5g} ms", file=sys.stderr)
            else:
                stored.pop(key, None)
                failed.append(label)
        if not args.phases:
            results.save(stored)

    print(report.phases(stored) if args.phases else report.markdown(_selected(args, stored)))
    if not args.phases and (path := plot.draw(stored)):
        print(f"The plot is in {path.relative_to(inputs.ROOT)}", file=sys.stderr)
    if failed:
        sys.exit("Failed, and left out:\n  " + "\n  ".join(failed))


if __name__ == "__main__":
    main()
