"""Whether a candidate is a change, and where that began.

Either the likelihood of `detect` confirms it, or it lies far beyond all that the stream has shown.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ratiocpd._evidence.protocol import place_of
from ratiocpd._evidence.segmentation.latest import latest_change
from ratiocpd._evidence.sides import side_likelihood
from ratiocpd._monitor.candidates import Candidate
from ratiocpd._monitor.features import LAG, Kind

# In nats, beyond the log of the distance between false alarms: what a candidate needs, and what its
# likelihood ratio then needs. benchmarks/monitor.py shows the false alarms that they leave.
_MARGINS = {"level": (-1.0, -0.5), "spread": (1.0, 1.0)}
_OTHER_MARGINS = 2.0, 1.5
# Records are taken to follow a power law with this index, as those of Student's t(3) do.
_RECORD_INDEX, _RECORD_MARGIN = 3, 1.8
# Nats for each factor of e by which a stream is younger, and has yet to show its wander.
_YOUTH, _YOUNG = 2.0, 200
_AFTER_A_JUMP = 4.0  # nats that a sudden move needs within its own segment
_WILD, _TIGHT, _SUDDEN, _LOUD = 2.2, 1.5, 2.5, 2.0  # mean moves
_FRESH = 24  # samples
_SIDE, _MOST_PLACED = 256, 32  # samples, and channels


class Stretch(NamedTuple):
    """The latest samples, up to the one at which a candidate came.

    Attributes:
        levels: Of shape (d, T), without seasons or known steps.
        edges: The rows of the known changes.
        start: The row from which the current segment is used.
    """

    levels: ndarray
    ticks: ndarray
    edges: list[int]
    start: int


class Verdict(NamedTuple):
    """`shortfall` is what the evidence lacks in nats, so a change has none."""

    at: int
    channels: list[int]
    shortfall: float
    is_far: bool


class _Jump(NamedTuple):
    """The median and the least rise of the first three samples after a fresh change.

    `usual` is the mean move in its segment, and `nearby` the larger of those on its two sides.
    """

    rise: float
    least: float
    usual: float
    nearby: float


def candidate_threshold(kind: Kind, every: float) -> float:
    return math.log(every) + _MARGINS.get(kind.name, _OTHER_MARGINS)[0] + kind.penalty


def weights_of(candidate: Candidate) -> ndarray:
    """Of the features that stand out alone, or if it takes many together, of all."""
    ratios = candidate.scores**2 / 2
    if ratios.max() - math.log(len(ratios)) < candidate.evidence - 1e-6:
        return candidate.scores
    return np.where(_are_strong(ratios), candidate.scores, 0)


def verdict(
    candidate: Candidate, kind: Kind, feature: ndarray, stretch: Stretch, every: float, calm: int
) -> Verdict:
    """`feature` begins with the stretch. It combines the candidate's features, signed to rise.

    The records of the stream come from `calm` samples.
    """
    ratios = candidate.scores**2 / 2
    strong = np.argsort(-ratios, kind="stable")[: _are_strong(ratios).sum()]
    channels = list(dict.fromkeys(channel for i in strong for channel in kind.owners[i]))
    searched, age = every * len(ratios), candidate.width + LAG - (len(stretch.ticks) - len(feature))
    at, shortfall = _weighed(feature, kind, stretch, age, searched)
    is_far = candidate.excess > _RECORD_MARGIN * max(searched / calm, 1) ** (1 / _RECORD_INDEX)
    if kind.has_trend:
        jump = _jump(feature, stretch.start, at)
        if jump.nearby > max(_WILD * jump.usual, jump.least / _TIGHT):  # perhaps only louder
            return Verdict(at, channels, max(shortfall, 1), False)
        is_far = is_far and kind.name == "level" and jump.rise > 2 * _SUDDEN * jump.usual
    else:
        x = stretch.levels[channels[0], stretch.start :]
        is_far = is_far and kind.name == "spread" and _is_loud(x, candidate.width + LAG)
        if is_far or not shortfall:
            at = _placed(stretch, channels, at, candidate.width, kind.name == "relation")
    return Verdict(at, channels, 0 if is_far else shortfall, is_far)


def _weighed(
    feature: ndarray, kind: Kind, stretch: Stretch, age: int, searched: float
) -> tuple[int, float]:
    """The likeliest row of the change, and the nats that its likelihood ratio lacks."""
    start, ticks = stretch.start + kind.reach, stretch.ticks[: len(feature)]
    needed = math.log(searched) + _MARGINS.get(kind.name, _OTHER_MARGINS)[1] + kind.penalty
    log_ratio, at = latest_change(feature, ticks, stretch.edges, start, age)
    shortfall = needed + _youth(len(feature)) - log_ratio
    if shortfall <= 0 and stretch.edges:
        # The last change may have begun a slope or a new noise, which only its own segment shows.
        jump = _jump(feature, stretch.start, at)
        is_sudden = kind.has_trend and jump.rise > _SUDDEN * max(jump.usual, jump.nearby)
        shortfall = _AFTER_A_JUMP if is_sudden else needed + _youth(len(feature) - start)
        shortfall -= latest_change(feature[start:], ticks[start:], (), 0, age)[0]
    return at, max(shortfall, 0)


def _youth(samples: int) -> float:
    return _YOUTH * math.log(max(_YOUNG / max(samples, 1), 1))


def _are_strong(ratios: ndarray) -> ndarray:
    return ratios >= min(5 + math.log(len(ratios)), ratios.max() / 2)


def _jump(x: ndarray, start: int, at: int) -> _Jump:
    before, after = np.abs(np.diff(x[start:at])), np.abs(np.diff(x[at:]))
    if not len(before) or not 0 < len(after) <= _FRESH:
        return _Jump(0, 0, 0, 0)
    rises, moves = x[at:][:3] - np.median(x[start:at][-3:]), before[-_SIDE:]
    usual = moves.sum() / max(np.count_nonzero(moves), 1)  # or rare events would all be large
    return _Jump(np.median(rises), rises.min(), usual, max(before[-4:].mean(), after.mean()))


def _is_loud(x: ndarray, count: int) -> bool:
    """Whether most of the last moves are large, as they are not after a step or a spike."""
    moves = np.abs(np.diff(x))
    new, old = moves[-count:], moves[:-count][-_SIDE:]
    return len(old) >= _FRESH and bool(np.median(new) > _LOUD * old.mean())


def _placed(stretch: Stretch, channels: list[int], near: int, width: int, is_joint: bool) -> int:
    """A change in the noise, to the sample. Its feature shows it only some samples later."""
    x, near = stretch.levels[channels[:_MOST_PLACED], stretch.start :], near - stretch.start
    slack = max(10, width // 2)
    splits = np.arange(max(near - slack, 3), min(near + slack, x.shape[1] - 5) + 1)
    if len(splits) < 2:
        return stretch.start + near
    near = min(max(near, splits[0]), splits[-1])
    return stretch.start + place_of(splits, side_likelihood(x, near, splits, is_joint)).position
