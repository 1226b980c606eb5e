"""Words after the last column of some rows, such as "Provisional"."""

from collections.abc import Sequence

from ratiocpd._readers.layout.names import date_part, is_time, key_rank
from ratiocpd._readers.layout.spelling import kind_of
from ratiocpd._readers.options import WHITESPACE, fix


def is_remark(cells: Sequence[str], delimiter: str | None) -> bool:
    """Whether extra cells are words, and not values that a stray delimiter has pushed out."""
    kinds = [kind for kind in map(kind_of, cells) if kind != "empty"]
    # Between spaces, a sentence may have a number in it.
    decisive = kinds[:1] if delimiter == WHITESPACE else kinds
    return set(decisive) == {"text"} or "".join(cells).lower() in ("*", "?", "missing", "nodata")


def named_width(names: Sequence[str], row: Sequence[str], delimiter: str | None) -> int:
    """The width of a first row, without any remark that lies beyond the names above it."""
    kinds, end = list(map(kind_of, row)), len(names)
    if delimiter == WHITESPACE and "clock" in kinds[1:end]:  # One name may stand for date and time.
        end += not is_time(names[kinds.index("clock", 1)])
    if not (1 < end < len(row) and row[0] and is_remark(row[end:], delimiter)):
        return len(row)
    # R writes no name above its row names, so that the last name belongs to the words.
    is_labelled = delimiter in (WHITESPACE, "\t") and (row[0] in ("0", "1") or kinds[0] != "number")
    if is_labelled and len(row) == end + 1 and not is_time(names[0]):
        return len(row)
    return end if kinds[end - 1] == ("text" if names_words(names[-1]) else "number") else len(row)


def names_words(name: str) -> bool:
    """Whether a column of this name is likelier to hold words than values."""
    return key_rank(name) != 0 and not (is_time(name) or date_part(name))


def advice(delimiter: str | None) -> str:
    """What to do about a row with too many cells or too few."""
    if delimiter == WHITESPACE:
        return "Write a missing value as NA, and put text that holds spaces in quotation marks."
    return f"Correct it, or: {fix('delimiter', 'the character between the cells')}"
