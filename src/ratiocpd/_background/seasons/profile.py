"""The waveform of one cycle, and the evidence that there is one."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy import ndarray

from ratiocpd._background.condition import dot, mean
from ratiocpd._background.order import upper_median, usual_size
from ratiocpd._background.periods import Cycle
from ratiocpd._background.seasons.fold import Fold, read
from ratiocpd._background.seasons.spectrum import Noise, noise_beside
from ratiocpd._core.clock import Clock

PRECISION = 3e-3  # of a waveform, as a share of its size
HARMONICS = 256  # that count as evidence
_LOW, _HIGH_NATS = 4, 14.0
_PLENTY = 16  # samples a phase, from which smoothing gains too little to risk its bias
_FEW_PHASES = 128


@dataclass(frozen=True, eq=False)
class Profile:
    """Values at evenly spaced phases of a cycle, from the phase `start`, and their freedom."""

    cycle: Cycle
    start: float
    table: ndarray
    freedom: float = 0.0

    def at(self, clock: Clock) -> ndarray:
        turns = self.cycle.phase(clock) - self.start
        turns -= np.floor(turns)
        turns *= len(self.table)
        return read(self.table, turns)


class Folded:
    """Values `x` by their phase in `fold`. What several tests ask of them is worked out once."""

    def __init__(self, x: ndarray, fold: Fold) -> None:
        self.x, self.fold = x, fold

    @cached_property
    def tamed(self) -> "Folded":
        """Pulled in around the median of each phase, so that one event has no echo."""
        middle = self.fold.read(self.fold.medians(self.x))
        limit = 2.5 * usual_size(self.x - middle)
        x = np.maximum(self.x, middle - limit)
        middle += limit
        return Folded(np.minimum(x, middle, out=x), self.fold)

    @cached_property
    def table(self) -> ndarray:
        """The mean at each phase."""
        return self.fold.spread_out(self._means)

    @cached_property
    def wave(self) -> ndarray:
        """The waveform at each sample."""
        return self.fold.read(self.profile().table)

    @cached_property
    def power(self) -> ndarray:
        """Of each harmonic. At uneven times, the table gives a sample beside a gap more weight."""
        if self.fold.clock.is_even:
            return self._power(self.transform)
        counts, sums = self.fold.counts, np.zeros(self.fold.size)
        sums[self.fold.filled] = counts * (self._means - dot(counts, self._means) / len(self.x))
        return np.abs(np.fft.rfft(sums)[1:]) ** 2 / len(self.x)

    @cached_property
    def transform(self) -> ndarray:
        return np.fft.rfft(self.table)

    @cached_property
    def noise(self) -> Noise:
        """Beside each harmonic."""
        fold, transform = self.fold, self.transform
        e = self.x - fold.read(np.fft.irfft(transform[: fold.harmonics + 1], fold.size))
        left = max(1 - min(fold.cycle.length, len(fold.filled)) / len(e), 0.4)
        return noise_beside(e, fold.clock, fold.cycle.length, len(transform) - 1, left)

    def noise_under(self, wave: ndarray) -> float:
        """The noise power at the frequencies that make up `wave`."""
        weights = Folded(wave, self.fold).power + 1e-300
        return float(dot(self.noise.power, weights) / weights.sum())

    def evidence(self) -> float:
        """Nats for the cycle: from its first harmonics together, or from a low one alone."""
        fold, used = self.fold, slice(min(self.fold.harmonics, HARMONICS))
        power, noise, terms = self.power[used], self.noise.power[used], self.noise.terms[used]
        nats = terms * np.log1p(power / noise / terms)  # exponential, if there is only noise
        count = np.arange(1.0, len(nats) + 1)
        # Any line lies near some high harmonic of a long cycle, so one of those is not enough.
        nats[_LOW:] = np.minimum(nats[_LOW:], _HIGH_NATS)
        excess = np.maximum(nats.cumsum() / count, 1)
        # With few cycles, harmonics share the frequencies that tell their noise.
        sharing = 1 - min(fold.cycle.length / fold.clock.span, 0.5) * (count > 1)
        # Phases that are never sampled tie the harmonics to each other.
        free = np.maximum(count * len(fold.filled) / fold.size, 1) if fold.is_whole else count
        together = sharing * free * (excess - 1 - np.log(excess)) - np.log(count)
        alone = nats - np.log(count * (count + 1))
        return float(max(together.max(), alone[:_LOW].max() - 1))

    def profile(self, least: int = 0) -> Profile:
        """The waveform around its mean: `least` harmonics or more, and phases that stick out."""
        fold, phases = self.fold, len(self.fold.filled)
        has_plenty = len(self.x) >= _PLENTY * phases and fold.size <= _FEW_PHASES
        if fold.is_whole and has_plenty and not least:
            return self._centred(self.table, phases - 1)
        fits = []
        for transform, ratio, run in self._spectra:
            kept = ratio > math.log(len(ratio)) + 2  # a lone harmonic must beat chance
            kept[: max(run, least)] = True
            fits.append(self._fit(transform, kept))
        return self._centred(*min(fits, key=lambda fit: fit[0])[1:])

    @cached_property
    def _means(self) -> ndarray:
        return self.fold.means(self.x)

    @cached_property
    def _scatter(self) -> tuple[float, ndarray]:
        """The variance within a phase, and the squared misfit from which a phase sticks out."""
        e, phases = self.x - self.fold.read(self.table), len(self._means)
        variance = dot(e, e) / max(len(e) - phases, 0.1 * len(e))
        return variance, (2 * math.log(phases) + 4) * variance / self.fold.counts

    @cached_property
    def _spectra(self) -> list[tuple[ndarray, ndarray, int]]:
        """A transform, its power over the noise, and the harmonics that Akaike's criterion keeps.

        A spike rings in every harmonic, so there is a second one without the spikes, if any.
        """
        fold, transforms, spectra = self.fold, [self.transform], []
        rough = (self._means - fold.at_nodes(np.fft.irfft(self.transform[:4], fold.size))) ** 2
        plain = rough <= np.maximum(self._scatter[1], 25 * upper_median(rough))
        if not plain.all():
            transforms.append(np.fft.rfft(fold.spread_out(self._means, plain)))
        for transform in transforms:
            ratio = self._power(transform) / self.noise.power
            gains = (np.minimum(ratio, 50) - 2).cumsum()
            best = int(gains.argmax())
            spectra.append((transform, ratio, best + 1 if gains[best] > 0 else 0))
        return spectra

    def _fit(self, transform: ndarray, kept: ndarray) -> tuple[float, ndarray, float]:
        """The cost, table and freedom of these harmonics with the phases that still stick out."""
        fold, (variance, bar), transform = self.fold, self._scatter, transform.copy()
        transform[1:] *= kept
        table = np.fft.irfft(transform, fold.size)
        misfit = self._means - fold.at_nodes(table)
        odd = (misfit**2 > bar).nonzero()[0]
        table[fold.filled[odd]] += misfit[odd]
        misfit[odd] = 0
        freedom = min(2.0 * np.count_nonzero(kept) + len(odd), len(misfit))
        return dot(fold.counts, misfit**2) + 2 * (freedom + len(odd)) * variance, table, freedom

    def _power(self, transform: ndarray) -> ndarray:
        return np.abs(transform[1:]) ** 2 * (len(self.x) / self.fold.size**2)

    def _centred(self, table: ndarray, freedom: float) -> Profile:
        fold = self.fold
        return Profile(fold.cycle, fold.start, table - mean(table[fold.filled]), freedom)
