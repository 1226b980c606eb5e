"""The stages of `detect`: the seasons and the levels in the light of each other, then the rest."""

import math
from collections.abc import Callable
from functools import cache
from itertools import count, pairwise
from typing import Any, NamedTuple

import numpy as np

from ratiocpd._background.background import fit_background
from ratiocpd._background.fitted import Fitted
from ratiocpd._background.prepared import Prepared
from ratiocpd._core.errors import InputError
from ratiocpd._detection.chain import Chain, Found
from ratiocpd._detection.proposals import peaks
from ratiocpd._detection.search import Search
from ratiocpd._evidence.kinds.frozen import frozen
from ratiocpd._evidence.kinds.level import Levels
from ratiocpd._evidence.protocol import Evidence, Span
from ratiocpd._evidence.registry import needs_steps, tests_of
from ratiocpd._evidence.segmentation.blocks import Options
from ratiocpd._evidence.segmentation.trend import Trend
from ratiocpd._evidence.subset import Subset, complete_parts
from ratiocpd.models._base import Model

NOISES = ("auto", "independent")
_NEW_NOISE = 8.0  # nats with which a change of another kind parts two noises
_KNOWN = 3.0  # nats with which a step is taken out before the seasons are fitted again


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
    noise: str = "auto"
    newest: bool = False

    @property
    def is_white(self) -> bool:
        return self.noise == "independent"

    @property
    def seasons(self) -> Any:
        return "none" if self.is_white and self.period is None else self.period


class Analysis:
    """The fits of one series. Unlike a `Search`, it can be pickled."""

    def __init__(self, fitted: Fitted, settings: Settings) -> None:
        values, clock, period = fitted.values, fitted.clock, settings.seasons
        self._window, self._min_size = settings.window, settings.min_size
        self._is_whole = not (settings.window or settings.model)
        options = Options(settings.is_white, settings.window, settings.n_changes or 1)
        cells, self._frozen_ends = frozen(values)
        if self._frozen_ends:
            values = np.where(cells, np.nan, values)
            background = fit_background(values, clock, period, (), fitted.background)
            fitted = Fitted(fitted.values, clock, background, (), cells)
        levels = Levels(fitted.residual, clock.ticks, options)
        # Steps distort a season, and large ones hide it.
        if steps := tuple(sorted(at for at, t in levels.found.items() if t.evidence > _KNOWN)):
            background = fit_background(values, clock, period, steps, fitted.background)
            if background:
                fitted = Fitted(fitted.values, clock, background, steps, fitted.frozen)
                levels = Levels(fitted.residual, clock.ticks, options)
        self.fitted, self.levels = fitted, levels

    def search(self) -> Search:
        fitted, rest = self.fitted, self.levels.rest
        tests: list[Evidence] = [self.levels.test, *self._frozen_ends]
        waves = fitted.background.waves(fitted.values, fitted.clock)
        parts = complete_parts(np.isfinite(rest.T))
        for rows, channels, kinds in parts:
            own = {i: waves[c].of(rows) for i, c in enumerate(channels.tolist()) if c in waves}
            is_all = (len(rows), len(channels)) == rest.shape
            cells, ticks = ... if is_all else np.ix_(rows, channels), fitted.clock.ticks[rows]
            series = with_steps = Prepared(rest[cells], ticks, own)
            moved = [i for i, c in enumerate(channels.tolist()) if c in self.levels.explained]
            if moved and needs_steps(len(rows), len(channels)):
                with_steps = series.replaced(fitted.residual[cells], moved)
            for test in tests_of(series, with_steps, self._is_whole, kinds):
                tests.append(test if is_all else Subset(test, rows, channels, math.log(len(parts))))
        return Search(tests, len(rest), self._min_size, self._window)

    def trend(self, channel: int, positions: list[int]) -> Trend:
        """The channel's level, with the changes at these positions."""
        fitted, y = self.fitted, self.levels.y[channel]
        fit, values = self.levels.trend(channel, positions), fitted.adjusted[:, channel]
        trend = fit.in_units(y, values, fitted.background.is_log(channel))
        if fitted.frozen is not None:
            rows = fitted.frozen[:, channel]
            trend.level[rows], trend.slope[rows] = values[rows], 0
        return trend


def ranked(analysis: Analysis, settings: Settings) -> tuple[Search, Chain]:
    """Every change that has any evidence."""
    n_jobs, parts = settings.n_jobs, count(1)

    def progress(share: float) -> None:
        settings.progress(0.3 + 0.69 * share)

    search = analysis.search()
    if settings.model:
        x = np.nan_to_num(analysis.levels.y)
        candidates = peaks(x, settings.model, settings.window, settings.seed, n_jobs, progress)
        chain = search.chain(candidates)
    else:
        chain = search.rank(lambda: progress(next(parts) / (len(search.tests) + 1)))
    levels, found = analysis.levels, chain.changes
    # The first test is that of the levels.
    if levels.confirm_between([c.position for c in found if c.test and c.evidence > _NEW_NOISE]):
        search = search.with_first(levels.test)
        chain = search.chain(change.position for change in found)
    return search, chain


def strongest(search: Search, chain: Chain, wanted: int) -> list[Found]:
    """So many changes, with the best splits that are left, however weak."""

    @cache
    def best(start: int, stop: int) -> Found:
        at = search.hint(start, stop, -math.inf)
        near = at.position if at.evidence > -math.inf else (start + stop) // 2
        return search.between(Span(start, near, stop))

    chain.cut(math.inf, wanted)
    found = chain.changes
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
