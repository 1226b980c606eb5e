"""Numbers and missing values as people write them."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ratiocpd._core.errors import InputError
from ratiocpd._readers.cells import durations
from ratiocpd._readers.cells.units import Unit, infer_unit
from ratiocpd._readers.layout.spelling import CURRENCY, GROUP, MATCH, MINUS, MISSING, NUMBER
from ratiocpd._readers.options import fix
from ratiocpd._readers.table import Table, flags, sample


def without_missing(cells: pa.Array, extra: Sequence[str]) -> pa.Array:
    """Text with null for each spelling of a missing value."""
    spellings = pa.array([*MISSING, *(word.lower() for word in extra)], cells.type)
    absent = pc.is_in(pc.ascii_lower(cells), spellings)
    return pc.if_else(absent, pa.scalar(None, cells.type), cells) if absent.true_count else cells


def proven_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark under which more of `cells` are numbers, if there is one."""
    balance = sum(bool(MATCH["."](cell)) - bool(MATCH[","](cell)) for cell in cells)
    return None if balance == 0 else "." if balance > 0 else ","


def decimal_mark(table: Table, column: int, elsewhere: str | None) -> str:
    """A column's decimal mark. `elsewhere` is the mark that the other columns prove."""
    cells = table.columns[column]
    if mark := proven_mark(sample(cells)):
        return mark
    marked = flags(pc.or_(pc.match_substring(cells, "."), pc.match_substring(cells, ",")))
    if not marked.any():
        return "."
    point, comma = (flags(pc.match_substring_regex(cells, NUMBER[mark])) for mark in ".,")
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


class Figures(NamedTuple):
    """Cells as numbers in front of their units. A currency is no unit.

    Attributes:
        amounts: NaN for a null, and for a cell that is `wrong` as it holds something else.
        codes: Each cell's place among the `units`.
        bound: The first cell such as "<1", if there is one.
    """

    amounts: np.ndarray
    wrong: np.ndarray
    units: list[str]
    codes: np.ndarray
    bound: str = ""

    def at(self, rows: Any) -> "Figures":
        return Figures(self.amounts[rows], self.wrong[rows], self.units, self.codes[rows])

    def infer_unit(self) -> Unit:
        known = ~np.isnan(self.amounts) if len(self.units) > 1 else slice(1)
        return infer_unit(self.units, self.codes[known], self.amounts[known])

    def parse(self, unit: Unit) -> tuple[np.ndarray, np.ndarray]:
        """The values in that unit, and which cells do not fit, as 5% among fractions does not."""
        if self.units == [unit.name]:
            return self.amounts, self.wrong
        values = self.amounts * unit.sizes(self.units, self.codes, self.amounts)
        values[self.amounts == 0] = 0  # Zero is often written without a unit.
        return values, self.wrong | (np.isnan(values) & ~np.isnan(self.amounts))


def split_numbers(cells: pa.Array, mark: str) -> Figures:
    if mark == "." or not pc.match_substring(cells, ".").true_count:
        with suppress(pa.ArrowInvalid):
            plain = cells if mark == "." else pc.replace_substring(cells, ",", ".")
            pc.cast(plain[:100], pa.float64())  # A cast is slow to fail on a long column.
            none = np.zeros(len(cells), bool)
            return Figures(as_floats(plain), none, [""], np.zeros(len(cells), np.int8))

    parts = pc.extract_regex(cells, NUMBER[mark])
    if (odd := flags(cells.is_valid()) & ~flags(parts.is_valid())).any():
        spans = durations.spans_in_seconds(cells, odd, mark)
        parts = parts if spans is cells else pc.extract_regex(spans, NUMBER[mark])
    bound, before, digits, power, unit, after = parts.flatten()
    good = flags(parts.is_valid())
    bracket = flags(pc.match_substring(before, "("))
    good &= bracket == flags(pc.equal(after, ")"))
    negative = bracket | flags(pc.match_substring_regex(before, f"[{MINUS}]"))
    negative |= flags(pc.equal(after, "-"))

    digits = pc.replace_substring_regex(digits, f"[{GROUP}{',' if mark == '.' else '.'}]", "")
    power = pc.replace_substring_regex(power, f"[{MINUS}]", "-")
    power = pc.replace_substring(pc.ascii_lower(power), "d", "e")
    plain = pc.binary_join_element_wise(
        pc.replace_substring(digits, ",", "."), power, pa.scalar("", digits.type)
    )
    values = np.where(good, as_floats(plain), np.nan)
    bounded = good & flags(pc.not_equal(bound, ""))
    if bounded.any():
        values[flags(pc.match_substring_regex(bound, "[<≤]")) & ~negative] /= 2
    spelt = unit.filter(good).dictionary_encode()
    names = [re.sub(f"^(?:{CURRENCY})$| ", "", name) for name in spelt.dictionary.to_pylist()]
    distinct, codes = list(dict.fromkeys(names)) or [""], np.zeros(len(cells), np.int32)
    codes[good] = np.array([*map(distinct.index, names)], np.int32)[spelt.indices.to_numpy()]
    example = cells[int(bounded.argmax())].as_py() if bounded.any() else ""
    wrong = flags(cells.is_valid()) & ~good
    return Figures(np.where(negative, -values, values), wrong, distinct, codes, example)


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
