"""The arguments that `detect` and `detect_groups` share, checked once."""

from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any

from ratiocpd._background.band import checked_band
from ratiocpd._background.periods import check_period
from ratiocpd._core.errors import InputError, check_choice, check_integer, check_number
from ratiocpd._core.parallel import thread_count
from ratiocpd._detection.analysis import NOISES, Settings
from ratiocpd._detection.questions.accepted import entries_of
from ratiocpd._detection.questions.question import Question, Wanted, names_of
from ratiocpd.models._loading import resolve


def checked(
    arguments: Mapping[str, Any], progress: Callable[[float], None]
) -> tuple[Settings, Question]:
    """Those of the search, and those that act before or after it."""
    given = SimpleNamespace(**arguments)
    return _settings(given, progress), _question(given)


def _settings(given: SimpleNamespace, progress: Callable[[float], None]) -> Settings:
    check_number("false_alarm", given.false_alarm, "(0, 1)")
    check_period(given.period)
    check_choice("noise", given.noise, NOISES)
    for name, least in ("window", 8), ("min_size", 1), ("n_changes", 0):
        if (value := getattr(given, name)) is not None:
            check_integer(name, value, least)
    window, min_size = given.window, given.min_size or 1
    if window and min_size > window:
        raise InputError(f"min_size={min_size} does not fit in window={window}. Lower it.")
    check_integer("seed", given.seed, least=0)
    model = None if given.model is None else resolve(given.model)
    search = given.false_alarm, window, min_size, given.n_changes, model, given.seed
    noise = given.period, given.noise, bool(given.newest)
    return Settings(*search, thread_count(given.n_jobs), progress, *noise)


def _question(given: SimpleNamespace) -> Question:
    check_number("min_effect", given.min_effect, "[0, inf)")
    if len(totals := names_of(given.total, "total")) > 1:
        raise InputError(f"total must be one column, not {given.total!r}.")
    return Question(
        checked_band(given.band),
        names_of(given.given),
        next(iter(totals), None),
        names_of(given.angle, "angle"),
        given.min_effect,
        Wanted.checked(given.direction, given.min_change),
        given.since,
        entries_of(given.accept),
        bool(given.skip_short),
    )
