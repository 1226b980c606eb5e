"""The rows and channels of a series that can be searched."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ratiocpd._detection.events import Event
from ratiocpd._errors import InputError
from ratiocpd._inputs import known_cells
from ratiocpd._series import TimeSeries

_SHORTEST, _LONGEST, _WIDEST = 8, 50_000_000, 1000


class Usable(NamedTuple):
    """`values` are those of these `rows` and `channels`, with NaN where a cell is missing."""

    rows: ndarray
    values: ndarray
    channels: ndarray
    notes: list[str]

    def without(self, events: Sequence[Event]) -> "Usable":
        kept = np.ones(len(self.rows), bool)
        for event in events:
            kept[slice(*self.rows.searchsorted([event.start, event.stop]))] = False
        if not events or np.isfinite(self.values[kept]).sum(axis=0).min() < _SHORTEST:
            return self
        count = f"{len(events):,} event{'s' * (len(events) > 1)}"
        note = f"Left out {count} shorter than min_size, the first at position {events[0].start}."
        return Usable(self.rows[kept], self.values[kept], self.channels, [*self.notes, note])


def usable(series: TimeSeries) -> Usable:
    length, width = series.values.shape
    if length > _LONGEST or width > _WIDEST:
        raise InputError(
            f"The series has {length:,} rows and {width:,} channels, and the limits are "
            f"{_LONGEST:,} and {_WIDEST:,}. Split it, or average neighbouring samples."
        )
    known, notes = known_cells(series), list(series.notes)
    counts = known.sum(axis=0)
    if counts.max() < _SHORTEST:
        raise InputError(
            f"Finding changes needs at least {_SHORTEST} samples, but the series has "
            f"{counts.max()}{'' if known.all() else ' without a missing value'}. "
            "Use a longer series."
        )
    values = series.values if known.all() else np.where(known, series.values, np.nan)
    if not known.all():
        notes.append(_missing_note(known, series.channels))
    is_sparse = counts < _SHORTEST
    is_constant = ~is_sparse & (np.nanmin(values, axis=0) == np.nanmax(values, axis=0))
    for reason, channels in ("as constant", is_constant), ("for too few values", is_sparse):
        if channels.any():
            names = ", ".join(repr(series.channels[i]) for i in np.flatnonzero(channels))
            notes.append(f"Left out {reason}: channel {names}.")
    channels = np.flatnonzero(~is_constant & ~is_sparse)
    rows = np.flatnonzero(known[:, channels].any(axis=1))
    is_all = (len(rows), len(channels)) == values.shape
    return Usable(rows, values if is_all else values[np.ix_(rows, channels)], channels, notes)


def _missing_note(known: ndarray, names: Sequence[str]) -> str:
    lacking, first = np.flatnonzero(~known.all(axis=0)), known.all(axis=1).argmin()
    what = f"{np.sum(~known[:, 0])} of {len(known)} rows for a missing or infinite value"
    if np.any(known != known[:, :1]):
        where = repr(names[lacking[0]]) if len(lacking) == 1 else f"{len(lacking)} channels"
        what = f"{np.sum(~known)} missing or infinite values in {where}"
    return f"Left out {what}, the first at position {first}. Positions still count them."
