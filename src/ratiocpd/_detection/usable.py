"""The rows and channels of a series that can be searched."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ratiocpd._core.errors import InputError
from ratiocpd._core.series import TimeSeries
from ratiocpd._detection.events import Event
from ratiocpd._inputs.convert import known_cells

SHORTEST, _LONGEST, _WIDEST = 8, 50_000_000, 1000
_LEAST_HELD, _LONGEST_HOLD = 30, 24  # values, and rows for each; fewer or longer ones are steps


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
        if not events or np.isfinite(values := self.values[kept]).sum(axis=0).min() < SHORTEST:
            return self
        varies = np.nanmin(values, axis=0) < np.nanmax(values, axis=0)
        count = f"{len(events):,} event{'s' * (len(events) > 1)}"
        note = f"Left out {count} shorter than min_size, the first at position {events[0].start}."
        return Usable(
            self.rows[kept], values[:, varies], self.channels[varies], [*self.notes, note]
        )


def usable(series: TimeSeries) -> Usable:
    length, width = series.values.shape
    if length > _LONGEST or width > _WIDEST:
        raise InputError(
            f"The series has {length:,} rows and {width:,} channels, and the limits are "
            f"{_LONGEST:,} and {_WIDEST:,}. Split it, or average neighbouring samples."
        )
    known, notes = np.asfortranarray(known_cells(series)), list(series.notes)
    counts = known.sum(axis=0)
    if counts.max() < SHORTEST:
        raise InputError(
            f"Finding changes needs at least {SHORTEST} samples, but the series has "
            f"{counts.max()}{'' if known.all() else ' without a missing value'}. "
            "Use a longer series."
        )
    values = np.asfortranarray(series.values)  # as the search takes one channel at a time
    if not known.all():
        values = np.where(known, values, np.nan)
        notes.append(_missing_note(known, series.channels))
    if (held := np.array([_held(x) for x in values.T]).T).any():
        names = ", ".join(repr(series.channels[i]) for i in np.flatnonzero(held.any(axis=0)))
        notes.append(
            f"Left out the repeats in channel {names}, which holds each value for a while."
        )
        values, known = np.where(held, np.nan, values), known & ~held
    is_sparse = counts < SHORTEST
    is_constant = ~is_sparse & (np.nanmin(values, axis=0) == np.nanmax(values, axis=0))
    for reason, channels in ("as constant", is_constant), ("for too few values", is_sparse):
        if channels.any():
            names = ", ".join(repr(series.channels[i]) for i in np.flatnonzero(channels))
            notes.append(f"Left out {reason}: channel {names}.")
    channels = np.flatnonzero(~is_constant & ~is_sparse)
    rows = np.flatnonzero(known.T[channels].any(axis=0))
    is_all = (len(rows), len(channels)) == values.shape
    return Usable(rows, values if is_all else values[np.ix_(rows, channels)], channels, notes)


def _held(x: ndarray) -> ndarray:
    """Which samples only repeat the one before, if the channel looks filled forwards."""
    is_repeat = np.append(False, x[1:] == x[:-1])
    if np.count_nonzero(is_repeat) > len(x) / 2:
        lengths, fresh = np.diff(np.flatnonzero(~is_repeat), append=len(x)), x[~is_repeat]
        fresh = fresh[np.isfinite(fresh)]
        # Rounded values and counts repeat too, but they also recur.
        if len(fresh) >= _LEAST_HELD and len(np.unique(fresh)) > 0.8 * len(fresh):
            return is_repeat & (2 <= np.median(lengths) <= _LONGEST_HOLD)
    return np.zeros(len(x), bool)


def _missing_note(known: ndarray, names: Sequence[str]) -> str:
    lacking, first = np.flatnonzero(~known.all(axis=0)), known.all(axis=1).argmin()
    what = f"{np.sum(~known[:, 0])} of {len(known)} rows for a missing or infinite value"
    if np.any(known != known[:, :1]):
        where = repr(names[lacking[0]]) if len(lacking) == 1 else f"{len(lacking)} channels"
        what = f"{np.sum(~known)} missing or infinite values in {where}"
    return f"Left out {what}, the first at position {first}. Positions still count them."
