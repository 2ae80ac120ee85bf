"""Tabulate and plot forward errors beside slycot and SciPy, and check the bound of diagnose."""

import argparse
import sys
from pathlib import Path

import figure
import tables
from families import FAMILIES, STEPS
from trials import run_trial

_PLOT = Path(__file__).resolve().parents[2] / "build" / "accuracy.png"
_ROWS = 4


def main() -> None:
    names = "; ".join(family.name for family in FAMILIES)
    parser = argparse.ArgumentParser(
        prog="./dev accuracy", description=__doc__, epilog=f"Families: {names}"
    )
    add = parser.add_argument
    add("patterns", nargs="*", help="parts of family names (default: all)")
    add("--all-rows", action="store_true", help=f"print each equation, not {_ROWS} of a family")
    add("--every", type=int, default=1, metavar="K", help="solve only every Kth equation")
    add("--plot", type=Path, default=_PLOT, help="where to write it (default: build/accuracy.png)")
    args = parser.parse_args()
    if args.every < 1:
        parser.error(f"--every must be positive, not {args.every}")
    patterns = [pattern.lower() for pattern in args.patterns or [""]]
    for pattern in patterns:
        if not any(pattern in family.name.lower() for family in FAMILIES):
            parser.error(f"no family matches {pattern!r}; --help lists them")

    results = [
        (family, [run_trial(v, family.equation(float(v))) for v in family.values[:: args.every]])
        for family in FAMILIES
        if any(pattern in family.name.lower() for pattern in patterns)
    ]
    errors = tables.errors(results, STEPS if args.all_rows else _ROWS)
    print(errors, tables.scores(results), tables.bounds(results), sep="\n\n")
    figure.draw(results, args.plot)
    print(f"The plot is in {args.plot}", file=sys.stderr)


if __name__ == "__main__":
    main()
