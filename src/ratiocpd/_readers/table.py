"""A table as a file holds it, before its columns have a meaning."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pyarrow as pa

from ratiocpd._core.errors import InputError
from ratiocpd._readers.options import shown


@dataclass
class Table:
    """Data rows only.

    Attributes:
        header: The columns' names, "" for a column without one.
        columns: Arrow arrays, of text or of the file's own types.
        lines: Where each row is in the file, counted from 1.
        unit: What `lines` counts, "line" or "row", or "column" if the table was turned.
        delimiter: A text file's delimiter, which hints at its decimal mark.
        asides: The titles, comments and footers around the data.
        starts: The first row of each group, if the table holds several series.
        errors: Why a group cannot be used, by its number.
    """

    header: list[str]
    columns: list[pa.Array]
    lines: np.ndarray
    unit: str = "line"
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)
    asides: list[str] = field(default_factory=list)
    starts: np.ndarray = field(default_factory=lambda: np.zeros(1, int))
    errors: dict[int, str] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return [name or f"column {i + 1}" for i, name in enumerate(self.header)]

    @property
    def groups(self) -> list[slice]:
        return [slice(*ends) for ends in pairwise([*self.starts.tolist(), len(self.lines)])]

    def part(self, rows: slice) -> "Table":
        """Some rows as a table of one series, with notes of its own."""
        columns = [cells[rows] for cells in self.columns]
        return Table(self.header, columns, self.lines[rows], self.unit, self.delimiter)

    def steps(self, values: np.ndarray) -> np.ndarray:
        """The differences between a column's successive values within each group."""
        rows = np.flatnonzero(np.isfinite(values))
        steps, firsts = np.diff(values[rows]), np.searchsorted(rows, self.starts)
        return np.delete(steps, firsts[(firsts > 0) & (firsts < len(rows))] - 1)

    def refuse(self, wrong: np.ndarray, explain: Callable[[int], object]) -> None:
        """Give up each group that has a `wrong` row, and the table if no group is left."""
        rows = np.flatnonzero(wrong)
        groups, firsts = np.unique(np.searchsorted(self.starts, rows, "right"), return_index=True)
        for group, row in zip(groups.tolist(), rows[firsts].tolist(), strict=True):
            self.errors.setdefault(group - 1, str(explain(row)))
        if len(self.errors) == len(self.starts):
            raise InputError(self.errors[0])

    def place(self, row: int | np.integer) -> str:
        return f"{self.unit} {self.lines[row]}"

    def cell(self, column: int, row: int | np.integer) -> str:
        """A cell as messages name it."""
        value = shown(self.columns[column][int(row)].as_py())
        within = "row" if self.unit == "column" else "column"
        return f"{value} in {within} {shown(self.names[column])} at {self.place(row)}"


def flags(mask: pa.Array) -> np.ndarray:
    """An Arrow mask for NumPy, false where it is null."""
    return mask.fill_null(False).to_numpy(zero_copy_only=False)


def spread(length: int, count: int = 200) -> np.ndarray:
    """Up to `count` evenly spread indices."""
    return np.linspace(0, length - 1, min(length, count)).astype(int)


def sample(cells: pa.Array) -> list[str]:
    """Some of a column's values, from its whole length."""
    present = cells.drop_null()
    return present.take(spread(len(present))).to_pylist()


def counted(count: int | np.integer, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
