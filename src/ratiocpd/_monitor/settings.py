"""The settings of a monitor, checked and in one form each."""

from datetime import timedelta
from typing import Any, NamedTuple

from ratiocpd._core.errors import InputError
from ratiocpd._detection.questions.question import Wanted

Band = tuple[float, float]


class Settings(NamedTuple):
    """As one series needs them. `every` is its mean distance between false alarms."""

    every: float
    min_effect: float
    period: str | None
    silence: int | timedelta | None
    band: Band | None
    wanted: Wanted


def period_text(period: Any) -> str | None:
    if period is None:
        return None
    from ratiocpd._background.periods import as_text

    return as_text(period)


def band_of(band: Any) -> Band | None:
    if band is None:
        return None
    from ratiocpd._background.band import checked_band

    return checked_band(band)


def silence_of(silence: Any) -> int | timedelta | None:
    if silence is None or str(silence).strip().lower() in ("none", "off"):
        return None
    from ratiocpd._background.periods import amount_of

    amount, is_duration = amount_of(silence)
    if is_duration and 1e-11 < amount < timedelta.max.days:
        return timedelta(days=amount)
    if not is_duration and 1 <= amount < 1e15 and amount == int(amount):
        return int(amount)
    raise InputError(
        f"silence must be a whole number of rows, a duration such as '10min', or 'none', "
        f"not {silence!r}."
    )


def silence_text(silence: int | timedelta | None) -> int | str | None:
    return f"{silence.total_seconds():f}s" if isinstance(silence, timedelta) else silence
