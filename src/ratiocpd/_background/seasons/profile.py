"""The waveform of one cycle, and the evidence that there is one."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from ratiocpd._background.clock import Clock
from ratiocpd._background.periods import Cycle
from ratiocpd._background.seasons.spectrum import noise_beside

PRECISION = 3e-3  # of a waveform, as a share of its size
HARMONICS = 256  # that count as evidence
_LOW, _HIGH_NATS = 4, 14.0
_LEAST_BINS = 256  # for a period that is not whole
_PLENTY = 16  # samples a phase, from which smoothing gains too little to risk its bias


@dataclass(frozen=True, eq=False)
class Profile:
    """Values at evenly spaced phases of a cycle, from the phase `start`, and their freedom."""

    cycle: Cycle
    start: float
    table: ndarray
    freedom: float = 0.0

    def at(self, clock: Clock) -> ndarray:
        return _read(self.table, _fraction(self.cycle.phase(clock) - self.start) * len(self.table))


class Fold:
    """The samples of a clock, sorted into bins by their phase in a cycle of about `rows` rows."""

    def __init__(self, cycle: Cycle, clock: Clock) -> None:
        phase, slots = cycle.phase(clock), cycle.slots(clock)
        self.cycle, self.clock, self.start = cycle, clock, float(phase[0])
        self.is_whole = slots is not None and slots <= 8 * len(clock)
        finest = min(max(_LEAST_BINS, 4 * int(cycle.length)), len(clock) // 2)
        self.size = slots if slots and self.is_whole else max(finest, 2)
        self.place = _fraction(phase - self.start + 0.5 / self.size) * self.size - 0.5
        self.bins = np.clip(np.rint(self.place).astype(int), 0, self.size - 1)
        counts = np.bincount(self.bins, minlength=self.size)
        self.filled = np.flatnonzero(counts)
        self.counts = counts[self.filled]
        self.nodes = self.filled if self.is_whole else self._means(self.place)
        self.harmonics = max(min(int(cycle.length / 2 + 0.01), self.size // 2), 1)
        self.rows = min(clock.rows_in(cycle.length), int(0.6 * len(clock)))

    def read(self, table: ndarray) -> ndarray:
        """A table's value at each sample."""
        return table[self.bins] if self.is_whole else _read(table, self.place % self.size)

    def table(self, x: ndarray) -> ndarray:
        """The mean at each phase."""
        return self._spread_out(self._means(x))

    def tamed(self, x: ndarray) -> ndarray:
        """`x` pulled in around the median of its phase, so that one event has no echo."""
        order = np.argsort(x)
        keys = self.bins[order].astype(np.min_scalar_type(self.size))
        ordered, ends = x[order[np.argsort(keys, kind="stable")]], np.cumsum(self.counts)
        low, high = ordered[ends - self.counts // 2 - 1], ordered[ends - (self.counts + 1) // 2]
        # Of two middle values, the one nearer to 0 is less likely to be an event.
        middle = self.read(self._spread_out(np.where(-low < high, low, high)))
        limit = 2.5 * usual_size(x - middle)
        return np.clip(x, middle - limit, middle + limit)

    def lines(self, x: ndarray) -> tuple[ndarray, ndarray, ndarray, ndarray]:
        """The table's transform, and each harmonic's power, noise and count of noise terms."""
        transform = np.fft.rfft(self.table(x))
        e = x - self.read(np.fft.irfft(transform[: self.harmonics + 1], self.size))
        noise, terms = noise_beside(e, self.clock, self.cycle.length, len(transform) - 1)
        power = len(x) * np.abs(transform[1:] / self.size) ** 2
        return transform, power, noise, terms

    def noise_under(self, x: ndarray, wave: ndarray) -> float:
        """The noise power of `x` at the frequencies that make up `wave`."""
        weights = np.abs(np.fft.rfft(self.table(wave))[1:]) ** 2 + 1e-300
        return float(np.average(self.lines(x)[2], weights=weights))

    def evidence(self, x: ndarray) -> float:
        """Nats for the cycle: from its first harmonics together, or from a low one alone."""
        _, power, noise, terms = (part[: min(self.harmonics, HARMONICS)] for part in self.lines(x))
        if self.is_whole:  # phases that are never sampled tell nothing
            power = power * len(self.filled) / max(self.cycle.length, len(self.filled))
        nats = terms * np.log1p(power / noise / terms)  # exponential, if there is only noise
        count = np.arange(1, len(nats) + 1)
        # Any line lies near some high harmonic of a long cycle, so one of those is not enough.
        nats[_LOW:] = np.minimum(nats[_LOW:], _HIGH_NATS)
        mean = np.maximum(np.cumsum(nats) / count, 1)
        # With few cycles, harmonics share the frequencies that tell their noise.
        sharing = 1 - np.minimum(self.cycle.length / self.clock.span, 0.5) * (count > 1)
        together = sharing * count * (mean - 1 - np.log(mean)) - np.log(count)
        alone = nats - np.log(count * (count + 1))
        return float(max(together.max(), alone[:_LOW].max() - 1))

    def profile(self, x: ndarray, least: int = 0) -> Profile:
        """The waveform around its mean: `least` harmonics or more, and phases that stick out."""
        has_plenty = len(x) >= _PLENTY * len(self.filled) and self.size <= _LEAST_BINS / 2
        if self.is_whole and has_plenty and not least:
            table = self.table(x)
            return self._centred(table, len(self.filled) - 1)
        transform, _, noise, _ = self.lines(x)
        means, whole = self._means(x), self.table(x)
        variance = np.mean((x - self.read(whole)) ** 2) / max(1 - len(means) / len(x), 0.1)
        bar = (2 * np.log(len(means)) + 4) * variance / self.counts
        # A spike rings in every harmonic, so the waveform is also tried without its spikes.
        rough = np.abs(means - self._at_nodes(np.fft.irfft(transform[:4], self.size)))
        plain = rough**2 <= np.maximum(bar, (5 * np.sort(rough)[len(rough) // 2]) ** 2)
        transforms = [transform]
        if not plain.all():
            transforms.append(np.fft.rfft(self._spread_out(means, plain)))
        fits = []
        for transform in transforms:
            # Akaike's criterion for a run of harmonics; a lone one, or a phase, must beat chance.
            ratio = len(x) * np.abs(transform[1:] / self.size) ** 2 / noise
            run = max(int(np.argmax(np.cumsum(np.append(0, np.minimum(ratio, 50) - 2)))), least)
            kept = (np.arange(len(ratio)) < run) | (ratio > np.log(len(ratio)) + 2)
            table = np.fft.irfft(transform * np.append(True, kept), self.size)
            misfit = means - self._at_nodes(table)
            odd = misfit**2 > bar
            table[self.filled[odd]] += misfit[odd]
            freedom = min(2.0 * kept.sum() + odd.sum(), len(means))
            cost = self.counts @ (misfit**2 * ~odd) + 2 * (freedom + odd.sum()) * variance
            fits.append((cost, table, freedom))
        return self._centred(*min(fits, key=lambda fit: fit[0])[1:])

    def _at_nodes(self, table: ndarray) -> ndarray:
        return table[self.filled] if self.is_whole else _read(table, self.nodes % self.size)

    def _centred(self, table: ndarray, freedom: float) -> Profile:
        return Profile(self.cycle, self.start, table - table[self.filled].mean(), freedom)

    def _means(self, x: ndarray) -> ndarray:
        return np.bincount(self.bins, x, self.size)[self.filled] / self.counts

    def _spread_out(self, values: ndarray, used: ndarray | slice = slice(None)) -> ndarray:
        """A table from values at the filled bins, or at the `used` ones among them."""
        nodes, values = self.nodes[used], values[used]
        if self.is_whole and len(values) == self.size:
            return values
        nodes = np.concatenate([nodes[-1:] - self.size, nodes, nodes[:1] + self.size])
        values = np.concatenate([values[-1:], values, values[:1]])
        return np.interp(np.arange(self.size), nodes, values)


def usual_size(e: ndarray) -> float:
    """The 90% point of |e|, or its 99% point if nearly all are 0."""
    ranks = [int(0.9 * len(e)), int(0.99 * len(e))]
    usual, rare = np.partition(np.abs(e), ranks)[ranks]
    return float(usual if usual > 1e-9 * rare else rare)


def _fraction(x: ndarray) -> ndarray:
    return x - np.floor(x)


def _read(table: ndarray, place: ndarray) -> ndarray:
    below = place.astype(int)
    table = np.concatenate([table, table[:2]])
    return table[below] + (place - below) * np.diff(table)[below]
