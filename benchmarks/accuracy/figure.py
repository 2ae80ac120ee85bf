"""The plot of forward errors: a panel for each family, a colour for each solver."""

import math
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from tables import Results
from trials import OURS, REFINED, SCIPY, SLYCOT

_COLOURS = {SCIPY: "#b0b0b0", SLYCOT: "#0072b2", OURS: "#d55e00", REFINED: "#009e73"}
_COLUMNS = 4
_LOWEST, _HIGHEST = -17, 1


def draw(results: Results, path: Path) -> None:
    """Errors beyond the axis are drawn at its ends, and a refusal leaves a gap."""
    rows = math.ceil(len(results) / _COLUMNS)
    figure = Figure(figsize=(9.6, 2.1 * rows + 0.3), dpi=90, layout="constrained")
    panels = figure.subplots(rows, _COLUMNS, sharey=True, squeeze=False)
    for axes, (family, trials) in zip(panels.flat, results, strict=False):
        values = np.array([trial.value for trial in trials])
        for name, colour in _COLOURS.items():
            if name in trials[0].outcomes:
                outcomes = [trial.outcomes[name] for trial in trials]
                errors = np.array([outcome.error for outcome in outcomes], float)
                digits = np.log10(errors.clip(10.0**_LOWEST, 10.0**_HIGHEST))
                warned = [outcome.has_warned for outcome in outcomes]
                # SciPy often agrees with slycot, and so is drawn wide enough to show behind it.
                axes.plot(values, digits, color=colour, linewidth=3 if name == SCIPY else 1.2)
                axes.plot(values[warned], digits[warned], "x", color=colour, markersize=4)
        axes.set_title(family.name, fontsize="medium")
        axes.set(xlabel=family.parameter, yticks=range(-16, 1, 4))
        axes.grid(color="0.9")
        axes.spines[["top", "right"]].set_visible(False)
    for axes in panels[:, 0]:
        axes.set_ylabel("log₁₀ error")
    for axes in panels.flat[len(results) :]:
        axes.set_axis_off()
    handles = [Line2D([], [], color=colour, label=name) for name, colour in _COLOURS.items()]
    handles.append(Line2D([], [], color="black", marker="x", linestyle="", label="with a warning"))
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles), frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)
