"""A channel's fitted level. Descriptions and plots both show it."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy import ndarray

from ratiocpd._background.condition import running_sums, variance
from ratiocpd._evidence.segmentation.hypothesis import WIDE, Hypothesis
from ratiocpd._evidence.segmentation.kalman import (
    AR1,
    AR2,
    CURVE,
    DRIFT,
    SHOCK,
    WHITE,
    backwards,
    forwards,
)
from ratiocpd._kernels.outliers import tame

_MEMORIES = 45  # of its noise, below which a series is too short to have one level


class Trend(NamedTuple):
    """Each array has a value for every row.

    Attributes:
        slope: Per typical step of time, and as a rate of growth if `is_log`.
        doubts: Shape (2, T): the standard errors of the steps and bends, and 0 where there is none.
        wanders: Whether the level moves by chance, so that a segment has no one level.
    """

    level: ndarray
    slope: ndarray
    doubts: ndarray
    wanders: bool
    is_log: bool = False

    @classmethod
    def of(
        cls,
        hypothesis: Hypothesis,
        channel: int,
        spans: Sequence[tuple[int, int]],
        steps: Sequence[int],
    ) -> Self:
        """Up to a constant. It has only the shifts within these spans, and these further steps."""
        y, local = hypothesis.series.y[channel], hypothesis.series.local[channel]
        elapsed, noise, jumps = (
            hypothesis.series.elapsed,
            hypothesis.noise[channel],
            np.zeros((len(y), 2)),
        )
        for start, stop in [(0, 0), *spans]:  # widened, so that the sizes do not shrink
            jumps[start : stop + 1] = WIDE * hypothesis.jumps[channel, start : stop + 1]
        jumps[list(steps), 0] = WIDE
        errors, gains, scores = np.empty(len(y)), np.empty((len(y), 5)), np.empty((5, len(y)))
        forwards(y, local, elapsed, jumps, noise, errors, gains)
        backwards(elapsed, noise, errors, gains, scores)
        moves = (jumps.T + noise[[DRIFT, CURVE], None] * local * elapsed) * scores[:2]
        level, slope = integrated(moves[0], moves[1], elapsed)
        # Noise with a long memory is a level too.
        is_slow = noise[SHOCK] > noise[WHITE] and (1 - noise[AR1] - noise[AR2]) * len(y) < _MEMORIES
        wanders = bool(is_slow or 3 * noise[DRIFT] > noise[WHITE] + noise[SHOCK])
        return cls(level, slope, np.sqrt(np.abs(jumps.T - jumps.T**2 * scores[2::2])), wanders)

    def in_units(self, y: ndarray, values: ndarray, is_log: bool) -> "Trend":
        """This fit of the conditioned `y`, in the units of `values`, the data without seasons.

        Each stretch between two steps is moved to the mean of its data, as roots have no unit.
        """
        is_known, bounds = np.isfinite(y), np.union1d(self.doubts[0].nonzero(), [0, len(y)])
        rows = slice(None) if is_known.all() else is_known
        known = bounds - np.flatnonzero(~is_known).searchsorted(bounds)
        unit = np.abs(x := values[rows]).max() or 1.0
        for part in np.split(x := x / unit, known[1:-1]):
            tame(part[None])
        z = np.log(x) if (is_log := bool(is_log and x.min() > 0)) else x

        def means(parts: ndarray) -> ndarray:
            sums = np.diff(running_sums(parts)[known])
            return np.repeat(sums / np.diff(known).clip(1), np.diff(bounds))

        scale = (variance(z) / (variance(y[rows]) or 1.0)) ** 0.5
        level = scale * self.level
        level += means(z - level[rows])
        if self.wanders:  # then the data tell it best
            level = np.interp(np.arange(len(y)), np.flatnonzero(is_known), z)
        if not is_log:
            return Trend(
                unit * level, unit * scale * self.slope, unit * scale * self.doubts, self.wanders
            )
        level = np.exp(level)
        level *= unit * (1 + means(x / level[rows] - 1))
        return Trend(
            level, np.expm1(scale * self.slope), scale * level * self.doubts, self.wanders, True
        )


def integrated(steps: ndarray, bends: ndarray, elapsed: ndarray) -> tuple[ndarray, ndarray]:
    """The level and the slope, along the last axis."""
    slope = bends.cumsum(axis=-1)
    return np.cumsum(steps + (slope - bends) * elapsed, axis=-1), slope
