"""The verdicts on the everyday models, as Markdown and as a picture."""

from collections import Counter
from pathlib import Path

from matplotlib.figure import Figure
from tables import table

from everyday.calls import CONTROL, DROP_IN, LYAP, OURS, PATCHED, SCIPY, SLYCOT
from everyday.estimates import PROBLEMS, accepted
from everyday.judge import RAISED, RIGHT, UNDETERMINED, WARNED, WRONG, Measure, Outcome
from everyday.models import Model

_COLOURS = {RIGHT: "#c6dbef", WARNED: "#f0b429", RAISED: "#555555", WRONG: "#c1272d"}
_PANELS = (OURS, DROP_IN, PATCHED), (SCIPY, SLYCOT, CONTROL)


def _families(outcomes: list[Outcome]) -> dict[str, list[Outcome]]:
    """Only the calls that have a right answer, since the data determine it."""
    families: dict[str, list[Outcome]] = {o.model.family: [] for o in outcomes}
    for outcome in outcomes:
        if outcome.verdict != UNDETERMINED:
            families[outcome.model.family].append(outcome)
    return families


def _tally(outcomes: list[Outcome], solver: str) -> Counter[str]:
    return Counter(o.verdict for o in outcomes if o.solver == solver)


def by_family(outcomes: list[Outcome]) -> str:
    """The Lyapunov equation alone, which all three solve. Peers refuse E or complex data."""
    solvers = OURS, SLYCOT, SCIPY
    families = _families([o for o in outcomes if o.call == LYAP])
    families["All"] = [o for own in families.values() for o in own]
    rows = []
    for family, own in families.items():
        tallies = [_tally(own, solver) for solver in solvers]
        cells = [f"{t[RIGHT]} / {t[WARNED] + t[RAISED]} / {t[WRONG]}" if t else "" for t in tallies]
        rows.append([family, str(tallies[0].total()), *cells])
    caption = "Lyapunov equations: right to eight digits / warned of or refused / silently wrong"
    return f"{caption}\n\n{table(['Models', 'Count', *solvers], rows)}"


def by_solver(outcomes: list[Outcome]) -> str:
    verdicts = *_COLOURS, UNDETERMINED
    tallies = {name: _tally(outcomes, name) for name in dict.fromkeys(o.solver for o in outcomes)}
    rows = ([name, *(str(t[verdict]) for verdict in verdicts)] for name, t in tallies.items())
    return table(["All calls", *(verdict.capitalize() for verdict in verdicts)], rows)


def targets(measures: list[Measure]) -> str:
    rows = (
        [
            m.name,
            f"{len(m.failures)} of {m.among}",
            f"at most {m.allowed:.0%}" if m.allowed else "0",
            "yes" if m.is_met else "no",
        ]
        for m in measures
    )
    return table(["Measure", "Calls", "Target", "Met"], rows)


def report(
    caption: str,
    subject: str,
    sizes: dict[str, int],
    verdicts: list[tuple[str, str, str]],
    measures: list[Measure],
    lists_failures: bool,
) -> str:
    """A table of each (family, solver, verdict) for families of these sizes, and the targets."""
    counts, solvers = Counter(verdicts), list(dict.fromkeys(solver for _, solver, _ in verdicts))
    rows = []
    for family, size in sizes.items():
        cells = (
            " / ".join(str(counts[family, solver, end]) for end in (RIGHT, WARNED, RAISED, WRONG))
            for solver in solvers
        )
        rows.append([family, str(size), *cells])
    parts = [caption, table([subject, "Count", *solvers], rows), targets(measures)]
    return "\n\n".join(parts + [failures(measures)] * lists_failures)


def first_stage(models: list[Model]) -> str:
    """The margin of the estimates on which norms and Hankel values are accepted."""
    rows = []
    for result in PROBLEMS:
        found = accepted(models, result)
        error = max((each.error for each in found), default=0)
        shortfall = max((each.shortfall for each in found), default=0)
        rows.append([result, f"{len(found)} of {len(models)}", f"{error:.1e}", f"{shortfall:.2f}"])
    return table(["First stage", "Accepted", "Largest error", "Largest error / estimate"], rows)


def failures(measures: list[Measure]) -> str:
    return "\n\n".join(
        "\n- ".join([f"{m.name}:", *map(str, m.failures)]) for m in measures if m.failures
    )


def draw(outcomes: list[Outcome], path: Path) -> None:
    """Ours in the upper row, each above what it replaces. A call not offered leaves a gap."""
    families = _families(outcomes)
    figure = Figure(figsize=(9.6, 0.48 * len(families) + 1.8), dpi=90, layout="constrained")
    panels = figure.subplots(2, 3, sharex=True, sharey=True)
    for axes, solver in zip(panels.flat, (*_PANELS[0], *_PANELS[1]), strict=True):
        tallies = [_tally(own, solver) for own in families.values()]
        ends = [0.0] * len(tallies)
        for verdict, colour in _COLOURS.items():
            shares = [100 * t[verdict] / max(t.total(), 1) for t in tallies]
            label = "right to eight digits" if verdict == RIGHT else verdict
            axes.barh(list(families), shares, left=ends, color=colour, label=label)
            ends = [end + share for end, share in zip(ends, shares, strict=True)]
        axes.set_title(solver, fontsize="medium")
        axes.set(xlim=(0, 100), ylim=(len(families) - 0.5, -0.5))
        axes.tick_params(left=False)
        axes.spines[["top", "right", "left"]].set_visible(False)
    panels[1, 1].set_xlabel("% of the calls whose data determine the result")
    legend = panels[0, 0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside lower center", ncols=len(_COLOURS), frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)
