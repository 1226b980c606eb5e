"""Many channels or groups in one figure, as a grid of small plots."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ratiocpd._core.text import printable
from ratiocpd._plots.chart import Line, Lines, Track
from ratiocpd._plots.colors import CHANGE, DATA, INK, LEVEL

COLUMNS, ROW_INCHES = 4, 0.62
_POINTS = 400
_CHARACTERS = 44  # above a cell
_WIDE, _TOP, _BOTTOM = 0.94, 0.3, 0.9  # of a small plot, as shares of its cell


def draw_overview(axes: Axes, tracks: Sequence[Track], names: Sequence[str]) -> None:
    """All cells share one Axes, since hundreds of Axes would take minutes."""
    data, levels, marks = [], [], []
    for i, (track, name) in enumerate(zip(tracks, names, strict=True)):
        (top, left), lines = divmod(i, COLUMNS), track.panel.lines.without_seasons()
        outline = Line(*track.chart.axis.outline(*lines.data, _POINTS))
        data.append(_in_cell(track, lines, outline) + np.array([left, top]))
        if lines.level:
            levels.append(_in_cell(track, lines, lines.level) + np.array([left, top]))
        for x in left + _across(track, np.array([mark.row for mark in track.marks], int)):
            marks.append([(x, top + _TOP), (x, top + _BOTTOM)])
        when = printable(track.marks[0].label, 19) if track.marks else ""
        words: dict[str, Any] = {"y": top + _TOP - 0.06, "fontsize": 7.5, "in_layout": False}
        axes.text(left, s=_shortened(name, _CHARACTERS - len(when)), color=INK, **words)
        axes.text(left + _WIDE, s=when, color=CHANGE, ha="right", **words)
    for paths, color, width in ((data, DATA, 0.4), (levels, LEVEL, 1.2), (marks, CHANGE, 0.9)):
        axes.add_collection(LineCollection(paths, colors=color, linewidths=width), autolim=False)
    axes.set(xlim=(-0.01, COLUMNS - 1 + _WIDE + 0.01), ylim=(-(-len(tracks) // COLUMNS), 0))
    axes.set_axis_off()


def _shortened(name: str, most: int) -> str:
    """Long names often differ only near one end, so both ends stay."""
    return name if len(name) <= most else f"{name[: most * 2 // 3]}…{name[-(most // 3) :]}"


def _across(track: Track, rows: np.ndarray) -> np.ndarray:
    x = track.chart.axis.x
    return _WIDE * (x[rows] - x[0]) / (x[-1] - x[0])


def _in_cell(track: Track, lines: Lines, line: Line) -> np.ndarray:
    low, high = lines.limits()
    shares = (line.values - low) / (high - low) if low < high else line.values * 0 + 0.5
    return np.c_[_across(track, line.rows), _BOTTOM - (_BOTTOM - _TOP) * shares.clip(0, 1)]
