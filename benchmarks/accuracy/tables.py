"""The errors, the wins and losses, and the record of the bound, as Markdown."""

import re
from collections.abc import Iterable
from statistics import median

import numpy as np
from families import Family
from trials import OURS, SCIPY, SLYCOT, SOLVERS, Outcome, Trial

Results = list[tuple[Family, list[Trial]]]

EPS = 2.0**-52
_CLEAR_RATIO = 10
_RESOLUTION = 1e-32


def table(header: list[str], rows: Iterable[list[str]]) -> str:
    lines = [f"| {' | '.join(cells)} |" for cells in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def _number(value: float) -> str:
    if value < _RESOLUTION:
        return "0"
    return re.sub(r"e\+?(-?)0?", r"e\1", f"{value:.0e}")


def _cell(outcome: Outcome | None) -> str:
    if outcome is None:
        return ""
    if outcome.error is None:
        return "raises"
    return _number(outcome.error) + " w" * outcome.has_warned


def errors(results: Results, rows_per_family: int) -> str:
    rows = []
    for family, trials in results:
        shown = np.unique(np.linspace(0, len(trials) - 1, rows_per_family).round().astype(int))
        for index in shown:
            value, condition, outcomes = trials[index]
            label = "" if index else f"{family.name}: {family.parameter}"
            cells = [_cell(outcomes.get(name)) for name in SOLVERS]
            bound = outcomes[OURS].bound
            cells.append("" if bound is None else _number(bound))
            rows.append([label, f"{value:g}", _number(condition), *cells])
    return table(["Family", "Value", "Condition", *SOLVERS, "Bound for lyapkit"], rows)


def _shortfall(outcome: Outcome) -> float:
    """The error, where all answers without a digit are alike, and so are all within rounding."""
    return 1.0 if outcome.error is None else min(max(outcome.error, EPS), 1.0)


def _score(trials: list[Trial], peer: str) -> str:
    if peer not in trials[0].outcomes:
        return ""
    ratios = np.array([_shortfall(t.outcomes[peer]) / _shortfall(t.outcomes[OURS]) for t in trials])
    wins, losses = (ratios > _CLEAR_RATIO).sum(), (ratios < 1 / _CLEAR_RATIO).sum()
    return f"{wins} / {len(ratios) - wins - losses} / {losses}"


def scores(results: Results) -> str:
    peers = SLYCOT, SCIPY
    rows = ([family.name, *(_score(trials, peer) for peer in peers)] for family, trials in results)
    return table(["Wins / ties / losses", *(f"Against {peer}" for peer in peers)], rows)


def _record_in_own_units(solved: list[Outcome]) -> str:
    if all(o.error == o.error_as_given for o in solved):
        return ""
    misses = [o.error / o.bound for o in solved if o.error > o.bound]
    worst = f", at worst {max(misses):.0f}× too low" if misses else ""
    return f"{len(solved) - len(misses)} of {len(solved)}{worst}"


def _record(outcomes: list[Outcome]) -> list[str]:
    solved = [outcome for outcome in outcomes if outcome.error is not None]
    holds = sum(o.error_as_given <= o.bound for o in solved)
    errors = [(max(o.error, o.error_as_given, EPS), o.bound) for o in solved]
    ratios = [bound / error for error, bound in errors if error < 0.1]
    return [
        f"{holds} of {len(solved)}",
        f"{sum(ratio <= _CLEAR_RATIO for ratio in ratios)} of {len(ratios)}",
        f"{median(ratios):.1f}" if ratios else "",
        _record_in_own_units(solved),
    ]


def bounds(results: Results) -> str:
    rows = []
    for group in dict.fromkeys(family.group for family, _ in results):
        trials = [trial for family, own in results if family.group == group for trial in own]
        for name in SOLVERS:
            outcomes = [trial.outcomes[name] for trial in trials if name in trial.outcomes]
            if outcomes:
                rows.append([group if name == OURS else "", name, *_record(outcomes)])
    header = ["Families", "X from", "Holds", "Within 10×", "Median ratio", "Holds in A₀'s units"]
    return table(header, rows)
