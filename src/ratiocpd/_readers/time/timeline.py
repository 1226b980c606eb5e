"""Rows in time order, and the gaps between them."""

import numpy as np
import pandas as pd

from ratiocpd._readers.options import fix
from ratiocpd._readers.table import Table, counted
from ratiocpd._readers.time.zones import clock_shifts, in_zone


def arrange(
    time: pd.Index, table: Table, zone: str | None
) -> tuple[np.ndarray, pd.Index, tuple[int, ...]]:
    """The table's rows in time order, their times, and the first row of each segment."""
    rows = np.arange(len(time))
    if isinstance(time, pd.TimedeltaIndex):
        time = past_midnight(time)
    steps = np.diff(as_numbers(time.dropna() if time.hasnans else time))
    if len(steps) == len(time) - 1 > 0 and not zone and 0 < steps.min() > steps.max() / 1.4:
        return rows, time, (0,)  # Nearly even steps leave nothing to mend.
    if np.sum(steps < 0) > 9 * np.sum(steps > 0):
        rows, time = rows[::-1], time[::-1]
        table.notes.append("The newest row came first. Positions count from the oldest.")
    if zone and isinstance(time, pd.DatetimeIndex):
        time = in_zone(time, zone, table.lines[rows], table.unit)
    if time.hasnans:
        table.notes.append(
            f"Interpolated the time of {counted(time.isna().sum(), 'row')} without one, "
            f"the first at {table.place(rows[time.isna()].min())}."
        )
        time = filled(time)

    clock = as_numbers(time)
    if isinstance(time, pd.DatetimeIndex) and time.tz is None:
        shifts = clock_shifts(time, np.diff(clock))
        clock = clock - np.r_[0, np.cumsum(shifts)]
        # A skipped hour matters only where it would have made a gap.
        if (shifts < 0).any() or (shifts.any() and segments(clock) != segments(as_numbers(time))):
            table.notes.append(
                f"Took the hour's jump at {table.place(rows[(shifts != 0).argmax() + 1])} for a "
                f"daylight-saving shift, and kept the order. {fix('timezone', 'the local zone')}"
            )
    if (early := np.diff(clock) < 0).any():
        table.notes.append(
            f"Sorted the rows by time, as {table.place(rows[early.argmax() + 1])} is out of "
            "order. Positions count the sorted rows."
        )
        order = np.argsort(clock, kind="stable")
        rows, time, clock = rows[order], time[order], clock[order]
    if (repeated := np.diff(clock) == 0).any():
        first = repeated.argmax() + 1
        table.notes.append(
            f"Kept {counted(repeated.sum(), 'row')} with a repeated time, "
            f"the first at {table.place(rows[first])} ({time[first]})."
        )
    return rows, time, segments(clock)


def as_numbers(time: pd.Index) -> np.ndarray:
    """Times as floats: for dates and durations, seconds from the earliest."""
    if isinstance(time, pd.DatetimeIndex | pd.TimedeltaIndex) and len(time) and not time.hasnans:
        ticks = time.asi8  # NumPy is far quicker than pandas on a short series.
        return (ticks - ticks.min()) / (np.timedelta64(1, "s") / np.timedelta64(1, time.unit))
    if time.dtype.kind in "mM":
        return ((time - time.min()) / pd.Timedelta(seconds=1)).to_numpy()
    return time.to_numpy(dtype=float)


def filled(time: pd.Index) -> pd.Index:
    """Missing times from their neighbours. At either end, the usual step goes on."""
    clock, rows = as_numbers(time), np.arange(len(time))
    known = np.flatnonzero(np.isfinite(clock))
    step = np.median(np.diff(clock[known]) / np.diff(known)) if len(known) > 1 else 0
    clock = np.interp(rows, known, clock[known]) + step * (rows - rows.clip(known[0], known[-1]))
    if time.dtype.kind not in "mM":
        return pd.Index(clock)
    guesses = time.min() + pd.TimedeltaIndex(np.round(clock * 1e6).astype("m8[us]"))
    return guesses.where(time.isna(), time)


def segments(clock: np.ndarray) -> tuple[int, ...]:
    """Row 0, and the first row after each step that is far longer than the usual."""
    steps = np.diff(clock)
    forward = steps[steps > 0]
    if not len(forward):
        return (0,)
    usual, long = np.quantile(forward, [0.5, 0.9], method="lower")
    # The less regular the sampling, the further a gap must stand out.
    least = long * max(10, (long / usual) ** 2)
    # Pauses that keep coming, such as nights, are part of the sampling.
    while np.sum(forward > least) > np.clip(len(clock) / 100, 3, 20):
        least *= 2
    return (0, *(np.flatnonzero(steps > least) + 1).tolist())


def is_ordered(steps: np.ndarray) -> bool:
    """Whether most of these steps go one way."""
    up, down = np.sum(steps > 0), np.sum(steps < 0)
    return bool(max(up, down) > 0.8 * (up + down))


def past_midnight(clock: pd.TimedeltaIndex) -> pd.TimedeltaIndex:
    """Count on where a clock without a date starts again."""
    known = clock.notna()
    seconds = as_numbers(clock)[known]
    if seconds.max() >= 86_400 or not is_ordered(np.diff(seconds)):
        return clock
    steps = np.diff(seconds)
    direction = 1 if np.sum(steps > 0) >= np.sum(steps < 0) else -1
    # Minutes and seconds alone start again each hour.
    period = 3600 if clock.max() < pd.Timedelta(hours=1) else 86_400
    turns = np.zeros(len(clock), dtype=np.int64)
    turns[known] = np.r_[0, direction * np.cumsum(direction * steps < -period / 4)]
    return clock + ((turns - turns.min()) * period).astype("m8[s]")
