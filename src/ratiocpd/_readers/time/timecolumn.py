"""Which column of a table is the time, and its values as an index."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ratiocpd._errors import InputError
from ratiocpd._readers.cells.words import is_switch
from ratiocpd._readers.layout import names
from ratiocpd._readers.options import Options, find, fix, shown
from ratiocpd._readers.table import Table, sample
from ratiocpd._readers.time.dates import parse_clock, parse_dates
from ratiocpd._readers.time.numeric_time import Time, are_stamps, epoch_unit, from_numbers
from ratiocpd._readers.time.parts import FIX_TIME, date_parts, named_parts, spelled_parts
from ratiocpd._readers.time.timeline import as_numbers, is_ordered


def find_time(
    table: Table,
    kinds: list[str],
    numbers: dict[int, np.ndarray],
    chosen: list[int],
    options: Options,
) -> Time | None:
    """`kinds` are those of `kind_of`. The `chosen` channels are not the time."""
    if options.no_time:
        return None
    free = {i: values for i, values in numbers.items() if i not in chosen}
    free |= spelled_parts(table, kinds)
    signals = len(numbers) + kinds.count("words")
    if signals == 1:
        signals += sum(
            is_switch(table.columns[i]) for i, kind in enumerate(kinds) if kind == "text"
        )
    if options.time is not None:
        column = find(options.time, table.names, "time")
    elif (guess := _guess(table, kinds, free, signals, options)) is not None:
        column = guess
    else:
        return None

    if kinds[column] == "empty":
        raise InputError(f"The column {shown(table.names[column])} is empty. {FIX_TIME}")
    if kinds[column] == "clock":
        return Time(_clock(table, column), [column])
    if column in numbers and not options.time_format:
        time = from_numbers(table, column, numbers[column], free)
    elif pa.types.is_timestamp(table.columns[column].type):
        time = Time(pd.DatetimeIndex(table.columns[column].to_pandas()), [column])
    else:
        cells, used = table.columns[column].cast(pa.large_string()), [column]
        # As one text, a date and the time beside it keep their offset from UTC.
        beside = kinds[column + 1 : column + 2] == ["clock"]
        beside = beside and table.columns[column + 1].type == cells.type
        beside = beside and not names.is_duration(table.header[column + 1])
        if beside and ":" not in "".join(sample(cells)):
            space = pa.scalar(" ", cells.type)
            if not options.time_format or re.search("%[HI]", options.time_format):
                cells = pc.binary_join_element_wise(cells, table.columns[column + 1], space)
                used.append(column + 1)
        time = Time(parse_dates(table, column, cells, options), used)
    return _with_time_of_day(time, table, kinds, free)


def has_constant_step(values: np.ndarray) -> bool:
    return are_even(np.diff(values[np.isfinite(values)]))


def are_even(steps: np.ndarray) -> bool:
    return len(steps) > 1 and steps[0] != 0 and np.ptp(steps) <= 1e-6 * abs(steps[0])


def is_row_number(values: np.ndarray) -> bool:
    values = values[np.isfinite(values)]
    return len(values) > 1 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _guess(
    table: Table, kinds: list[str], free: dict[int, np.ndarray], numeric: int, options: Options
) -> int | None:
    header = table.header
    dates = [i for i, kind in enumerate(kinds) if kind == "date"]
    clocks = [i for i, kind in enumerate(kinds) if kind == "clock"]
    # A date that never changes is that of the export, unless a time of day goes with it.
    varying = [i for i in dates if len(set(sample(table.columns[i]))) > 1]
    if varying or (dates and clocks):
        return min(varying or dates, key=lambda i: not names.is_time(header[i]))
    named = [i for i, name in enumerate(header) if names.is_time(name) and kinds[i] != "empty"]
    if options.time_format:
        return named[0] if named else 0
    if numeric > 1:  # A lone column of numbers is the signal, whatever it is called.
        if date_parts(parts := named_parts(table, free)):
            return parts["year"]
        for i in sorted(named, key=lambda i: names.date_part(header[i]) != "year"):
            if i in free and (is_ordered(table.steps(free[i])) or _is_shuffled_grid(free[i])):
                return i
        for i, values in free.items():
            is_stamp = are_stamps(values) if header[i] else epoch_unit(values)
            if is_stamp and names.may_be_unix_time(header[i]) and is_ordered(table.steps(values)):
                return i
    if clocks:
        return clocks[0]
    for i in named:
        if kinds[i] == "text" or (i in free and numeric > 1 and len(names.words(header[i])) > 2):
            advice = FIX_TIME if i in free else fix("time_format", "their pattern")
            table.notes.append(f"The values of {shown(header[i])} do not look like times. {advice}")

    rest = [i for i in free if not (is_row_number(free[i]) or names.is_identifier(header[i]))]
    if not rest or len(rest) + numeric - len(free) < 2:
        return None
    steps = table.steps(free[rest[0]])
    if len(steps) < 2 or max(np.mean(steps > 0), np.mean(steps < 0)) < 0.95:
        return None
    # A meter's total also rises, but unevenly, and under a name of its own.
    usual = np.median(steps)
    slack = 0.002 if header[rest[0]] else 0.05
    even = np.mean(np.abs(steps - usual) < slack * abs(usual)) > 0.8
    if not (even or (not header[rest[0]] and len(steps) >= 10 and (steps > 0).all())):
        return None
    table.notes.append(f"Took {shown(table.names[rest[0]])} for the time, as it runs in order.")
    return rest[0]


def _is_shuffled_grid(values: np.ndarray) -> bool:
    steps = np.diff(np.sort(values[np.isfinite(values)]))
    if len(steps) < 2:
        return False
    usual = np.median(steps)
    return bool(np.mean(np.abs(steps - usual) < 0.05 * usual) > 0.8 or epoch_unit(values))


def _with_time_of_day(
    time: Time, table: Table, kinds: list[str], free: dict[int, np.ndarray]
) -> Time:
    """Add a clock column, or columns of hours, minutes and seconds, to dates that repeat."""
    labels, used = time
    if not (isinstance(labels, pd.DatetimeIndex) and labels.dropna().has_duplicates):
        return time
    if np.nanmax(as_numbers(labels) % 86_400):
        return time
    for i, name in enumerate(table.header):
        is_duration = names.is_duration(name) and not names.is_time(name)
        if kinds[i] == "clock" and i not in used and not is_duration:
            return Time(labels + _clock(table, i), [*used, i])
    for i in sorted(free.keys() - used):
        if (clock := _packed_clock(names.words(table.header[i]), free[i])) is not None:
            return Time(labels + clock, [*used, i])
    parts = named_parts(table, free)
    for part, seconds in (("hour", 3600), ("minute", 60), ("second", 1)):
        if part not in parts or np.nanmax(free[parts[part]]) > 60:
            break
        labels = labels + np.round(free[parts[part]] * seconds * 1e6).astype("m8[us]")
        used = [*used, parts[part]]
    return Time(labels, used)


def _packed_clock(name: str, values: np.ndarray) -> np.ndarray | None:
    """Times of day written as 930 or 93000, if that is what the column holds."""
    is_named = re.fullmatch(r"(?:time|zeit|uhrzeit|hour|hr|hh ?mm(?:ss)?|hrmn)(?: \w{3})?", name)
    if not is_named or np.nanmax(values % 1) or np.nanmin(values) < 0 or np.nanmax(values) < 100:
        return None
    digits = values * (100 if np.nanmax(values) <= 2400 else 1)
    hour, minute, second = digits // 10_000, digits // 100 % 100, digits % 100
    if np.nanmax(hour) > 24 or np.nanmax([minute, second]) > 59:
        return None
    return (3600 * hour + 60 * minute + second).astype("m8[s]")


def _clock(table: Table, column: int) -> pd.TimedeltaIndex:
    if pa.types.is_duration(table.columns[column].type):
        return pd.TimedeltaIndex(table.columns[column].to_pandas())
    return parse_clock(table, column)
