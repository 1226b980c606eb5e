"""What each column of a table holds, and the values of those that hold numbers."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ratiocpd._core.errors import InputError
from ratiocpd._readers.cells import durations, numbers, words
from ratiocpd._readers.cells.labels import may_be_time
from ratiocpd._readers.layout import names
from ratiocpd._readers.layout.spelling import is_number, kind_of
from ratiocpd._readers.options import WHITESPACE, Options, find, fix, listed, shown
from ratiocpd._readers.table import Table, flags, sample

REASONS = {"text": "text", "empty": "empty", "date": "dates", "clock": "times"}


class Parsed(NamedTuple):
    """A table's columns, each by its index.

    Attributes:
        kinds: Those of `kind_of`, "words" for a text channel, "key" for the groups' names, or
            "label" for the rows' names.
        chosen: The channels that the options name, in `columns` or in `keep`.
        values: The columns of numbers.
        strays: Which rows of such a column hold something else.
        coded: The text channels.
    """

    kinds: list[str]
    chosen: list[int]
    values: dict[int, np.ndarray]
    strays: dict[int, np.ndarray]
    coded: dict[int, words.Coded]


def parse(
    table: Table, options: Options, keys: Sequence[int] = (), label: int | None = None
) -> Parsed:
    """Read the cells. The table's missing values become nulls."""
    raw = table.columns
    table.columns = [
        numbers.without_missing(cells, options.missing) if _is_text(cells) else cells
        for cells in raw
    ]
    kinds = ["key" if i in keys else _column_kind(cells) for i, cells in enumerate(table.columns)]
    chosen = [find(name, table.names, "columns") for name in options.columns]
    chosen = list(dict.fromkeys(chosen + kept_columns(table, options)))
    if label in chosen:
        name = shown(table.names[label])
        raise InputError(
            f"{name} cannot be both a channel and the label. {fix('label', 'another')}"
        )
    if label is not None and label not in keys and not may_be_time(table, kinds, label, options):
        kinds[label] = "label"
    if "number" not in kinds and (keys or 2 in map(names.key_rank, table.header)):
        # One column holds the numbers of some sensors and the words of others.
        for i in (i for i, kind in enumerate(kinds) if kind == "text"):
            if names.key_rank(table.header[i]) < 1 and any(
                map(is_number, sample(table.columns[i]))
            ):
                kinds[i] = "number"
    coded = {}
    for i in chosen:
        if i in keys:
            name = shown(table.names[i])
            raise InputError(f"{name} names the groups. {fix('columns', 'another column')}")
        if found := words.categories(table.names[i], raw[i], table.columns[i], options.missing):
            coded[i], kinds[i] = found, "words"
    values, strays = _values(table, kinds, chosen, options)
    parsed = Parsed(kinds, chosen, values, strays, coded)
    _add_durations(table, parsed, options)
    for i in chosen:
        if i not in values and kinds[i] != "words":
            what = "is empty" if kinds[i] == "empty" else f"holds {REASONS[kinds[i]]}, not numbers"
            others = listed([table.names[i] for i in values])
            advice = fix("columns", f"any of {others}") if values else ""
            if values and i in kept_columns(table, options):  # another option has named it
                advice = f"Name any of {others} in its place."
            raise InputError(f"The column {shown(table.names[i])} {what}. {advice}".strip())
    return parsed._replace(values=dict(sorted(values.items())))


def kept_columns(table: Table, options: Options) -> list[int]:
    kept = [find(name, table.names, "keep") for name in options.keep]
    is_timed = options.time is not None and not options.no_time
    if kept and is_timed and find(str(options.time), table.names, "time") in kept:
        raise InputError(
            f"{shown(options.time)} cannot be both a channel and the time. {fix('time', 'another')}"
        )
    return kept


