"""A chart, or the charts of groups, as one HTML page that draws the samples in view."""

import html
import json
from collections.abc import Iterable
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np
import pandas as pd

from ratiocpd._core.text import html_table, printable
from ratiocpd._plots import colors
from ratiocpd._plots.axis import Axis
from ratiocpd._plots.chart import FEW_PANELS, Chart, Charts, Line, Track, ranked_tracks
from ratiocpd._plots.packing import BLOCK, Store, tick_of

_SCRIPTS = ("data.js", "ticks.js", "draw.js", "view.js", "picker.js", "main.js")
_MOST_VALUES = 3_000_000  # of all channels; longer ones keep their extremes
_CHANGED_SHARE = 0.8  # of those values, which the channels with a change may take
_FEW_VALUES = 200_000  # up to here a value takes two bytes, and beyond it one
_MOST_TRACKS = 4000
_MOST_CURVES = 20  # groups with a curve of evidence, which costs more than their search


def page(chart: Chart | Charts) -> str:
    book = chart if isinstance(chart, Charts) else Charts(chart.title, chart.summary, [chart])
    tracks = ranked_tracks(book.charts)
    room, store = _room(tracks[:_MOST_TRACKS]), Store()
    kept = {track.chart for track in room}
    charts = [each for each in book.charts if each in kept]
    is_fine = sum(len(track.chart.axis.x) for track in room) <= _FEW_VALUES
    data = {
        "isGrouped": book is chart,
        "charts": [_data(c, room, store, is_fine, i < _MOST_CURVES) for i, c in enumerate(charts)],
        "blobs": list(store.blobs),
        "block": BLOCK,
        "fewPanels": FEW_PANELS,
        "colors": {name: value for name, value in vars(colors).items() if name.isupper()},
    }
    notes = []
    if groups := book.left_out + len(book.charts) - len(charts):
        notes.append(f"It leaves out the {groups:,} groups with the weakest changes, or none.")
    if channels := sum(track.chart in kept for track in tracks[_MOST_TRACKS:]):
        notes.append(f"It leaves out the {channels:,} channels with the weakest changes, or none.")
    if any(len(track.chart.axis.x) > most for track, most in room.items()):
        notes.append("Of long series, it keeps only the extremes of each few rows.")
    if len(charts) > _MOST_CURVES:
        notes.append(f"It has the curve of evidence for the first {_MOST_CURVES} groups only.")
    folder = files(__package__)
    return Template((folder / "page.html").read_text(encoding="utf-8")).substitute(
        title=html.escape(book.title or "ratiocpd"),
        summary=html.escape(book.summary),
        details="".join(_details(each, i > 0) for i, each in enumerate(charts)),
        omissions=" ".join(["This page is kept light.", *notes]) if notes else "",
        failures=_failures(book.failures),
        # No text may close the script element that holds it.
        data=json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c"),
        style=(folder / "page.css").read_text(encoding="utf-8"),
        script="".join((folder / name).read_text(encoding="utf-8") for name in _SCRIPTS),
    )


def _room(tracks: list[Track]) -> dict[Track, int]:
    """The most points that each channel may keep. Those with a change are served first."""
    changed = [track for track in tracks if track.marks]
    others = len(tracks) - len(changed)
    most = int(_MOST_VALUES * (_CHANGED_SHARE if others else 1)) // max(len(changed), 1)
    left = _MOST_VALUES - sum(min(len(track.chart.axis.x), most) for track in changed)
    return {track: most if track.marks else left // others for track in tracks}


def _data(
    chart: Chart, room: dict[Track, int], store: Store, is_fine: bool, has_curve: bool
) -> dict[str, Any]:
    axis, tick = chart.axis, tick_of(chart.axis, is_fine)

    def outline(line: Line | None, most: int) -> dict[str, int] | None:
        return line and store.line(Line(*axis.outline(*line, most)), axis, tick, is_fine)

    def drawn(number: int, most: int) -> dict[str, Any]:
        panel = chart.panels[number]
        words = {"number": number, "label": panel.label, "threshold": panel.threshold}
        if not most:
            return words
        lines = panel.lines
        return words | {
            "limits": lines.limits(),
            "smallLimits": lines.adjusted and lines.without_seasons().limits(),
            "data": outline(lines.data, most),
            "level": lines.level and store.line(lines.level, axis, tick, is_fine=True),
            "background": outline(lines.background, most),
            "adjusted": outline(lines.adjusted, most),
            "needsLogs": Track(chart, number).needs_logs(),
            "isCloseFit": lines.is_close_fit(),
        }

    last = len(chart.panels) - 1
    return {
        "title": chart.title,
        "summary": chart.summary,
        "axis": {"name": axis.name, "start": axis.x[0], "stop": axis.x[-1], "tick": tick},
        "length": len(axis.x),
        "offsets": _offsets(axis) if axis.dated else None,
        "channels": [drawn(i, most) for i in range(last) if (most := room.get(Track(chart, i)))],
        "curve": drawn(last, _MOST_VALUES if has_curve else 0),
        "marks": [
            {
                "x": axis.x[mark.row],
                "interval": axis.x[list(mark.interval)].tolist(),
                "around": _around(axis, *mark.interval),
                "label": mark.label,
                "evidence": round(chart.evidence_of(mark) if has_curve else mark.evidence, 3),
                "isOffScale": mark.is_off_scale,
                "panels": mark.panels,
            }
            for mark in chart.marks
        ],
    }


def _around(axis: Axis, first: int, last: int) -> list[float]:
    """The times between which a change is seen well."""
    reach = max(last - first, min(100, -(-len(axis.x) // 10)))
    return axis.x[[max(first - reach, 0), min(last + reach, len(axis.x) - 1)]].tolist()


def _details(chart: Chart, is_hidden: bool) -> str:
    table = html_table(chart.table) if chart.table else ""
    opening = f'<section class="details"{" hidden" * is_hidden}>'
    return f'{opening}<div class="changes">{table}</div>{_listed(chart.notes)}</section>'


def _failures(failures: dict[str, str]) -> str:
    if not failures:
        return ""
    lines = _listed(f"{name}: {reason}" for name, reason in failures.items())
    return f"<details open><summary>Groups that could not be searched</summary>{lines}</details>"


def _listed(lines: Iterable[str]) -> str:
    items = "".join(f"<li>{html.escape(printable(line))}</li>" for line in lines)
    return f'<ul class="quiet">{items}</ul>' if items else ""


def _offsets(axis: Axis) -> list[tuple[float, float]]:
    """The zone's offset from UTC at the start, and at the first row after each shift."""
    utc = pd.DatetimeIndex(np.floor(axis.x).astype("M8[s]"), tz="UTC")
    offsets = utc.tz_convert(axis.zone).tz_localize(None).asi8 - utc.asi8
    shifts = np.r_[0, np.flatnonzero(np.diff(offsets)) + 1]
    return [(float(axis.x[row]), float(offsets[row])) for row in shifts]
