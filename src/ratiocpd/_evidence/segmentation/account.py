"""An account of a whole series: its changes, a line, and its noise. It knows its own likelihood."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ratiocpd._evidence.loops import compiled
from ratiocpd._evidence.segmentation.channels import Channels
from ratiocpd._evidence.segmentation.kalman import *
from ratiocpd._evidence.segmentation.partition import partitions
from ratiocpd._evidence.segmentation.prior import Shift
from ratiocpd._evidence.segmentation.spectra import Fit, refitted, spectra, P

# Student's t for the prediction errors: degrees of freedom, and the squared scale at which errors
# that are clipped at `_CLIP` have a variance of 1.
_TAILS = (math.inf, 3.0, 2.4, 2.0, 1.7)
_TAIL_PRIOR = np.log([0.5, 0.15, 0.15, 0.1, 0.1])
_CLIP = 5.0
_SLOW = 40
_LINE_COST = -P["line"]


class Smoothed(NamedTuple):
    """One channel's level up to a constant, its slope, and the standard error of each step."""

    level: ndarray
    slope: ndarray
    doubt: ndarray
    wanders: bool


class Account:
    """`likelihood` has each channel's log marginal likelihood, as of the last `fit`."""

    def __init__(
        self, series: Channels, shifts: Sequence[Shift], is_white: bool, like: "Account | None" = None
    ) -> None:
        width = len(series.y)
        self.series, self.is_white, self.shifts = series, is_white, list(shifts)
        self.lines = like.lines.copy() if like else np.zeros(width)  # the variances of first slopes
        self._fit = like._fit if like else Fit(np.zeros(width, int), np.ones(width), np.zeros(width))
        self.tails = like.tails.copy() if like else np.zeros(width, int)
        self.likelihood = np.zeros(width)
        self._jumps = np.zeros((*series.y.shape, 2))
        self._jumps[:, 0, 1] = self.lines
        for shift in shifts:
            self.put(shift)
        self._use(self._fit)

    def put(self, shift: Shift) -> None:
        self._jumps[:, shift.position] = shift.variances

    def take(self, shift: Shift) -> None:
        self._jumps[:, shift.position] = 0

    @property
    def is_sloping(self) -> bool:
        return bool(self.lines.any() or any(shift.kind for shift in self.shifts))

    def set_lines(self, variances: ndarray) -> None:
        self._jumps[:, 0, 1] = self.lines = variances

    def fit(self, rounds: int = 3) -> None:
        """Fit the noise to what the changes leave."""
        errors, logs = self.filtered(0, self.series.length)[:2]
        for _ in range(rounds):
            old = self._fit
            self._use(refitted(_clipped(errors), old, 1 if self.is_white else None))
            errors, logs = self.filtered(0, self.series.length)[:2]
            if (self._fit.spectrum == old.spectrum).all():
                break
        counts = np.maximum(np.isfinite(errors).sum(axis=1), 1)
        factors = np.nansum(_clipped(errors) ** 2, axis=1) / counts
        factors = np.where(self._is_rounded(), 1, factors.clip(0.25, 4))
        errors /= np.sqrt(factors)[:, None]
        densities = _TAIL_PRIOR + [[log_density(e, tail) for tail in _TAILS] for e in errors]
        self.tails = densities.argmax(axis=1)
        self.likelihood = np.logaddexp.reduce(densities, axis=1) + self._fit.log_share
        self.likelihood -= (logs + counts * np.log(factors)) / 2 + _LINE_COST * (self.lines > 0)
        rise = np.sqrt(self.lines / self.series.local.mean(axis=1)) * self.series.elapsed.sum()
        self.likelihood -= P["faintline"] * np.clip(1.3 - rise, 0, 0.6) / 0.6 * (self.lines > 0)
        self._use(self._fit._replace(variance=self._fit.variance * factors))

    def _is_rounded(self):
        return self._fit.variance * self.series.local.min(axis=1) * spectra().power[self._fit.spectrum, -1] < self.series.rounding

    def filtered(
        self, start: int, stop: int, slopes: ndarray | None = None, channels=None
    ) -> tuple[ndarray, ndarray, ndarray]:
        """The errors, their summed log variances and the gains, of these rows by themselves.

        `slopes` has the variance of each channel's slope at `start`.
        """
        y, local, elapsed, _, _ = self.series
        errors, gains = np.empty((len(y), stop - start)), np.empty((len(y), stop - start, 5))
        logs, rows, first = np.zeros(len(y)), slice(start, stop), self._jumps[:, start].copy()
        if start:
            self._jumps[:, start, 0], self._jumps[:, start, 1] = 0, slopes
        for i in range(len(y)) if channels is None else channels:
            given = y[i, rows], local[i, rows], elapsed[rows], self._jumps[i, rows], self.noise[i]
            logs[i] = forwards(*given, errors[i], gains[i])
        self._jumps[:, start] = first
        return errors, logs, gains

    def scores(self, start: int, errors: ndarray, gains: ndarray) -> ndarray:
        """Shape (d, 5, rows): see `backwards`."""
        scores = np.empty((len(errors), 5, errors.shape[1]))
        elapsed = self.series.elapsed[start:]
        for parts in zip(self.noise, errors, gains, scores, strict=True):
            backwards(elapsed, *parts)
        return scores

    def log_densities(self, errors: ndarray, logs: ndarray, channels) -> ndarray:
        result = np.zeros(len(logs))
        for i in channels:
            result[i] = log_density(errors[i], _TAILS[self.tails[i]]) - logs[i] / 2
        return result

    def shifted(self) -> ndarray:
        """Shape (d, T): the sum of the shifts and the lines."""
        errors, _, gains = self.filtered(0, self.series.length)
        sizes = self._jumps.swapaxes(1, 2) * self.scores(0, errors, gains)[:, :2]
        return _integrated(sizes[:, 0], sizes[:, 1], self.series.elapsed)[0]

    def smoothed(
        self, channel: int, spans: Sequence[tuple[int, int]], steps: Sequence[int]
    ) -> Smoothed:
        """With only the shifts within these spans, and with free steps at these further rows."""
        y, local, elapsed, noise = self.series.y[channel], self.series.local[channel], self.series.elapsed, self.noise[channel]
        jumps = np.zeros((len(y), 2))
        for start, stop in [(0, 0), *spans]:
            # A wider prior does not shrink the sizes.
            jumps[start : stop + 1] = 100 * self._jumps[channel, start : stop + 1]
        jumps[list(steps), 0] = 100
        errors, gains, scores = np.empty(len(y)), np.empty((len(y), 5)), np.empty((5, len(y)))
        forwards(y, local, elapsed, jumps, noise, errors, gains)
        backwards(elapsed, noise, errors, gains, scores)
        doubt = np.sqrt(np.abs(jumps[:, 0] - jumps[:, 0] ** 2 * scores[2]))
        variances = jumps.T + noise[[DRIFT, CURVE], None] * local * elapsed
        level, slope = _integrated(*(variances * scores[:2]), elapsed)
        if is_slow := noise[ARMA_VARIANCE] * _SLOW > noise[SHOCK] * len(y) > 0:
            # Noise with so long a memory is a level too. Only the white part is taken out.
            level, known = y + noise[WHITE] * local * np.diff(scores[0], append=0), np.isfinite(y)
            level = np.interp(np.arange(len(y)), np.flatnonzero(known), level[known])
        return Smoothed(level, slope, doubt, bool(is_slow or noise[DRIFT] > noise[WHITE] + noise[SHOCK]))

    def explanation(self) -> str:
        """What this account takes a plainly moving level for, or "" if no level moves."""
        if not self.lines.any() and not self._fit.spectrum.any():
            return ""
        known = np.isfinite(self.series.y)
        y, weights = np.where(known, self.series.y, 0), known / self.series.local
        penalty = len(y) + 4 * math.log(known.size)
        if not len(next(partitions(y, weights, [penalty], 3))):
            return ""
        is_line = self.lines.any() and not self.noise[:, [DRIFT, CURVE]].any()
        return "a straight line" if is_line else "drift"

    def _use(self, fit: Fit) -> None:
        self._fit = fit._replace(variance=np.maximum(fit.variance, 1e-12))
        self.noise = spectra().noise[fit.spectrum]
        self.noise[:, [0, 1, 5, 6, 7]] *= self._fit.variance[:, None]
        self.noise[:, ROUNDING] = self.series.rounding


