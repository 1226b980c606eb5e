"""A hypothesis of a whole series: its shifts, its lines and its noise, with their likelihood."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy import ndarray

from ratiocpd._evidence.segmentation import spectra, tails
from ratiocpd._evidence.segmentation.channels import Channels
from ratiocpd._evidence.segmentation.kalman import ROUNDING, backwards, forwards
from ratiocpd._evidence.segmentation.prior import BEND, STEP, Shift, log_lines, log_prior
from ratiocpd._evidence.segmentation.spectra import Fit

WIDE = 100.0  # the variance of a step of unknown size; the values have a variance of 1


class Filtered(NamedTuple):
    """For each channel, what `forwards` gives for the rows from `start` on."""

    start: int
    errors: ndarray
    gains: ndarray
    log_variances: ndarray


class Hypothesis:
    """If `is_white`, the noise is independent. Otherwise it starts as that of `like`, or white.

    Attributes:
        jumps: Shape (d, T, 2): the variances that the shifts add to the level and the slope. Those
            of the slope in the first row stand for straight lines.
        likelihood: Each channel's log marginal likelihood, as of the last `fit`.
        sharpness: What `tails.sharpened` adds to that in plain wander, and NaN in other noise.
    """

    def __init__(
        self,
        series: Channels,
        shifts: Iterable[Shift] = (),
        is_white: bool = False,
        like: "Hypothesis | None" = None,
    ) -> None:
        width = len(series.y)
        self.series, self.shifts, self.is_white = series, list(shifts), is_white
        self.jumps, self.likelihood = np.zeros((width, series.length, 2)), np.zeros(width)
        self.tails, self.noise_fit = np.zeros(width, int), Fit.white(width)
        self.sharpness = np.full(width, np.nan)
        if like:
            self.tails, self.noise_fit, self.lines[:] = like.tails, like.noise_fit, like.lines
        for shift in self.shifts:
            self.put(shift)
        self._use(self.noise_fit)

    @classmethod
    def proposed(cls, series: Channels, positions: ndarray, kind: int, is_white: bool) -> Self:
        """With shifts of one kind in all channels, and with lines unless they are steps."""
        wide = np.array([[WIDE * (kind != BEND), kind != STEP]] * len(series.y))
        first = Shift(0, kind, wide, wide, strengths=np.ones(len(wide)))[1:]
        hypothesis = cls(series, (Shift(at, *first) for at in positions.tolist()), is_white)
        hypothesis.lines[:] = kind != STEP
        hypothesis._resize()
        hypothesis.fit(rounds=2)
        return hypothesis

    @property
    def lines(self) -> ndarray:
        return self.jumps[:, 0, 1]

    @property
    def log_prior(self) -> float:
        return log_prior(self.shifts, self.series, self.noise_fit.slowness.max())

    def put(self, shift: Shift) -> None:
        self.jumps[:, shift.position] = shift.variances

    def take(self, shift: Shift) -> None:
        self.jumps[:, shift.position] = 0

    def fit(self, rounds: int = 3) -> None:
        """Fit the noise to what the shifts leave."""
        filtered = self.filtered()
        for _ in range(rounds):
            old = self.noise_fit
            self._use(spectra.refitted(*tails.clipped(filtered.errors), old, self.is_white))
            filtered = self.filtered()
            if (self.noise_fit.spectrum == old.spectrum).all():
                break
        fit, (errors, counts) = self.noise_fit, tails.clipped(filtered.errors)
        # Whittle's variance is rough, so it is set again, unless rounding hides the noise.
        scales = np.minimum(np.maximum(np.vecdot(errors, errors) / counts, 0.25), 4)
        scales[fit.floor * self.series.local.min(axis=1) < self.series.rounding] = 1
        self.tails, densities = tails.fitted(errors := filtered.errors / np.sqrt(scales)[:, None])
        self.sharpness = np.full(len(errors), np.nan)
        for i in ((fit.slowness > 0.9) & ~fit.is_hidden).nonzero()[0]:
            self.sharpness[i] = tails.sharpened(errors[i]) - densities[i]
        self.likelihood = densities - (filtered.log_variances + counts * np.log(scales)) / 2
        self.likelihood += fit.log_share + log_lines(self.lines, self.series)
        self._use(fit._replace(variance=fit.variance * scales))

    def choose_lines(self) -> None:
        """Try each channel with a line if it has none, and without if it has one."""
        other = Hypothesis(self.series, self.shifts)
        other.lines[:] = np.where(self.lines, 0, WIDE**2 / self.series.elapsed.sum() ** 2)
        other._resize()
        other.fit()
        is_better = other.likelihood > self.likelihood
        if not is_better.any():
            return
        ours, theirs = (
            (a.lines, a.tails, a.likelihood, a.sharpness, *a.noise_fit) for a in (self, other)
        )
        chosen = (np.where(is_better, new, old) for old, new in zip(ours, theirs, strict=True))
        self.lines[:], self.tails, self.likelihood, self.sharpness, *fit = chosen
        self._use(Fit(*fit))

    def filtered(
        self,
        start: int = 0,
        stop: int | None = None,
        slopes: ndarray | None = None,
        channels: Sequence[int] | None = None,
    ) -> Filtered:
        """These rows by themselves. `slopes` has the variance of the slopes at a later `start`."""
        (y, local, elapsed, *_), rows = self.series, slice(start, stop)
        errors, logs = np.empty(y[:, rows].shape), np.zeros(len(y))
        gains = np.empty((*errors.shape, 5))
        for i in range(len(y)) if channels is None else channels:
            jumps = self.jumps[i, rows]
            if start and slopes is not None:
                jumps = jumps.copy()
                jumps[0, 0], jumps[0, 1] = 0, slopes[i]
            given = y[i, rows], local[i, rows], elapsed[rows], jumps, self.noise[i]
            logs[i] = forwards(*given, errors[i], gains[i])
        return Filtered(start, errors, gains, logs)

    def scores(self, filtered: Filtered) -> ndarray:
        """Shape (d, 5, rows): see `backwards`."""
        scores = np.empty((len(filtered.errors), 5, filtered.errors.shape[1]))
        elapsed = self.series.elapsed[filtered.start :]
        for i in range(len(scores)):
            backwards(elapsed, self.noise[i], filtered.errors[i], filtered.gains[i], scores[i])
        return scores

    def log_densities(self, filtered: Filtered, channels: Sequence[int]) -> ndarray:
        """Of the filtered rows of these channels, and 0 for the others."""
        result = np.zeros(len(self.tails))
        for i in channels:
            density = tails.log_density(filtered.errors[i], *tails.TAILS[self.tails[i]])
            result[i] = density - filtered.log_variances[i] / 2
        return result

    def sizes(self) -> ndarray:
        """Shape (d, T, 2): the posterior mean of each step and bend."""
        return self.jumps * self.scores(self.filtered())[:, :2].swapaxes(1, 2)

    def _resize(self) -> None:
        """Give each shift and line the variance that suits its size."""
        rows = [0, *(shift.position for shift in self.shifts)]
        sizes = self.jumps[:, rows] * self.scores(self.filtered())[:, :2, rows].swapaxes(1, 2)
        self.jumps[:, rows] = sizes**2
        own = sizes.swapaxes(0, 1)[1:]
        self.shifts = [
            shift._replace(sizes=size, variances=variance)
            for shift, size, variance in zip(self.shifts, own, own**2, strict=True)
        ]

    def _use(self, fit: Fit) -> None:
        self.noise_fit, self.noise = fit, fit.noise()
        self.noise[:, ROUNDING] = self.series.rounding
