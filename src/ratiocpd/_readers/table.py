"""A table as a file holds it, before its columns have a meaning."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from ratiocpd._readers.options import shown


@dataclass
class Table:
    """Data rows only.

    Attributes:
        header: The columns' names, "" for a column without one.
        columns: Arrow arrays, of text or of the file's own types.
        lines: Where each row is in the file, counted from 1.
        unit: What `lines` counts, "line" or "row".
        delimiter: A text file's delimiter, which hints at its decimal mark.
    """

    header: list[str]
    columns: list[pa.Array]
    lines: np.ndarray
    unit: str = "line"
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        return [name or f"column {i + 1}" for i, name in enumerate(self.header)]

    def place(self, row: int | np.integer) -> str:
        return f"{self.unit} {self.lines[row]}"

    def cell(self, column: int, row: int | np.integer) -> str:
        """A cell as messages name it."""
        value = shown(self.columns[column][int(row)].as_py())
        return f"{value} in column {shown(self.names[column])} at {self.place(row)}"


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
