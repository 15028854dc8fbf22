"""Quality against time: a panel for each input, and in it each solver's best schedule so far."""

import math
from collections.abc import Sequence
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from benchmarks.quality.rows import Row

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#56B4E9", "#009E73", "#555555", "#D55E00", "#E69F00", "#CC79A7")
_MARKERS = "os^vDPX"
# Text stays text, and ids do not vary, so that the file is small and diffs well.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "quality", "font.size": 8}
_NO_METADATA = dict.fromkeys(("Date", "Creator", "Format", "Type"))
_COLUMNS = 3


def draw(rows: Sequence[Row], solvers: Sequence[str], path: Path) -> None:
    """A solver's place in `solvers` fixes its colour, whichever others were run."""
    inputs = list(dict.fromkeys(row.input for row in rows if row.incumbents))
    columns = 2 if len(inputs) == 4 else max(1, min(_COLUMNS, len(inputs)))
    lines = max(1, math.ceil(len(inputs) / columns))
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(max(6, 3.2 * columns), 2.4 * lines + 0.4), layout="constrained")
        keys: dict[str, Line2D] = {}
        for place, name in enumerate(inputs, 1):
            shown = [row for row in rows if row.input == name and row.incumbents]
            keys |= _panel(figure.add_subplot(lines, columns, place), shown, solvers)
        labels = sorted(keys, key=[*solvers, "best bound"].index)
        handles, across = [keys[label] for label in labels], 8 if columns > 2 else 4
        figure.legend(handles, labels, loc="outside lower center", ncols=across, frameon=False)
        figure.savefig(path, dpi=130, metadata=_NO_METADATA if path.suffix == ".svg" else None)


def _panel(axes: Axes, rows: Sequence[Row], solvers: Sequence[str]) -> dict[str, Line2D]:
    keys = {row.solver: _steps(axes, row, solvers.index(row.solver)) for row in reversed(rows)}
    if bounds := [row.bound for row in rows if row.bound]:
        bound = max(bounds)
        # A bound far below every schedule would only squeeze the curves together.
        if bound > 0.5 * min(row.incumbents[-1][1] for row in rows):
            keys["best bound"] = axes.axhline(bound, color="black", linestyle=":", linewidth=0.8)
    axes.set(title=rows[0].input, xscale="log", xlabel="seconds", ylabel=rows[0].measure)
    axes.set_xlim(0.1, max(1.0, *(row.seconds for row in rows)) * 1.3)
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    values = [value for row in rows for _, value in row.incumbents]
    if 0 < 4 * min(values) < max(values):  # one poor result would flatten all the others
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_minor_formatter(NullFormatter())
    else:
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.yaxis.set_major_formatter("{x:,.9g}")
    axes.spines[["top", "right"]].set_visible(False)
    return keys


def _steps(axes: Axes, row: Row, place: int) -> Line2D:
    """The marker is where the run ended."""
    times, values = zip(*row.incumbents, (row.seconds, row.incumbents[-1][1]), strict=True)
    return axes.step(
        times,
        values,
        where="post",
        color=_COLOURS[place % len(_COLOURS)],
        linewidth=2.0 if place == 0 else 1.2,
        marker=_MARKERS[place % len(_MARKERS)],
        markevery=[-1],
        markersize=4.5,
    )[0]
