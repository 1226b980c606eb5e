"""A workbook's size checked, and the sheet with its table picked."""

import zipfile
from contextlib import AbstractContextManager
from typing import IO

from ratiocpd._core.errors import InputError
from ratiocpd._readers import limits
from ratiocpd._readers.containers.workbook.cells import past_midnight, text_rows
from ratiocpd._readers.containers.workbook.engines import Sheet, calamine_sheets, openpyxl_sheets
from ratiocpd._readers.layout.rows import to_table
from ratiocpd._readers.options import Options, find, fix, listed, shown
from ratiocpd._readers.table import Table

_COVER_ROWS = 10  # A sheet with fewer data rows is taken for a cover or a legend.
_STRICT = b"purl.oclc.org/ooxml/spreadsheetml"


def read_workbook(file: IO[bytes], options: Options, kind: str) -> Table:
    with _sheets(file, kind) as sheets:
        if options.sheet is not None:
            index = find(options.sheet, [sheet.title for sheet in sheets], "sheet", "sheet")
            table = to_table(text_rows(sheets[index].rows()), options)
        else:
            sheets = [sheet for sheet in sheets if sheet.visible]
            title, table = _first_table(sheets, options)
            if others := [sheet.title for sheet in sheets if sheet.title != title]:
                read = f"Read the sheet {shown(title)}, not {listed(others)}."
                table.notes.insert(0, f"{read} {fix('sheet', 'another')}")
    table.columns = list(map(past_midnight, table.columns))
    return table


def _sheets(file: IO[bytes], kind: str) -> AbstractContextManager[list[Sheet]]:
    if kind == "xls":
        content = file.read()
        if "EncryptedPackage".encode("utf-16-le") in content:
            raise InputError("The input is a password-protected Excel file. Save it without one.")
        if "WordDocument".encode("utf-16-le") in content and b"W\0o\0r\0k\0b" not in content:
            raise InputError("The input is a Word document. Export the table as CSV.")
        return calamine_sheets(content, len(content))
    with zipfile.ZipFile(file) as archive:
        size = _unpacked_size(archive, kind)
        if kind == "xlsx" and _STRICT not in archive.read("xl/workbook.xml"):
            return openpyxl_sheets(file)
    limits.check(file.seek(0, 2), limits.WORKBOOK_BYTES, "bytes in a workbook")
    file.seek(0)
    return calamine_sheets(file.read(), size)


def _first_table(sheets: list[Sheet], options: Options) -> tuple[str, Table]:
    tables, errors = [], []
    for sheet in sheets:
        rows = list(text_rows(sheet.rows()))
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
        raise errors[0] if errors else InputError("The workbook has no visible sheet of cells.")
    return max(tables, key=lambda found: len(found[1].lines))


def _unpacked_size(archive: zipfile.ZipFile, kind: str) -> int:
    """A part that understates its size is cut short by `zipfile`, or meets Calamine's caps."""
    advice = "Save the sheet as CSV."
    size = sum(part.file_size for part in archive.infolist())
    limits.check(size, limits.WORKBOOK_BYTES, "bytes in an unpacked workbook", advice)
    for part in archive.infolist():
        # Sheets are read row by row, but the other parts are held whole.
        if "worksheets/" not in part.filename and part.filename != "content.xml":
            limits.check(part.file_size, limits.WORKBOOK_BYTES // 8, "bytes of text", advice)
        if part.file_size > 2**22:
            ratio = part.file_size // max(part.compress_size, 1)
            most = 250 if kind == "ods" else 100  # OpenDocument's markup is wordier.
            limits.check(ratio, most, "unpacked bytes for each byte of a workbook", advice)
    return size
