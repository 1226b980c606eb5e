"""Samples that count as missing although their cell is filled."""

import numpy as np
import pyarrow.compute as pc

from ratiocpd._readers.cells import numbers
from ratiocpd._readers.layout import names
from ratiocpd._readers.options import shown
from ratiocpd._readers.table import Table, counted, flags

# The flags that spoil a cadence in both Kepler and TESS: an export does not name its mission.
QUALITY_MASK = 1 | 2 | 4 | 8 | 32


def report_strays(table: Table, column: int, wrong: np.ndarray, is_time: bool) -> None:
    """A word among numbers is a missing value. With a digit in it, it may be a value."""
    if is_time:
        table.refuse(wrong, lambda row: f"{table.cell(column, row)} is not a time. Correct it.")
        return
    digits = wrong.copy()
    digits[wrong] = flags(pc.match_substring_regex(table.columns[column].filter(wrong), r"\pN"))
    table.refuse(digits, lambda row: numbers.not_a_number(table, column, row))
    if not len(rows := np.flatnonzero(wrong & ~digits)):
        return
    more = f", and {counted(len(rows) - 1, 'more word')} there" if len(rows) > 1 else ""
    table.notes.append(f"Took {table.cell(column, rows[0])} as missing{more}.")


def mask_flagged(
    table: Table, values: dict[int, np.ndarray], channels: list[int], matrix: np.ndarray
) -> None:
    # Other tables' quality columns have codes of their own.
    mission = names.is_mission(table.header)
    for i in values:
        if mission and names.is_quality(table.header[i]) and i not in channels:
            flagged = np.nan_to_num(values[i]).astype(np.int64) & QUALITY_MASK != 0
            if flagged.any():
                matrix[flagged] = np.nan
                rows = counted(flagged.sum(), "row")
                table.notes.append(f"Took {rows} flagged in {shown(table.names[i])} as missing.")
            return
