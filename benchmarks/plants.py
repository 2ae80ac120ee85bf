"""Time lyapkit beside slycot on real plants, against the targets, and time the last resort."""

import argparse
import sys
from functools import partial

import numpy as np
from plant_calls import COMPARISONS
from plant_report import FAMILIES, Measured, markdown, table
from plant_timing import best_time, measure, two_processes

from everyday.models import BENCHMARK_FILES, Model, benchmark_plants, iir_filter, size_family
from support.riccati import regulated_plants

_LAST_RESORT = "last-resort"


def _models(call: str, stable: list[Model]) -> list[Model]:
    if call == "dare":  # on COMPleib as it is, unstable plants too
        return [
            Model(name, a, b, b.T, discrete=True, family=size_family(a))
            for name, a, b in regulated_plants(discrete=True)
        ]
    return [model for model in stable if model.discrete == COMPARISONS[call].discrete]


def _measure(calls: list[str], rounds: int) -> Measured:
    stable = list(benchmark_plants())
    measured: Measured = {call: [] for call in calls}
    with two_processes() as processes:
        for call in calls:
            print(f"Timing {call}", file=sys.stderr)
            models = _models(call, stable)
            # Apart, as the threads that a large plant wakes would slow the small ones after it.
            for family in FAMILIES:
                group = [model for model in models if model.family == family]
                measured[call] += measure(COMPARISONS[call], group, rounds, processes)
    return measured


def _last_resort() -> str:
    import lyapkit  # not at the top, which slycot's process runs too

    model = iir_filter("cheby1", 32, 1.0, analog=True)
    rows = []
    for call in (
        partial(lyapkit.lyap, model.a, model.q),
        partial(lyapkit.hankel_singular_values, model.a, model.b, model.c),
    ):
        timing = best_time(lambda call=call: (call, np.asarray), 0.3)
        cell = timing.failure or f"{1e3 * timing.seconds:.1f}"
        rows.append([f"`{call.func.__name__}`", cell, "yes" if timing.warning else "no"])
    return "## The last resort\n\n" + table([model.name, "ms (target: 200)", "Warning"], rows)


def main() -> None:
    names = [*COMPARISONS, _LAST_RESORT]
    parser = argparse.ArgumentParser(prog="./dev bench plants", description=__doc__)
    parser.add_argument("calls", nargs="*", help=f"any of {', '.join(names)} (default: all)")
    parser.add_argument("-r", "--rounds", type=int, default=3, help="turns for each solver")
    args = parser.parse_args()
    if args.rounds < 1:
        parser.error(f"--rounds must be positive, not {args.rounds}")
    if unknown := [name for name in args.calls if name not in names]:
        parser.error(f"no call is named {unknown[0]!r}; --help lists them")
    selected = args.calls or names

    measured: Measured = {}
    if calls := [name for name in COMPARISONS if name in selected]:
        if absent := [path for path in BENCHMARK_FILES if not path.is_file()]:
            reason = f"{absent[0]} is absent; LYAPKIT_MODELS names its folder"
            print(f"Skipping the plants: {reason}", file=sys.stderr)
        else:
            measured = _measure(calls, args.rounds)
            print(markdown(measured), end="\n\n")
    if _LAST_RESORT in selected:
        print(_last_resort())
    if failed := [call for call in measured if any(each.ours.failure for each in measured[call])]:
        sys.exit(f"lyapkit fails on some plants: {', '.join(failed)}")


if __name__ == "__main__":
    main()