def _integrated(steps: ndarray, bends: ndarray, elapsed: ndarray) -> tuple[ndarray, ndarray]:
    """The level and the slope, along the last axis."""
    slope = bends.cumsum(axis=-1)
    return np.cumsum(steps + (slope - bends) * elapsed, axis=-1), slope


def _clipped(errors: ndarray) -> ndarray:
    errors = errors.copy()
    for row in errors:
        _clip(row)
    return errors


@compiled
def _clip(errors: ndarray) -> None:
    """At `_CLIP` times the root mean square of what is left."""
    limit, earlier = math.inf, math.nan
    while not limit > 0.95 * earlier or limit == math.inf:
        squares, count = 1e-300, 1e-9
        for e in errors:
            squares += 0.0 if math.isnan(e) else min(e * e, limit * limit)
            count += not math.isnan(e)
        limit, earlier = max(_CLIP * math.sqrt(squares / count), 1e-3), limit
    for t in range(len(errors)):
        errors[t] = limit if errors[t] > limit else -limit if errors[t] < -limit else errors[t]


@compiled
def log_density(errors: ndarray, knee: float) -> float:
    """Of the errors that are not NaN: Gaussian up to the knee, and a power law beyond it."""
    total, count = 0.0, 0
    for e in errors:
        if not math.isnan(e):
            count += 1
            size = abs(e)
            total += e * e / 2 if size <= knee else knee * knee * (0.5 + math.log(size / knee))
    tails = 0.0 if knee > 30 else 2 * math.exp(-knee * knee / 2) * knee / (knee * knee - 1)
    mass = math.sqrt(2 * math.pi) * math.erf(knee / math.sqrt(2)) + tails
    return -total - count * math.log(mass)
