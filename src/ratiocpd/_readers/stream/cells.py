"""The numbers of a stream, read as those of a file whichever rows arrive together."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ratiocpd._readers.cells import numbers
from ratiocpd._readers.cells.durations import clock_seconds
from ratiocpd._readers.layout.spelling import is_number
from ratiocpd._readers.options import Options
from ratiocpd._readers.table import Table, flags

Key = tuple[str, ...]  # a row's cells in the columns that name its group
TRUTH = {"false": "0", "true": "1"}


class Numbers:
    """Remembers the decimal mark, and the first number of each column in each group."""

    def __init__(self, options: Options, first_row: Sequence[str], durations: list[int]) -> None:
        self._options, self._durations = options, durations
        self.mark = options.decimal or numbers.proven_mark(first_row)
        self._models: dict[tuple[int, Key], str] = {}

    def read(
        self, table: Table, column: int, groups: Sequence[Key]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The values, and which cells hold something else."""
        missing = self._options.missing
        cells = table.columns[column] = numbers.without_missing(table.columns[column], missing)
        if column in self._durations:
            seconds = clock_seconds(cells)
            return seconds, flags(cells.is_valid()) & np.isnan(seconds)
        mark = self.mark or numbers.decimal_mark(table, column, None)
        self.mark = self.mark or numbers.proven_mark(cells[-20:].drop_null().to_pylist())
        is_plain = not pc.match_substring_regex(cells, r"[^-+\d.,eE]").true_count
        if is_plain and len(set(groups)) > 1:  # which is far quicker than group by group
            values, wrong = numbers.parse_numbers(cells, mark)
        else:
            values, wrong = np.empty(len(cells)), np.empty(len(cells), bool)
            for group, rows in rows_by(groups).items():
                values[rows], wrong[rows] = self._like_first(cells.take(rows), mark, column, group)
        return numbers.without_codes(values, missing), wrong

    def _like_first(
        self, cells: pa.Array, mark: str, column: int, group: Key
    ) -> tuple[np.ndarray, np.ndarray]:
        """A file's column has the unit of most cells, so copies of the first outvote these."""
        if pc.match_substring_regex(cells, "(?i)^(?:true|false)$").true_count:
            texts = [text and TRUTH.get(text.lower(), text) for text in cells.to_pylist()]
            cells = pa.array(texts, cells.type)
        if (column, group) not in self._models:
            figures = filter(is_number, cells.drop_null().to_pylist())
            # Zero is often written without a unit.
            if not (first := next((cell for cell in figures if re.search("[1-9]", cell)), None)):
                return numbers.parse_numbers(cells, mark)
            self._models[column, group] = first
        votes = pa.repeat(pa.scalar(self._models[column, group], cells.type), len(cells) + 1)
        values, wrong = numbers.parse_numbers(pa.concat_arrays([votes, cells]), mark)
        return values[len(votes) :], wrong[len(votes) :]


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
