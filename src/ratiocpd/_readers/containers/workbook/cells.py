"""A sheet's values as rows of text."""

import datetime
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ratiocpd._readers import limits
from ratiocpd._readers.containers.digits import narrow_digits, number_text
from ratiocpd._readers.layout.rows import ROW
from ratiocpd._readers.table import flags

_SHEET_ROWS = 2**20  # Excel's own limit.
# The first dates of a workbook's two calendars, each with the day from which it counts.
_DAY_ZERO = {"^1900-0[12]-": "1899-12-31", "^1904-0[12]-": "1904-01-01"}


def text_rows(sheet: Iterable[Sequence[Any]]) -> Iterator[tuple[np.ndarray, pa.Array]]:
    lines, rows, width, held, size = [], [], 0, 0, 0
    for line, values in enumerate(sheet, 1):
        limits.check(line, _SHEET_ROWS, "rows in a sheet")
        row = list(map(_text, values))
        while row and not row[-1]:
            row.pop()
        width = max(width, len(row))
        limits.check_shape(line, width)
        # A workbook stores a text once, however many cells show it.
        size += sum(map(len, row))
        limits.check(size, limits.WORKBOOK_BYTES, "characters in a sheet")
        lines.append(line)
        rows.append(row + [""] * (width - len(row)) if row else row)
        held += width
        if held > 200_000:
            yield np.array(lines), pa.array(rows, ROW)
            lines, rows, held = [], [], 0
    yield np.array(lines), pa.array(rows, ROW)


def past_midnight(cells: pa.Array) -> pa.Array:
    """A clock past 24 hours arrives as a date early in the calendar. Make it a clock again."""
    clocks = flags(pc.match_substring_regex(cells, r"^\d\d:\d\d:"))
    if not clocks.any():
        return cells
    dates = flags(pc.match_substring_regex(cells, r"^\d{4}-\d\d-\d\d(?: [\d:.]+)?$"))
    for early, zero in _DAY_ZERO.items():
        if dates.any() and flags(pc.match_substring_regex(cells, early))[dates].all():
            start = datetime.datetime.fromisoformat(zero)
            spans = (
                datetime.datetime.fromisoformat(c) - start for c in cells.filter(dates).tolist()
            )
            return pc.replace_with_mask(cells, dates, pa.array(map(str, spans), cells.type))
    return cells


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return number_text(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return narrow_digits(str(value))
