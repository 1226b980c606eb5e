"""The prior chance of a segmentation.

Each part is a mixture, so that it learns what the changes have in common: even gaps, one size, one
direction. That is what tells many steps from wander, which has no such habits.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ratiocpd._evidence.segmentation.spectra import P

STEP, BEND, BOTH = range(3)
KIND_WEIGHTS = np.array([1.0, P["bend"], P["both"]])
# The filter gives a size the variance that suits it best. This turns that into a prior under which
# the log of the size has a density of `_SIZE_DENSITY`.
_SIZE_DENSITY, SIZE_COST = 0.24, 0.7
_CONCENTRATIONS = (0.15, 1.0, 6.0)  # of Dirichlet's distribution: clustered, random and even gaps
_SIZE_SPREADS = (0.2, 0.45)  # of the log sizes, if they are alike


class Shift(NamedTuple):
    """A change of level or slope.

    Attributes:
        sizes: Shape (d, 2): the step and the bend in each channel, or 0.
        log_blur: The log of the number of positions that would do as well.
        evidence: The log odds for it, given the other changes.
    """

    position: int
    kind: int
    sizes: ndarray
    variances: ndarray
    log_blur: float = 0.0
    evidence: float = math.inf
    interval: tuple[int, int] = (0, 0)
    strengths: ndarray = np.ones(1)


def log_prior(shifts: Sequence[Shift], length: int) -> float:
    """Against no change, with each position summed over its blur."""
    if not shifts:
        return 0.0
    count, kinds = len(shifts), np.array([shift.kind for shift in shifts])
    total = sum(shift.log_blur + log_choice(shift) for shift in shifts)
    total += _log_gaps(np.diff([0, *(shift.position for shift in shifts), length]))
    total += _log_sequence(np.bincount(kinds, minlength=3), KIND_WEIGHTS)
    sizes = np.array([shift.sizes for shift in shifts])
    total += _log_likeness(sizes[kinds == STEP, :, STEP])
    total -= P["bendcost"] * max(np.count_nonzero(kinds) - 1, 0)
    return total - math.log(count * (count + 1))


def log_choice(shift: Shift) -> float:
    """Of its channels and sizes."""
    moved = int(np.count_nonzero(shift.variances.any(axis=1)))
    return log_subsets(len(shift.sizes))[max(moved, 1) - 1] - SIZE_COST * (1 + (shift.kind == BOTH))


from functools import cache


@cache
def log_subsets(width: int) -> ndarray:
    """Of one subset of 1, 2, ... of the channels. Few and all are the likeliest numbers."""
    counts = np.arange(1, width + 1)
    weights = 1 / counts + (counts == width)
    return np.log(weights / weights.sum()) - np.cumsum(np.log(counts[::-1] / counts))


def _log_gaps(gaps: ndarray) -> float:
    logs, length = np.log(gaps / gaps.sum()).sum(), gaps.sum()
    densities = [
        math.lgamma(len(gaps) * a) - len(gaps) * math.lgamma(a) + (a - 1) * logs
        for a in _CONCENTRATIONS
    ]
    return _log_mean(densities) - (len(gaps) - 1) * math.log(length)


def _log_likeness(sizes: ndarray) -> float:
    """How much likelier these sizes and directions are together than one by one."""
    if len(sizes) < 2:
        return 0.0
    logs, others = np.log((sizes**2).sum(axis=1) + 1e-300) / 2, len(sizes) - 1
    squares = logs.var() * len(logs)
    alike = [
        P["per"] * others - others * math.log(math.sqrt(2 * math.pi) * spread * _SIZE_DENSITY)
        - (squares / spread**2 + math.log(len(logs))) / 2
        for spread in _SIZE_SPREADS
    ]
    turns = np.count_nonzero((sizes[1:] * sizes[:-1]).sum(axis=1) < 0)
    regular = _log_sequence(np.array([turns, others - turns]), np.array([0.3, 0.3]))
    return _log_mean([-P["free"] * others, *alike]) + _log_mean([0, regular + others * math.log(2)])


def _log_sequence(counts: ndarray, weights: ndarray) -> float:
    """The chance of one sequence with these counts, under Dirichlet's prior."""
    each = sum(math.lgamma(w + n) - math.lgamma(w) for n, w in zip(counts, weights, strict=True))
    return each + math.lgamma(weights.sum()) - math.lgamma(weights.sum() + counts.sum())


def _log_mean(logs: Sequence[float]) -> float:
    return float(np.logaddexp.reduce(logs)) - math.log(len(logs))
