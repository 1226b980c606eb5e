"""Which cycles a channel has."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
from numpy import ndarray

from ratiocpd._background.clock import Clock
from ratiocpd._background.periods import CUSTOMARY, Cycle
from ratiocpd._background.seasons.baseline import FEW_CYCLES, clipped, flattened, levelled, whitened
from ratiocpd._background.seasons.profile import HARMONICS, PRECISION, Fold
from ratiocpd._background.seasons.spectrum import likely_periods
from ratiocpd._background.seasons.tuning import tuned
from ratiocpd._background.seasons.vetting import is_staircase, is_steady, is_steps, slips

_EVIDENCE = 7.0  # nats for a cycle; one that was sought also pays for the search
_LEAST_SHARE = 0.01  # of the variance, for a cycle to matter
_CUSTOM = 4.0  # nats in favour of a season whose period is a customary one
_MOST_SOUGHT = 4
_MOST_ROWS = 2**16  # on which evidence is weighed


class CycleSearch:
    """Takes cycles out of a channel one by one, so that each is judged on what the others leave.

    Attributes:
        is_unsteady: Whether something recurs that is no season.
    """

    def __init__(self, x: ndarray, clock: Clock, changes: Sequence[int] = ()) -> None:
        self._variances: dict[Cycle, float] = {}
        self._x, self.is_unsteady = x, False
        self._clock, self._rest = clock, flattened(x, clock.ticks, changes)
        self._is_flat = self._rest.std() <= 1e-12 * np.abs(x).max()

    @property
    def found(self) -> list[Cycle]:
        """The cycles so far, the shortest first, less slight ones and a longer one's overtones."""
        kept = []
        for cycle, variance in self._variances.items():
            hosts = [v for other, v in self._variances.items() if _is_multiple(other, cycle)]
            if variance > _LEAST_SHARE * max([self._rest.var(), *hosts]):
                kept.append(cycle)
        return sorted(kept, key=lambda cycle: cycle.length)

    def test(self, cycles: Iterable[Cycle]) -> "CycleSearch":
        """Keep those of these cycles for which there is evidence."""
        for cycle in sorted(set(cycles), key=lambda cycle: cycle.length):
            if cycle.fits(self._clock) and not self._is_flat and self._evidence(cycle) > _EVIDENCE:
                fold = Fold(cycle, self._clock)
                if not slips(levelled(self._rest, fold), fold):
                    self._take(fold)
        return self

    def seek(self, doubt: float = 0.0, eager: bool = False) -> "CycleSearch":
        """Add cycles of any length. `doubt` is in nats, and favours changes over a few cycles."""
        for _ in range(_MOST_SOUGHT):
            if self._is_flat or not (fold := self._next(doubt, eager)):
                break
            # Without dates, a day and its week can still be known by their ratio.
            length = fold.cycle.length
            if length >= 28 and self._is_week(fold):
                self._take(Fold(Cycle(length / 7), self._clock))
                self.test([fold.cycle])
            else:
                self._take(fold)
                self.test([Cycle(length * 7)] if length >= 4 and fold.is_whole else [])
        return self

    def _next(self, doubt: float, eager: bool) -> Fold | None:
        x, clock = self._rest, self._clock
        for period in likely_periods(x, clock):
            bar = _EVIDENCE + np.log(clock.span / period) + 1
            rough = Cycle(period)
            if not rough.fits(clock) or self._evidence(rough) < bar - _EVIDENCE / 2:
                continue
            fold = tuned(x, clock, period)
            if self._is_known(fold.cycle) or not fold.cycle.fits(clock):
                continue
            if self._evidence(fold.cycle) < bar:
                continue
            level = levelled(x, fold)
            wave = fold.read(fold.profile(fold.tamed(level)).table)
            trust = _CUSTOM * (fold.cycle.length in CUSTOMARY)
            are_changes = not eager and is_steps(level, fold, doubt - trust)
            if are_changes or is_staircase(self._x, wave, fold) or not is_steady(level, wave, fold):
                self.is_unsteady = True
                break
            if wave.var() > _LEAST_SHARE * min(level.var(), x.var()):
                return fold
        return None

    def _evidence(self, cycle: Cycle) -> float:
        """Whitening first turns wander into noise, and steps into outliers."""
        x, clock = self._rest, self._clock
        if len(x) > _MOST_ROWS:  # block means keep the harmonics that count
            size = max(int(cycle.length * len(x) / clock.span / (4 * HARMONICS)), 1)
            count = min(len(x) // size, _MOST_ROWS)
            x = x[: count * size].reshape(count, size).mean(axis=1)
            clock, cycle = clock.thinned(size)[:count], Cycle(cycle.length / size, cycle.days)
        fold = Fold(cycle, clock)
        nats = fold.evidence(clipped(whitened(x, x[fold.rows :] - x[: -fold.rows])))
        if nats > _EVIDENCE / 2 and clock.span < FEW_CYCLES * cycle.length:
            # A small step is no outlier, but its differences at least have a flat spectrum.
            nats = max(nats, fold.evidence(clipped(np.diff(x, prepend=x[0]))) - 2)
        return nats

    def _take(self, fold: Fold) -> None:
        wave = fold.read(fold.profile(fold.tamed(levelled(self._rest, fold))).table)
        self._variances[fold.cycle] = float(wave.var())
        blur = PRECISION * wave.std() * np.random.default_rng(0).normal(size=len(wave))
        self._rest = flattened(self._rest - wave + blur, self._clock.ticks)

    def _is_known(self, cycle: Cycle) -> bool:
        """A known cycle whose size or timing varies leaves peaks beside its harmonics."""
        turns = self._clock.span / cycle.length
        known = self._clock.span / np.array([other.length for other in self._variances])
        return bool(np.any(np.abs(turns - np.maximum(np.rint(turns / known), 1) * known) < 1.5))

    def _is_week(self, fold: Fold) -> bool:
        """Whether every seventh harmonic holds much of the power, as the days of a week would."""
        power = np.abs(np.fft.rfft(fold.profile(levelled(self._rest, fold)).table)) ** 2
        return bool(power[7::7].sum() > power[1:].sum() / 3)


def in_most_parts(x: ndarray, clock: Clock, cycles: Sequence[Cycle]) -> list[Cycle]:
    """The cycles that two of three parts have. The whole may not, if their timing changes."""
    counts: Counter[Cycle] = Counter()
    for rows in np.array_split(np.arange(len(x)), 3) if cycles else ():
        if tried := [c for c in cycles if clock[rows].seen(c.length) > 3 * c.length]:
            counts.update(CycleSearch(x[rows], clock[rows]).test(tried).found)
    return [cycle for cycle in cycles if counts[cycle] > 1]


def _is_multiple(long: Cycle, short: Cycle) -> bool:
    times = long.length / short.length
    return times > 1.5 and abs(times - round(times)) < 1e-6
