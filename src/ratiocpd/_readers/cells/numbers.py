"""Numbers and missing values as people write them."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ratiocpd._errors import InputError
from ratiocpd._readers.cells import durations, units
from ratiocpd._readers.layout.spelling import CURRENCY, GROUP, MATCH, MINUS, MISSING, NUMBER
from ratiocpd._readers.options import fix, shown
from ratiocpd._readers.table import Table, flags, sample


def without_missing(cells: pa.Array, extra: Sequence[str]) -> pa.Array:
    """Text with null for each spelling of a missing value."""
    spellings = pa.array([*MISSING, *(word.lower() for word in extra)], cells.type)
    absent = pc.is_in(pc.ascii_lower(cells), spellings)
    return pc.if_else(absent, pa.scalar(None, cells.type), cells) if absent.true_count else cells


def proven_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark under which more of `cells` are numbers, if there is one."""
    lead = sum(bool(MATCH["."](cell)) - bool(MATCH[","](cell)) for cell in cells)
    return None if lead == 0 else "." if lead > 0 else ","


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


def parse_numbers(
    cells: pa.Array, mark: str, assumed: list[str] | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Floats, with NaN for nulls, and which cells hold something that is not a number.

    Values are in the unit of the first, so that a stream's do not depend on what comes later.
    What the user should know is added to `assumed`.
    """
    assumed = [] if assumed is None else assumed
    if mark == "." or not pc.match_substring(cells, ".").true_count:
        with suppress(pa.ArrowInvalid):
            plain = cells if mark == "." else pc.replace_substring(cells, ",", ".")
            pc.cast(plain[:100], pa.float64())  # A cast is slow to fail on a long column.
            return as_floats(plain), np.zeros(len(cells), bool)

    parts = pc.extract_regex(cells, NUMBER[mark])
    if (odd := flags(cells.is_valid()) & ~flags(parts.is_valid())).any():
        spans = durations.spans_in_seconds(cells, odd)
        if spans is not cells:
            spans = pc.replace_substring(spans, ".", mark)
            parts = pc.extract_regex(spans, NUMBER[mark])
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
    if good.any():
        values[good] = _in_first_unit(values[good], unit.filter(good), assumed)
    if (bounded := good & flags(pc.not_equal(bound, ""))).any():
        below = flags(pc.match_substring_regex(bound, "[<≤]")) & ~negative
        values[below] /= 2
        example = shown(cells[int(bounded.argmax())].as_py())
        assumed.append(f"took bounds such as {example} as the limit, halved if below it")
    return np.where(negative, -values, values), flags(cells.is_valid()) & np.isnan(values)


def _in_first_unit(amounts: np.ndarray, unit: pa.Array, assumed: list[str]) -> np.ndarray:
    """NaN for a unit of another kind, such as 5% among fractions. A currency is no unit."""
    encoded = pc.replace_substring_regex(unit, f"^(?:{CURRENCY})$", "").dictionary_encode()
    spellings, codes = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
    sizes = units.sizes(spellings, codes, amounts)
    first = int(np.isfinite(sizes).argmax())
    if np.nanmax(sizes) > np.nanmin(sizes):
        target = shown(spellings[first]) if spellings[first] else "plain numbers"
        assumed.append(f"converted the values to {target}")
    # Zero is often written without a unit.
    return np.where(amounts == 0, 0, amounts * (sizes / sizes[first])[codes])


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
