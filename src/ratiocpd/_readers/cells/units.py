"""Columns whose cells change their unit, as in 906 ms beside 1.01 s."""

import re
from collections.abc import Mapping
from functools import lru_cache
from itertools import product
from typing import NamedTuple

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
_FOOTNOTES = dict.fromkeys([*"*#†", *map("".join, product(["", *"bdefpru"], repeat=3))], 1.0)
_FAR = 2.3  # powers of ten: 1.2K follows on from 950, but beside 293 the K of 294 K is no thousand


class Unit(NamedTuple):
    """The unit in which a column's values are given.

    Attributes:
        families: The sizes of the units that go with it. There are several while it is open
            whether "m" means minutes, millions or thousandths.
        usual: An amount in this unit. Of several readings of a cell, the closest to it holds.
        has_multiples: Whether a cell such as 1.2K has come, after which none is too far off.
    """

    name: str
    families: tuple[Mapping[str, float], ...]
    usual: float = 1
    has_multiples: bool = False

    def sizes(self, units: list[str], codes: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        """For each cell, how many of this unit make its own. NaN if that is of another kind."""
        sizes = np.array([_sizes(x, units) / x[self.name] for x in self.families])[:, codes]
        if len(sizes) == 1:
            return sizes[0]
        distances = np.abs(_logs(amounts * sizes / self.usual))
        if not self.has_multiples:
            is_one_bare = np.equal(units, "")[codes] != (not self.name)
            sizes[is_one_bare & (distances > _FAR) & (sizes != 1)] = np.nan
        distances = np.where(np.isnan(sizes), np.inf, np.nan_to_num(distances))
        return sizes[distances.argmin(axis=0), np.arange(len(codes))]


def infer_unit(units: list[str], codes: np.ndarray, amounts: np.ndarray) -> Unit:
    """The first unit that goes with the commonest, so that later cells change no earlier value.

    `codes` count into `units`, and `amounts` are the numbers in front of them.
    """
    counts = np.bincount(codes, minlength=len(units))
    usual = units[counts.argmax()]
    if np.count_nonzero(counts) < 2:
        return Unit(usual, _families(usual), next(iter(amounts), 0) or 1)
    logs, readings = _logs(amounts), []
    for family in _families(usual):
        sizes = _sizes(family, units)
        scaled = logs + np.log10(sizes)[codes]
        if not _is_far_from_bare(scaled, np.equal(units, "")[codes]):
            # The values lie closest in the right family.
            known = scaled[np.isfinite(scaled)]
            readings.append(
                (counts[np.isnan(sizes)].sum(), known.std() if len(known) else 0, family)
            )
    family = min(readings, key=lambda reading: reading[:2])[2]
    return Unit(units[codes[np.isfinite(_sizes(family, units))[codes].argmax()]], (family,))


@lru_cache(256)
def _families(unit: str) -> tuple[Mapping[str, float], ...]:
    bases = [unit.removeprefix(prefix) for prefix in _PREFIXES if unit.startswith(prefix)]
    bases = [base for base in bases if re.fullmatch(_BASES, base)]
    prefixed = [{prefix + base: size for prefix, size in _PREFIXES.items()} for base in bases]
    return tuple(
        x for x in ({unit: 1.0}, _FOOTNOTES, _TIME, _COUNTS, _BYTES, *prefixed) if unit in x
    )


def _sizes(family: Mapping[str, float], units: list[str]) -> np.ndarray:
    return np.array([family.get(unit, np.nan) for unit in units])


def _logs(amounts: np.ndarray) -> np.ndarray:
    return np.log10(np.abs(np.where(np.isfinite(amounts) & (amounts != 0), amounts, np.nan)))


def _is_far_from_bare(logs: np.ndarray, is_bare: np.ndarray) -> bool:
    bare, marked = (logs[rows & np.isfinite(logs)] for rows in (is_bare, ~is_bare))
    if not (len(bare) and len(marked)):
        return False
    return bool(max(marked.min() - bare.max(), bare.min() - marked.max()) > _FAR)
