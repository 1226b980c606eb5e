"""Names of several words or lines, which only their place above a column ties to it."""

import re
from itertools import takewhile
from typing import NamedTuple

from ratiocpd._readers.table import Table

_MOST_LINES = 4


class _Phrase(NamedTuple):
    start: int
    end: int
    line: int
    text: str


def name_columns(table: Table, head: list[str]) -> None:
    """Name the columns of a table between spaces after the `head` lines right above its data."""
    if not len(table.lines) or table.lines[0] > len(head):
        return
    *above, first = (line.expandtabs() for line in head[: table.lines[0]])
    cells = [match.span() for match in re.finditer(r"\S+", first)][: len(table.header)]
    worded = [line for line in above if re.search(r"[^\W_]", line)][-_MOST_LINES:]
    lines = takewhile(_are_names, (_phrases(line, i) for i, line in [*enumerate(worded)][::-1]))
    headings = _overlapping([phrase for line in lines for phrase in line])
    if not len(cells) / 2 < len(headings) <= len(cells) == len(table.header):
        return
    from scipy.optimize import linear_sum_assignment

    # Squared distances keep the headings in their order, however far they have drifted.
    middles = [min(p.start for p in parts) + max(p.end for p in parts) for parts in headings]
    distances = [[(middle - sum(cell)) ** 2 for cell in cells] for middle in middles]
    for parts, column in zip(headings, linear_sum_assignment(distances)[1], strict=True):
        table.header[column] = " ".join(p.text for p in sorted(parts, key=lambda p: p.line))
    table.notes[:] = [note for note in table.notes if not note.endswith("more names than columns.")]


def _phrases(line: str, number: int) -> list[_Phrase]:
    """The parts of a line between runs of spaces, without the mark of a comment."""
    line = re.sub(r"^\s*(?:#+|//|%(?= ))", lambda mark: " " * len(mark[0]), line)
    return [_Phrase(*m.span(), number, m[0]) for m in re.finditer(r"\S+(?: \S+)*", line)]


def _are_names(line: list[_Phrase]) -> bool:
    """Prose has no wide gaps, and a setting has a colon or an equals sign."""
    return len(line) > 1 and not any(re.search(r":(?: |$)|=|.{30}", p.text) for p in line)


def _overlapping(phrases: list[_Phrase]) -> list[list[_Phrase]]:
    headings: list[list[_Phrase]] = []
    for phrase in sorted(phrases):
        if not headings or phrase.start >= max(p.end for p in headings[-1]):
            headings.append([])
        headings[-1].append(phrase)
    return headings
