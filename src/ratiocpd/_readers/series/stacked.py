"""Whether a table stacks several series, and which columns tell them apart."""

import re
from collections.abc import Collection, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ratiocpd._core.errors import InputError
from ratiocpd._readers.cells.parsed import Parsed, kept_columns
from ratiocpd._readers.layout import names
from ratiocpd._readers.layout.spelling import MONTHS, kind_of
from ratiocpd._readers.options import Options, fix, shown
from ratiocpd._readers.table import Table, spread
from ratiocpd._readers.time.numeric_time import Time
from ratiocpd._readers.time.timeline import as_numbers

_FEWEST_ROWS = 3  # of a usual group
_NEVER = -2  # The rank of a column that only repeated times can make a key.
_CALENDAR_CYCLES = 7, 12, 24
_STATE = re.compile(
    r"(?i)true|false|yes|no|on|off|ok|good|bad|pass(ed)?|fail(ed)?|error|warn(ing)?|info|alarm"
    r"|alert|normal|high|medium|low|up|down|open|closed|idle|running|before|after|train|test"
    r"|weekday|weekend|v\d[\d.]*"
)
_CALENDAR = re.compile(
    r"(?i)day|night|am|pm|morning|noon|afternoon|evening|spring|summer|autumn|fall|winter|q[1-4]"
    r"|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?|mo|di|mi|do|fr|sa|so|.*[td]ag|mittwoch"
    r"|(lun|mar|mercre|jeu|vendre|same)di|dimanche|lunes|martes|jueves|viernes|domingo|.*dì|.*feira"
    rf"|({'|'.join(MONTHS)})(uary?|ruary?|ch|z|il|e|y|i|ust|tember|ober|ember)?"
)


class _Candidate(NamedTuple):
    """A column with few values. `rank` is that of `names.key_rank`.

    Numbers may be a measured quantity, unless their name says that they are identifiers.
    """

    label: Any
    codes: np.ndarray
    rank: int
    is_quantity: bool
    may_be_calendar: bool


def stacked_by(
    frame: pd.DataFrame, time: Any = None, channels: Collection[Any] = ()
) -> tuple[Any, ...]:
    """The labels of the columns that tell series apart, or () if the rows are one series.

    Args:
        frame: The columns beside the time, as text or as numbers.
        time: Each row's time, as anything that sorts, or None.
        channels: Columns that were asked for as channels. Only repeated times make them keys.
    """
    if len(frame) < 2 * _FEWEST_ROWS:
        return ()
    ticks = None if time is None else _ticks(pd.Index(time))
    steps = np.ones(1) if ticks is None else np.diff(ticks)
    in_order = bool((steps > 0).all() or (steps < 0).all())
    is_sorted = (steps >= 0).all() or (steps <= 0).all()
    numbers = [cells for _, cells in frame.items() if cells.dtype.kind in "iuf"]
    candidates = []
    for label, cells in frame.items():
        name, is_number = str(label), cells.dtype.kind in "iuf"
        rank = _NEVER if label in channels else names.key_rank(name)
        is_quantity = is_number and not (rank > 0 and names.is_identifier(name))
        is_signal = len(numbers) == 1 and (rank < 2 or frame.shape[1] == 1)
        if is_quantity and (is_signal or names.is_time(name) or _is_measured(cells, in_order)):
            continue
        codes, values = pd.factorize(cells, use_na_sentinel=False)
        if 1 < len(values) <= len(codes) / _FEWEST_ROWS:
            if is_sorted and divides_time(name, values):
                continue
            if _describe_rows(values[spread(len(values), 50)], rank):
                rank = _NEVER
            if is_quantity and set(values[:3]) == {0, 1}:  # Whatever its name, it may be a switch.
                rank = min(rank, 0)
            # Hours or months come round like sensors that are read in turn.
            counts = is_quantity and rank < 1 and len(values) > 3 and _is_range(values)
            candidates.append(_Candidate(label, codes, rank, is_quantity, counts))
    candidates.sort(key=lambda found: (found.is_quantity, -found.rank))
    if ticks is not None and not in_order and (keys := _sharing_times(candidates[:8], ticks)):
        return tuple(label for label in dict.fromkeys(frame) if label in keys)
    is_even = bool(candidates) and in_order and time is not None and _is_even(pd.Index(time))
    for found in candidates:
        if found.rank == _NEVER or (is_even and _only_labels_rows(found, numbers[:20])):
            continue
        if _has_own_series(found, ticks, numbers[:20]):
            rows = found.codes == np.bincount(found.codes).argmax()
            within = stacked_by(frame[rows], None if ticks is None else ticks[rows], channels)
            return (found.label, *within)
    return ()


