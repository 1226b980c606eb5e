"""One channel around a change, and one thing found in it."""

import math
from typing import NamedTuple, Self

import numpy as np

from ratiocpd._kernels.outliers import tame

TINY = 1e-12  # beside values that are scaled to at most 1
_MOST_NOISES = 1e6  # the effect of a step without noise


class Sides(NamedTuple):
    """`y` times `unit` is the data, without outliers. `time` is 0 between the two sides."""

    y: np.ndarray
    time: np.ndarray
    at: int
    unit: float
    name: str
    rows: np.ndarray  # of the series

    @classmethod
    def of(cls, values: np.ndarray, time: np.ndarray, at: int, name: str, rows: np.ndarray) -> Self:
        unit = float(np.abs(values).max()) or 1.0
        y = np.array(values, float) / unit
        for side in (y[:at], y[at:]):
            tame(side[None])
        return cls(y, time, at, unit, spoken(name), rows)

    def split(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return values[: self.at], values[self.at :]

    def detrended(self) -> list[np.ndarray]:
        """What a straight line leaves of each side."""
        rests = []
        for y, time in zip(self.split(self.y), self.split(self.time), strict=True):
            y, time = y - y.mean(), time - time.mean()
            rests.append(y - time * (y @ time / (time @ time or 1.0)))
        return rests

    def subject(self, quantity: str) -> str:
        return f"{quantity} of {self.name}" if self.name else quantity


class Finding(NamedTuple):
    """`doubts` are the standard errors of the two numbers, and `ending` follows them."""

    kind: str
    subject: str
    before: float
    after: float
    effect: float
    doubts: tuple[float, float] = (0.0, 0.0)
    ending: str = ""
    has_numbers: bool = True
    percents: tuple[float, float] | None = None  # to be shown in place of the two numbers

    @property
    def phrase(self) -> str:
        numbers = self.percents or (self.before, self.after)
        gap, unit = abs(numbers[1] - numbers[0]), "%" if self.percents else ""
        if not (self.has_numbers and 0 < gap < math.inf):
            return f"{self.subject} changed"
        pairs = zip(numbers, (gap, gap) if self.percents else self.doubts, strict=True)
        a, b = (_rounded(float(number), gap, doubt) for number, doubt in pairs)
        verb = "rose" if numbers[1] > numbers[0] else "fell"
        return f"{self.subject} {verb} from {a}{unit} to {b}{unit}{self.ending}"


def spoken(name: str) -> str:
    """A channel's name within a phrase, where a bare number would read as a value."""
    return f"channel {name}" if name.isdecimal() else name


def in_noises(gap: float, noise: float) -> float:
    return abs(gap) / max(noise, abs(gap) / _MOST_NOISES, TINY)


def memory(y: np.ndarray) -> float:
    """The autocorrelation at lag 1, of values around 0."""
    return float(y[1:] @ y[:-1] / (y @ y + TINY**2))


def _rounded(number: float, gap: float, doubt: float) -> str:
    """Two digits of the gap show, and two of the number itself unless it may well be 0."""
    places = 1 - math.floor(math.log10(gap) + 0.3)
    if abs(number) > max(3 * doubt, TINY * gap):
        places = max(places, 1 - math.floor(math.log10(abs(number))))
    return f"{round(number, places) + 0.0:.12g}"
