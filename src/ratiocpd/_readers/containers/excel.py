"""Excel workbooks. Cells become text, so that a sheet is read by the same rules as a CSV file."""

import datetime
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from typing import IO, Any

import numpy as np
import pyarrow as pa

from ratiocpd._errors import InputError
from ratiocpd._readers import limits
from ratiocpd._readers.layout.rows import ROW, to_table
from ratiocpd._readers.options import Options, find, fix, listed, shown
from ratiocpd._readers.table import Table

_SHEET_ROWS = 2**20  # Excel's own limit.
_COVER_ROWS = 10  # A sheet with fewer data rows is taken for a cover or a legend.


def read_workbook(file: IO[bytes], options: Options) -> Table:
    import openpyxl

    _check_expansion(file)
    with (
        warnings.catch_warnings(action="ignore"),
        closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book,
    ):
        sheets = book.worksheets
        if options.sheet is not None:
            index = find(options.sheet, [sheet.title for sheet in sheets], "sheet", "sheet")
            return to_table(_rows(sheets[index]), options)
        sheets = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        title, table = _first_table(sheets, options)
        if others := [sheet.title for sheet in sheets if sheet.title != title]:
            advice = fix("sheet", "another")
            table.notes.insert(0, f"Read the sheet {shown(title)}, not {listed(others)}. {advice}")
        return table


def _first_table(sheets: list[Any], options: Options) -> tuple[str, Table]:
    tables, errors = [], []
    for sheet in sheets:
        rows = list(_rows(sheet))
        try:
            tables.append((sheet.title, to_table(rows, options)))
        except InputError as error:
            errors.append(InputError(f"Sheet {shown(sheet.title)}: {error}"))
            if sum(len(lines) for lines, _ in rows) > 10 * _COVER_ROWS:
                raise errors[-1] from None
            continue
        if len(tables[-1][1].lines) >= _COVER_ROWS:
            break
    if not tables:
        raise errors[0]
    return max(tables, key=lambda found: len(found[1].lines))


def _check_expansion(file: IO[bytes]) -> None:
    """`zipfile` never unpacks more than a part's stated size, so the directory can be trusted."""
    with zipfile.ZipFile(file) as archive:
        parts = archive.infolist()
    advice = "Save the sheet as CSV."
    size = sum(part.file_size for part in parts)
    limits.check(size, limits.WORKBOOK_BYTES, "bytes in an unpacked workbook", advice)
    for part in parts:
        # Sheets are read row by row, but the other parts are held whole.
        if "worksheets/" not in part.filename:
            limits.check(part.file_size, limits.WORKBOOK_BYTES // 8, "bytes of text", advice)
        if part.file_size > 2**22:
            ratio = part.file_size // max(part.compress_size, 1)
            limits.check(ratio, 100, "unpacked bytes for each byte of a workbook", advice)


def _rows(sheet: Any) -> Iterator[tuple[np.ndarray, pa.Array]]:
    sheet.reset_dimensions()  # Many programs state a wrong size.
    lines, rows, width = [], [], 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        limits.check(line, _SHEET_ROWS, "rows in a sheet")
        row = list(map(_text, values))
        while row and not row[-1]:
            row.pop()
        width = max(width, len(row))
        limits.check_shape(line, width)
        lines.append(line)
        rows.append(row + [""] * (width - len(row)) if row else row)
        if len(rows) * width > 200_000:
            yield np.array(lines), pa.array(rows, ROW)
            lines, rows = [], []
    yield np.array(lines), pa.array(rows, ROW)


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        # A fourth decimal keeps 1.234 from looking like thousands.
        text = repr(value).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(value)
