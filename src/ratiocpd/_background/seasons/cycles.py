"""Which cycles a channel has."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
from numpy import ndarray

from ratiocpd._background.condition import coarsen, moves_of, variance
from ratiocpd._background.order import clipped
from ratiocpd._background.periods import CUSTOMARY, Cycle
from ratiocpd._background.seasons.baseline import (
    FEW_CYCLES,
    Levelled,
    flattened,
    whitened,
    without_steps,
)
from ratiocpd._background.seasons.fold import Fold
from ratiocpd._background.seasons.profile import HARMONICS, PRECISION, Folded
from ratiocpd._background.seasons.spectrum import likely_periods
from ratiocpd._background.seasons.tuning import tuned
from ratiocpd._background.seasons.vetting import (
    LONGEST,
    is_irregular,
    is_staircase,
    is_steady,
    is_steps,
    slips,
)
from ratiocpd._core.clock import Clock

_EVIDENCE = 7.0  # nats for a cycle; one that was sought also pays for the search
_LEAST_SHARE = 0.01  # of the variance, for a cycle to matter
_CUSTOM = 4.0  # nats in favour of a season whose period is a customary one
_MOST_SOUGHT = 4
_MOST_ROWS = 2**16  # on which evidence is weighed
_GLIMPSE = 2**14  # rows, in which a cycle with the least share has about 80 nats


class CycleSearch:
    """Takes cycles out of a channel one by one, so that each is judged on what the others leave.

    Each value of `x` is the mean of `block` rows.
    """

    def __init__(
        self, x: ndarray, clock: Clock, changes: Sequence[int] = (), block: int = 1
    ) -> None:
        self._variances: dict[Cycle, float] = {}
        self._x, self._clock, self._changes = x, clock, changes
        self._waves: ndarray | float = 0.0
        self._block, self._unsteady = block, 0.0  # the second is the length of such a cycle

    @property
    def is_unsteady(self) -> bool:
        """Whether something recurs that is no season."""
        return self._unsteady > 0

    @cached_property
    def _rest(self) -> Levelled:
        return Levelled(flattened(self._x, self._clock.ticks, self._changes))

    @cached_property
    def _is_flat(self) -> bool:
        return bool(variance(self._rest.x) ** 0.5 <= 1e-12 * np.abs(self._x).max())

    @property
    def found(self) -> list[Cycle]:
        """The cycles so far, the shortest first, less slight ones and a longer one's overtones."""
        kept = []
        for cycle, own in self._variances.items():
            hosts = [v for other, v in self._variances.items() if _is_multiple(other, cycle)]
            if own > _LEAST_SHARE * max([variance(self._rest.x), *hosts]):
                kept.append(cycle)
        return sorted(kept, key=lambda cycle: cycle.length)

    def test(self, cycles: Iterable[Cycle]) -> "CycleSearch":
        """Keep those of these cycles for which there is evidence."""
        for cycle in sorted(set(cycles), key=lambda cycle: cycle.length):
            if cycle.fits(self._clock) and not self._is_flat and self._evidence(cycle) > _EVIDENCE:
                level = self._folded(cycle)
                if not slips(level):
                    self._take(level)
        return self

    def seek(self, doubt: float = 0.0, eager: bool = False) -> "CycleSearch":
        """Add cycles of any length. `doubt` is in nats, and favours changes over a few cycles."""
        if len(self._x) > 8 * _GLIMPSE and not self._is_promising(doubt, eager):
            return self
        for _ in range(_MOST_SOUGHT):
            if self._is_flat or not (level := self._next(doubt, eager)):
                break
            # Without dates, a day and its week can still be known by their ratio.
            fold, length = level.fold, level.fold.cycle.length
            if length >= 28 and _is_week(level):
                self._take(self._folded(Cycle(length / 7)))
                self.test([fold.cycle])
            else:
                self._take(level)
                self.test([Cycle(length * 7)] if length >= 4 and fold.is_whole else [])
        return self

    def _is_promising(self, doubt: float, eager: bool) -> bool:
        """Whether a long channel is worth a search of all its rows.

        A quick cycle shows in a few stretches of it, and a slow one in its block means.
        """
        x, clock = (
            self._rest.x if self._variances else without_steps(self._x, self._changes),
            self._clock,
        )
        for start in (len(x) * sixths // 6 for sixths in (1, 3, 5)):
            rows = slice(start, start + _GLIMPSE)
            stretch = CycleSearch(x[rows], clock[rows]).seek(doubt, eager)
            if stretch.found or 0 < stretch._unsteady <= LONGEST:  # It may be steady in the whole.
                return True
        size = len(x) // (2 * _GLIMPSE)
        means = coarsen(x[None], size)[0]
        slow = CycleSearch(means, clock.thinned(size)[: len(means)], (), size).seek(doubt, eager)
        self._unsteady = 0 if slow.found else size * slow._unsteady
        return bool(slow.found)

    def _next(self, doubt: float, eager: bool) -> Folded | None:
        x, clock = self._rest.x, self._clock
        for period in likely_periods(x, clock):
            bar = _EVIDENCE + np.log(clock.span / period) + 1
            rough = Cycle(period)
            if not rough.fits(clock) or self._evidence(rough) < bar - _EVIDENCE / 2:
                continue
            level = tuned(self._rest, clock, period)
            fold = level.fold
            if self._is_known(fold.cycle) or not fold.cycle.fits(clock):
                continue
            if self._evidence(fold.cycle) < bar:
                continue
            trust = _CUSTOM * (fold.cycle.length in CUSTOMARY)
            if (
                (not eager and is_steps(level, doubt - trust, LONGEST / self._block))
                or is_staircase(self._x, level.tamed.wave, fold)
                or not is_steady(level.x, level.tamed.wave, fold)
                or (not eager and is_irregular(self._x - self._waves, level))
            ):
                self._unsteady = fold.cycle.length
                break
            if variance(level.tamed.wave) > _LEAST_SHARE * min(variance(level.x), variance(x)):
                return level
        return None

    def _evidence(self, cycle: Cycle) -> float:
        """Whitening first turns wander into noise, and steps into outliers."""
        x, clock = self._rest.x, self._clock
        if len(x) > _MOST_ROWS:  # block means keep the harmonics that count
            size = max(int(cycle.length * len(x) / clock.span / (4 * HARMONICS)), 1)
            count = min(len(x) // size, _MOST_ROWS)
            x = coarsen(x[None, : count * size], size)[0]
            clock, cycle = clock.thinned(size)[:count], Cycle(cycle.length / size, cycle.days)
        fold = Fold(cycle, clock)
        nats = Folded(clipped(whitened(x, x[fold.rows :] - x[: -fold.rows])), fold).evidence()
        if nats > _EVIDENCE / 2 and clock.span < FEW_CYCLES * cycle.length:
            # A small step is no outlier, but its differences at least have a flat spectrum.
            nats = max(nats, Folded(clipped(moves_of(x)), fold).evidence() - 2)
        return nats

    def _folded(self, cycle: Cycle) -> Folded:
        return self._rest.folded(Fold(cycle, self._clock))

    def _take(self, level: Folded) -> None:
        wave = level.tamed.wave
        self._waves = self._waves + wave
        size = self._variances[level.fold.cycle] = variance(wave)
        blur = np.random.default_rng(0).normal(0, PRECISION * size**0.5, len(wave))
        self._rest = Levelled(flattened(self._rest.x - wave + blur, self._clock.ticks))

    def _is_known(self, cycle: Cycle) -> bool:
        """A known cycle whose size or timing varies leaves peaks beside its harmonics."""
        turns = self._clock.span / cycle.length
        known = self._clock.span / np.array([other.length for other in self._variances])
        return bool(np.any(np.abs(turns - np.maximum(np.rint(turns / known), 1) * known) < 1.5))


def found_among(x: ndarray, clock: Clock, cycles: Sequence[Cycle]) -> list[Cycle]:
    """Those of these cycles for which there is evidence."""
    return CycleSearch(x, clock).test(cycles).found if cycles else []


def in_most_parts(x: ndarray, clock: Clock, cycles: Sequence[Cycle]) -> list[Cycle]:
    """The cycles that two of three parts have. The whole may not, if their timing changes."""
    counts: Counter[Cycle] = Counter()
    for rows in np.array_split(np.arange(len(x)), 3) if cycles else ():
        part = clock[rows]
        tried = [cycle for cycle in cycles if part.seen(cycle.length) > 3 * cycle.length]
        counts.update(found_among(x[rows], part, tried))
    return [cycle for cycle in cycles if counts[cycle] > 1]


def _is_week(level: Folded) -> bool:
    """Whether every seventh harmonic holds much of the power, as the days of a week would."""
    power = np.abs(np.fft.rfft(level.profile().table)) ** 2
    return bool(power[7::7].sum() > power[1:].sum() / 3)


def _is_multiple(long: Cycle, short: Cycle) -> bool:
    times = long.length / short.length
    return times > 1.5 and abs(times - round(times)) < 1e-6
