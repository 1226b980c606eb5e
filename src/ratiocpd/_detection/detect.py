"""`detect`: checks the input, has it analysed, and puts the changes in the input's terms."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from ratiocpd._background.background import fit_background
from ratiocpd._background.clock import Clock
from ratiocpd._background.fitted import Fitted
from ratiocpd._detection.analysis import Settings, analyse, search_of, sees_whole
from ratiocpd._detection.changes import Change, Changes
from ratiocpd._detection.describe import describe
from ratiocpd._detection.ends import last_run, widened
from ratiocpd._detection.locate import locate
from ratiocpd._detection.search import LEAST_SPAN
from ratiocpd._errors import InputError
from ratiocpd._evidence.protocol import SHORTEST_SEGMENT, Span
from ratiocpd._inputs import usable_rows
from ratiocpd._series import TimeSeries

_LONGEST, _WIDEST = 50_000_000, 1000
_CURVE_POINTS = 300


def find_changes(series: TimeSeries, labels: list[Any], settings: Settings) -> Changes:
    """The changes in the rows that have a value in every channel."""
    rows, values, varying, notes = _usable(series)
    if not len(varying):
        if settings.n_changes:
            raise InputError("The series is constant, so it has no changes. Drop n_changes.")
        return Changes([], series, notes, settings.false_alarm)
    if 2 * settings.min_size > len(rows):
        notes.append(f"No change fits, as min_size={settings.min_size} is over half of the series.")
    clock, names = Clock.of(series.time)[rows], [series.channels[i] for i in varying]
    background = fit_background(values, clock, settings.period)
    if len(kept := background.telling(values, clock)) < len(rows):
        rows, values, clock = rows[kept], values[kept], clock[kept]
    values, edges = widened(values) if settings.min_size < SHORTEST_SEGMENT else (values, {})
    fitted, search, found = analyse(Fitted(values, clock, background), settings)
    positions = [change.position for change in found]

    changes, start = [], 0
    for change, stop in zip(found, [*positions[1:], len(rows)], strict=False):
        located = locate(search, start, change, stop)
        row, first, last = (edges.get(row, row) for row in (located.position, *located.interval))
        at = int(rows[row])
        shown = fitted.shown(located.seen)
        changes.append(
            Change(
                at,
                series.time[at : at + 1].tolist()[0],
                _p_value(change.evidence),
                (int(rows[first - 1]) + 1, int(rows[last])),
                tuple(labels[varying[channel]] for channel in located.channels),
                *describe(shown, clock.ticks, start, located.position, stop, located.seen, names),
            )
        )
        start = located.position
    notes += filter(None, [fitted.background.note(names)])
    if begun := last_run(fitted.residual[start:]):
        notes.append(
            f"The last {begun} samples lie far from those before them. A change may have begun "
            f"at position {rows[-begun]}, but it takes {SHORTEST_SEGMENT} samples to tell."
        )
    settings.progress(1.0)
    options = settings.window, settings.min_size, sees_whole(settings)
    curve = partial(_evidence_curve, fitted, options, rows, positions)
    seasons = partial(fitted.background.by_channel, [labels[i] for i in varying])
    notes = list(dict.fromkeys(notes))
    return Changes(changes, series, notes, settings.false_alarm, curve, seasons)


def _p_value(evidence: float) -> float:
    """Rounded, as code that was just compiled and code from the cache differ in the last bits."""
    return float(f"{math.exp(-max(evidence, 0)):.6g}")


def _evidence_curve(
    fitted: Fitted,
    options: tuple[int | None, int, bool],
    rows: np.ndarray,
    positions: Sequence[int],
) -> tuple[np.ndarray, np.ndarray]:
    """Rows, and as -log10 p the evidence that the nearest change would have if it lay at each."""
    search, n = search_of(fitted.prepared(), *options), len(rows)
    bounds = [0, *(positions or [n // 2]), n]
    edges = [0, *((a + b) // 2 for a, b in pairwise(bounds[1:-1])), n]
    grid = np.union1d(np.arange(0, n, 1 + n // _CURVE_POINTS), bounds[1:-1])
    evidence = []
    for at, i in zip(grid.tolist(), np.searchsorted(edges, grid, "right").tolist(), strict=True):
        span = search.frame(Span(bounds[i - 1], at, bounds[i + 1]))
        has_room = min(at - span.start, span.stop - at) >= search.least
        evidence.append(max(0, *(test.at(span) for test in search.tests)) if has_room else 0)
    return rows[grid], np.array(evidence) / math.log(10)


def _usable(series: TimeSeries) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[str]]:
    """The complete rows, their values in the channels that vary, those channels, and notes."""
    length, width = series.values.shape
    if length > _LONGEST or width > _WIDEST:
        raise InputError(
            f"The series has {length:,} rows and {width:,} channels, and the limits are "
            f"{_LONGEST:,} and {_WIDEST:,}. Split it, or average neighbouring samples."
        )
    rows, note = usable_rows(series)
    if len(rows) < LEAST_SPAN:
        raise InputError(
            f"Finding changes needs at least {LEAST_SPAN} samples, but the series has "
            f"{len(rows)}{' without a missing value' if note else ''}. Use a longer series."
        )
    values = series.values[rows] if note else series.values
    varies = values.min(axis=0) < values.max(axis=0)
    notes = [*series.notes, *filter(None, [note])]
    if not varies.all():
        names = ", ".join(repr(series.channels[i]) for i in np.flatnonzero(~varies))
        notes.append(f"Left out as constant: channel {names}.")
        values = values[:, varies]
    return rows, values, np.flatnonzero(varies), notes