def divides_time(name: str, values: pd.Index) -> bool:
    """Whether these distinct values are the parts of a day or a year, such as shifts or seasons."""
    if values.dtype.kind in "iuf":
        return names.numbers_periods(name) and _is_range(values)
    return names.words(name) in ("season", "seas", "shift", "half", "semester") or all(
        _CALENDAR.fullmatch(str(value)) for value in values
    )


def refuse_stacked(
    table: Table, parsed: Parsed, time: Time | None, options: Options, rows: slice = slice(None)
) -> None:
    """Several series among these rows would be read as one that jumps between them."""
    if len(options.by) > len(options.keys):
        return
    values, labels, kept = parsed.values, table.names, kept_columns(table, options)
    columns = {
        i: values[i][rows] if i in values else pd.arrays.ArrowExtensionArray(table.columns[i][rows])
        for i, kind in enumerate(parsed.kinds)
        if kind not in ("key", "label", "empty")
        and i not in kept
        and not (time and i in time.columns)
    }
    frame = pd.DataFrame(columns, copy=False).set_axis([labels[i] for i in columns], axis=1)
    chosen = [labels[i] for i in parsed.chosen if i not in kept]
    if found := stacked_by(frame, time.labels[rows] if time else None, chosen):
        raise stacked_error(
            found, [labels[i] for i, kind in enumerate(parsed.kinds) if kind == "key"]
        )
    if not (time or options.by) and (blocks := _in_blocks(frame.drop(columns=chosen))):
        table.notes.append(
            f"Read the blocks of {shown(blocks)} as phases of one series. If each is a series: "
            + fix("by", shown(blocks))
        )
    if time and not options.by and (note := renaming(frame.drop(columns=chosen), time.labels)):
        table.notes.append(note)


def renaming(frame: pd.DataFrame, time: pd.Index) -> str | None:
    """The note for one series in which the name of its source changes, if that is so."""
    for label, cells in frame.items():
        name, is_number = str(label), cells.dtype.kind in "iuf"
        if names.key_rank(name) >= 1 + is_number and (names.is_identifier(name) or not is_number):
            codes, values = pd.factorize(cells, use_na_sentinel=False)
            is_name = len(values) <= len(codes) / _FEWEST_ROWS and not _describe_rows(values, 2)
            if is_name and _runs_on(codes, _ticks(time)):
                return (
                    f"Read the rows as one series, as time runs on where {shown(name)} changes. "
                    f"If each is a series: {fix('by', shown(name))}"
                )
    return None


def _in_blocks(frame: pd.DataFrame) -> Any:
    """The label of a column of text whose values each fill one block of rows, if there is one."""
    for label, cells in frame.items():
        if cells.dtype.kind not in "iuf":
            codes, values = pd.factorize(cells)
            if 1 < len(values) <= len(codes) / _FEWEST_ROWS and (np.diff(codes) >= 0).all():
                return label
    return None


def stacked_error(found: Sequence[Any], given: Sequence[Any] = ()) -> InputError:
    """The refusal of a table that `found` splits further than the `given` columns do."""

    def advice(by: Sequence[Any]) -> str:
        value = shown(by[0]) if len(by) == 1 else f"[{', '.join(map(shown, by))}]"
        words = (name if re.fullmatch(r"[\w.]+", name) else shown(name) for name in map(str, by))
        return f"by to {value} ({' '.join(f'--by {word}' for word in words)})"

    return InputError(
        f"The table holds one series for each {' and '.join(map(shown, [*given, *found]))}. "
        f"Set {advice([*given, *found])} to keep them apart. "
        f"If the rows belong together, set {advice([*given, 'none'])}."
    )


