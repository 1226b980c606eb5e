"""Tables with time along the header and a series in each row."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ratiocpd._core.errors import InputError
from ratiocpd._readers import limits
from ratiocpd._readers.layout import names
from ratiocpd._readers.layout.shape import Row, Shape, is_aside
from ratiocpd._readers.layout.spelling import is_missing, kind_of
from ratiocpd._readers.options import Options, find, fix, listed
from ratiocpd._readers.table import Table, sample

_FEWEST_TIMES = 4
_YEAR = re.compile(r"(?i)(?:x|y|f|yr|fy|cy|year)?[ _]?((?:1[5-9]|2[01])\d\d)(?:\.0| ?\[.*\]|\*)?")
_COUNT = re.compile(r"(?i)(?:(?:week|wk|day|month|quarter|period)[ _]?|d_)(\d+)")
_COMPACT = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:[0-3]\d)?")
_PLAIN = re.compile(r"(-?\d+(?:\.\d+)?)")


def times_in(row: Row, forced: bool = False) -> dict[int, str]:
    """The times that a row runs through, by column. Plain numbers need even steps or `forced`."""
    dates = {i: cell for i, cell in enumerate(row) if _is_date(cell)}
    if len(set(dates.values())) == len(dates) >= _FEWEST_TIMES:
        return dates
    for pattern in (_YEAR, _COUNT, _PLAIN):
        found = {i: match[1] for i, cell in enumerate(row) if (match := pattern.fullmatch(cell))}
        steps = np.diff(np.array(list(found.values()), float))
        if len(found) >= _FEWEST_TIMES and ((steps > 0).all() or (steps < 0).all()):
            is_even, is_long = np.allclose(steps, steps[0]), len(found) >= 2 * _FEWEST_TIMES
            if forced or ((is_even and is_long) if pattern is _PLAIN else (is_even or is_long)):
                return found
    return {}


def runs_through_dates(row: Row) -> bool:
    """Whether a row's times are years or dates, and not plain numbers such as wavelengths."""
    cells = [row[i] for i in times_in(row)]
    return bool(cells) and bool(_YEAR.fullmatch(cells[0]) or _is_date(cells[0]))


def _is_date(cell: str) -> bool:
    return kind_of(cell) in ("date", "clock") or bool(_COMPACT.fullmatch(cell))


def times_row(head: Sequence[Row], shape: Shape, options: Options) -> int | None:
    """The header, if it holds times and so looks like data."""
    rows = [i for i, row in enumerate(head) if not is_aside(row) and len(row) > shape.width / 2]
    at = next((place for place, i in enumerate(rows) if shape.is_data(head[i])), len(rows))
    if len(rows) < at + 2 or (at and shape.is_header(head[rows[at - 1]])):
        return None
    first, *below = (times_in(head[i], options.time_in_header) for i in rows[at : at + 4])
    is_header = 2 * len(first) > len(shape.values) and (options.time_in_header or not any(below))
    return rows[at] if is_header else None


