"""One panel of a Matplotlib figure."""

from typing import Any

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes

from ratiocpd._core.text import printable
from ratiocpd._plots.chart import Chart, Lines, Mark, Track
from ratiocpd._plots.colors import ADJUSTED, BACKGROUND, CHANGE, CURVE, DATA, INK, LEVEL

_POINTS = 6000
_CHARACTERS = 155  # of a change's label, that span a panel


def draw_panel(axes: Axes, track: Track) -> None:
    chart, lines = track.chart, track.panel.lines
    is_curve = track.panel is chart.panels[-1]
    color = CURVE if is_curve else DATA if lines.level else INK
    rows, y = chart.axis.outline(*lines.data, _POINTS)
    x = _places(chart, rows)
    axes.plot(x, y, color=color, linewidth=1 if is_curve else 0.5 if len(x) > 1000 else 0.8)
    beside = np.isnan(np.r_[np.nan, y, np.nan])
    alone = beside[:-2] & beside[2:] & ~beside[1:-1]
    axes.plot(x[alone], y[alone], ".", color=color, markersize=2)
    _draw_fit(axes, chart, lines)
    _draw_marks(axes, chart, chart.marks if is_curve else track.marks)
    start, stop = _places(chart, [0, -1])
    # A change in the newest row would hide behind the edge.
    is_at_end = any(mark.row == len(chart.axis.x) - 1 for mark in chart.marks)
    axes.set_xlim(start, stop + is_at_end * (stop - start) / 100)
    if track.panel.threshold is not None:
        _draw_evidence(axes, chart, track.panel.threshold, np.nanmax(y, initial=0))
        return
    low, high = lines.limits()
    if low < high:
        if track.needs_logs():
            axes.set_yscale("log")
            axes.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
            axes.yaxis.set_minor_formatter(ticker.NullFormatter())
            low, high = low / 1.2, high * 1.2
        else:
            low, high = low - (high - low) / 20, high + (high - low) / 20
        axes.set_ylim(low, high)
        for beyond, edge, arrow in ((y < low, low, "v"), (y > high, high, "^")):
            at = x[beyond]
            if len(at):
                axes.plot(at, [edge] * len(at), arrow, color=color, markersize=4, clip_on=False)


def _draw_fit(axes: Axes, chart: Chart, lines: Lines) -> None:
    if lines.background and lines.adjusted:
        rows, y = chart.axis.outline(*lines.background, _POINTS)
        is_close = lines.is_close_fit()
        width, order = (2.2, 1.5) if is_close else (1.2, 2.8)
        label = "level with its seasons"
        axes.plot(_places(chart, rows), y, BACKGROUND, linewidth=width, zorder=order, label=label)
        rows, y = chart.axis.outline(*lines.adjusted, _POINTS)
        label, order = "data without its seasons", 2.5 if is_close else 1.5
        axes.plot(_places(chart, rows), y, ADJUSTED, linewidth=0.7, zorder=order, label=label)
    if lines.level:
        style: dict[str, Any] = {"linewidth": 1.7, "solid_capstyle": "butt", "zorder": 4}
        rows, y = lines.level
        axes.plot(_places(chart, rows), y, LEVEL, label="level of each segment", **style)


def _draw_evidence(axes: Axes, chart: Chart, threshold: float, peak: float) -> None:
    for is_off_scale, shape in ((False, "o"), (True, "^")):
        marks = [mark for mark in chart.marks if mark.is_off_scale == is_off_scale]
        x = _places(chart, [mark.row for mark in marks])
        axes.plot(x, list(map(chart.evidence_of, marks)), shape, color=CHANGE, markersize=4)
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


def _places(chart: Chart, rows: Any) -> np.ndarray:
    x = chart.axis.x[np.asarray(rows, int)]
    return x / dates.SEC_PER_DAY + dates.date2num(np.datetime64(0, "s")) if chart.axis.dated else x


def _draw_marks(axes: Axes, chart: Chart, own: list[Mark]) -> None:
    """The changes of other channels are faint."""
    across: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "color": CHANGE}
    crowded, rows = len(own) > 40, [mark.row for mark in own]
    others = np.setdiff1d([mark.row for mark in chart.marks], rows)
    axes.vlines(_places(chart, others), 0, 1, linewidth=0.6, alpha=0.25, zorder=1, **across)
    across |= {"zorder": 1 if crowded else 3}
    axes.vlines(_places(chart, rows), 0, 1, linewidth=0.4 if crowded else 0.9, **across)
    bars = [(first, last - first) for first, last in _places(chart, [m.interval for m in own])]
    axes.broken_barh(bars, (0, 1), alpha=0.18, linewidth=0, **across)


def label_marks(axes: Axes, chart: Chart, marks: list[Mark], lift: float, width: float = 1) -> None:
    """Write the times of the strongest changes `lift` points above the plot, where they fit.

    `width` is that of the plot, as a share of the usual one.
    """
    start, stop = _places(chart, [0, -1])
    taken: list[list[tuple[float, float]]] = [[], []]
    for mark in sorted(marks, key=lambda mark: mark.rank):
        label, x = printable(mark.label, 40), _places(chart, [mark.row])[0]
        half, share = (len(label) + 2) / (_CHARACTERS * width) / 2, (x - start) / (stop - start)
        middle = float(np.clip(share, half, 1 - half))
        free = [all(abs(middle - at) > half + reach for at, reach in row) for row in taken]
        if any(free):
            row = free.index(True)
            taken[row].append((middle, half))
            axes.annotate(
                label,
                (x, 1),
                (middle, lift + 11 * row),
                xycoords=("data", "axes fraction"),
                textcoords=("axes fraction", "offset points"),
                ha="center",
                color=CHANGE,
                fontsize=8,
            )


def label_time(axes: Axes, chart: Chart) -> None:
    axes.set_xlabel(chart.axis.name)
    if chart.axis.dated:
        zone = chart.axis.zone or dates.UTC
        axes.xaxis_date(zone)
        locator = dates.AutoDateLocator(zone)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, zone))
