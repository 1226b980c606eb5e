"""Lists of events: inputs that hold times, and nothing that was measured."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from ratiocpd._core.errors import InputError
from ratiocpd._core.series import TimeSeries
from ratiocpd._readers.cells.parsed import Parsed
from ratiocpd._readers.layout import names
from ratiocpd._readers.layout.spelling import is_number
from ratiocpd._readers.options import Options, fix, listed
from ratiocpd._readers.table import Table, counted, sample
from ratiocpd._readers.time.numeric_time import Time
from ratiocpd._readers.time.timecolumn import is_row_number

_UNITS = {"M": "days", "m": "seconds"}
_READING = re.compile(r"[<>~≈]?\s*[-+]?(\d+[.,]\d+(?![.\d])|\d+\s*(±|\+/?-))")  # as 51.1 ± 0.3
_LEAST_TICKS, _JITTER, _MOSTLY = 10, 0.12, 0.7


def event_series(
    time: pd.Index,
    name: str,
    labels: np.ndarray | None = None,
    label_name: str = "",
    notes: Sequence[str] = (),
) -> TimeSeries:
    """A row for each time, in order, with the time since the one before."""
    notes, rows = list(notes), np.flatnonzero(time.notna())
    if not len(rows):
        raise InputError("The list of events holds no time. Pass at least one.")
    if len(rows) < len(time):
        lost = counted(len(time) - len(rows), "event")
        notes.append(f"Left out {lost} without a time. Positions count the others.")
    if not time[rows].is_monotonic_increasing:
        rows = rows[time[rows].argsort(kind="stable")]
        notes.append("Sorted the events by time. Positions count in that order.")
    time, unit = time[rows], _UNITS.get(time.dtype.kind)
    waits = time[1:] - time[:-1]
    values = np.r_[np.nan, np.asarray(waits / pd.Timedelta(**{unit: 1}) if unit else waits, float)]
    notes.append("Read the times as a list of events, and followed their rate.")
    return TimeSeries(
        values[:, None],
        (f"{unit or 'time'} between events",),
        time,
        name,
        notes=tuple(notes),
        labels=None if labels is None else labels[rows],
        label_name=label_name,
        is_events=True,
    )


def lists_events(table: Table, parsed: Parsed, time: Time | None, options: Options) -> bool:
    """Whether a table has only text and row numbers beside its time. These get a note."""
    if not time or parsed.chosen or (time.labels.dtype.kind not in "mM" and options.time is None):
        return False
    rest = {i: kind for i, kind in enumerate(parsed.kinds) if i not in time.columns}
    texts = [table.names[i] for i, kind in rest.items() if kind == "text"]
    counters = [i for i in rest if i in parsed.values and _numbers_rows(table, i, parsed.values[i])]
    # A named column that is empty, or one of further times, may be what was measured.
    harmless = {i for i, kind in rest.items() if kind == "empty" and not table.header[i]}
    harmless |= {i for i, kind in rest.items() if kind in ("text", "key", "label")}
    if rest.keys() - harmless - set(counters):
        return False
    if any(_has_readings(table.columns[i]) for i, kind in rest.items() if kind == "text"):
        return False
    if texts and _follow_a_clock(time.labels):  # The text is then what was sampled.
        return False
    if counters:
        found = listed([table.names[i] for i in counters])
        table.notes.append(f"Left out {found}: row numbers or identifiers.")
    if texts:
        table.notes.append(
            f"Left out {listed(texts)}: text. "
            + fix("columns", "one of them to follow the shares of its categories")
        )
    return True


def _has_readings(cells: pa.Array) -> bool:
    """Whether there are numbers among the words, as where a sensor was mostly offline."""
    texts = sample(cells)
    if 2 * sum(bool(_READING.match(text)) for text in texts) > len(texts):
        return True
    others = [text for text in texts if not is_number(text)]
    # Among codes and hashes, some are all digits by chance.
    return len(others) < len(texts) and not any(re.search(r"\d", text) for text in others)


def _follow_a_clock(times: pd.Index) -> bool:
    """Whether most of them are about equally far apart, as months and working days are too."""
    known = times.dropna().sort_values()
    if len(known) < _LEAST_TICKS:
        return False
    waits = known[1:] - known[:-1]
    usual = waits.sort_values()[len(waits) // 2]
    return bool(np.mean(abs(waits - usual) < usual * _JITTER) > _MOSTLY)


def _numbers_rows(table: Table, column: int, values: np.ndarray) -> bool:
    name = table.header[column]
    is_index = column == 0 and not name and any(table.header)
    is_id = names.words(name).split()[-1:] == ["id"]
    return is_id or ((is_index or names.is_identifier(name)) and is_row_number(values))
