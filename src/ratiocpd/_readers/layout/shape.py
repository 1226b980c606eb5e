"""What a table's data rows look like."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ratiocpd._readers.layout.dialect import is_comment
from ratiocpd._readers.layout.spelling import kind_of

Row = list[str]


class Shape(NamedTuple):
    """A usual data row: its number of cells, and which of them hold numbers or times."""

    width: int
    values: list[int]
    dates: Sequence[int] = ()
    kind: Callable[[str], str] = kind_of

    @classmethod
    def of(cls, rows: Sequence[Row], kind: Callable[[str], str] = kind_of) -> "Shape":
        kinds = [list(map(kind, row)) for row in rows if not is_aside(row)]
        kinds = [row for row in kinds if set(row) - {"text", "empty"}]
        # Later rows count for more, since a short table may have a long preamble.
        once, kinds = kinds, kinds + 2 * kinds[len(kinds) // 2 :]
        usual = Counter(map(len, kinds)).most_common(1)[0][0] if kinds else 0
        full = [row for row in kinds if len(row) == usual]
        width = _without_remarks(once, full) if full else 0
        columns = zip(*(row[:width] for row in full), strict=True)
        counts = list(map(Counter, columns))
        values = [i for i, n in enumerate(counts) if 2 * n["text"] < n.total() - n["empty"]]
        return cls(width, values, [i for i in values if 2 * counts[i]["date"] > len(kinds)], kind)

    def kinds(self, row: Row) -> list[str]:
        return [self.kind(row[i]) if i < len(row) else "empty" for i in self.values]

    def is_data(self, row: Row) -> bool:
        kinds = self.kinds(row)
        if is_aside(row) or not kinds or kinds[0] == "text":
            return False
        if self.dates and all(re.fullmatch(r"\d+[a-z]", cell) for cell in row):
            return False  # The columns' widths and types, such as 20d and 14n.
        if set(kinds) - {"text", "empty"}:
            return True
        if len(row) > 1 and set(row) <= {"", "-"}:  # A row of units, for columns without any.
            return False
        return "text" not in kinds and any(row[i] for i in self.values if i < len(row))

    def is_header(self, row: Row) -> bool:
        """Whether a row has a different name for each column of values."""
        cells = [row[i] for i in self.values if i < len(row)]
        return set(self.kinds(row)) == {"text"} and len(set(cells)) == len(cells)


def _without_remarks(kinds: list[Row], full: list[Row]) -> int:
    """The width of the `full` rows, less any words at their end that other rows do without."""
    usual = full[-1]
    for end in range(1, len(usual)):
        starts = {row[end] for row in full}
        if usual[end - 1] != "text" and starts - {"empty"} == {"text"}:
            lengths = Counter(len(row) for row in kinds if row[:end] == usual[:end])
            if lengths[end] > 1:
                return end
            are_words = all(set(row[end:]) <= {"text", "empty"} for row in full)
            if are_words and sum(n for size, n in lengths.items() if end < size < len(usual)) > 1:
                return end + 1  # Each row has some words, and they are one cell.
    return len(usual)


def is_aside(row: Row) -> bool:
    """Whether a row is blank, a comment or a ruled line."""
    text = "".join(row)
    ruled = re.fullmatch(r"[-=_+:| ]*", text) and re.search(r"---|===|___", " ".join(row))
    return not text or is_comment(row[0]) or bool(ruled and len(text) > 3)


def kind_with_truth(cell: str) -> str:
    """For a table without a number or a time, whose data can only be true and false."""
    return "number" if cell.lower() in ("true", "false") else kind_of(cell)
