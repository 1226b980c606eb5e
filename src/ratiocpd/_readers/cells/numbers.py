"""Numbers and missing values as people write them. The patterns serve both `re` and Arrow."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ratiocpd._errors import InputError
from ratiocpd._readers.options import fix
from ratiocpd._readers.table import Table, flags, sample

_SPELLINGS = (
    "|na|n/a|n.a.|n.a|nan|-nan|+nan|nat|<na>|null|(null)|none|nil|missing|nd|n.d.|n/d|k.a.|\\n"
    "|no data|(blank)|undefined|-|--|---|\u2013|\u2014|\u2212|.|..|...|\u2026|?|*"
    "|#n/a|#na|#nv|#null!|#div/0!|#value!|#num!|#ref!|#name?"
)
MISSING = frozenset(_SPELLINGS.split("|"))
_MINUS = "-\u2212\u2013\u2010\u2011\u2012"
_SPACE = " \u00a0\u202f\u2009"
_GROUP = f"{_SPACE}'\u2019"
_CURRENCY = r"[A-Z]{0,2}[$€£¥₹₩₽₺]|USD|EUR|GBP|CHF|JPY|CAD|AUD|CNY|INR|SEK|NOK|DKK|kr\.?"
_UNIT = "[A-Za-z%‰°º℃℉µμΩ$€£¥₹₽łč][A-Za-z°µμΩ²³·/%$€łč]{0,9}[23]?"
_DIGITS = {
    ".": rf"(?:[1-9]\d{{0,2}}(?:,\d\d)*(?:[,{_GROUP}]\d{{3}})+|\d+)(?:\.\d*)?|\.\d+",
    ",": rf"(?:[1-9]\d{{0,2}}(?:[.{_GROUP}]\d{{3}})+|\d+)(?:,\d+)?|,\d+",
}


def _pattern(digits: str) -> str:
    return (
        rf"^(?P<before>\(?[{_MINUS}+]?(?:(?:{_CURRENCY})[{_SPACE}]*[{_MINUS}+(]?)?)"
        rf"(?P<digits>{digits}|[iI]nf(?:inity)?|INF)(?P<power>(?:[eEdD][{_MINUS}+]?\d+)?)"
        rf"[{_SPACE}]*(?P<unit>(?:{_UNIT})?)(?P<after>[-)]?)$"
    )


_NUMBER = {mark: _pattern(digits) for mark, digits in _DIGITS.items()}
_MATCH = {mark: re.compile(pattern, re.ASCII).match for mark, pattern in _NUMBER.items()}


def is_number(cell: str) -> bool:
    return any(match(cell) for match in _MATCH.values())


def is_missing(cell: str, extra: Sequence[str] = ()) -> bool:
    return cell.lower() in MISSING or cell in extra


def without_missing(cells: pa.Array, extra: Sequence[str]) -> pa.Array:
    """Text with null for each spelling of a missing value."""
    spellings = pa.array([*MISSING, *(word.lower() for word in extra)], cells.type)
    absent = pc.is_in(pc.ascii_lower(cells), spellings)
    return pc.if_else(absent, pa.scalar(None, cells.type), cells) if absent.true_count else cells


def proven_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark under which more of `cells` are numbers, if there is one."""
    lead = sum(bool(_MATCH["."](cell)) - bool(_MATCH[","](cell)) for cell in cells)
    return None if lead == 0 else "." if lead > 0 else ","


def decimal_mark(table: Table, column: int, elsewhere: str | None) -> str:
    """A column's decimal mark. `elsewhere` is the mark that the other columns prove."""
    cells = table.columns[column]
    if mark := proven_mark(sample(cells)):
        return mark
    marked = flags(pc.or_(pc.match_substring(cells, "."), pc.match_substring(cells, ",")))
    if not marked.any():
        return "."
    point, comma = (flags(pc.match_substring_regex(cells, _NUMBER[mark])) for mark in ".,")
    if point.sum() != comma.sum():
        return "." if point.sum() > comma.sum() else ","
    doubtful = marked & point
    if elsewhere or not doubtful.any():
        return elsewhere or "."

    # Each mark has three digits after it. Among whole numbers such as 999, that suggests a
    # thousands separator; without them the choice only scales the column.
    first = doubtful.argmax()
    mark = "," if "," in cells[first].as_py() else "."
    among_whole = (point & ~marked).any()
    cell, advice = table.cell(column, first), fix("decimal", '"." or ","')
    if mark == "." and table.delimiter != ";" and (table.delimiter == "," or not among_whole):
        return "."
    if table.delimiter == ",":
        table.notes.append(f"Took the comma of {cell} for a thousands separator. {advice}")
        return "."
    if table.delimiter == ";" and not among_whole:
        table.notes.append(f"Took the {mark!r} of {cell} for the decimal mark. {advice}")
        return mark
    raise InputError(f"The {mark!r} of {cell} may mark decimals or thousands. {advice}")


def parse_numbers(cells: pa.Array, mark: str) -> tuple[np.ndarray, np.ndarray]:
    """Floats, with NaN for nulls, and which cells hold something that is not a number."""
    if mark == "." or not pc.match_substring(cells, ".").true_count:
        with suppress(pa.ArrowInvalid):
            plain = cells if mark == "." else pc.replace_substring(cells, ",", ".")
            pc.cast(plain[:100], pa.float64())  # A cast is slow to fail on a long column.
            return as_floats(plain), np.zeros(len(cells), bool)

    parts = pc.extract_regex(cells, _NUMBER[mark])
    before, digits, power, unit, after = parts.flatten()
    good = flags(parts.is_valid())
    if good.any():
        # 5 kW among watts, or 5% among fractions, is not 5. A currency sign changes no scale.
        units = pc.replace_substring_regex(unit, f"^(?:{_CURRENCY})$", "").dictionary_encode()
        usual = pc.mode(units.indices)[0]["mode"]
        good &= flags(pc.equal(units.indices, usual))
    bracket = flags(pc.match_substring(before, "("))
    good &= bracket == flags(pc.equal(after, ")"))
    negative = bracket | flags(pc.match_substring_regex(before, f"[{_MINUS}]"))
    negative |= flags(pc.equal(after, "-"))

    digits = pc.replace_substring_regex(digits, f"[{_GROUP}{',' if mark == '.' else '.'}]", "")
    power = pc.replace_substring_regex(power, f"[{_MINUS}]", "-")
    power = pc.replace_substring(pc.ascii_lower(power), "d", "e")
    plain = pc.binary_join_element_wise(
        pc.replace_substring(digits, ",", "."), power, pa.scalar("", digits.type)
    )
    values = np.where(good, as_floats(plain), np.nan)
    return np.where(negative, -values, values), flags(cells.is_valid()) & ~good


def as_floats(cells: pa.Array) -> np.ndarray:
    return pc.cast(cells, pa.float64(), safe=False).to_numpy(zero_copy_only=False)


def without_codes(values: np.ndarray, missing: Sequence[str]) -> np.ndarray:
    """NaN for the numbers among the `missing` option, however the file spells them."""
    for word in missing:
        with suppress(ValueError):
            values = np.where(values == float(word), np.nan, values)
    return values


def not_a_number(table: Table, column: int, row: int | np.integer) -> InputError:
    return InputError(
        f"{table.cell(column, row)} is not a number like the others in its column. Correct it, or: "
        f"{fix('missing', 'that text to skip it')} {fix('columns', 'the channels to use')}"
    )
