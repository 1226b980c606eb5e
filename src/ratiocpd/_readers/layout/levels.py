"""Names that take several rows, or a comment each."""

import re
from collections.abc import Sequence
from itertools import accumulate

from ratiocpd._readers.layout.header import is_units
from ratiocpd._readers.layout.names import is_time
from ratiocpd._readers.layout.shape import Row, Shape, is_aside


def name_rows(above: Sequence[Row], at: int, shape: Shape) -> range:
    """The rows that the names take, if the one `at` does not tell the columns apart alone."""

    def is_level(i: int) -> bool:
        row = above[i]
        is_wide = len(row) >= shape.width and any(row[1:]) and not is_aside(row)
        return i >= 0 and is_wide and not row[0].endswith(":")

    # pandas writes the name of its index in a row of its own, below two or more levels.
    last = len(above) - 1
    row = above[last]
    is_index = len(row) == shape.width and row[0] and not row[-1] and not is_units(row[:1])
    if is_index and not any(row[i] for i in shape.values[1:]) and last > 1:
        first = last
        while first and is_level(first - 1) and all(above[first - 1][shape.values[-1] :][:1]):
            first -= 1
        if last - first > 1:
            return range(first, last + 1)
    first = at
    while first and is_level(first - 1) and not is_aside(above[at]):
        names = joined(above[first : at + 1])
        named = [names[i] for i in shape.values if 0 < i < len(names)]
        if (
            all(named)
            and len(set(named)) == len(named)
            and (names[0] or not is_time(above[first - 1][0]))
        ):
            break
        first -= 1
    return range(first, at + 1)


def joined(levels: Sequence[Row]) -> Row:
    """One name for each column, from the levels that differ between columns."""
    width = max(map(len, levels))
    *upper, lowest = (row + [""] * (width - len(row)) for row in levels)
    # A merged cell is written once, at its left end. The first column has the levels' own names.
    rows = [list(accumulate(row[1:], _or_left)) for row in upper]
    rows.append(lowest[1:])
    informative = [row for row in rows if len(set(row) - {""}) > 1] or rows[:1]
    names = [" ".join(filter(None, parts)) for parts in zip(*informative, strict=True)]
    # A column that no informative level names, such as the time, keeps what it has.
    others = [next(filter(None, parts[::-1]), "") for parts in zip(*upper, lowest, strict=True)]
    return [name or other for name, other in zip(["", *names], others, strict=True)]


def _or_left(left: str, cell: str) -> str:
    return cell or left


def listed_names(above: Sequence[Row], width: int) -> Row:
    """The names from lines such as "# Column 2: flux", if there is one for each column."""
    lines = (" ".join(row) for row in above)
    found = (
        re.match(r"(?i)[#%/ ]*(?:col(?:umn)?\.? ?)?(\d+)(?: ?[-:=.)])? +(.+)", x) for x in lines
    )
    names = {int(match[1]): match[2] for match in found if match}
    return list(names.values()) if list(names) == list(range(1, width + 1)) and width > 1 else []
