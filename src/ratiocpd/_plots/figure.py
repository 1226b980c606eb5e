"""A chart, or the charts of groups, as a Matplotlib figure."""

import io
import sys
import textwrap
import warnings
from typing import Any, cast

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from ratiocpd._core.errors import InputError
from ratiocpd._core.files import StrPath, atomic
from ratiocpd._core.text import printable
from ratiocpd._plots.chart import FEW_PANELS, Chart, Charts, Track, ranked_tracks
from ratiocpd._plots.overview import COLUMNS, ROW_INCHES, draw_overview
from ratiocpd._plots.panel import draw_panel, label_marks, label_time

_WIDTH = 11  # inches
_MOST_PANELS = 12
_ABOVE_OVERVIEW = 3  # panels
_MOST_CELLS = 240
_SHORT_NAME = 24  # characters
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


def draw(chart: Chart | Charts, for_window: bool = False, ax: Any = None) -> Figure:
    """Channels with a change get a panel each or, if they are many, a cell of an overview.

    `ax` is one or more of the user's own Axes, which then take the strongest panels.
    """
    is_grouped = isinstance(chart, Charts)
    tracks = ranked_tracks(chart.charts if isinstance(chart, Charts) else [chart])
    if ax is not None:
        return _draw_on(ax, chart, tracks)
    changed = [track for track in tracks if track.marks]
    cells = changed[:_MOST_CELLS] if len(changed) > _MOST_PANELS else []
    shown = tracks[: _ABOVE_OVERVIEW if cells else max(len(changed), FEW_PANELS)]
    count = len(shown) + (not is_grouped)
    heights = [2 + count * (1.6 if is_grouped or count < 5 else 1.15)]
    heights += [0.4 + ROW_INCHES * -(-len(cells) // COLUMNS)] if cells else []
    with mpl.rc_context(_STYLE):
        figure = _figure(sum(heights), for_window)
        top: Figure | SubFigure = figure
        if cells:
            grid = figure.add_gridspec(2, height_ratios=heights)
            top, bottom = (figure.add_subfigure(grid[row]) for row in range(2))
            draw_overview(bottom.subplots(), cells, [_name(cell, is_grouped) for cell in cells])
            bottom.suptitle(_overview_title(len(cells), len(changed)), fontsize=10)
        if isinstance(chart, Chart):
            _draw_series(top, chart, shown)
        elif shown:
            _draw_groups(top, shown)
        _draw_legend(top)
        summary = chart.summary + _share_shown(chart, cells or shown, tracks)
        heading = "\n".join(filter(None, [printable(chart.title, 110), summary]))
        top.suptitle(heading, fontsize=11)
        top.align_ylabels()
    return figure


def save_figure(chart: Chart | Charts, path: StrPath, extension: str) -> None:
    with mpl.rc_context(_STYLE), warnings.catch_warnings(record=True) as caught, atomic(path) as to:
        warnings.simplefilter("always")
        draw(chart).savefig(to, format=extension, dpi=130, metadata=_UNDATED.get(extension))
    if any(str(warning.message).startswith("Glyph") for warning in caught):
        warnings.warn("The font lacks some characters. An .html plot shows them.", stacklevel=2)


def _figure(height: float, for_window: bool) -> Figure:
    # A notebook would show a pyplot figure twice: as the cell's value, and as an open figure.
    if for_window and "ipykernel" not in sys.modules:
        from matplotlib import pyplot

        return pyplot.figure(figsize=(_WIDTH, height), layout="constrained")
    return _NotebookFigure(figsize=(_WIDTH, height), layout="constrained")


def _draw_on(ax: Any, chart: Chart | Charts, tracks: list[Track]) -> Figure:
    """A panel on each of the Axes, in the user's style. The rest of their figure stays as it is."""
    stack = np.array(ax, dtype=object).ravel().tolist()
    if not stack or not all(isinstance(axes, Axes) for axes in stack):
        raise InputError("ax must be a Matplotlib Axes or several, as pyplot.subplots returns.")
    if isinstance(chart, Chart):
        tracks = [*tracks, Track(chart, len(chart.panels) - 1)]
    with mpl.rc_context({"text.parse_math": False, "text.usetex": False}):
        for axes, track in zip(stack, tracks, strict=False):
            draw_panel(axes, track)
            label_time(axes, track.chart)
            name = printable(_name(track, isinstance(chart, Charts)), 72)
            axes.set_ylabel(textwrap.fill(name, _SHORT_NAME))
            for text in axes.xaxis.label, axes.yaxis.label:  # These were made in the user's style.
                text.set(parse_math=False, usetex=False)
            if isinstance(chart, Charts) or axes is stack[0]:
                marks = chart.marks if isinstance(chart, Chart) else track.marks
                label_marks(axes, track.chart, marks, 4, axes.bbox.width / axes.figure.dpi / _WIDTH)
    return cast(Figure, stack[0].figure.figure)  # The first may be a subfigure.


def _draw_series(figure: Figure | SubFigure, chart: Chart, shown: list[Track]) -> None:
    heights = [2 if len(shown) == 1 else 1] * len(shown) + [1]
    stack = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    # Long names do not fit beside a panel.
    are_long = any(len(track.panel.label) > _SHORT_NAME for track in shown)
    for axes, track in zip(stack, [*shown, Track(chart, len(chart.panels) - 1)], strict=True):
        draw_panel(axes, track)
        if are_long:
            _name_above(axes, track.panel.label)
        else:
            axes.set_ylabel(textwrap.fill(track.panel.label, 18 if len(shown) > 1 else 24))
    label_marks(stack[0], chart, chart.marks, 18 if are_long else 6)
    label_time(stack[-1], chart)


def _draw_groups(figure: Figure | SubFigure, shown: list[Track]) -> None:
    """Each group has a time axis of its own."""
    stack = figure.subplots(len(shown), squeeze=False)[:, 0]
    for axes, track in zip(stack, shown, strict=True):
        draw_panel(axes, track)
        _name_above(axes, _name(track, True))
        label_marks(axes, track.chart, track.marks, 15)
        label_time(axes, track.chart)
        if axes is not stack[-1]:
            axes.set_xlabel("")


def _name_above(axes: Axes, name: str) -> None:
    axes.set_title(printable(name, 120), loc="left", y=1, pad=3, fontsize=9)


def _draw_legend(figure: Figure | SubFigure) -> None:
    lines = (line for axes in figure.axes for line in axes.lines)
    named = {label: line for line in lines if not (label := str(line.get_label())).startswith("_")}
    if named:
        figure.legend(named.values(), named, loc="outside lower right", ncols=3, frameon=False)


def _name(track: Track, is_grouped: bool) -> str:
    if not is_grouped:
        return track.panel.label
    if len(track.chart.panels) == 2:
        return track.chart.title
    return f"{track.chart.title}: {track.panel.label}"


def _overview_title(shown: int, changed: int) -> str:
    which = f"The first {shown} of {changed:,}" if shown < changed else f"All {shown}"
    return f"{which} series with a change, the strongest first, without their seasons"


def _share_shown(chart: Chart | Charts, shown: list[Track], tracks: list[Track]) -> str:
    if len(shown) == len(tracks):
        return ""
    if isinstance(chart, Chart):
        return f"; {len(shown):,} of {len(tracks):,} channels shown"
    groups = len({track.chart for track in shown})
    if groups == len(chart.charts):
        return f"; {len(shown):,} of their {len(tracks):,} channels shown"
    return f"; {groups:,} group{'s' * (groups > 1)} shown"
