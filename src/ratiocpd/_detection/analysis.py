"""The background and the search, each done again in the light of the other."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import count, pairwise
from typing import Any, NamedTuple

from ratiocpd._background.background import fit_background
from ratiocpd._background.fitted import Fitted
from ratiocpd._background.prepared import Prepared
from ratiocpd._detection.chain import Chain, Found
from ratiocpd._detection.proposals import peaks
from ratiocpd._detection.search import Search
from ratiocpd._errors import InputError
from ratiocpd._evidence.protocol import Mapper, Span
from ratiocpd._evidence.registry import tests_of
from ratiocpd.models._base import Model

_KNOWN = 5.0  # nats with which a step is taken out before the seasons are fitted again


class Settings(NamedTuple):
    """The checked arguments of `detect`."""

    false_alarm: float
    window: int | None
    min_size: int
    n_changes: int | None
    model: Model | None
    seed: int
    n_jobs: int
    progress: Callable[[float], None]
    period: Any = None


def analyse(fitted: Fitted, settings: Settings) -> tuple[Fitted, Search, list[Found]]:
    """The changes that pass, with the background and the search that gave them."""
    values, clock = fitted.values, fitted.clock
    share = 0.5 if fitted.background else 0.99
    search, chain = _ranked(fitted, settings, 0, share)
    is_step = [test.name == "level" for test in search.tests]
    steps = tuple(c.position for c in chain.changes if c.evidence > _KNOWN and is_step[c.test])
    if steps:  # they distort a season, and large ones hide it
        background = fit_background(values, clock, settings.period, steps, fitted.background)
        if background:
            fitted = Fitted(values, clock, background, steps)
            search, chain = _ranked(fitted, settings, share, 0.99)
    if settings.n_changes is None:
        chain.cut(-math.log(settings.false_alarm))
        return fitted, search, chain.changes
    chain.cut(math.inf, settings.n_changes)
    return fitted, search, _topped_up(search, chain.changes, settings.n_changes)


def search_of(
    series: Prepared, window: int | None, min_size: int, whole: bool, mapper: Mapper = map
) -> Search:
    return Search(tests_of(series, whole, mapper), series.length, min_size, window)


def sees_whole(settings: Settings) -> bool:
    """Whether tests may learn from the whole series, which a window or a model rules out."""
    return not (settings.window or settings.model)


def _ranked(fitted: Fitted, settings: Settings, done: float, due: float) -> tuple[Search, Chain]:
    series, window, n_jobs = fitted.prepared(), settings.window, settings.n_jobs

    def progress(share: float) -> None:
        settings.progress(done + share * (due - done))

    with ThreadPoolExecutor(n_jobs) as pool:
        mapper, parts = pool.map if n_jobs > 1 else map, count(1)
        search = search_of(series, window, settings.min_size, sees_whole(settings), mapper)
        if settings.model:
            leads = peaks(series.x, settings.model, window, settings.seed, n_jobs, progress)
            return search, search.chain(leads)
        return search, search.rank(mapper, lambda: progress(next(parts) / (len(search.tests) + 1)))


def _topped_up(search: Search, found: list[Found], wanted: int) -> list[Found]:
    """Add the best splits that are left, however weak, until there are enough."""

    @cache
    def best(start: int, stop: int) -> Found:
        at = search.hint(start, stop, -math.inf)
        near = at.position if at.evidence > -math.inf else (start + stop) // 2
        return search.between(Span(start, near, stop))

    while len(found) < wanted:
        bounds = [0, *sorted(change.position for change in found), search.length]
        roomy = [
            (start, stop) for start, stop in pairwise(bounds) if stop - start >= 2 * search.least
        ]
        if not roomy:
            raise InputError(
                f"The series has room for only {len(found)} changes. Lower n_changes or min_size."
            )
        found.append(max(best(*ends) for ends in roomy))
    return sorted(found, key=lambda change: change.position)
