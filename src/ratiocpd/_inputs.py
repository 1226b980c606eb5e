"""Lists, arrays and pandas objects to the series type: the library's one boundary for data."""

from typing import Any

import numpy as np
import pandas as pd

from ratiocpd._errors import InputError
from ratiocpd._series import TimeSeries


def as_series(x: Any) -> TimeSeries:
    """Convert `x` without dropping or moving a row. Missing values become NaN."""
    if isinstance(x, TimeSeries):
        return x
    frame = x.to_frame() if isinstance(x, pd.Series) else x
    if not isinstance(frame, pd.DataFrame):
        frame = pd.DataFrame(_as_matrix(x))
    if frame.shape[1] == 0:
        raise InputError("x has no columns. Pass at least one column of numbers.")
    values = np.column_stack([_as_floats(name, column) for name, column in frame.items()])
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex):
        _check_order(frame.index)
    name = frame.index.name or ("position" if isinstance(frame.index, pd.RangeIndex) else "time")
    return TimeSeries(values, tuple(map(str, frame.columns)), frame.index, str(name))


def usable_rows(series: TimeSeries) -> tuple[np.ndarray, str]:
    """The rows in which every channel is finite, and a note on the others ("" if none)."""
    finite = np.isfinite(series.values)
    for name, column in zip(series.channels, finite.T, strict=True):
        if len(column) and not column.any():
            raise InputError(f"Channel {name!r} holds only NaN or infinity. Leave it out.")
    good = finite.all(axis=1)
    if good.all():
        return np.arange(len(good)), ""
    note = (
        f"Left out {np.sum(~good)} of {len(good)} rows for a missing or infinite value, "
        f"the first at position {good.argmin()}. Positions still count them."
    )
    return np.flatnonzero(good), note


def _as_matrix(x: Any) -> np.ndarray:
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
    if array.ndim == 2 and array.shape[1] > 100 * array.shape[0] > 0:
        raise InputError(f"x has shape {array.shape}, but time must come first. Pass x.T.")
    return array[:, None] if array.ndim == 1 else array


def _as_floats(name: Any, column: pd.Series) -> np.ndarray:
    try:
        if column.dtype.kind in "mMc":
            raise ValueError(f"its type is {column.dtype}")
        return pd.to_numeric(column).to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"Column {name!r} does not hold real numbers ({error}). "
            "Leave it out, or make it the index if it is the time."
        ) from None


def _check_order(index: pd.Index) -> None:
    wrong = np.flatnonzero(~(index[1:] > index[:-1]))
    if len(wrong):
        row = wrong[0] + 1
        raise InputError(
            f"The time at row {row} ({index[row]}) does not come after the one before it "
            f"({index[row - 1]}). Sort with x.sort_index(), and drop repeated or missing times."
        )
