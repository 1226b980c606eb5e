"""A chart as a Matplotlib figure."""

import io
import sys
import textwrap
import warnings
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ratiocpd._files import StrPath, atomic
from ratiocpd._plots.chart import Chart, Panel
from ratiocpd._text import printable

_POINTS = 6000
_WIDTH, _CHARACTERS = 11, 155  # inches, and the characters of a change's label that span a panel
_INK, _CURVE, _CHANGE = "#3d4c5c", "#1f77b4", "#d62728"
_STYLE: Any = {
    "axes.formatter.limits": (-5, 9),
    "axes.formatter.offset_threshold": 7,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "font.size": 9,
    "svg.fonttype": "none",
    "svg.hashsalt": "ratiocpd",
    "text.parse_math": False,
    "text.usetex": False,
}
_UNDATED: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


class _NotebookFigure(Figure):
    """Shows as the value of a cell, whether or not pyplot has set the notebook up."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def draw(chart: Chart, for_window: bool = False) -> Figure:
    size = _WIDTH, 2 + len(chart.panels) * (1.5 if len(chart.panels) < 5 else 1.15)
    with mpl.rc_context(_STYLE):
        # A notebook would show a pyplot figure twice: as the cell's value, and as an open figure.
        if for_window and "ipykernel" not in sys.modules:
            from matplotlib import pyplot

            figure = pyplot.figure(figsize=size, layout="constrained")
        else:
            figure = _NotebookFigure(figsize=size, layout="constrained")
        heights = [2 if len(chart.panels) == 2 else 1] * (len(chart.panels) - 1) + [1]
        stack = figure.subplots(len(heights), sharex=True, height_ratios=heights)
        for axes, panel in zip(stack, chart.panels, strict=True):
            _draw_line(axes, chart, panel, _CURVE if axes is stack[-1] else _INK)
            _draw_marks(axes, chart)
        _label_marks(stack[0], chart)
        _label_time(stack[-1], chart)
        heading = "\n".join(filter(None, [printable(chart.title, 110), chart.summary]))
        figure.suptitle(heading, fontsize=11)
        figure.align_ylabels()
    return figure


def save_figure(chart: Chart, path: StrPath, extension: str) -> None:
    with mpl.rc_context(_STYLE), warnings.catch_warnings(record=True) as caught, atomic(path) as to:
        warnings.simplefilter("always")
        draw(chart).savefig(to, format=extension, dpi=130, metadata=_UNDATED.get(extension))
    if any(str(warning.message).startswith("Glyph") for warning in caught):
        warnings.warn("The font lacks some characters. An .html plot shows them.", stacklevel=2)


def _places(chart: Chart, rows: Any) -> np.ndarray:
    x = chart.axis.x[np.asarray(rows, int)]
    return x / dates.SEC_PER_DAY + dates.date2num(np.datetime64(0, "s")) if chart.axis.dated else x


def _draw_line(axes: Axes, chart: Chart, panel: Panel, color: str) -> None:
    rows, y = chart.axis.outline(panel.rows, panel.values, _POINTS)
    x = _places(chart, rows)
    axes.set_ylabel(textwrap.fill(panel.label, 18 if len(chart.panels) > 2 else 24))
    axes.plot(x, y, color=color, linewidth=0.5 if color == _INK and len(x) > 1000 else 1)
    beside = np.isnan(np.r_[np.nan, y, np.nan])
    alone = beside[:-2] & beside[2:] & ~beside[1:-1]
    axes.plot(x[alone], y[alone], ".", color=color, markersize=2)
    if panel.threshold is not None:
        _draw_evidence(axes, chart, panel.threshold, np.nanmax(y, initial=0))
        return
    low, high = panel.limits()
    if low < high:
        low, high = low - (high - low) / 20, high + (high - low) / 20
        axes.set_ylim(low, high)
        for beyond, edge, arrow in ((y < low, low, "v"), (y > high, high, "^")):
            at = x[beyond]
            if len(at):
                axes.plot(at, [edge] * len(at), arrow, color=color, markersize=4, clip_on=False)


def _draw_evidence(axes: Axes, chart: Chart, threshold: float, peak: float) -> None:
    for is_off_scale, shape in ((False, "o"), (True, "^")):
        marks = [mark for mark in chart.marks if mark.is_off_scale == is_off_scale]
        x = _places(chart, [mark.row for mark in marks])
        axes.plot(x, [mark.evidence for mark in marks], shape, color=_CHANGE, markersize=4)
    axes.axhline(threshold, color="0.45", linewidth=0.8, linestyle=":")
    level = f" p = {10**-threshold:.3g}"
    axes.text(1, threshold, level, transform=axes.get_yaxis_transform(), va="center", color="0.35")
    top = 1.6 * max(peak, 2 * threshold, *(mark.evidence for mark in chart.marks))
    axes.set_yscale("asinh", linear_width=2)
    ticks = [tick for tick in (0, 3, 10, 30, *10 ** np.arange(2, 12)) if tick <= top]
    ticks = [tick for tick in ticks if top < 100 or tick not in (3, 30)]
    axes.set_yticks(ticks, [f"{tick:,}" for tick in ticks])
    axes.set_ylim(-0.15, top)
    axes.minorticks_off()


def _draw_marks(axes: Axes, chart: Chart) -> None:
    across: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "color": _CHANGE}
    crowded = len(chart.marks) > 40
    x = _places(chart, [mark.row for mark in chart.marks])
    axes.vlines(x, 0, 1, linewidth=0.4 if crowded else 0.9, zorder=1 if crowded else 3, **across)
    spans = _places(chart, [mark.interval for mark in chart.marks])
    bars = [(first, last - first) for first, last in spans]
    axes.broken_barh(bars, (0, 1), alpha=0.18, linewidth=0, **across)


def _label_marks(axes: Axes, chart: Chart) -> None:
    """Write the times of the strongest changes above the plot, in two rows, where there is room."""
    start, stop = _places(chart, [0, -1])
    taken: list[list[tuple[float, float]]] = [[], []]
    for mark in sorted(chart.marks, key=lambda mark: -mark.evidence):
        label, x = printable(mark.label, 40), _places(chart, [mark.row])[0]
        half, share = (len(label) + 2) / _CHARACTERS / 2, (x - start) / (stop - start)
        middle = float(np.clip(share, half, 1 - half))
        free = [all(abs(middle - at) > half + reach for at, reach in row) for row in taken]
        if any(free):
            row = free.index(True)
            taken[row].append((middle, half))
            axes.annotate(
                label,
                (x, 1),
                (middle, 6 + 11 * row),
                xycoords=("data", "axes fraction"),
                textcoords=("axes fraction", "offset points"),
                ha="center",
                color=_CHANGE,
                fontsize=8,
            )


def _label_time(axes: Axes, chart: Chart) -> None:
    axes.set_xlim(*_places(chart, [0, -1]))
    axes.set_xlabel(chart.axis.name)
    if chart.axis.dated:
        zone = chart.axis.zone or dates.UTC
        axes.xaxis_date(zone)
        locator = dates.AutoDateLocator(zone)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, zone))
