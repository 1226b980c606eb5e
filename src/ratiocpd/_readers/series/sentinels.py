"""Numbers such as -999 or 9999.9 that stand for a missing value."""

import re

import numpy as np

from ratiocpd._readers.options import Options, fix, shown
from ratiocpd._readers.table import Table

_LOW = (-99.9, -99.99, -999, -999.9, -999.99, -999.25, -9999, -9999.9, -99999, -999999)
# These are values too, at times, so they need more evidence.
_NINES = [float("9" * whole + "." + "9" * places) for whole in range(1, 10) for places in range(5)]
_RARER = (
    *(-code for code in (*_NINES, 0.99, 0.999, 6999, 7777, 8888, 32767, 32768, 2**31, 1e20, 1e30)),
    *(code for code in _NINES if code >= 99),
    *(32767, 65535, 2**31 - 1, 2**32 - 1, 1e20, 1e30, 9.96921e36),
    *(sign * code for sign in (-1, 1) for code in (3.4028235e38, 3.402823e38, 3.40282e38)),
)
_CODES = frozenset((*_LOW, *_RARER))
_MISSING = r"(?i)missing|no.?data|fill.?value|null|not available|invalid|fehl(?:wert|end)|manquant"


def blank_sentinels(
    table: Table, channels: list[int], matrix: np.ndarray, options: Options
) -> None:
    """`matrix` holds the `channels`. Codes are guessed only if the options name none."""
    declared, blanked = _declared(table.asides), np.zeros(len(matrix), bool)
    found: dict[tuple[int, float], int] = {}

    def blank(place: int, rows: slice, code: float) -> None:
        coded = matrix[rows, place] == code
        found.setdefault((channels[place], code), rows.start + int(coded.argmax()))
        matrix[rows, place][coded] = np.nan
        blanked[rows] |= coded

    whole = slice(0, len(matrix))
    for rows in [whole, *table.groups] if len(table.starts) > 1 else [whole]:
        for place, values in enumerate(matrix[rows].T):
            while (code := _sentinel(values, declared, guess=not options.missing)) is not None:
                blank(place, rows, code)
    # Alone, -1 may be a value. In just the rows where other columns have codes, it is one too.
    for place, values in enumerate(matrix.T) if blanked.any() else ():
        minus = values == -1
        if minus.sum() > 2 and blanked[minus].all() and not (values[~minus] < 0).any():
            blank(place, whole, -1)
    for (column, code), row in found.items():
        advice = "" if code in declared else " " + fix("missing", '"none" to keep it')
        table.notes.append(
            f"Took {code:.10g} in column {shown(table.names[column])} as missing, "
            f"first at {table.place(row)}.{advice}"
        )


def usual_codes(titles: list[str]) -> list[str]:
    """The declared codes that can be trusted without seeing the values."""
    return [f"{code:.10g}" for code in sorted(_declared(titles) & _CODES)]


def _declared(asides: list[str]) -> set[float]:
    """The codes in lines such as "Missing: -99". A small count there is no code."""
    lines = " ".join(line for line in asides if re.search(_MISSING, line)).replace("\u2212", "-")
    figures = re.findall(r"(?<![\w.-])-?\d+(?:[.,]\d+)?(?:[eE]\+?\d+)?(?![-/:\d])", lines)
    codes = {float(figure.replace(",", ".")) for figure in figures}
    is_zero = re.search(
        r"(?i)(?:\bas|\bby|\bwith|code|=) 0\b(?!\.)|\b0 (?:=|means|marks|ind)", lines
    )
    return {code for code in codes if code < 0 or code >= 99 or (code == 0 and is_zero)}


def _sentinel(values: np.ndarray, declared: set[float], guess: bool) -> float | None:
    """The lowest or the highest value, if it is a code."""
    for code in (np.fmin.reduce(values), np.fmax.reduce(values)):
        if code in declared or (guess and code in _CODES and _stands_apart(code, values)):
            return float(code)
    return None


def _stands_apart(code: float, values: np.ndarray) -> bool:
    rest = values[np.isfinite(values) & (values != code)]
    if not len(rest) or rest.min() < code < 0 or 0 < code < rest.max():
        return False
    is_far = rest.min() - code >= np.ptp(rest)
    if code in _LOW:
        return bool(rest.min() >= 0 or is_far)
    # A price list has few values, many of them nines.
    if len(np.unique(rest)) < 5 and abs(code) < 9999:
        return False
    if code > 0:
        return bool(code > 2 * np.abs(rest[rest > -99]).max(initial=0) and (rest > -99).any())
    is_odd = rest.min() >= 0 or (is_far and code < 2 * rest.min())
    return bool(is_odd and (code <= -99 or np.sum(values == code) > 1))
