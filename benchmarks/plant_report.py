"""The times on real plants, as Markdown."""

from collections.abc import Iterable

import numpy as np
from plant_calls import COMPARISONS
from plant_timing import Outcome

from everyday.models import MEDIUM_ORDER

FAMILIES = "medium", "small"
_SLOWEST = 4
_TOO_SLOW = 3

# The outcomes of each call.
Measured = dict[str, list[Outcome]]


def table(header: list[str], rows: Iterable[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def _counted(outcomes: list[Outcome], family: str) -> list[Outcome]:
    """The slowest first."""
    kept = (each for each in outcomes if each.model.family == family and not each.theirs.failure)
    return sorted(kept, key=lambda each: each.speedup)


def _name(outcome: Outcome) -> str:
    return f"{outcome.model.name.split(',')[0]} ({len(outcome.model.a)})"


def _cells(call: str, outcomes: list[Outcome], family: str) -> list[str]:
    speedups = [each.speedup for each in _counted(outcomes, family)]
    target = COMPARISONS[call].targets[family]
    figures = [
        f"**{figure:.2f}**" if figure < least else f"{figure:.2f}"
        for figure, least in zip(np.percentile(speedups or [0], [50, 10]), target, strict=True)
    ]
    return [", ".join(figures), ", ".join(f"{least:g}" for least in target if least)]


def _targets(measured: Measured) -> str:
    rows = [
        [f"`{call}`", f"`{COMPARISONS[call].theirs.routine}`"]
        + [cell for family in FAMILIES for cell in _cells(call, outcomes, family)]
        + [" + ".join(str(len(_counted(outcomes, family))) for family in FAMILIES)]
        for call, outcomes in measured.items()
    ]
    return table(["Call", "Beside", "Medium", "Target", "Small", "Target", "Plants"], rows)


def _slowest(measured: Measured) -> str:
    def cell(outcomes: list[Outcome]) -> str:
        return ", ".join(f"{_name(each)} {each.speedup:.2f}" for each in outcomes[:_SLOWEST])

    rows = [
        [f"`{call}`", *(cell(_counted(outcomes, family)) for family in FAMILIES)]
        for call, outcomes in measured.items()
    ]
    return table(["Call", "Medium", "Small"], rows)


def _too_slow(measured: Measured) -> str:
    rows = [
        [f"`{call}`", _name(each), f"{1 / each.speedup:.1f}"]
        + [f"{1e3 * timing.seconds:.2f}" for timing in (each.ours, each.theirs)]
        for call, outcomes in measured.items()
        for each in _counted(outcomes, "medium")
        if 0 < each.speedup < 1 / _TOO_SLOW
    ]
    header = ["Call", "Plant", "Time over slycot's", "lyapkit, ms", "slycot, ms"]
    return table(header, rows) if rows else "None."


def _troubles(measured: Measured) -> str:
    loud, quiet = [], []
    for call, outcomes in measured.items():
        for each in outcomes:
            where = f"`{call}` of {_name(each)}"
            if each.ours.failure:
                loud.append(f"- **LYAPKIT FAILS**, which counts as 0: {where}. {each.ours.failure}")
            if each.ours.warning:
                loud.append(f"- **LYAPKIT WARNS**: {where}. {each.ours.warning}")
            if each.difference:
                loud.append(f"- **THE RESULTS DIFFER** by {each.difference:.0e}: {where}")
            if each.theirs.failure:
                quiet.append(f"- Left out, as slycot fails: {where}. {each.theirs.failure}")
    return "\n".join(loud + quiet) or "None."


def markdown(measured: Measured) -> str:
    parts = [
        "## Real plants",
        "Times as fast as slycot: the median, and the tenth percentile. Misses are in bold.",
        _targets(measured),
        "### The slowest plants, with their orders",
        _slowest(measured),
        f"### Over {_TOO_SLOW} times slycot's time, from order {MEDIUM_ORDER}",
        _too_slow(measured),
        "### Failures and warnings",
        _troubles(measured),
    ]
    return "\n\n".join(parts)
