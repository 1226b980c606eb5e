"""What each column of a table holds, and the values of those that hold numbers."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ratiocpd._errors import InputError
from ratiocpd._readers.cells import names, numbers, words
from ratiocpd._readers.layout.spelling import is_number, kind_of
from ratiocpd._readers.options import Options, find, fix, listed, shown
from ratiocpd._readers.table import Table, sample

REASONS = {"text": "text", "empty": "empty", "date": "dates", "clock": "times"}


class Parsed(NamedTuple):
    """A table's columns, each by its index.

    Attributes:
        kinds: Those of `kind_of`, "words" for a text channel, or "key" for the groups' names.
        chosen: The channels that the options name.
        values: The columns of numbers.
        strays: Which rows of such a column hold something else.
        coded: The text channels.
    """

    kinds: list[str]
    chosen: list[int]
    values: dict[int, np.ndarray]
    strays: dict[int, np.ndarray]
    coded: dict[int, words.Coded]


def parse(table: Table, options: Options, keys: Sequence[int] = ()) -> Parsed:
    """Read the cells. The table's missing values become nulls."""
    raw = table.columns
    table.columns = [
        numbers.without_missing(cells, options.missing) if _is_text(cells) else cells
        for cells in raw
    ]
    kinds = ["key" if i in keys else _column_kind(cells) for i, cells in enumerate(table.columns)]
    chosen = list(dict.fromkeys(find(name, table.names, "columns") for name in options.columns))
    coded = {}
    for i in chosen:
        if i in keys:
            name = shown(table.names[i])
            raise InputError(f"{name} names the groups. {fix('columns', 'another column')}")
        if found := words.categories(table.names[i], raw[i], table.columns[i], options.missing):
            coded[i], kinds[i] = found, "words"
    return Parsed(kinds, chosen, *_values(table, kinds, chosen, options), coded)


def _is_text(cells: pa.Array) -> bool:
    return pa.types.is_large_string(cells.type)


def _column_kind(cells: pa.Array) -> str:
    if cells.null_count == len(cells):
        return "empty"
    if _is_text(cells):
        votes = Counter(map(kind_of, sample(cells)))
        return max(("number", "date", "clock", "text"), key=lambda kind: votes[kind])
    if pa.types.is_timestamp(cells.type):
        return "date"
    if pa.types.is_duration(cells.type):
        return "clock"
    return "number"


def _values(
    table: Table, kinds: list[str], chosen: list[int], options: Options
) -> tuple[dict[int, np.ndarray], dict[int, np.ndarray]]:
    """The numeric columns' values, and for each which rows hold something else."""
    for i in chosen:
        # Asked for by name, a column may hold more words than numbers.
        if kinds[i] == "text" and any(map(is_number, sample(table.columns[i]))):
            kinds[i] = "number"
    numeric = [i for i, kind in enumerate(kinds) if kind == "number"]
    texts = [i for i in numeric if _is_text(table.columns[i])]
    proven = {numbers.proven_mark(sample(table.columns[i])) for i in texts} - {None}
    elsewhere = proven.pop() if len(proven) == 1 else None
    values, strays = {}, {}
    for i in numeric:
        if i not in texts:
            found = numbers.as_floats(table.columns[i])
        else:
            unused = chosen and i not in chosen and i > 0 and not names.is_time(table.header[i])
            mark = options.decimal or ("." if unused else numbers.decimal_mark(table, i, elsewhere))
            found, wrong = _numbers(table, i, mark)
            if i not in chosen and _holds_codes(table.columns[i], wrong):
                kinds[i] = "text"
                continue
            if wrong.any():
                strays[i] = wrong
                if not np.isfinite(found).any():
                    raise numbers.not_a_number(table, i, wrong.argmax())
        found = numbers.without_codes(found, options.missing)
        if np.isfinite(found).any():
            values[i] = found
        else:
            kinds[i] = "empty"
    for i in chosen:
        if i not in values and kinds[i] != "words":
            what = "is empty" if kinds[i] == "empty" else f"holds {REASONS[kinds[i]]}, not numbers"
            others = listed([table.names[i] for i in values])
            advice = fix("columns", f"any of {others}") if values else ""
            raise InputError(f"The column {shown(table.names[i])} {what}. {advice}".strip())
    return values, strays


def _holds_codes(cells: pa.Array, wrong: np.ndarray) -> bool:
    """Labels such as 12B or 4f0, of which some happen to look like numbers."""
    if wrong.mean() < 0.2:
        return False
    odd = sample(cells.filter(wrong))
    return all(map(str.isalnum, odd)) and sum(map(str.isalpha, odd)) < len(odd) / 2


def _numbers(table: Table, column: int, mark: str) -> tuple[np.ndarray, np.ndarray]:
    cells = table.columns[column]
    values, wrong = numbers.parse_numbers(cells, mark)
    for rows in table.groups if len(table.starts) > 1 else ():
        if wrong[rows].mean() > 0.5:  # A group may have a unit of its own.
            values[rows], wrong[rows] = numbers.parse_numbers(cells[rows], mark)
    return values, wrong
