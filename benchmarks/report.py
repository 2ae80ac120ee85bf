"""Markdown tables of the stored measurements, with missed targets marked."""

import targets
from cases import CASES, DOMAINS, GROWTH_SIZES, MEMORY_PEER, PHASES, phase_cases
from results import Measurement, Results
from solvers import OURS, SOLVERS
from targets import Comparison

_PEERS = [solver for solver in SOLVERS if solver != OURS]
_Cells = dict[tuple[str, int, str], str]


def _table(title: str, header: list[str], rows: list[list[str]]) -> list[str]:
    lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
    lines.insert(1, "|---" * len(header) + "|")
    return [title, "\n".join(lines)] if rows else []


def _milliseconds(seconds: float) -> str:
    value = 1e3 * seconds
    return f"{value:.0f}" if value >= 99.95 else f"{value:#.3g}"


def _mebibytes(measurement: Measurement) -> str:
    growth = (measurement.peak_bytes - measurement.loaded_bytes) / (8 * measurement.n**2)
    return f"{measurement.peak_bytes / 2**20:.0f} ({growth:.2f} n²)"


def _ratio(comparison: Comparison) -> str:
    ours, other, ratio, target, met = comparison
    text = f"{ratio:.2f}" if met else f"**{ratio:.2f}** ({target:.1f})"
    return text + ("" if ours.run == other.run else " †")


def _by_size(cells: _Cells) -> list[str]:
    sizes = sorted({n for case, n, _ in cells if not CASES[case].model})
    rows = []
    for case in (name for name in CASES if not CASES[name].model):
        for solver in SOLVERS:
            if any(row := [cells.get((case, n, solver), "") for n in sizes]):
                labels = [f"`{case}`", f"{OURS}, ms"] if solver == OURS else ["", f"× {solver}"]
                rows.append([*labels, *row])
    title = f"Random matrices: {OURS}'s time, and how many times as fast as each peer it is."
    return _table(title, ["Case", "n =", *map(str, sizes)], rows)


def _by_model(cells: _Cells) -> list[str]:
    rows = [
        [f"`{name}`", str(n), *(cells.get((name, n, solver), "") for solver in (OURS, *_PEERS))]
        for name, case in CASES.items()
        for n in case.sizes[OURS]
        if case.model and (name, n, OURS) in cells
    ]
    return _table("Models.", ["Case", "n", f"{OURS}, ms", *(f"× {p}" for p in _PEERS)], rows)


def _memory(results: Results) -> list[str]:
    return _table(
        "Peak memory (in brackets: doubles above the inputs).",
        ["Case", "n", f"{OURS}, MiB", f"{MEMORY_PEER}, MiB", f"{OURS} / {MEMORY_PEER}"],
        sorted(
            [f"`{c.ours.case}`", str(c.ours.n), _mebibytes(c.ours), _mebibytes(c.other), _ratio(c)]
            for c in targets.memory(results)
        ),
    )


def _growth(results: Results) -> list[str]:
    low, high = GROWTH_SIZES
    return _table(
        f"Growth from n = {low} to {high}: n³ grows {(high / low) ** 3:g}-fold,"
        f" n² {(high / low) ** 2:g}-fold.",
        ["Case", "Time", "Peak memory", f"MiB at {low}", f"MiB at {high}"],
        [
            [f"`{t.ours.case}`", _ratio(t), _ratio(m), _mebibytes(m.other), _mebibytes(m.ours)]
            for t, m in targets.growth(results)
        ],
    )


def markdown(results: Results) -> str:
    """Compare us with each peer, wherever both have a measurement."""
    cells = {key: _milliseconds(m.seconds) for key, m in results.items() if m.solver == OURS}
    cells |= {(c.ours.case, c.ours.n, c.other.solver): _ratio(c) for c in targets.speedups(results)}
    text = "\n\n".join([*_by_size(cells), *_by_model(cells), *_memory(results), *_growth(results)])
    if "**" in text:
        text += "\n\nA bold ratio misses the target in brackets."
    if "†" in text:
        text += "\n\n† The two figures come from different runs."
    return text or f"Nothing in this selection has been measured for {OURS}."


def phases(results: Results) -> str:
    """Split our time by the differences between calls that start at successive phases."""
    rows = []
    for domain in DOMAINS:
        for n in sorted({n for _, n, _ in results}):
            keys = [(case, n, OURS) for case in phase_cases(domain)]
            if all(key in results for key in keys):
                times = [results[key].seconds for key in keys]
                parts = [a - b for a, b in zip(times, [*times[1:], 0.0], strict=True)]
                shares = [f"{_milliseconds(part)} ({part / times[0]:.0%})" for part in parts]
                rows.append([domain, str(n), _milliseconds(times[0]), *shares])
    header = ["Domain", "n", "Whole call", *PHASES]
    return "\n\n".join(_table("`sb03md57` by phase, in ms.", header, rows))
