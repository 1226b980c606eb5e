"""Columns whose cells change their unit, as in 906 ms beside 1.01 s."""

import re

import numpy as np

_SI = {"p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "c": -2, "": 0, "h": 2, "k": 3}
_SI |= {"K": 3, "M": 6, "G": 9, "T": 12, "P": 15}
_PREFIXES = {prefix: 10.0**power for prefix, power in _SI.items()}
_PREFIXES |= {f"{letter}i": 1024.0**power for power, letter in enumerate("KMGTP", 1)}
_BASES = "|Wh?|VA?|Ah?|var|Hz|Pa|bar|[gmlLJNΩtBb]|bits?|[Bb]ps|rps|ops|[^i].*/.+"


def _family(spellings: dict[str, float]) -> dict[str, float]:
    return {unit: size for units, size in spellings.items() for unit in units.split("|")}


_TIME = _family(
    {"ns": 1e-9, "us|µs|μs": 1e-6, "ms|msec": 1e-3, "s|sec|secs|second|seconds": 1}
    | {"m|min|mins|minute|minutes": 60, "h|hr|hrs|hour|hours": 3600, "d|day|days": 86_400}
    | {"week|weeks": 604_800}
)
_COUNTS = _family(
    {"": 1, "k|K|Tsd": 1e3, "m|M|mn|Mil|Mio|million": 1e6, "b|B|bn|Bil|Mrd|billion": 1e9}
    | {"T|tn|Tri|trillion": 1e12}
)
_BYTES = {
    prefix + end: size for prefix, size in _PREFIXES.items() for end in ("", "B") if size > 100
}
_BYTES |= _family({"B|byte|bytes|Bytes": 1})
# Marks of a provisional, estimated or revised value, or of a break in the series.
_FOOTNOTE = re.compile("[*#†]|[bdefpru]{0,3}")


def sizes(units: list[str], codes: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    """Each unit's size relative to the others, or NaN if it does not go with the commonest.

    `codes` count into `units`, and `amounts` are the numbers in front of them.
    """
    units = [unit.replace(" ", "") for unit in units]
    counts = np.bincount(codes, minlength=len(units))
    usual = units[counts.argmax()]
    if len(units) == 1:
        return np.ones(1)
    bases = [usual.removeprefix(prefix) for prefix in _PREFIXES if usual.startswith(prefix)]
    bases = [base for base in bases if re.fullmatch(_BASES, base)]
    prefixed = [{prefix + base: size for prefix, size in _PREFIXES.items()} for base in bases]
    logs = np.log10(np.abs(np.where(np.isfinite(amounts) & (amounts != 0), amounts, np.nan)))
    marks = dict.fromkeys(filter(_FOOTNOTE.fullmatch, units), 1.0)
    readings = []
    for family in ({usual: 1.0}, marks, _TIME, _COUNTS, _BYTES, *prefixed):
        found = np.array([family.get(unit, np.nan) for unit in units])
        scaled = logs + np.log10(found)[codes]
        if usual in family and not _is_far_from_bare(scaled, np.equal(units, "")[codes]):
            # "m" may be minutes, millions or thousandths. The values lie closest in the right one.
            known = scaled[np.isfinite(scaled)]
            readings.append(
                (counts[np.isnan(found)].sum(), known.std() if len(known) else 0, found)
            )
    return min(readings, key=lambda reading: reading[:2])[2]


def _is_far_from_bare(logs: np.ndarray, is_bare: np.ndarray) -> bool:
    """1.2K follows on from 950. Beside 293, the K of 294 K is no thousand."""
    bare, marked = (logs[rows & np.isfinite(logs)] for rows in (is_bare, ~is_bare))
    if not (len(bare) and len(marked)):
        return False
    return bool(max(marked.min() - bare.max(), bare.min() - marked.max()) > 2.3)
