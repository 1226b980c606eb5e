"""A channel with many missing values must not hide the changes in the others."""

from functools import partial
from typing import Any

import numpy as np

from ratiocpd._detection.analysis import Settings
from ratiocpd._detection.changes import Change, Changes
from ratiocpd._detection.detect import find_changes
from ratiocpd._detection.picture import Background
from ratiocpd._detection.search import LEAST_SPAN
from ratiocpd._inputs import patchy_channels, without_channels
from ratiocpd._series import TimeSeries

_NEAR = 30


def find_everywhere(series: TimeSeries, labels: list[Any], settings: Settings) -> Changes:
    """The changes in the complete rows, and those of the other channels where such rows are few."""
    finite = np.isfinite(series.values)
    patchy = patchy_channels(finite) if finite.any(axis=0).all() else []
    if not patchy:
        return find_changes(series, labels, settings)
    kept = [label for i, label in enumerate(labels) if i not in patchy]
    others = find_everywhere(without_channels(series, patchy), kept, settings)
    complete, names = finite.all(axis=1), ", ".join(repr(series.channels[i]) for i in patchy)
    if complete.sum() < LEAST_SPAN or settings.n_changes is not None:
        notes = [*others.notes, f"Left out channel {names}, for its many missing values."]
        curves = others._evidence, others._background
        return Changes(list(others), series, notes, settings.false_alarm, *curves)

    found, room = find_changes(series, labels, settings), max(settings.min_size, _NEAR)
    added = [c for c in others if complete[max(c.position - _NEAR, 0) :][: 2 * _NEAR].mean() < 0.8]

    def is_same(change: Change, other: Change) -> bool:
        first, last = change.interval
        return first <= other.position <= last or abs(change.position - other.position) < room

    changes = added + [c for c in found if not any(is_same(c, other) for other in added)]
    notes = [*found.notes, "In those rows, the other channels were searched alone."]
    changes.sort(key=lambda change: change.position)
    background = partial(_joined, found._background, others._background)
    return Changes(changes, series, notes, settings.false_alarm, others._evidence, background)


def _joined(*backgrounds: Background | None) -> dict[int, Any]:
    """Of each channel, the last of these backgrounds that has it."""
    return {key: value for part in backgrounds if part for key, value in part().items()}