def upright(table: Table, options: Options) -> tuple[Table, Options]:
    """The table with time running down its rows, and the options that apply to it then."""
    forced = options.time_in_header and "header" not in map(str.lower, table.header)
    if options.time is not None and not forced:
        return table, options
    times = times_in(table.header, forced)
    if not forced and not (times and _has_series_in_rows(table, times, options)):
        return table, options
    keys = [find(name, table.names, "by") for name in options.keys]
    others = (i for i in range(len(table.header)) if i not in keys and i not in times)
    numeric = [i for i in others if _kind(table, i) == "number"]
    used = list(times) or numeric
    if not used:
        raise InputError(f"There is no column of numbers. {fix('time', 'the time column')}")
    labels = [i for i in range(len(table.header)) if i not in used]
    cells = pa.concat_arrays([_texts(table, i) for i in used])
    turned = replace(table, header=[], columns=[], lines=np.array(used) + 1, unit="column")
    rows, grid = len(table.lines), np.arange(len(cells)).reshape(len(used), -1).T
    if keys:
        labels = [i for i in labels if i in keys or i not in numeric or i < used[0]]
        owners = np.repeat(np.arange(rows), len(used))
        turned.header = [*(table.names[i] for i in labels), "value"]
        turned.columns = [
            *(table.columns[i].take(owners) for i in labels),
            cells.take(grid.ravel()),
        ]
        turned.lines = np.tile(turned.lines, rows)
        by = [labels.index(i) + 1 for i in keys if i in labels]
        nones = set(options.by) - set(options.keys)
        options = replace(options, by=(*by, *nones), columns=(len(turned.header),))
    else:
        naming = _naming_columns(table, labels)
        advice = fix("by", f"{listed([table.names[i] for i in naming])} to make each row a series")
        if not options.columns:
            limits.check(rows, limits.CHANNELS, "channels", advice)
        limits.check(rows, 100 * limits.CHANNELS, "rows with time along the header")
        parts = zip(*(_texts(table, i).to_pylist() for i in naming), strict=True)
        turned.header = [" ".join(filter(None, part)) for part in parts]
        turned.header = turned.header or [table.place(row) for row in range(rows)]
        cells = cells.take(grid.ravel())
        turned.columns = [
            cells[start : start + len(used)] for start in range(0, len(cells), len(used))
        ]
        table.notes.append(
            "Time runs along the header, so each row became a channel."
            + (f" {advice}" if naming and rows > 1 else "")
        )
    if not times:
        return turned, replace(options, time="none")
    is_year = all(map(_YEAR.fullmatch, times.values()))
    turned.header.append("year" if is_year else "date" if _is_date(times[used[0]]) else "time")
    along = pa.array(times.values(), pa.large_string())
    turned.columns.append(along.take(np.arange(len(turned.lines)) % len(used)))
    return turned, replace(options, time=len(turned.header))


def _has_series_in_rows(table: Table, times: dict[int, str], options: Options) -> bool:
    """Years may also name channels, beside a column of days or depths."""
    labels = [i for i in range(min(times)) if _kind(table, i) != "empty"]
    varying = [i for i in labels if len(set(sample(table.columns[i]))) > 1]
    if any(names.is_time(table.header[i]) or _kind(table, i) in ("date", "clock") for i in varying):
        return False
    is_wide = len(times) > len(table.lines)
    is_named = any(_kind(table, i) == "text" or names.key_rank(table.header[i]) > 0 for i in labels)
    first = table.header[min(times)]
    if _PLAIN.fullmatch(first) and not (_YEAR.fullmatch(first) or _is_date(first)):
        return is_wide and is_named
    return is_named or bool(options.keys) or (is_wide and not varying)


def _kind(table: Table, column: int) -> str:
    cells = table.columns[column]
    if pa.types.is_timestamp(cells.type):
        return "date"
    kinds = [kind_of(str(cell)) for cell in sample(cells) if not is_missing(str(cell))]
    return max(kinds, key=kinds.count, default="empty")


def _texts(table: Table, column: int) -> pa.Array:
    return pc.cast(table.columns[column], pa.large_string()).fill_null("")


def _naming_columns(table: Table, labels: list[int]) -> list[int]:
    """The fewest columns that tell the rows apart, words before numbers."""
    words = [i for i in labels if _kind(table, i) == "text"]
    labels = words + [i for i in labels if i not in words and names.key_rank(table.header[i]) > 0]
    frame = pd.DataFrame({i: _texts(table, i).to_pandas() for i in labels})
    if unique := [i for i in labels if frame[i].is_unique and frame[i].ne("").all()]:
        return unique[:1]
    for i in reversed(labels[:20]):
        rest = frame.drop(columns=i)
        is_named = rest.ne("").any(axis=1).all()
        if is_named and rest.duplicated().sum() == frame.duplicated().sum():
            frame = rest
    return list(frame)