def _add_durations(table: Table, parsed: Parsed, options: Options) -> None:
    """A column such as 00:02:31 is a signal if it is asked for, named so or all there is."""
    kinds, header = parsed.kinds, table.header
    time = (
        None if options.time is None or options.no_time else find(options.time, table.names, "time")
    )
    clocks = [i for i, kind in enumerate(kinds) if kind == "clock" and i != time]
    has_signal = any(
        not (names.is_time(header[i]) or names.is_identifier(header[i]))
        and (table.steps(values) != 1).any()
        for i, values in parsed.values.items()
    )
    for i in clocks:
        is_alone = (
            not has_signal
            and i == clocks[-1]
            and not ("text" in kinds and names.is_time(header[i]))
            and not _is_time_of_day(table, kinds, i)
        )
        if not (i in parsed.chosen or names.is_duration(header[i]) or is_alone):
            continue
        seconds = durations.clock_seconds(table.columns[i])
        steps = table.steps(seconds)
        counts_on = max(np.sum(steps > 0), np.sum(steps < 0)) > 0.9 * np.sum(steps != 0)
        if np.isfinite(seconds).any() and (i in parsed.chosen or not counts_on):
            kinds[i], parsed.values[i] = "number", seconds
            if (wrong := flags(table.columns[i].is_valid()) & np.isnan(seconds)).any():
                parsed.strays[i] = wrong
            table.notes.append(f"Read the durations in {shown(table.names[i])} as seconds.")


def _is_time_of_day(table: Table, kinds: list[str], column: int) -> bool:
    """Whether the clocks after a column of dates say when in the day, and not how long."""
    if kinds[column - 1 : column] != ["date"] or not _is_text(table.columns[column]):
        return False
    name, cells = table.header[column], sample(table.columns[column])
    hours = [int(match[0]) for cell in cells if (match := re.match(r"\d+", cell))] or [0]
    is_split = table.delimiter == WHITESPACE  # as a date and its time are, and a name of two words
    if is_split and not name:
        return max(hours) < 24 and (any(table.header) or any(hours) or len(set(cells)) == 1)
    is_named = names.is_time(name) or not name
    is_named |= is_split and (names.may_be_unix_time(name) or name.endswith("ed"))
    # The times of a race, also under the name "time", lie close together.
    return is_named and min(hours) + 6 <= max(hours) < 24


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
            unused = (
                options.columns and i not in chosen and i > 0 and not names.is_time(table.header[i])
            )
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
    return values, strays


def _holds_codes(cells: pa.Array, wrong: np.ndarray) -> bool:
    """Labels such as 12B or 4f0, of which some happen to look like numbers."""
    if wrong.mean() < 0.2:
        return False
    odd = sample(cells.filter(wrong))
    return all(map(str.isalnum, odd)) and sum(map(str.isalpha, odd)) < len(odd) / 2


def _numbers(table: Table, column: int, mark: str) -> tuple[np.ndarray, np.ndarray]:
    cells = table.columns[column]
    figures, assumed = numbers.split_numbers(cells, mark), list[str]()

    def in_own_unit(some: numbers.Figures) -> tuple[np.ndarray, np.ndarray]:
        values, wrong = some.parse(unit := some.infer_unit())
        if len(some.units) > 1 and (np.isfinite(values) & (values != some.amounts)).any():
            target = shown(unit.name) if unit.name else "plain numbers"
            assumed.append(f"converted the values to {target}")
        return values, wrong

    values, wrong = in_own_unit(figures)
    if figures.bound:
        assumed.append(
            f"took bounds such as {shown(figures.bound)} as the limit, halved if below it"
        )
    for rows in table.groups if len(table.starts) > 1 else ():
        if wrong[rows].mean() > 0.5:  # A group may have a unit of its own.
            values[rows], wrong[rows] = in_own_unit(figures.at(rows))
            if wrong[rows].any() and words.is_switch(cells[rows]):
                values[rows] = words.switch(cells[rows])[0]
                wrong[rows] &= np.isnan(values[rows])
    if assumed and not _holds_codes(cells, wrong):
        table.notes.append(
            f"In {shown(table.names[column])}, {' and '.join(list(dict.fromkeys(assumed))[:3])}."
        )
    return values, wrong
