"""One channel's seasons of level and of spread, on the scale that suits it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy import ndarray

from ratiocpd._background.condition import mean, runs_of, variance
from ratiocpd._background.order import upper_median, usual_size
from ratiocpd._background.periods import Cycle
from ratiocpd._background.seasons.baseline import baseline, bounds, first_baseline
from ratiocpd._background.seasons.chance import normal
from ratiocpd._background.seasons.fold import Fold
from ratiocpd._background.seasons.heights import height_effects
from ratiocpd._background.seasons.idle import Idle
from ratiocpd._background.seasons.profile import PRECISION, Folded, Profile
from ratiocpd._background.seasons.scale import Scale, blurred
from ratiocpd._core.clock import Clock

_LEAST_WINDOW = 45  # rows of the running level
_ROUNDS = 2
_BRIEF = 0.2  # of a cycle
_TRIAL = 50  # cycles, which tell cheaply whether heights vary
_STUCK = 5  # repeats of a value


@dataclass(frozen=True, eq=False)
class Season:
    """On its scale, a channel is `level + sum(waves) + noise * exp(sum(spreads))`.

    `level` and `correction` are known at `ticks`. The second widens the errors of the samples that
    were fitted to those of new ones, and evens out random heights. `cost` is in nats, and compares
    the scales.
    """

    scale: Scale
    waves: tuple[Profile, ...]
    spreads: tuple[Profile, ...]
    ticks: ndarray
    level: ndarray
    correction: ndarray
    noise: float
    gain: float  # the mean factor of the waves, on the log scale
    cost: float
    idle: Idle | None = None
    is_count: bool = False
    seed: int = 0

    @property
    def blur(self) -> float:
        """Errors finer than this would be the waveform's own, and not the data's."""
        return PRECISION * sum(float(profile.table.std()) for profile in self.waves)

    @property
    def is_exact(self) -> bool:
        return self.noise < self.blur

    @property
    def pulse(self) -> tuple[str, float] | None:
        """If the waveform only leaves a flat level briefly: "dip" or "spike", and for what share
        of the cycle."""
        if not self.waves:
            return None
        table = max((profile.table for profile in self.waves), key=np.ptp)
        away = table - upper_median(table)
        peak = away[np.abs(away).argmax()]
        is_out = away * peak > peak**2 / 4
        if not 0 < mean(is_out) <= _BRIEF or away[~is_out].std() > abs(peak) / 10:
            return None
        return "dip" if peak < 0 else "spike", mean(is_out)

    def level_at(self, clock: Clock) -> ndarray:
        """The latest level. Interpolating would turn a step in a gap into a ramp."""
        return self.level[np.maximum(np.searchsorted(self.ticks, clock.ticks, "right") - 1, 0)]

    def wave(self, clock: Clock) -> ndarray:
        return sum((profile.at(clock) for profile in self.waves), np.zeros(len(clock)))

    def spread(self, clock: Clock) -> ndarray:
        return np.exp(sum((profile.at(clock) for profile in self.spreads), np.zeros(len(clock))))

    def would_move(self, clock: Clock) -> bool:
        """Whether it is far from flat at these times."""
        if self.is_count or (self.idle and self.idle.at(clock).all()):
            return False
        return bool(
            np.ptp(self.wave(clock)) > 2 * max(self.noise, self.blur) * self.spread(clock).mean()
        )

    def stuck(self, x: ndarray, clock: Clock) -> list[slice]:
        """The runs of equal values that it would have moved, as in an outage."""
        runs = (slice(first, last + 1) for first, last in runs_of(np.diff(x) == 0, _STUCK))
        return [rows for rows in runs if self.would_move(clock[rows])]

    def random_heights(self, x: ndarray, clock: Clock) -> ndarray | None:
        """On its scale, what the chance height of each shortest cycle adds to the fitted rows.

        Heights count from the value at which the channel rests, or else from the trough.
        """
        if not self.waves or self.is_exact:
            return None
        first, scale = self.waves[0], self.scale
        trial = _TRIAL * clock.rows_in(first.cycle.length)
        if len(x) > 2 * trial and self.random_heights(x[:trial], clock[:trial]) is None:
            return None
        wave = self.wave(clock)
        y, turns = scale.forward(x) - wave, first.cycle.phase(clock) - first.start
        if not self.idle:
            rise = first.at(clock) - first.table.min()
            trough = first.table.argmin() / len(first.table)
        else:
            rise = wave + upper_median(y) - scale.forward(np.array(self.idle.value))
            trough = turns[np.argmax(np.diff(turns).clip(max=1))] + 0.5 / first.cycle.length
        rise = -np.expm1(-rise) if scale.is_log else rise
        return height_effects(y, rise, turns - trough, bool(self.idle))

    def residual(self, x: ndarray, clock: Clock, changes: Sequence[int]) -> ndarray:
        x = blurred(x, clock.ticks, self.seed) if self.is_count else x
        wave, spread = self.wave(clock), self.spread(clock)
        y = self.scale.forward(x) - wave + np.interp(clock.ticks, self.ticks, self.correction, 0, 0)
        level = self.level_at(clock)
        idle = self.idle.at(clock) if self.idle else np.zeros(len(x), bool)
        if len(changes):
            for start, stop in pairwise(bounds(changes, len(x), 1)):
                rows = start + np.flatnonzero(~idle[start:stop])
                if len(rows):
                    level[start:stop] += _shift((y - level)[rows], self.noise * spread[rows])
        e = (y - level) / spread
        if self.is_exact:
            e += self.blur * normal(clock.ticks, self.seed)
        if self.idle:
            away = self.scale.forward(x[idle]) - self.scale.forward(np.array(self.idle.value))
            e[idle] = away + max(self.noise, self.blur) * normal(clock.ticks[idle], self.seed)
        return level + e

    def adjusted(self, x: ndarray, clock: Clock) -> ndarray:
        wave = self.wave(clock)
        x = x * (self.gain * np.exp(-wave)) if self.scale.is_log else x - self.scale.size * wave
        if not self.idle:
            return x
        level = self.scale.back(self.level_at(clock))
        x = np.where(self.idle.at(clock), level * self.gain, x)
        return x + self.idle.share * (self.idle.value - x)

    def restored(self, level: ndarray, clock: Clock) -> ndarray:
        """The reverse of `adjusted`: a level in the data's units, with its seasons put back."""
        if self.idle:
            level = (level - self.idle.share * self.idle.value) / (1 - self.idle.share)
        wave = self.wave(clock)
        x = (
            level / self.gain * np.exp(wave)
            if self.scale.is_log
            else level + self.scale.size * wave
        )
        return np.where(self.idle.at(clock), self.idle.value, x) if self.idle else x

    def expected(self, clock: Clock) -> ndarray:
        """The level and its seasons, in the data's units."""
        level = self.level_at(clock)
        x = self.scale.back(level + self.wave(clock))
        return np.where(self.idle.at(clock), self.idle.value, x) if self.idle else x


