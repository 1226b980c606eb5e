"""A chart as one HTML page, which holds the samples and draws those in view."""

import base64
import html
import json
import math
import zlib
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np
import pandas as pd

from ratiocpd._plots.axis import Axis
from ratiocpd._plots.chart import Chart, Panel
from ratiocpd._text import html_table, printable

_SCRIPTS = ("data.js", "ticks.js", "draw.js", "view.js")
_MOST_VALUES = 3_000_000  # in all panels; a longer series keeps its extremes
_FEW_VALUES = 200_000  # up to here a value takes two bytes, and beyond it one
_BLOCK = 128  # values that share a scale, so that detail survives beside a large step


def page(chart: Chart) -> str:
    axis, channels = chart.axis, len(chart.panels) - 1
    is_small = len(axis.x) * channels <= _FEW_VALUES
    most, tick = _MOST_VALUES // channels, _tick(axis, is_small)
    blobs: dict[str, int] = {}  # the panels mostly share their rows and times

    def stored(array: np.ndarray) -> int:
        return blobs.setdefault(_packed(array), len(blobs))

    def line(panel: Panel) -> dict[str, Any]:
        rows, values = axis.outline(panel.rows, panel.values, most)
        lows, highs, codes = _quantised(values, np.uint16 if is_small else np.uint8)
        ticks = np.round((axis.x[rows] - axis.x[0]) / tick)
        return {
            "label": panel.label,
            "threshold": panel.threshold,
            "limits": panel.limits(),
            "rowSteps": stored(np.diff(rows, prepend=0.0)),
            "tickSteps": stored(np.diff(ticks, prepend=0.0)),
            "lows": stored(lows),
            "highs": stored(highs),
            "codes": stored(codes),
        }

    data = {
        "axis": {"name": axis.name, "start": axis.x[0], "stop": axis.x[-1], "tick": tick},
        "offsets": _offsets(axis) if axis.dated else None,
        "block": _BLOCK,
        "codeBytes": 2 if is_small else 1,
        "panels": [line(panel) for panel in chart.panels],
        "marks": [
            {
                "x": axis.x[mark.row],
                "interval": axis.x[list(mark.interval)].tolist(),
                "label": mark.label,
                "evidence": mark.evidence,
                "isOffScale": mark.is_off_scale,
            }
            for mark in chart.marks
        ],
        "blobs": list(blobs),
    }
    notes = list(chart.notes)
    if len(axis.x) > most:
        notes.append("To stay light, this page keeps only the extremes of each few rows.")
    folder = files(__package__)
    return Template((folder / "page.html").read_text(encoding="utf-8")).substitute(
        title=html.escape(chart.title or "ratiocpd"),
        summary=html.escape(chart.summary),
        table=html_table(chart.table) if chart.table else "",
        notes="".join(f"<li>{html.escape(printable(note))}</li>" for note in notes),
        # No text may close the script element that holds it.
        data=json.dumps(data, allow_nan=False).replace("<", "\\u003c"),
        script="".join((folder / name).read_text(encoding="utf-8") for name in _SCRIPTS),
    )


def _tick(axis: Axis, is_small: bool) -> float:
    """The unit that times are rounded to: a power of ten, far below the usual step."""
    steps = np.diff(axis.x)
    tick = 10.0 ** (math.floor(math.log10(np.median(steps[steps > 0]))) - (4 if is_small else 2))
    return float(np.clip(tick, 1e-6, 1)) if axis.dated else tick


def _quantised(values: np.ndarray, kind: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each block's range, and each value's step within it. The highest code is NaN."""
    starts, missing = np.arange(0, len(values), _BLOCK), np.iinfo(kind).max
    lows, highs = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    block = np.arange(len(values)) // _BLOCK
    shares = (values - lows[block]) / np.where(highs > lows, highs - lows, 1)[block]
    codes = np.where(np.isnan(values), missing, np.round(shares * (missing - 1)))
    return lows, highs, codes.astype(kind)


def _packed(array: np.ndarray) -> str:
    """All first bytes, then all second bytes and so on, which deflates far better."""
    little = array.astype(array.dtype.newbyteorder("<"))
    planes = little.view(np.uint8).reshape(len(array), array.itemsize).T
    return base64.b64encode(zlib.compress(planes.tobytes(), 6)).decode()


def _offsets(axis: Axis) -> list[tuple[float, float]]:
    """The zone's offset from UTC at the start, and at the first row after each shift."""
    utc = pd.DatetimeIndex(np.floor(axis.x).astype("M8[s]"), tz="UTC")
    offsets = utc.tz_convert(axis.zone).tz_localize(None).asi8 - utc.asi8
    shifts = np.r_[0, np.flatnonzero(np.diff(offsets)) + 1]
    return [(float(axis.x[row]), float(offsets[row])) for row in shifts]
