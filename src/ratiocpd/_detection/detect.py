"""`detect`: checks the input, has it analysed, and puts the changes in the input's terms."""

import math
from collections.abc import Iterator, Sequence
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy import ndarray

from ratiocpd._background.background import fit_background
from ratiocpd._background.fitted import Fitted
from ratiocpd._core.clock import Clock
from ratiocpd._core.errors import InputError
from ratiocpd._core.series import TimeSeries
from ratiocpd._core.threads import threads
from ratiocpd._detection.analysis import Analysis, Settings, ranked, strongest
from ratiocpd._detection.changes import Change, Changes
from ratiocpd._detection.describe import describe
from ratiocpd._detection.events import events_of
from ratiocpd._detection.explain import explained
from ratiocpd._detection.locate import Located, locate
from ratiocpd._detection.newest import described, newest
from ratiocpd._detection.notes import DRIFT_TOO, last_samples, nearest_miss
from ratiocpd._detection.usable import Usable, usable
from ratiocpd._evidence.protocol import SHORTEST_SEGMENT, Span

_CURVE_POINTS = 300
_SHARED = 40_000  # values, from which threads gain more than they cost
_LAX = 0.5  # the chance of a false alarm at which events are sought that `min_size` leaves out


def find_changes(series: TimeSeries, labels: list[Any], settings: Settings) -> Changes:
    part = usable(series)
    if 2 * settings.min_size > len(series.values):
        part.notes.append(
            f"No change fits, as min_size={settings.min_size} is over half of the series."
        )
    elif settings.min_size > SHORTEST_SEGMENT:
        # They are sought at one fixed setting, so that a stricter one never gives more changes.
        lax = settings._replace(
            false_alarm=_LAX, min_size=1, n_changes=None, model=None, newest=False
        )
        events = events_of(_changes(series, part, labels, lax))
        part = part.without([e for e in events if e.stop - e.start < settings.min_size])
    with threads(settings.n_jobs if part.values.size >= _SHARED else 1):
        return _changes(series, part, labels, settings)


def _changes(series: TimeSeries, part: Usable, labels: list[Any], settings: Settings) -> Changes:
    rows, values, channels, notes = part
    if not len(channels):
        if settings.n_changes:
            raise InputError("The series is constant, so it has no changes. Drop n_changes.")
        return Changes([], series, notes, settings.false_alarm)
    clock, names = Clock.of(series.time)[rows], [series.channels[i] for i in channels]
    background = fit_background(values, clock, settings.seasons)
    if len(kept := background.informative_rows(values, clock)) < len(rows):
        rows, values, clock = rows[kept], values[kept], clock[kept]
    analysis = Analysis(Fitted(values, clock, background), settings)
    search, chain = ranked(analysis, settings)
    notes = [*notes, analysis.fitted.background.note(names)]
    if settings.n_changes is not None:
        found = strongest(search, chain, settings.n_changes)
    else:
        chain.cut(bar := -math.log(settings.false_alarm), keep=1)
        if not (found := [change for change in chain.changes if change.evidence > bar]):
            notes.append(nearest_miss(analysis, search, chain, rows, settings))
        elif len(found) == 1 and analysis.levels.drifts:
            notes.append(DRIFT_TOO)

    located, start = [], 0
    for change, stop in zip(found, [*(c.position for c in found[1:]), len(rows)], strict=False):
        located.append(locate(search, start, change, stop))
        start = located[-1].position
    positions = [change.position for change in located]
    changes = []
    for change, place, words in zip(
        found, located, _described(analysis, located, names), strict=True
    ):
        at, (first, last) = int(rows[place.position]), place.interval
        changes.append(
            Change(
                at,
                series.time[at : at + 1].tolist()[0],
                _p_value(change.evidence),
                (int(rows[first - 1]) + 1, int(rows[last])),
                tuple(labels[channels[channel]] for channel in place.channels),
                *words,
            )
        )
    fitted, channel_labels = analysis.fitted, [labels[channel] for channel in channels]
    latest = newest(fitted.residual, positions, settings.false_alarm) if settings.newest else []
    for one in latest:
        at, own = int(rows[one.row]), tuple(channel_labels[i] for i in one.channels)
        numbers = described(fitted.adjusted, names, start, one, latest)
        changes.append(Change(at, None, one.p_value, (at, at), own, *numbers))
    if not latest:
        notes.append(last_samples(fitted.residual[start:], rows))
    settings.progress(1.0)
    curve = partial(_evidence_curve, analysis, rows, [change.position for change in found])
    owners = {label: i for i, label in enumerate(channel_labels)}
    lines = partial(_lines, analysis, rows, positions, owners, series)
    notes = list(dict.fromkeys(filter(None, notes)))
    intervals = [(place.position, *place.interval) for place in located]
    found_changes = Changes(changes, series, notes, settings.false_alarm, curve, lines)
    found_changes._explainer = partial(explained, analysis, rows, intervals, names, channel_labels)
    return found_changes


def _described(analysis: Analysis, located: list[Located], names: list[str]) -> Iterator[Any]:
    fitted, positions = analysis.fitted, [change.position for change in located]
    trend, bounds = (
        cache(partial(analysis.trend, positions=positions)),
        [0, *positions, len(fitted.clock)],
    )
    for (at, _, seen), start, stop in zip(located, bounds, bounds[2:], strict=False):
        transition = analysis.levels.found.get(at)
        sides = (transition.start, transition.stop) if transition else (at, at)
        yield describe(
            fitted.shown(seen), fitted.clock.ticks, start, at, stop, seen, names, trend, sides
        )


def _p_value(evidence: float) -> float:
    """Rounded, as code that was just compiled and code from the cache differ in the last bits."""
    return float(f"{math.exp(-max(evidence, 0)):.6g}")


def _evidence_curve(
    analysis: Analysis, rows: ndarray, positions: Sequence[int]
) -> tuple[ndarray, ndarray]:
    """Rows, and as -log10 p the evidence that the nearest change would have if it lay at each."""
    search, n = analysis.search(), len(rows)
    bounds = [0, *(positions or [n // 2]), n]
    edges = [0, *((a + b) // 2 for a, b in pairwise(bounds[1:-1])), n]
    grid = np.union1d(np.arange(0, n, 1 + n // _CURVE_POINTS), bounds[1:-1])
    evidence = []
    for at, i in zip(grid.tolist(), np.searchsorted(edges, grid, "right").tolist(), strict=True):
        span = search.frame(Span(bounds[i - 1], at, bounds[i + 1]))
        has_room = min(at - span.start, span.stop - at) >= search.least
        evidence.append(max(0, *(test.at(span) for test in search.tests)) if has_room else 0)
    return rows[grid], np.array(evidence) / math.log(10)


def _lines(
    analysis: Analysis,
    rows: ndarray,
    positions: list[int],
    owners: dict[int, int],
    series: TimeSeries,
    label: int,
) -> tuple[ndarray, ...]:
    """The lines of a channel's plot, in the rows of the input."""
    if (channel := owners.get(label)) is None:
        return ()
    level = analysis.trend(channel, positions).level
    lines = np.full((3, len(series.values)), np.nan)
    own = level, *analysis.fitted.seasonal_lines(channel, level)
    lines[: len(own), rows] = np.where(np.isnan(analysis.fitted.values[:, channel]), np.nan, own)
    if (season := analysis.fitted.background.seasons[channel]) and season.idle:
        lines[1, np.isnan(lines[1]) & season.idle.at(Clock.of(series.time))] = season.idle.value
    return tuple(lines[: len(own)])
