"""Which cycles a channel has."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy import ndarray

from ratiocpd._background.baseline import clipped, flattened, levelled, whitened
from ratiocpd._background.clock import Clock
from ratiocpd._background.periods import Cycle
from ratiocpd._background.profile import PRECISION, Fold
from ratiocpd._background.spectrum import likely_periods
from ratiocpd._background.tuning import tuned
from ratiocpd._background.vetting import is_steady, is_steps, slips

_EVIDENCE = 7.0  # nats for a cycle; one that was sought also pays for the search
_LEAST_SHARE = 0.01  # of the variance, for a sought cycle to matter
_MOST_SOUGHT = 4


class CycleSearch:
    """Takes cycles out of a channel one by one, so that each is judged on what the others leave.

    Attributes:
        found: The cycles so far, the shortest first.
        is_unsteady: Whether something recurs that is no season.
    """

    def __init__(self, x: ndarray, clock: Clock, changes: Sequence[int] = ()) -> None:
        self.found: list[Cycle] = []
        self.is_unsteady = False
        self._clock, self._rest = clock, flattened(x, clock.ticks, changes)
        self._is_flat = self._rest.std() <= 1e-12 * np.abs(x).max()

    def test(self, cycles: Iterable[Cycle]) -> "CycleSearch":
        """Keep those of these cycles for which there is evidence."""
        for cycle in sorted(set(cycles), key=lambda cycle: cycle.length):
            if cycle.fits(self._clock) and not self._is_flat:
                fold = Fold(cycle, self._clock)
                if self._evidence(fold) > _EVIDENCE and not slips(levelled(self._rest, fold), fold):
                    self._take(fold)
        return self

    def seek(self) -> "CycleSearch":
        """Add cycles of any length."""
        for _ in range(_MOST_SOUGHT):
            if self._is_flat or not (fold := self._next()):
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

    def _next(self) -> Fold | None:
        x, clock = self._rest, self._clock
        for period in likely_periods(x, clock):
            bar = _EVIDENCE + np.log(clock.span / period) + 1
            rough = Cycle(period)
            if not rough.fits(clock) or self._evidence(Fold(rough, clock)) < bar - _EVIDENCE / 2:
                continue
            fold = tuned(x, clock, period)
            if self._is_known(fold.cycle) or not fold.cycle.fits(clock):
                continue
            if self._evidence(fold) < bar:
                continue
            level = levelled(x, fold)
            wave = fold.read(fold.profile(fold.tamed(level)).table)
            if is_steps(level, fold) or not is_steady(level, wave, fold):
                self.is_unsteady = True
                break
            if wave.var() > _LEAST_SHARE * min(level.var(), x.var()):
                return fold
        return None

    def _evidence(self, fold: Fold) -> float:
        """Whitening first turns wander into noise, and steps into outliers."""
        x = self._rest
        return fold.evidence(clipped(whitened(x, x[fold.rows :] - x[: -fold.rows])))

    def _take(self, fold: Fold) -> None:
        self.found = sorted([*self.found, fold.cycle], key=lambda cycle: cycle.length)
        wave = fold.read(fold.profile(fold.tamed(levelled(self._rest, fold))).table)
        blur = PRECISION * wave.std() * np.random.default_rng(0).normal(size=len(wave))
        self._rest = flattened(self._rest - wave + blur, self._clock.ticks)

    def _is_known(self, cycle: Cycle) -> bool:
        """A known cycle whose size or timing varies leaves peaks beside its harmonics."""
        turns = self._clock.span / cycle.length
        known = self._clock.span / np.array([other.length for other in self.found])
        return bool(np.any(np.abs(turns - np.maximum(np.rint(turns / known), 1) * known) < 1.5))

    def _is_week(self, fold: Fold) -> bool:
        """Whether every seventh harmonic holds much of the power, as the days of a week would."""
        power = np.abs(np.fft.rfft(fold.profile(levelled(self._rest, fold)).table)) ** 2
        return bool(power[7::7].sum() > power[1:].sum() / 3)
