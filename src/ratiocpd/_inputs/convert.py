"""Lists, arrays and pandas objects to the series type: the library's one boundary for data."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.typing import DataFrameGroupBy, SeriesGroupBy

from ratiocpd._core.errors import InputError
from ratiocpd._core.series import Groups, TimeSeries, split_at_gaps
from ratiocpd._inputs.astro import astropy_frame, is_astropy
from ratiocpd._inputs.events import event_times
from ratiocpd._inputs.frames import as_pandas, is_xarray
from ratiocpd._inputs.indexes import holds_times, stacking_columns, stacking_levels
from ratiocpd._inputs.labels import without_label
from ratiocpd._inputs.seismic import is_seismic, seismic_series
from ratiocpd._readers.cells.words import TRUTH, are_words, encode
from ratiocpd._readers.series.events import event_series
from ratiocpd._readers.time import timeline
from ratiocpd.models._windows import Windows

_MONITOR_EACH = "Give the Monitor their column as `by`, or use ratiocpd.{call} on the whole record."


def unstacked(x: Any, advice: str, label: Any = None, keep: Sequence[str] = ()) -> Any:
    """`x` as `as_series` takes it, if it is one series. `advice` may name a `{call}`.

    The columns in `keep` stay, even beside the flux of a light curve.
    """
    if is_seismic(x):
        return seismic_series(x)
    if is_astropy(x):
        frame, notes = astropy_frame(x, [label, *keep])
        return _with_gaps(as_series(unstacked(frame, advice, label), label), notes)
    whole, found, by, otherwise = as_pandas(x), "", "", ""
    x = without_label(whole, label)[0] if isinstance(whole, pd.Series | pd.DataFrame) else whole
    if is_in_groups(x):
        found = "x holds several series."
    elif isinstance(x, pd.Series | pd.DataFrame) and (levels := stacking_levels(x.index)):
        names = (repr(x.index.names[i] or f"value of level {i}") for i in levels)
        found = f"x holds one series for each {' and '.join(names)} in its index."
        otherwise = " If the rows belong together, drop that level."
    elif isinstance(x, pd.DataFrame) and (keys := stacking_columns(x)):
        found = f"x holds one series for each {' and '.join(map(repr, keys))}."
        by = f", by={keys if keys[1:] else keys[0]!r}"
        otherwise = (
            " If the rows belong together, leave that out, or make channels of its values with "
            f"pandas.get_dummies(x, columns={keys!r})."
        )
    if found:
        raise InputError(f"{found} {advice.format(call=f'detect_groups(x{by})')}{otherwise}")
    return whole


def _with_gaps(series: TimeSeries, notes: list[str]) -> TimeSeries:
    """An instrument's series, which has gaps as it would in its file."""
    is_sampled = not series.is_events and series.time.dtype.kind in "fmM"
    starts = timeline.segments(timeline.as_numbers(series.time)) if is_sampled else (0,)
    return replace(series, segments=starts, notes=(*notes, *series.notes))


def is_in_groups(x: Any) -> bool:
    return isinstance(x, Groups | Mapping | DataFrameGroupBy | SeriesGroupBy) and not is_xarray(x)


def as_series(x: Any, label: Any = None) -> TimeSeries:
    """Convert `x`. Missing values become NaN, and only events are ever dropped or moved."""
    if isinstance(x, TimeSeries) and (label is None or x.labels is not None):
        return x
    return labelled_series(*without_label(x, label), label)


def labelled_series(x: Any, labels: np.ndarray | None, label: Any) -> TimeSeries:
    """The same, once the labels have been taken out of `x`."""
    label_name = "" if labels is None else str(label)
    if (times := event_times(x)) is not None:
        return event_series(times, str(times.name or "time"), labels, label_name)
    return replace(_measured(x), labels=labels, label_name=label_name)


def _measured(x: Any) -> TimeSeries:
    if isinstance(x, TimeSeries):
        return x
    frame = x.to_frame() if isinstance(x, pd.Series) else x
    if not isinstance(frame, pd.DataFrame):
        matrix = _as_matrix(x)
        if matrix.dtype.kind in "iuf" and matrix.size:  # pandas would only take time
            names = tuple(map(str, range(matrix.shape[1])))
            return TimeSeries(
                matrix.astype(float, "C"), names, pd.RangeIndex(len(matrix)), "position"
            )
        frame = pd.DataFrame(matrix)
    if frame.shape[1] == 0:
        raise InputError("x has no columns. Pass at least one column of numbers.")
    columns, words = zip(*(_as_channel(*item) for item in frame.items()), strict=True)
    index = frame.index
    if index.dtype.kind in "mM":  # Arrow's times come in a plain index
        index = pd.DatetimeIndex(index) if index.dtype.kind == "M" else pd.TimedeltaIndex(index)
    if holds_times(index):
        _check_order(index)
    name = index.name or ("position" if isinstance(index, pd.RangeIndex) else "time")
    names = tuple(map(str, frame.columns))
    categories = {i: texts for i, texts in enumerate(words) if texts}
    return TimeSeries(np.column_stack(columns), names, index, str(name), categories=categories)


def as_numbers(x: Any) -> TimeSeries:
    """As `as_series`, where categories have no place. True and False are 1 and 0."""
    series = _measured(as_pandas(x))
    for i, categories in series.categories.items():
        if categories != TRUTH:
            raise InputError(
                f"Column {series.channels[i]!r} holds text, which only detect and score take. "
                "Leave it out, or pass a column of 0 and 1 for each category that matters."
            )
    return series


def known_cells(series: TimeSeries) -> np.ndarray:
    finite = np.isfinite(series.values)
    for name, column in zip(series.channels, finite.T, strict=True):
        if len(column) and not column.any():
            raise InputError(f"Channel {name!r} holds only NaN or infinity. Leave it out.")
    return finite


