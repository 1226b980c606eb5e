"""The figure that compares the tools."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ratiocpd._core.files import atomic
from ratiocpd._workflow.benchmarks.tools import NOTHING, OURS, TOOLS

_MARKERS = "osD^vP"
_PANELS = {
    "covering": "Covering (1 is best)",
    "false_changes": "False changes a series",
    "seconds": "CPU seconds",
}


def draw_comparison(table: pd.DataFrame, target: str) -> None:
    """A row for each collection, a panel for each measure, and a mark for each tool."""
    names = list(table.collection.unique())
    height = max(len(names), 1)
    figure = Figure(figsize=(11, 1.5 + 0.3 * height), layout="constrained")
    panels = figure.subplots(1, len(_PANELS), sharey=True, width_ratios=[2, 1, 1])
    for panel, (measure, title) in zip(panels, _PANELS.items(), strict=True):
        for row in range(0, len(names), 2):
            panel.axhspan(row - 0.5, row + 0.5, color="0.95", linewidth=0)
        for tool, part in table.groupby("tool", sort=False):
            if tool != NOTHING or measure == "covering":
                offset, style = _mark(tool)
                rows = np.array([names.index(name) for name in part.collection]) + offset
                panel.plot(part[measure], rows, label=tool, linestyle="", clip_on=False, **style)
        panel.set(title=title, yticks=range(len(names)), yticklabels=names)
        panel.set_ylim(height - 0.5, -0.5)
        panel.tick_params(top=True, labeltop=True)  # the figure can be taller than a screen
        panel.grid(axis="x", color="0.85")
    panels[0].set_xlim(0, 1)
    for panel, least in ((panels[1], 1), (panels[2], 0.1)):
        panel.set_xscale("symlog", linthresh=least)
        panel.set_xlim(0, max(panel.get_xlim()[1], least) * 1.5)
        panel.xaxis.set_major_formatter("{x:g}")
    if names:
        handles, labels = panels[0].get_legend_handles_labels()
        figure.legend(handles, labels, loc="outside upper center", ncols=len(TOOLS), frameon=False)
    with atomic(target) as scratch:
        figure.savefig(scratch, dpi=110)


def _mark(tool: str) -> tuple[float, dict[str, Any]]:
    """Its offset from the middle of a row, so that equal scores stay apart, and its style."""
    if tool == NOTHING:
        return 0, {"marker": "|", "color": "black", "markersize": 18, "zorder": 1.8}
    number = list(TOOLS).index(tool)
    style = {"marker": _MARKERS[number], "color": f"C{number}"}
    if tool == OURS:
        return 0, style | {"markersize": 9, "zorder": 1.9}
    return (number - 3) * 0.16, style | {"markersize": 4}
