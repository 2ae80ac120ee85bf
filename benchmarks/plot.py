"""The plot of speed-up against n: a panel for each routine, a colour for each peer."""

from pathlib import Path

import targets
from cases import DOMAINS
from inputs import BENCH_DIR
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from results import Results

_PANELS = {"sb03md57-plain": "Solution: sb03md57", "sb03od-plain": "Cholesky factor: sb03od"}
_PEERS = {
    "slycot": {"color": "#0072b2", "marker": "o"},
    "pymepack": {"color": "#d55e00", "marker": "s"},
    "ctrlsys": {"color": "#009e73", "marker": "^"},
    "scipy": {"color": "#777777", "marker": "D"},
}
_LINES = dict(zip(DOMAINS, ("-", "--"), strict=True))
_RATIO_TICKS = (0.5, 1, 1.5, 2, 3, 5, 10, 20, 50, 100)


def draw(results: Results) -> Path | None:
    """Write the plot and return its path, unless there is nothing to draw."""
    shown = [c for c in targets.speedups(results) if c.ours.case.startswith(tuple(_PANELS))]
    if not shown:
        return None
    shown.sort(key=lambda c: c.ours.n)
    sizes = sorted({c.ours.n for c in shown})
    ratios = [1.0, *(c.ratio for c in shown)]

    figure = Figure(figsize=(8.8, 3.9), dpi=100, layout="constrained")
    panels = figure.subplots(1, len(_PANELS), sharey=True, squeeze=False)[0]
    for axes, (prefix, title) in zip(panels, _PANELS.items(), strict=True):
        for peer, style in _PEERS.items():
            for domain, line in _LINES.items():
                key = (f"{prefix}-{domain}", peer)
                curve = [c for c in shown if (c.other.case, c.other.solver) == key]
                x, y = [c.ours.n for c in curve], [c.ratio for c in curve]
                axes.plot(x, y, linestyle=line, markersize=4, **style)
        axes.axhline(1, color="black", linewidth=0.8)
        axes.set(title=title, xlabel="n", xlim=(sizes[0] / 1.3, sizes[-1] * 1.3))
        axes.set(ylim=(min(ratios) / 1.15, max(ratios) * 1.15))
        axes.set(xscale="log", yscale="log")
        axes.set_xticks(sizes, [f"{n // 1000}k" if n % 1000 == 0 else str(n) for n in sizes])
        ticks = [t for t in _RATIO_TICKS if min(ratios) / 1.15 <= t <= max(ratios) * 1.15]
        axes.set_yticks(ticks, [f"{tick:g}×" for tick in ticks])
        axes.minorticks_off()
        axes.grid(color="0.9")
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("Peer's time / lyapkit's time")

    drawn = {c.other.solver for c in shown}
    handles = [Line2D([], [], label=p, **style) for p, style in _PEERS.items() if p in drawn]
    handles += [Line2D([], [], label=d, color="black", linestyle=s) for d, s in _LINES.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles), frameon=False)
    path = BENCH_DIR / "speedup.png"
    figure.savefig(path)
    return path