def usable_rows(series: TimeSeries) -> tuple[np.ndarray, str]:
    """The rows in which every channel is finite, and a note on the others ("" if none)."""
    finite = known_cells(series)
    good = np.asarray(finite.all(axis=1))
    if good.all():
        return np.arange(len(good)), ""
    note = (
        f"Left out {np.sum(~good)} of {len(good)} rows for a missing or infinite value, "
        f"the first at position {good.argmin()}. Positions still count them."
    )
    if patchy := _patchy_channels(finite):
        names = ", ".join(repr(series.channels[i]) for i in patchy)
        note += f" Many lack only channel {names}."
    return np.flatnonzero(good), note


def _patchy_channels(finite: np.ndarray) -> list[int]:
    """The channels that lack the most values, if the others alone would have many more rows."""
    lacking = np.sum(~finite, axis=0)
    is_patchy = lacking > lacking.max() / 2
    gain = finite[:, ~is_patchy].all(axis=1).sum() - finite.all(axis=1).sum()
    is_worthwhile = not is_patchy.all() and gain > 0.05 * len(finite)
    return np.flatnonzero(is_patchy).tolist() if is_worthwhile else []


def segments_of(series: TimeSeries, rows: np.ndarray, window: int) -> tuple[int, ...]:
    """Where the stretches that a window pair may span begin, counted in these rows."""
    return split_at_gaps(np.searchsorted(rows, series.segments), rows, window)


def fitting_window(series: TimeSeries, rows: np.ndarray, windows: Windows) -> Windows:
    """These windows, or if they do not fit, ones that leave most of the series with a score."""
    while True:  # a shorter window bridges fewer gaps, so it may have to shrink again
        longest = int(np.diff([*segments_of(series, rows, windows.window), len(rows)]).max())
        room = longest - windows.lags + 1
        window = max(room // 8, min(room // 2, 20), 4)
        if longest >= windows.span or window == windows.window:
            return windows
        windows = replace(windows, window=window)


def as_rows(chunk: Any) -> tuple[np.ndarray, tuple[str, ...]]:
    """A number or a piece of a stream in shape (rows, channels), and any names of the channels."""
    if isinstance(chunk, float | Real):
        return np.array([[chunk]], dtype=float), ()
    chunk = unstacked(as_pandas(chunk), _MONITOR_EACH)
    if isinstance(chunk, pd.Series):
        # One row of a DataFrame has the columns' names as its index.
        is_row = chunk.index.inferred_type == "string" and not str(chunk.index[0])[:1].isdigit()
        chunk = chunk.to_frame().T if is_row else chunk.to_frame()
    if isinstance(chunk, pd.DataFrame):
        series = as_numbers(chunk.reset_index(drop=True))
        return series.values, series.channels
    array = _as_matrix(chunk, whole=False)
    return array.astype(float) if array.dtype.kind in "biuf" else as_numbers(array).values, ()


def channel_labels(x: Any, series: TimeSeries) -> list[Any]:
    """What the user calls each channel: a column's label, or its number in an array."""
    if series.is_events:
        return list(series.channels)
    if isinstance(x, pd.Series | pd.DataFrame):
        names = pd.DataFrame(x).columns.tolist()
        return [name for name in names if series.labels is None or str(name) != series.label_name]
    return list(series.channels if x is series else range(len(series.channels)))


def _as_matrix(x: Any, whole: bool = True) -> np.ndarray:
    try:
        array = np.asarray(x)
    except ValueError:
        raise InputError("The rows of x differ in length. Give each the same channels.") from None
    if array.ndim not in (1, 2):
        found = f"shape {array.shape}" if array.ndim else f"a {type(x).__name__}"
        raise InputError(f"x must have shape (T,) or (T, channels), with time first, not {found}.")
    if np.ma.is_masked(x):
        array = np.where(np.ma.getmaskarray(x), np.nan, array)
    # pandas refuses big-endian arrays, which is what FITS files hold.
    array = array.astype(array.dtype.newbyteorder("="), copy=False)
    if whole and array.ndim == 2 and array.shape[1] > 100 * array.shape[0] > 0:
        raise InputError(f"x has shape {array.shape}, but time must come first. Pass x.T.")
    return array[:, None] if array.ndim == 1 else array


def _as_channel(name: Any, column: pd.Series) -> tuple[np.ndarray, tuple[str, ...]]:
    """The values, and the categories if they are codes."""
    try:
        if column.dtype.kind in "mMc":
            raise ValueError(f"its type is {column.dtype}")
        values = pd.to_numeric(column).to_numpy(dtype=float, na_value=np.nan)
        return values, TRUTH if pd.api.types.infer_dtype(column) == "boolean" else ()
    except (TypeError, ValueError) as error:
        if _holds_words(column):
            return encode(name, column)
        raise InputError(
            f"Column {name!r} does not hold real numbers ({error}). "
            "Leave it out, or make it the index if it is the time."
        ) from None


def _holds_words(column: pd.Series) -> bool:
    cells = column.dropna().astype(object)
    some = cells.iloc[:: 1 + len(cells) // 200]
    return pd.api.types.infer_dtype(cells) == "string" and are_words(some.tolist())


def _check_order(index: pd.Index) -> None:
    wrong = np.flatnonzero(~(index[1:] > index[:-1]))
    if len(wrong):
        row = wrong[0] + 1
        raise InputError(
            f"The time at row {row} ({index[row]}) does not come after the one before it "
            f"({index[row - 1]}). Sort the rows by time (in pandas, x.sort_index()), and drop "
            "repeated or missing times."
        )
