"""How large an input may be. Each reader checks before it allocates."""

from ratiocpd._core.errors import InputError

ROWS = 50_000_000
CHANNELS = 1_000
COLUMNS = 2_000
CELLS = 200_000_000
LINE_BYTES = 2**20
FILE_BYTES = 2**32
INSTRUMENT_BYTES = 2**30  # FITS and seismic files are parsed in memory.
WORKBOOK_BYTES = 2**29
WORKBOOK_MEMORY = 2**28  # Calamine may take this, and a multiple of the unpacked size.
JSON_BYTES = 2**29
JSON_VALUES = 25_000_000  # Each becomes a Python object.
JSON_DEPTH = 32
NAME_LENGTH = 1_000
PACKINGS = 2
MEMBERS = 10_000


def check(count: int, most: int, what: str, advice: str = "Split it into smaller files.") -> None:
    if count > most:
        raise InputError(f"The input is past the limit of {most:,} {what}. {advice}")


def check_shape(rows: int, columns: int) -> None:
    check(columns, COLUMNS, "columns", "Time must run down the rows, with a column a channel.")
    check(rows, ROWS, "rows")
    check(rows * columns, CELLS, "cells")


def check_line(length: int) -> None:
    check(length, LINE_BYTES, "bytes in a line", "A table needs one line for each sample.")


def check_depth(depth: int) -> None:
    check(depth, JSON_DEPTH, "levels of nesting", "Export the table alone.")
