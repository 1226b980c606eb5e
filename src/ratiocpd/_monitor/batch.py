"""The next rows of a stream, in the one form that a monitor takes, whatever they came from."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd
from numpy import ndarray

from ratiocpd._core.clock import as_index
from ratiocpd._core.errors import InputError
from ratiocpd._core.series import Groups, TimeSeries
from ratiocpd._core.text import has_times
from ratiocpd._inputs.categories import with_indicators
from ratiocpd._inputs.convert import as_rows
from ratiocpd._inputs.frames import as_pandas, as_table
from ratiocpd._inputs.indexes import time_columns
from ratiocpd._monitor.history import UNDATED

Key = tuple[str, ...]  # a row's cells in the columns that name its group
SECOND = 1e6
_PIECE = 16_384  # rows of a whole file that are taken at a time


class Timing(Protocol):
    """What the times of a stream are. `kind` is "date", "clock", "count", or "" without any."""

    @property
    def kind(self) -> str: ...

    def turns_back(self, before: float, after: float, step: float) -> bool:
        """Whether local dates fall from `before` to `after` because summer time ends."""


class _Exact(NamedTuple):
    kind: str

    def turns_back(self, before: float, after: float, step: float) -> bool:
        return False


class Batch(NamedTuple):
    """Dates and clocks are in microseconds.

    Attributes:
        channels: The names of the columns of `values`, if they have any.
        labels: Each row's time as text, or None.
        dates: The local dates, for seasons.
        readings: Times that can be compared, for each order of day and month that may be true.
        keys: Each row's group, if the rows have any.
    """

    values: ndarray
    channels: tuple[str, ...]
    labels: ndarray
    dates: ndarray
    readings: dict[str, ndarray]
    timing: Timing = _Exact("")
    keys: Sequence[Key] = ()

    def at(self, rows: Any) -> "Batch":
        """`rows` is a slice, or rising numbers."""
        keys = self.keys[rows] if isinstance(rows, slice) else ()
        if self.keys and not isinstance(rows, slice):
            keys = [self.keys[row] for row in rows]
        readings = {order: times[rows] for order, times in self.readings.items()}
        parts = self.labels[rows], self.dates[rows], readings, self.timing, keys
        return Batch(self.values[rows], self.channels, *parts)


def batch_of(chunk: Any, by: Sequence[str] = ()) -> Batch:
    """From a number, an array or a table, whose columns `by` name the groups."""
    keys: list[Key] = []
    if by:
        chunk, keys = _without_keys(chunk, by)
    values, names = as_rows(chunk)
    return _timed(values, names, _index_of(chunk, len(values)))._replace(keys=keys)


def batches_of(source: TimeSeries | Groups) -> Iterator[Batch]:
    """From the result of `read`. The rows of groups are put in the order of their times."""
    parts = source.series if isinstance(source, Groups) else {(): source}
    numeric = [with_indicators(series)[0] for series in parts.values()]
    own = [_timed(one.values, one.channels, as_index(one.time)) for one in numeric]
    whole = own[0]
    if isinstance(source, Groups):
        names = tuple({name: 0 for part in own for name in part.channels})
        values = np.concatenate([in_order(part, names) for part in own])
        labels = np.concatenate([part.labels for part in own])
        dates = np.concatenate([part.dates for part in own])
        readings = {o: np.concatenate([part.readings[o] for part in own]) for o in whole.readings}
        keys = [key if isinstance(key, tuple) else (key,) for key in parts]
        rows = [key for key, part in zip(keys, own, strict=True) for _ in part.values]
        whole = Batch(values, names, labels, dates, readings, whole.timing, rows)
        whole = whole.at(np.argsort(readings[""], kind="stable")) if readings else whole
    return (whole.at(slice(at, at + _PIECE)) for at in range(0, len(whole.values), _PIECE))


def in_order(batch: Batch, names: tuple[str, ...]) -> ndarray:
    """The values of these channels. One that the batch lacks is missing."""
    if names == batch.channels:
        return batch.values
    places = {name: i for i, name in enumerate(batch.channels)}
    padded = np.c_[batch.values, np.full(len(batch.values), np.nan)]
    return padded[:, [places.get(name, -1) for name in names]]


def _without_keys(chunk: Any, by: Sequence[str]) -> tuple[pd.DataFrame, list[Key]]:
    frame = as_table(chunk)
    if isinstance(frame, pd.Series):
        is_row = set(by) <= set(frame.index)
        frame = frame.to_frame().T.infer_objects() if is_row else frame.to_frame()
    if isinstance(frame, pd.DataFrame):
        frame = frame.reset_index([name for name in by if name in frame.index.names] or [])
    if not (isinstance(frame, pd.DataFrame) and set(by) <= set(frame.columns)):
        raise InputError(f"This monitor has groups. Pass a table with the columns {list(by)}.")
    keys = list(zip(*(map(str, frame[name]) for name in by), strict=True))
    frame = frame.drop(columns=list(by))
    if len(names := time_columns(frame[:1])) == 1:  # one row, so that all chunks agree
        frame = frame.set_index(names)
    return frame, keys


def _index_of(chunk: Any, rows: int) -> pd.Index | None:
    if isinstance(chunk, float | ndarray | list):
        return None
    chunk = as_pandas(chunk)
    index = chunk.index if isinstance(chunk, pd.Series | pd.DataFrame) else None
    if isinstance(chunk, pd.Series) and isinstance(chunk.name, pd.Timestamp):  # one row
        index = index if isinstance(index, pd.DatetimeIndex) else pd.DatetimeIndex([chunk.name])
    return as_index(index) if index is not None and len(index) == rows else None


def _timed(values: ndarray, names: tuple[str, ...], index: pd.Index | None) -> Batch:
    count = len(values)
    batch = Batch(values, names, np.empty(count, object), np.full(count, UNDATED), {})
    if index is None or not count or not has_times(index):
        return batch
    if isinstance(index, pd.DatetimeIndex):
        wall, utc = (
            own.tz_localize(None).to_numpy().astype("M8[us]")
            for own in (index, index.tz_convert("UTC") if index.tz else index)
        )
        moments = np.where(np.isnat(utc), np.nan, utc.view(np.int64))
        labels = _date_labels(wall, wall - utc if index.tz else None)
        return Batch(values, names, labels, wall.view(np.int64), {"": moments}, _Exact("date"))
    if index.dtype.kind in "iuf" and index.name is None and index.dtype.kind != "f":
        return batch  # the numbers of a frame's rows are no times
    batch = batch._replace(labels=np.array(list(map(str, index)), object))
    if isinstance(index, pd.TimedeltaIndex):
        moments = np.asarray(index.total_seconds()) * SECOND
        return batch._replace(readings={"": moments}, timing=_Exact("clock"))
    if index.dtype.kind in "iuf":
        moments = index.to_numpy(float, na_value=np.nan)
        return batch._replace(readings={"": moments}, timing=_Exact("count"))
    return batch


def _date_labels(wall: ndarray, offsets: ndarray | None) -> ndarray:
    """In ISO 8601. Each is spelt by itself, whichever rows come with it."""
    labels = np.datetime_as_string(wall, "s").astype(object)
    has_fraction = wall != wall.astype("M8[s]")
    labels[has_fraction] = np.datetime_as_string(wall[has_fraction])
    if offsets is not None:
        minutes = np.where(np.isnat(offsets), 0, offsets.astype("m8[m]").view(np.int64))
        for offset in np.unique(minutes).tolist():
            hours, rest = divmod(abs(offset), 60)
            labels[minutes == offset] += f"{'-' if offset < 0 else '+'}{hours:02}:{rest:02}"
    labels[np.isnat(wall)] = None
    return labels
