"""The numbers of a stream: their spelling is inferred from the first cells that show it."""

import re
from collections import defaultdict, deque
from collections.abc import Sequence
from itertools import chain, zip_longest

import numpy as np
import pyarrow as pa

from ratiocpd._core.errors import InputError
from ratiocpd._readers.cells import numbers
from ratiocpd._readers.cells.durations import clock_seconds
from ratiocpd._readers.cells.units import Unit
from ratiocpd._readers.layout.header import Row
from ratiocpd._readers.layout.spelling import is_number
from ratiocpd._readers.options import Options, fix
from ratiocpd._readers.table import Table, flags

Key = tuple[str, ...]  # a row's cells in the columns that name its group
TRUTH = {"false": 0, "true": 1}
TRIAL_ROWS = 30


class DecimalMark:
    """The first number with a mark decides. If it is one like 1.234, the next rows check it."""

    def __init__(self, mark: str | None, header: Row, delimiter: str) -> None:
        self.mark, self._is_sure = mark or ".", bool(mark)
        self._header, self._delimiter = header, delimiter
        self._rows: deque[tuple[int, Row]] = deque(maxlen=2 * TRIAL_ROWS)
        self._doubt: int | None = None  # rows since the mark was assumed

    def infer(self, rows: dict[int, Row], channels: list[int]) -> None:
        is_in_use = self._doubt is not None
        if not (self._is_sure or is_in_use or re.search("[.,]", "".join(chain(*rows.values())))):
            self._rows.extend(rows.items())  # Whole numbers alone need no look at each row.
            return
        for line, row in rows.items():
            if self._is_sure:
                return
            self._rows.append((line, row))
            marked = [row[i] for i in channels if "." in row[i] or "," in row[i]]
            marked = list(filter(is_number, marked))
            if proven := numbers.proven_mark(marked):
                if is_in_use and proven != self.mark:
                    raise InputError(
                        f"Line {line} shows that the decimal mark is {proven!r}, which the rows "
                        f"before it left open. {fix('decimal', repr(proven))}"
                    )
                self.mark, self._is_sure = proven, True
            elif self._doubt is not None:
                self._doubt += 1
                if self._doubt == TRIAL_ROWS - 1:
                    self.check(channels)
            elif marked:
                self._doubt = 0
                self.mark = "," if "," in marked[0] and self._delimiter != "," else "."

    def check(self, channels: list[int]) -> None:
        """Refuse an assumed mark if a file of the latest rows would be refused."""
        if self._doubt is not None and not self._is_sure:
            table = as_table(dict(self._rows), self._header, self._delimiter)
            for i in channels:
                numbers.decimal_mark(table, i, None)
            self._is_sure = True


class Numbers:
    """Remembers the unit of each column in each group, which is that of its first number."""

    def __init__(self, options: Options, durations: list[int]) -> None:
        self._missing, self._durations = options.missing, durations
        self._units: dict[int, dict[Key, Unit]] = defaultdict(dict)

    def read(
        self, cells: pa.Array, column: int, mark: str, groups: dict[Key, list[int]]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The values, and which cells hold something else."""
        cells = numbers.without_missing(cells, self._missing)
        if column in self._durations:
            seconds = clock_seconds(cells)
            return seconds, flags(cells.is_valid()) & np.isnan(seconds)
        figures, units = numbers.split_numbers(cells, mark), self._units[column]
        values, wrong = figures.amounts.copy(), figures.wrong.copy()
        for group, rows in groups.items():
            # Zero is often written without a unit.
            if group not in units and (is_first := np.abs(values[rows]) > 0).any():
                units[group] = figures.at([rows[is_first.argmax()]]).infer_unit()
            if group in units and figures.units != [units[group].name]:
                values[rows], wrong[rows] = figures.at(rows).parse(unit := units[group])
                is_scaled = np.isfinite(values[rows]) & (values[rows] != figures.amounts[rows])
                if is_scaled.any() and not unit.has_multiples:
                    units[group] = unit._replace(has_multiples=True)
                    rest = rows[is_scaled.argmax() :]
                    values[rest], wrong[rest] = figures.at(rest).parse(units[group])
        for row in np.flatnonzero(wrong).tolist():
            if (word := cells[row].as_py().lower()) in TRUTH:
                values[row], wrong[row] = TRUTH[word], False
        return numbers.without_codes(values, self._missing), wrong


def as_table(rows: dict[int, Row], header: Row, delimiter: str | None = None) -> Table:
    """`rows` go by their line numbers."""
    columns = zip_longest(*rows.values(), fillvalue="")
    arrays = [pa.array(cells, pa.large_string()) for cells in columns]
    return Table(header, arrays, np.array(list(rows)), delimiter=delimiter)


def rows_by(groups: Sequence[Key]) -> dict[Key, list[int]]:
    rows: dict[Key, list[int]] = {}
    for row, group in enumerate(groups):
        rows.setdefault(group, []).append(row)
    return rows


def is_cut(cell: str, earlier: Sequence[str], is_strict: bool) -> bool:
    """Whether the very last cell of the input is too short, beside those above it, to be whole."""
    if len(earlier := [text for text in earlier if text]) < 5:
        return False
    decimals = [len(text.replace(",", ".").partition(".")[2]) for text in [cell, *earlier]]
    usual = min(decimals[1:]) if is_strict else np.median(decimals[1:])
    return bool(len(cell) < min(map(len, earlier)) or decimals[0] < usual)
