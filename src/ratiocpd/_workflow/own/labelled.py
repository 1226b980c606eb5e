"""A file with its known changes, as a series that the score stage can take."""

import re
from contextlib import suppress
from datetime import datetime
from typing import Any, Protocol

import numpy as np
import pandas as pd

from ratiocpd._core.errors import InputError
from ratiocpd._core.series import TimeSeries
from ratiocpd._inputs.categories import with_indicators
from ratiocpd._inputs.convert import segments_of, usable_rows
from ratiocpd._readers import read
from ratiocpd._readers.options import shown
from ratiocpd._workflow.own.cells import cell_items


class Labelled(Protocol):
    """A file, how to read it, and the cells that give its known changes."""

    @property
    def file(self) -> str: ...
    @property
    def options(self) -> dict[str, Any]: ...
    @property
    def changes(self) -> str: ...
    @property
    def change_times(self) -> str: ...


def labelled_series(file: Labelled) -> TimeSeries:
    """The complete rows. Their time is their row in the file."""
    series = one_series(file.file, file.options)
    known = known_positions(file, series)
    rows, note = usable_rows(series)
    return TimeSeries(
        series.values[rows],
        series.channels,
        rows,
        segments=segments_of(series, rows, len(series.values)),
        changes=tuple(np.unique(np.searchsorted(rows, known)).tolist()),
        notes=(*series.notes, *filter(None, [note])),
    )


def one_series(path: str, options: dict[str, Any]) -> TimeSeries:
    content = read(path, **options)
    if not isinstance(content, TimeSeries):
        raise InputError(
            "Known changes belong to one series, and `by` splits this file into several. "
            "Give each series a file of its own."
        )
    return with_indicators(content)[0]


def known_positions(file: Labelled, series: TimeSeries) -> list[int]:
    length, time = len(series.values), pd.Index(series.time)
    positions = [_position(text, length) for text in re.findall(r"[^\s,;|]+", file.changes)]
    positions += [_row_at(text, time, file.options) for text in cell_items(file.change_times)]
    return sorted(positions)


def _position(text: str, length: int) -> int:
    if not (text.isdecimal() and 0 < int(text) < length):
        raise InputError(
            f"The known change {shown(text)} is not a row from 1 to {length - 1}. Correct "
            "`changes` in the sheet, or put times under `change_times`."
        )
    return int(text)


def _row_at(text: str, time: pd.Index, options: dict[str, Any]) -> int:
    """The first row at or after a time."""
    rows = set()
    with suppress(ValueError, TypeError, OverflowError):
        moments = _readings(text, time, options)
        rows = {int(np.argmax(time >= at)) for at in moments if time[0] < at <= time[-1]}
    if len(rows) > 1:
        raise InputError(
            f"The known change {shown(text)} may be day or month first. Set `date_order`."
        )
    if not rows:
        raise InputError(
            f"The known change {shown(text)} is not a time between {time[0]} and {time[-1]}. "
            "Correct `change_times` in the sheet, with semicolons between times."
        )
    return rows.pop()


def _readings(text: str, time: pd.Index, options: dict[str, Any]) -> list[Any]:
    """What the text may mean as a value of `time`."""
    if time.dtype.kind == "m":
        return [pd.Timedelta(text + ":00" * (text.count(":") == 1))]
    if time.dtype.kind != "M":
        return [float(text.replace(options.get("decimal", "."), "."))]
    return [
        date.tz_localize(time.tz) if date.tz is None else date for date in _dates(text, options)
    ]


def _dates(text: str, options: dict[str, Any]) -> list[pd.Timestamp]:
    if "time_format" in options:
        with suppress(ValueError):
            return [pd.Timestamp(datetime.strptime(text, options["time_format"]))]
    if re.match(r"\d{4}", text):
        return [pd.Timestamp(text)]
    dotted = re.match(r"\d+\.\d+\.", text)
    orders = [options["date_order"]] if "date_order" in options else ["dmy", "mdy"]
    return [
        pd.to_datetime(text, format="mixed", dayfirst=order == "dmy", yearfirst=order == "ymd")
        for order in (orders[:1] if dotted else orders)
    ]