def _ticks(time: pd.Index) -> np.ndarray:
    """Each row's place among the distinct times, or -1 if it has no time."""
    if time.is_monotonic_increasing and time.is_unique:
        return np.arange(len(time))
    return pd.factorize(time, sort=True)[0]


def _is_even(time: pd.Index) -> bool:
    """Whether nearly all steps are alike, as far as months are."""
    if time.dtype.kind not in "iufmM":
        return False
    steps = np.diff(as_numbers(time))
    return bool(np.mean(np.abs(steps / np.median(steps) - 1) < 0.11) > 0.75)


def _is_range(values: pd.Index) -> bool:
    return len(pd.unique(np.diff(np.sort(values.dropna())))) == 1


def _is_measured(cells: pd.Series, in_order: bool) -> bool:
    """Whether numbers cannot be labels. Fractions, such as latitudes, can only if times repeat."""
    some = cells.iloc[:: 1 + len(cells) // 20_000].to_numpy(float, na_value=np.nan)
    some = some[np.isfinite(some)]
    return bool(in_order and (some % 1).any()) or len(pd.unique(some)) > 5000


def _describe_rows(values: pd.Index, rank: int) -> bool:
    """Whether these are states, parts of the calendar, times or remarks, and not names."""
    if values.dtype.kind in "iuf":
        return False
    texts = [str(value) for value in values.dropna() if value != ""]
    describes = [
        bool(_STATE.fullmatch(text) or _CALENDAR.fullmatch(text))
        or (rank < 1 and (kind_of(text) in ("date", "clock") or text.count(" ") > 4))
        for text in texts
    ]
    if rank == 2:
        return all(describes)
    return len(texts) < 2 or 2 * sum(describes) >= len(texts) or {*map(str.lower, texts)} == {*"yn"}


def _sharing_times(candidates: list[_Candidate], ticks: np.ndarray) -> list[Any]:
    """The fewest columns under which no time repeats, if many repeat without them."""
    stride = max(min(len(ticks) // 20_000, ticks.max() // 20), 1)
    rows = np.flatnonzero((ticks >= 0) & (ticks % stride == 0))
    ticks = ticks[rows]
    times = len(pd.unique(ticks))
    if times > 0.7 * len(rows):
        return []
    for size in range(1, 5):
        for keys in combinations(candidates, size):
            group = np.zeros(len(rows), np.int64)
            for key in keys:
                group = pd.factorize(group * (key.codes.max() + 1) + key.codes[rows])[0]
            count = group.max() + 1
            # Numbers are labels only if most times have a row for each of them.
            is_complete = count * times < 1.3 * len(rows)
            if count > len(rows) / _FEWEST_ROWS or (keys[-1].is_quantity and not is_complete):
                continue
            repeats = len(rows) - len(pd.unique(ticks * count + group))
            # Among many labels, the few rows of one time differ by chance.
            by_chance = (len(rows) - times) * len(rows) / times / (2 * count)
            if repeats < min(0.01 * len(rows), by_chance / 5):
                return [key.label for key in keys]
    return []


def _only_labels_rows(key: _Candidate, numbers: list[pd.Series]) -> bool:
    """Whether a column that keeps changing only says who took each row of an even series.

    That is so if rows with different labels are no further apart than rows with the same.
    """
    count = key.codes.max() + 1
    turns = np.diff(key.codes) != 0
    if _takes_turns(key.codes) and (key.rank == 2 or (key.rank < 1 and count in _CALENDAR_CYCLES)):
        return key.rank < 2
    order = np.argsort(key.codes, kind="stable")
    stays = np.diff(key.codes[order]) == 0
    for cells in numbers:
        values = cells.to_numpy(float, na_value=np.nan)
        steps = np.diff(values)[turns], np.diff(values[order])[stays]
        across, within = (pd.Series(part).abs().mean() for part in steps)
        if across > (1.3 + 3 / len(values) ** 0.5) * within:
            return False
    return bool(turns.sum() >= 2 * count)


def _takes_turns(codes: np.ndarray) -> bool:
    count = codes.max() + 1
    return bool(np.mean(codes[count:] == codes[:-count]) > 0.9 < np.mean(np.diff(codes) != 0))


def _has_own_series(key: _Candidate, ticks: np.ndarray | None, numbers: list[pd.Series]) -> bool:
    """Whether a column splits the rows into series that need not share their times."""
    codes, sizes = key.codes, np.bincount(key.codes)
    if key.rank == 2 and not key.is_quantity:
        return ticks is None or not _runs_on(codes, ticks)
    if np.sum(sizes >= _FEWEST_ROWS) < 2:
        return False
    in_blocks = np.count_nonzero(np.diff(codes)) < len(sizes)
    order = np.arange(len(codes)) if ticks is None else np.argsort(ticks, kind="stable")
    codes = codes[order]
    turns = np.diff(codes) != 0
    if turns.sum() < len(sizes):  # One after another, they may as well be phases of one series.
        return ticks is None and (key.rank > 0 or any(_counts_again(turns, x) for x in numbers))
    if _takes_turns(codes):
        return not key.may_be_calendar
    could_be_key = key.rank >= 0 and (in_blocks or not key.is_quantity)
    if could_be_key and ticks is not None and _runs_again(key.codes, ticks):
        return bool(turns.sum() > 0.1 * np.median(sizes))
    # A raw reading beside its converted value also moves with it, but has rare extremes.
    if key.is_quantity and (key.rank < 1 or sizes.min() < sizes.max() / 4):
        return False
    least = 10 if key.is_quantity or key.rank < 0 else 4
    return turns.mean() > 0.1 and any(_jump(turns, x.iloc[order]) > least for x in numbers)


def _runs_on(codes: np.ndarray, ticks: np.ndarray) -> bool:
    """Whether a name changes only now and then, and time goes on from where it was each time."""
    codes, ticks = codes[ticks >= 0], ticks[ticks >= 0]
    turns = np.flatnonzero(np.diff(codes))
    if not 0 < len(turns) < 2 * (codes.max() + 1) or ticks.max() < 2 * len(turns):
        return False
    steps = np.diff(ticks)
    ticks = ticks if np.sum(steps > 0) >= np.sum(steps < 0) else -ticks
    before, after = np.maximum.accumulate(ticks), np.minimum.accumulate(ticks[::-1])[::-1]
    return bool((before[turns] <= after[turns + 1]).all())


def _runs_again(codes: np.ndarray, ticks: np.ndarray) -> bool:
    """Whether time runs one way within the groups, and turns back only between them."""
    codes, ticks = codes[ticks >= 0], ticks[ticks >= 0]
    order = np.argsort(codes, kind="stable")
    within = np.diff(ticks[order])[np.diff(codes[order]) == 0]
    direction = 1 if np.sum(within > 0) >= np.sum(within < 0) else -1
    back = direction * np.diff(ticks) < -1
    at_turns = np.sum(back & (np.diff(codes) != 0))
    is_ordered = np.sum(direction * within < 0) <= 0.02 * len(within)
    return bool(is_ordered and at_turns >= max(codes.max() / 2, 1))


def _counts_again(turns: np.ndarray, cells: pd.Series) -> bool:
    """Whether a column rises within each block, and falls back at the start of the next."""
    steps = np.diff(cells.to_numpy(float, na_value=np.nan))
    return bool((steps[~turns] > 0).all() and (steps[turns] < 0).all())


def _jump(turns: np.ndarray, cells: pd.Series) -> float:
    """How many times further values move where the label changes than where it stays."""
    steps = np.abs(np.diff(cells.to_numpy(float, na_value=np.nan)))
    across, within = (steps[rows & np.isfinite(steps)] for rows in (turns, ~turns))
    if min(len(across), len(within)) < 10 or not within.any():
        return 0
    return float(np.median(across) / within.mean())
