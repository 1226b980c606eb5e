"""The arguments of `detect` that act before or after the search, checked."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any, NamedTuple

from ratiocpd._core.errors import InputError, check_choice, check_number

_SIGNS = {"up": 1, "down": -1}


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


def names_of(columns: Any) -> tuple[str, ...]:
    many = columns if isinstance(columns, list | tuple) else [] if columns is None else [columns]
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
