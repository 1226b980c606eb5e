"""The prior chance of a segmentation.

Each part is a mixture, so that it learns what the shifts have in common: even gaps, one size, one
direction. That is what tells many steps from wander, which has no such habits.
"""

import math
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ratiocpd._background.condition import variance
from ratiocpd._evidence.segmentation.channels import Channels

STEP, BEND, BOTH = range(3)
KIND_WEIGHTS = np.array([1.0, 0.4, 0.1])
# The filter gives a size the variance that suits it best. This cost turns that into a prior under
# which the log of the size has the given density.
SIZE_COST, _SIZE_DENSITY = 0.7, 0.24
_CONCENTRATIONS = (0.15, 1.0, 6.0)  # of Dirichlet's distribution: clustered, random and even gaps
_SIZE_SPREADS = (0.2, 0.45)  # of the log sizes, if they are alike
_ALIKE_GAIN = 0.7  # nats for each such step, as one hypothesis stands for many that are near it
_BEND_COSTS = 0.6, 4.5  # nats, in white noise and in wander
_FEW = 3  # shifts
_LINE_COST, _FAINT_LINE_COST = 3.3, 2.5


class Shift(NamedTuple):
    """A change of level or slope before the row `position`.

    Attributes:
        sizes: Shape (d, 2): the step and the bend in each channel, or 0.
        variances: Those of the priors of the sizes.
        log_blur: The log of the number of positions that would do as well.
        evidence: The log odds for it, given the other shifts.
        strengths: Each channel's log likelihood ratio, or 0 if it does not take part.
    """

    position: int
    kind: int
    sizes: ndarray
    variances: ndarray
    log_blur: float = 0.0
    evidence: float = 0.0
    interval: tuple[int, int] = (0, 0)
    strengths: ndarray = np.ones(1)

    @property
    def channels(self) -> list[int]:
        return self.strengths.nonzero()[0].tolist()

    @property
    def square(self) -> float:
        return np.vdot(self.sizes, self.sizes)

    def undoes(self, other: "Shift") -> bool:
        """Whether the two are steps whose sum is under a quarter of their difference."""
        if not self.kind == other.kind == STEP or (shared := np.vdot(self.sizes, other.sizes)) >= 0:
            return False
        return -34 * shared > 15 * (self.square + other.square)


def log_prior(shifts: Sequence[Shift], series: Channels, slowness: float) -> float:
    """Against no shift, with each position summed over its blur."""
    if not shifts:
        return 0.0
    count, kinds = len(shifts), [shift.kind for shift in shifts]
    moved = np.array([shift.variances for shift in shifts]).any(axis=2).sum(axis=1)
    total = sum(shift.log_blur for shift in shifts) + log_subsets(len(series.y))[moved - 1].sum()
    total -= SIZE_COST * (count + kinds.count(BOTH))
    total -= math.log(count * (count + 1))
    total += _log_gaps([shift.position for shift in shifts], series.length)
    total += _log_sequence(
        [kinds.count(kind) for kind in (STEP, BEND, BOTH)], KIND_WEIGHTS.tolist()
    )
    total += _log_likeness(np.array([shift.sizes[:, 0] for shift in shifts if shift.kind == STEP]))
    total -= max(count - _FEW, 0) * series.untidiness
    return total - (count - kinds.count(STEP)) * bend_cost(series, slowness)


def further_cost(series: Channels, count: int) -> float:
    """Of one of so many shifts. Noise whose variance moves has a level that moves too."""
    return series.untidiness * (count > _FEW)


def bend_cost(series: Channels, slowness: float) -> float:
    """Enough bends follow any curve, and a long series that wanders has many curves."""
    white, wandering = _BEND_COSTS
    return (white + slowness * (wandering - white)) * min(series.length / 500, 1)


def log_sizes(moved: int, kind: int, series: Channels) -> float:
    """Of the sizes of a shift of this kind in so many channels."""
    return log_subsets(len(series.y))[moved - 1] - SIZE_COST * (1 + (kind == BOTH))


@cache
def log_subsets(width: int) -> ndarray:
    """Of one subset of 1, 2, ... of the channels. A few are likeliest, and then all."""
    counts = np.arange(1, width + 1)
    weights = counts**-1.5 + 0.1 * (counts == width)
    return np.log(weights / weights.sum()) - np.cumsum(np.log(counts[::-1] / counts))


def log_lines(variances: ndarray, series: Channels) -> ndarray:
    """Of each channel's line. One that rises by less than the noise would hide every small step."""
    if not variances.any():
        return np.zeros(len(variances))
    rise = np.sqrt(variances / series.local.mean(axis=1)) * series.elapsed.sum()
    return -(_LINE_COST + np.interp(rise, (0.7, 1.3), (_FAINT_LINE_COST, 0))) * (variances > 0)


def _log_gaps(positions: list[int], length: int) -> float:
    logs = sum(
        math.log((stop - start) / length) for start, stop in pairwise([0, *positions, length])
    )
    count = len(positions) + 1
    densities = [
        math.lgamma(count * a) - count * math.lgamma(a) + (a - 1) * logs for a in _CONCENTRATIONS
    ]
    return _log_mean(densities) - (count - 1) * math.log(length)


def _log_likeness(steps: ndarray) -> float:
    """How much likelier the sizes and directions of these steps are together than one by one."""
    if (others := len(steps) - 1) < 1:
        return 0.0
    logs = np.log(np.vecdot(steps, steps) + 1e-300) / 2
    squares = len(logs) * variance(logs)
    alike = [
        others * (_ALIKE_GAIN - math.log(math.sqrt(2 * math.pi) * spread * _SIZE_DENSITY))
        - (squares / spread**2 + math.log(len(logs))) / 2
        for spread in _SIZE_SPREADS
    ]
    turns = int(np.count_nonzero(np.vecdot(steps[1:], steps[:-1]) < 0))
    regular = _log_sequence([turns, others - turns], [0.3, 0.3])
    return _log_mean([0, *alike]) + _log_mean([0, regular + others * math.log(2)])


def _log_sequence(counts: list[int], weights: list[float]) -> float:
    """The chance of one sequence with these counts, under Dirichlet's prior."""
    each = sum(math.lgamma(w + n) - math.lgamma(w) for n, w in zip(counts, weights, strict=True))
    return each + math.lgamma(sum(weights)) - math.lgamma(sum(weights) + sum(counts))


def _log_mean(logs: Sequence[float]) -> float:
    top = max(logs)
    return top + math.log(sum(math.exp(log - top) for log in logs) / len(logs))
