"""The arguments of `detect` that act before or after the search, checked."""

import math
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any, NamedTuple, TypeVar

from ratiocpd._core.errors import InputError, check_choice, check_number

T = TypeVar("T")

_SIGNS = {"up": 1, "down": -1}
# These leave the values as high as they were, so they have no direction and no size in their units.
SIZELESS = "autocorrelation", "correlation", "frequency", "shape"


class LeastChange(NamedTuple):
    amount: float
    is_percent: bool

    def __str__(self) -> str:
        return f"{self.amount:.15g}{'%' * self.is_percent}"


class Wanted(NamedTuple):
    """Which changes count, by their sign and size. The sign 0 stands for both."""

    sign: int = 0
    least: LeastChange | None = None

    @classmethod
    def checked(cls, direction: Any, min_change: Any) -> "Wanted":
        if direction is not None:
            check_choice("direction", direction, [*_SIGNS, "both"])
        return cls(_SIGNS.get(direction, 0), None if min_change is None else _least(min_change))

    @property
    def direction(self) -> str | None:
        return next((word for word, sign in _SIGNS.items() if sign == self.sign), None)

    @property
    def is_choosy(self) -> bool:
        return bool(self.sign or (self.least and self.least.amount))

    def has_sign(self, step: float) -> bool:
        return not self.sign or self.sign * step > 0

    def has_size(self, step: float, base: float) -> bool:
        """A percentage is one of `base`."""
        if not (least := self.least):
            return True
        return abs(step) >= least.amount * (abs(base) / 100 if least.is_percent else 1)


class Question(NamedTuple):
    """Columns go by their names as text. `since` and `accept` are still as the user gave them."""

    band: tuple[float, float] | None = None
    given: tuple[str, ...] = ()
    total: str | None = None
    angles: tuple[str, ...] = ()
    min_effect: float = 0
    wanted: Wanted = Wanted()
    since: Any = None
    accept: Sequence[Any] = ()
    skip_short: bool = False

    @property
    def columns(self) -> tuple[str, ...]:
        """Those that it names, which must not be left out of the input."""
        return *self.given, *self.angles, *names_of(self.total)


def to_front(items: Sequence[T], index: int) -> list[T]:
    return [*items[index : index + 1], *items[:index], *items[index + 1 :]]


def names_of(columns: Any, argument: str = "given") -> tuple[str, ...]:
    is_many = isinstance(columns, Iterable) and not isinstance(columns, str)
    many = list(columns) if is_many else [] if columns is None else [columns]
    is_data = hasattr(columns, "columns") or hasattr(columns, "iloc")
    if is_data or (is_many and not all(isinstance(name, str | Integral | tuple) for name in many)):
        raise InputError(f"{argument} takes names. To use other values, add them to x as a column.")
    return tuple(dict.fromkeys(map(str, many)))


def _least(min_change: Any) -> LeastChange:
    if isinstance(min_change, Real):
        check_number("min_change", min_change, "[0, inf)")
    text = str(min_change).strip()
    try:
        amount = float(text.removesuffix("%"))
    except ValueError:
        amount = math.nan
    if not 0 <= amount < math.inf:
        raise InputError(
            "min_change must be a percentage such as '5%', or a number in the units of the data, "
            f"not {min_change!r}."
        )
    return LeastChange(amount, text.endswith("%"))
