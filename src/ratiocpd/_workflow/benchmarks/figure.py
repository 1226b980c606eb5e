"""The figure that compares the tools."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ratiocpd._files import atomic
from ratiocpd._workflow.benchmarks.tools import OURS, TOOLS

_MARKERS = "osD^v"
_PANELS = {
    "covering": "Covering (1 is best)",
    "false_changes": "False changes a series",
    "seconds": "CPU seconds",
}


def draw_comparison(table: pd.DataFrame, target: str) -> None:
    """A row for each collection, a panel for each measure, and a mark for each tool."""
    names = list(table.collection.unique())
    figure = Figure(figsize=(11, 1.5 + 0.42 * max(len(names), 1)), layout="constrained")
    panels = figure.subplots(1, len(_PANELS), sharey=True)
    for panel, (measure, title) in zip(panels, _PANELS.items(), strict=True):
        for row in range(0, len(names), 2):
            panel.axhspan(row - 0.5, row + 0.5, color="0.95", linewidth=0)
        for tool, part in table.groupby("tool", sort=False):
            number = list(TOOLS).index(tool)
            rows = np.array([names.index(name) for name in part.collection]) + (number - 2) * 0.15
            style = {"color": f"C{number}", "markersize": 8 if tool == OURS else 5}
            panel.plot(part[measure], rows, _MARKERS[number], label=tool, clip_on=False, **style)
        panel.set(title=title, yticks=range(len(names)), yticklabels=names)
        panel.set_ylim(max(len(names), 1) - 0.5, -0.5)
        panel.grid(axis="x", color="0.85")
    panels[0].set_xlim(0, 1)
    for panel, least in ((panels[1], 1), (panels[2], 0.1)):
        panel.set_xscale("symlog", linthresh=least)
        panel.set_xlim(0, max(panel.get_xlim()[1], least) * 1.5)
        panel.xaxis.set_major_formatter("{x:g}")
    if names:
        handles, labels = panels[0].get_legend_handles_labels()
        figure.legend(handles, labels, loc="outside lower center", ncols=5, frameon=False)
    with atomic(target) as scratch:
        figure.savefig(scratch, dpi=110)
