"""Judge lyapkit, slycot and SciPy on everyday models, against results in hundreds of bits."""

import argparse
import sys
from pathlib import Path

import figure
import reduced_models
import summary
import tables
from families import FAMILIES, STEPS
from trials import run_trial

from everyday.calls import PATCHED, SOLVERS
from everyday.collection import collection
from everyday.judge import judge, measures
from everyday.models import COMPLEIB

_BUILD = Path(__file__).resolve().parents[2] / "build"
_ROWS = 4
_PARTS = "equations", "reductions", "loops"


def _parser() -> argparse.ArgumentParser:
    names = "; ".join(family.name for family in FAMILIES)
    parser = argparse.ArgumentParser(
        prog="./dev accuracy", description=__doc__, epilog=f"Constructed families: {names}"
    )
    add = parser.add_argument
    add("patterns", nargs="*", help="parts of the names of models or families (default: all)")
    add(
        "--only",
        choices=_PARTS,
        help="one part of the report; patterns choose among the models of the first",
    )
    add("--failures", action="store_true", help="list each call that counts against a target")
    add("--seed", type=int, default=0, help="draw other orders, time scales and forms")
    add("--every", type=int, default=1, metavar="K", help="solve only every Kth model")
    add("--plot", type=Path, help="where to write it (default: in build/)")
    add(
        "--constructed",
        action="store_true",
        help="instead, errors on families from easy to hopeless, and the bound of diagnose",
    )
    add("--all-rows", action="store_true", help=f"with --constructed: all rows, not {_ROWS} each")
    return parser


def _matching(names: list[str], patterns: list[str]) -> list[int]:
    found: set[int] = set()
    for pattern in patterns or [""]:
        matches = {k for k, name in enumerate(names) if pattern.lower() in name.lower()}
        if not matches:
            _parser().error(f"no name matches {pattern!r}")
        found |= matches
    return sorted(found)


def _everyday(args: argparse.Namespace, plot: Path) -> None:
    if not COMPLEIB.is_file():
        print(f"{COMPLEIB} is absent, so its plants are left out", file=sys.stderr)
    if PATCHED not in SOLVERS:
        print("python-control is not installed, so it is left out", file=sys.stderr)
    models = collection(args.seed)
    chosen = _matching([f"{model.family}: {model.name}" for model in models], args.patterns)
    chosen = chosen[:: args.every]
    print(f"{len(chosen)} models; new references take minutes, and are kept", file=sys.stderr)
    outcomes = judge([models[k] for k in chosen])
    found = measures(outcomes)
    parts = summary.by_family(outcomes), summary.by_solver(outcomes), summary.targets(found)
    print(*parts, summary.first_stage([models[k] for k in chosen]), sep="\n\n")
    if args.failures:
        print(f"\n{summary.failures(found)}")
    summary.draw(outcomes, plot)


def _constructed(args: argparse.Namespace, plot: Path) -> None:
    families = [FAMILIES[k] for k in _matching([f.name for f in FAMILIES], args.patterns)]
    results = [
        (family, [run_trial(v, family.equation(float(v))) for v in family.values[:: args.every]])
        for family in families
    ]
    errors = tables.errors(results, STEPS if args.all_rows else _ROWS)
    print(errors, tables.scores(results), tables.bounds(results), sep="\n\n")
    figure.draw(results, plot)


def main() -> None:
    parser = _parser()
    args = parser.parse_args()
    if args.every < 1:
        parser.error(f"--every must be positive, not {args.every}")
    if args.all_rows and not args.constructed:
        parser.error("--all-rows needs --constructed")
    is_narrowed = args.patterns or args.constructed
    if is_narrowed and args.only not in (None, "equations"):
        parser.error(f"--only {args.only} takes neither patterns nor --constructed")
    parts = [args.only or "equations"] if args.only or is_narrowed else _PARTS
    if "equations" in parts:
        report, name = (
            (_constructed, "constructed") if args.constructed else (_everyday, "accuracy")
        )
        plot = args.plot or _BUILD / f"{name}.png"
        report(args, plot)
        print(f"The plot is in {plot}", file=sys.stderr)
    if "reductions" in parts:
        print(f"\n{reduced_models.report(args.seed, args.failures, args.every)}")
    if "loops" in parts and PATCHED in SOLVERS:
        import loops  # it needs python-control

        print(f"\n{loops.report(args.seed, args.failures)}")


if __name__ == "__main__":
    main()
