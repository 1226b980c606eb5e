"""`detect`: checks the input, runs the search, and puts the changes in the input's terms."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ratiocpd._detection.artefacts import is_gap, is_rounding
from ratiocpd._detection.changes import Change, Changes
from ratiocpd._detection.condition import condition
from ratiocpd._detection.describe import describe
from ratiocpd._detection.locate import Located, locate
from ratiocpd._detection.proposals import peaks
from ratiocpd._detection.search import prune
from ratiocpd._detection.segment import Segmenter, exactly
from ratiocpd._detection.sines import without_sines
from ratiocpd._detection.spans import LEAST_SPAN, Found, Spans
from ratiocpd._errors import InputError
from ratiocpd._inputs import missing_before, usable_rows
from ratiocpd._series import TimeSeries
from ratiocpd.models._base import Model

_LONGEST, _WIDEST = 50_000_000, 1000


class Settings(NamedTuple):
    """The checked arguments of `detect`."""

    false_alarm: float
    window: int | None
    min_size: int
    n_changes: int | None
    model: Model | None
    seed: int
    n_jobs: int
    progress: Callable[[float], None]
    period: Any = None


def find_changes(series: TimeSeries, labels: list[Any], settings: Settings) -> Changes:
    """The changes in the rows that have a value in every channel."""
    false_alarm, window, min_size, n_changes, model, seed, n_jobs, progress, _ = settings
    rows, values, varying, notes = _usable(series)
    if not len(varying):
        if n_changes:
            raise InputError("The series is constant, so it has no changes. Drop n_changes.")
        return Changes([], series, notes, false_alarm)
    if 2 * min_size > len(rows):
        notes.append(f"No change fits, as min_size={min_size} is over half of the series.")
    x, threshold = condition(values), -math.log(false_alarm)
    spans, factor = Spans(x, min_size, window or math.inf), 1
    if model:
        leads = peaks(x, model, window, seed, n_jobs, progress)
        found = prune(spans, 0, leads, len(rows), threshold)
    else:
        done = 0.0

        def advance(share: float) -> None:
            nonlocal done
            done += share
            progress(min(done, 0.99))

        with ThreadPoolExecutor(n_jobs) as pool:
            segmenter = Segmenter(threshold, pool.map if n_jobs > 1 else map, advance)
            found, factor = segmenter.run(spans)
            if (rest := without_sines(x, [change.position for change in found])) is not None:
                spans = Spans(x := condition(rest.T), min_size, spans.reach)
                found, factor = segmenter.run(spans)
    if n_changes is not None:
        found = exactly(spans, found, n_changes)

    missing = missing_before(series, rows)
    ticks, names = rows.astype(float), [series.channels[i] for i in varying]
    changes, start = [], 0
    for change, after in pairwise([*found, Found(0, len(rows), 0)]):
        located = locate(spans, start, change, after.position, threshold, factor)
        at = int(rows[located.position])
        if n_changes is None and is_gap(x, start, located, after.position, missing):
            notes.append(f"The step at position {at} is no more than the gap before it explains.")
        elif n_changes is None and is_rounding(values, start, located, after.position):
            notes.append("Left out changes of spread that the rounding of the values explains.")
        else:
            first, last = located.interval
            bounds = start, located.position, after.position
            changes.append(
                Change(
                    at,
                    series.time[at : at + 1].tolist()[0],
                    math.exp(-max(change.evidence, 0)),
                    (int(rows[first - 1]) + 1, int(rows[last])),
                    tuple(labels[varying[channel]] for channel in located.channels),
                    *describe(values, ticks, *bounds, seen_by(located), names),
                )
            )
        start = located.position
    progress(1.0)
    evidence = partial(evidence_curve, series, [change.position for change in changes])
    return Changes(changes, series, list(dict.fromkeys(notes)), false_alarm, evidence)


def seen_by(located: Located) -> dict[str, list[int]]:
    names = "level", "spread", "dynamics", "relation", "shape"
    return {names[aspect]: channels for aspect, channels in located.aspects.items()}


def evidence_curve(
    series: TimeSeries, positions: list[int], points: int = 2000
) -> tuple[np.ndarray, np.ndarray]:
    """Rows, and the evidence for a change at each given the other changes, as -log10 p.

    It leaves out the test of shape, which has no value at single rows.
    """
    rows, values, varying, _ = _usable(series)
    if not len(varying):
        return rows[[0, -1]], np.zeros(2)
    spans, n = Spans(condition(values)), len(rows)
    bounds = [
        0,
        *(np.unique(np.searchsorted(rows, positions).clip(1, n - 1)).tolist() or [n // 2]),
        n,
    ]
    edges = [0, *((a + b) // 2 for a, b in pairwise(bounds[1:-1])), n]
    grid = np.arange(0, n, 1 + n // points)
    splits, evidence = [], []
    for start, at, stop, (low, high) in zip(
        bounds, bounds[1:], bounds[2:], pairwise(edges), strict=False
    ):
        profile = spans.profile(start, at, stop, np.r_[grid[(low <= grid) & (grid < high)], at])
        splits.append(profile.splits)
        evidence.append(profile.evidence.max(axis=0).clip(0) / math.log(10))
    return rows[np.concatenate(splits)], np.concatenate(evidence)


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
