"""A table within a JSON document, and the ways in which JSON spells one."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from ratiocpd._readers import limits
from ratiocpd._readers.containers.json.record import flatten
from ratiocpd._readers.layout import names
from ratiocpd._readers.layout.spelling import kind_of
from ratiocpd._readers.time.numeric_time import likeliest_time

# A column's name, or a number for one that has none.
Name = str | int
INDEX = -1


@dataclass
class Frame:
    """Columns of equal length.

    Attributes:
        loose: Whether these are bare arrays, which may be part of a table with their neighbours.
        labels: The fields of the objects around it, which tell it from other series.
    """

    columns: dict[Name, Sequence[Any]]
    loose: bool = False
    labels: dict[str, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    @cached_property
    def dated(self) -> list[Name]:
        """The columns whose cells look like dates or Unix times."""
        return [name for name, cells in self.columns.items() if _are_times(name, _some(cells))]

    @cached_property
    def time(self) -> Name | None:
        """The column that seems to hold times. This only guides the search for the table."""
        if not self.dated:
            return next((x for x in self.columns if x == INDEX or names.is_time(str(x))), None)
        first, bare = self.dated[0], [x for x in self.columns if isinstance(x, int) and x != INDEX]
        if first not in bare or len(bare) < 2:
            return first
        if spelt := [x for x in self.dated if is_moment(_some(self.columns[x])[0])]:
            return spelt[0]
        rivals = bare if len(bare) == 2 else self.dated
        return likeliest_time({x: _floats(self.columns[x][:1000]) for x in rivals}, first)

    @property
    def is_dated(self) -> bool:
        return self.time in self.dated

    @property
    def has_numbers(self) -> bool:
        return any(any(map(is_number, _some(cells))) for cells in self.columns.values())


Path = tuple[str, ...]
# Under each path are its series. There are several if a list of objects lies on the way.
Found = dict[Path, list[Frame]]


def from_records(records: Sequence[Any]) -> Frame:
    """Objects or arrays, each a row."""
    columns: dict[Name, Any] = {}
    for row, record in enumerate(records):
        nested = isinstance(record, (dict, list))
        for name, value in flatten(record).items() if nested else ():
            if name not in columns:
                check_size(len(records), len(columns) + 1)
                columns[name] = [None] * len(records)
            columns[name][row] = value
    return Frame(columns)


def from_arrays(arrays: list[list[Any]], headers: Iterable[list[str]]) -> Frame:
    """Arrays that are each a row, or each a column. `headers` may hold the columns' names."""
    width = max(map(len, arrays))
    fitting = {len(header): header for header in reversed(list(headers))}
    down = [array[0] for array in arrays[:20] if array]
    along = _some(arrays[0])
    across = len(along) > 3 and _are_times(0, along) and not _are_times(0, down)
    if width not in fitting and (across or width >= 10 * len(arrays)):
        check_size(width, len(arrays))
        columns: list[Any] = [array + [None] * (width - len(array)) for array in arrays]
    else:
        check_size(len(arrays), width)
        columns = list(zip_longest(*arrays))
    header: Sequence[Name] = fitting.get(len(columns), range(len(columns)))
    if len(columns) not in fitting and all(_is_word(cells[0]) for cells in columns):
        header, columns = [cells[0] for cells in columns], [cells[1:] for cells in columns]
    named: dict[Name, Sequence[Any]] = {}
    for i, (name, cells) in enumerate(zip(header, columns, strict=True)):
        name = f"{name} ({i + 1})" if name in named else name
        if any(isinstance(cell, (dict, list)) for cell in cells):
            prefix = f"column {i + 1}" if isinstance(name, int) else name
            named |= from_records([{prefix: cell} for cell in cells]).columns
        else:
            named[name] = cells
    return Frame(named, loose=True)


def check_size(rows: int, columns: int) -> None:
    limits.check_shape(rows, columns)
    limits.check(rows * columns, limits.JSON_VALUES, "values in JSON", "Export it as CSV.")


def is_number(value: Any) -> bool:
    return (
        kind_of(value[:80]) == "number"
        if isinstance(value, str)
        else isinstance(value, (int, float))
    )


def is_moment(value: Any) -> bool:
    return isinstance(value, str) and kind_of(value[:80]) in ("date", "clock")


def _is_word(value: Any) -> bool:
    return isinstance(value, str) and kind_of(value[:80]) == "text"


def _some(cells: Sequence[Any]) -> list[Any]:
    return [cell for cell in cells[:: 1 + len(cells) // 8] if cell is not None]


def _are_times(name: Name, cells: list[Any]) -> bool:
    """Dates, or Unix times in any unit from seconds to nanoseconds."""
    unix = isinstance(name, int) or names.may_be_unix_time(name) or names.is_time(name)
    return bool(cells) and all((unix and _is_unix_time(cell)) or is_moment(cell) for cell in cells)


def _floats(cells: Sequence[Any]) -> np.ndarray:
    return pd.to_numeric(np.array(cells, object), errors="coerce").astype(float)


def _is_unix_time(cell: Any) -> bool:
    try:
        return any(6.3e8 < float(cell) / 1000**power < 4.1e9 for power in range(4))
    except (TypeError, ValueError, OverflowError):
        return False