def fit_season(
    x: ndarray,
    clock: Clock,
    scale: Scale,
    cycles: Sequence[Cycle],
    spread_cycles: Sequence[Cycle],
    changes: Sequence[int],
) -> tuple[Season, ndarray]:
    """Fit the level, the waves and the spread in turn. Also return the errors over their spread."""
    y, ticks = scale.forward(x), clock.ticks
    folds, spread_folds = ([Fold(c, clock) for c in group] for group in (cycles, spread_cycles))
    longest = max(fold.rows for fold in (*folds, *spread_folds))
    width = max(longest, _LEAST_WINDOW)
    level, weights = first_baseline(y, ticks, longest), np.ones(len(y))
    waves: list[Profile] = []
    spreads: list[Profile] = []
    wave, spread = np.zeros(len(y)), np.ones(len(y))
    for turn in range(_ROUNDS):
        waves, wave = _profiles(y - level, folds, waves)
        level = baseline(y - wave, ticks, weights, width, changes)
        e = y - wave - level
        if spread_folds and turn == 0:
            spreads, spread = _spreads(e, spread_folds)
            weights = spread**-2
    e /= spread
    limit = 2.5 * usual_size(e)
    z = np.clip(e, -limit, limit)
    freedom = sum(profile.freedom for profile in waves)
    leverage = min(freedom / len(y), 0.5)
    held_out = (np.sqrt((1 + leverage) / (1 - leverage)) - 1) * z
    noise = variance(z + held_out) ** 0.5
    cost = len(y) * _entropy(e) + np.log(spread).sum() - len(y) * scale.mean_log_slope(y)
    freedom += sum(profile.freedom for profile in spreads)
    cost -= len(y) * np.log(max(1 - freedom / len(y), 0.1))  # generalised cross-validation
    gain = mean(np.exp(wave)) if scale.is_log else 1.0
    parts = tuple(waves), tuple(spreads), ticks, level, held_out * spread, noise, gain, float(cost)
    return Season(scale, *parts), e


def sizes(e: ndarray) -> ndarray:
    """The log size of each error, kept away from minus infinity."""
    return np.log(np.abs(e) + 0.1 * usual_size(e) + 1e-12)


def _profiles(x: ndarray, folds: list[Fold], old: list[Profile]) -> tuple[list[Profile], ndarray]:
    """Each cycle's waveform, fitted to what the others leave, and their sum."""
    parts = [fold.read(profile.table) for fold, profile in zip(folds, old, strict=False)]
    total, profiles = sum(parts, np.zeros(len(x))), []
    for i, fold in enumerate(folds):
        total = total - (parts[i] if parts else 0)
        profiles.append(Folded(x - total, fold).tamed.profile())
        total = total + fold.read(profiles[-1].table)
    return profiles, total


def _spreads(e: ndarray, folds: list[Fold]) -> tuple[list[Profile], ndarray]:
    """The log of the mean |e|: a start that nothing throws off, then a step of Fisher scoring."""
    profiles, logs = _profiles(sizes(e), folds, [])
    z = np.abs(e) / np.exp(logs)
    z = np.minimum(z, 2.5 * usual_size(z)) + 1e-12
    profiles, logs = _profiles(logs + z / mean(z), folds, profiles)
    return profiles, np.exp(logs)


def _entropy(e: ndarray) -> float:
    """From the gaps between quantiles, so that no scale is favoured for the shape of its noise."""
    ranks = np.linspace(0, len(e) - 1, int(np.sqrt(len(e))) + 1).astype(int)
    gaps = np.diff(np.sort(e)[ranks])
    return float(np.log(np.maximum(gaps, 0.1 * upper_median(gaps)) + 1e-12).mean())


def _shift(e: ndarray, noise: ndarray) -> float:
    """The middle of `e`, if it is clearly not 0."""
    middle = upper_median(e)
    return middle if abs(middle) > 4 * np.sqrt(np.mean(noise**2) / len(e)) else 0.0
