"""From the shifts of a hypothesis to the changes that a person would count.

A fall with sloping sides takes several steps and bends to fit, but it is one change.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ratiocpd._evidence.protocol import SHORTEST_SEGMENT, Place
from ratiocpd._evidence.segmentation.prior import Shift

_BRIEF = 1 / 4  # of the length of the segment in which a typical sample lies
_RAMP = 0.3  # of the steps at its ends, by which a segment must rise to be a sloping side


class Transition(NamedTuple):
    """The level is steady before row `start`, and from row `stop` on."""

    start: int
    stop: int
    place: Place
    evidence: float
    channels: list[int]


def transitions(shifts: Sequence[Shift], y: ndarray, level: ndarray) -> Iterator[Transition]:
    """`y` has the values and `level` the sum of the shifts, both of shape (d, T)."""
    lengths = np.diff([0, *(shift.position for shift in shifts), y.shape[1]])
    brief = _BRIEF * np.median(np.repeat(lengths, lengths))
    runs, most = [list(shifts[:1])], max((shift.evidence for shift in shifts), default=0)
    for earlier, later in pairwise(shifts):
        length = later.position - earlier.position
        rise = _side(earlier, later, y) if SHORTEST_SEGMENT <= length <= brief else None
        so_far = level[:, earlier.position] - level[:, runs[-1][0].position - 1]
        if rise is None and length >= SHORTEST_SEGMENT:
            runs.append([later])
        elif rise is not None and len(runs[-1]) > 1 and rise @ so_far < 0:  # the tip of a V
            runs.append([earlier, later])
        else:
            runs[-1].append(later)
    return (found for run in runs if run for found in _joined(run, level, most))


def _side(earlier: Shift, later: Shift, y: ndarray) -> ndarray | None:
    """How much each channel rises between two shifts, if it goes on the way that they step."""
    part, time = (
        y[:, earlier.position : later.position],
        np.linspace(-1, 1, later.position - earlier.position),
    )
    means = np.nansum(part, axis=1) / np.isfinite(part).sum(axis=1).clip(1)
    rise = 2 * np.nan_to_num(part - means[:, None]) @ time / (time @ time)
    rise *= earlier.sizes.any(axis=1) & later.sizes.any(axis=1)
    steps = earlier.sizes[:, 0], later.sizes[:, 0]
    is_steep = np.linalg.norm(rise) > _RAMP * np.linalg.norm(steps[0] + steps[1]) / 2
    return rise if is_steep and min(rise @ step for step in steps) >= 0 else None


def _joined(run: list[Shift], level: ndarray, most: float) -> Iterator[Transition]:
    """One change, at half of its height. If the level comes back, two, or none for a spike."""
    start, stop = run[0].position, run[-1].position
    strengths, evidence = np.sum([s.strengths for s in run], axis=0), max(s.evidence for s in run)
    # Each was weighed given the others, so they add up, as far as any shift of the hypothesis goes.
    evidence = max(evidence, min(sum(s.evidence for s in run), most))
    is_strong = strengths >= min(5 + math.log(len(strengths)), strengths.max() / 2)
    channels = np.argsort(-strengths, kind="stable")[: is_strong.sum()].tolist()
    if len(run) == 1:
        yield Transition(start, stop, Place(start, *run[0].interval), evidence, channels)
        return
    paths = level[channels, start - 1 : stop + 1] - level[channels, start - 1 : start]
    path = paths[:, np.square(paths).sum(axis=0).argmax()] @ paths  # towards its farthest point
    tip = int(np.argmax(np.abs(path - path[0]) + np.abs(path - path[-1])))
    is_back = np.abs(path[tip] - path[[0, -1]]).min() > abs(path[-1] - path[0])
    found = []
    for first, last in pairwise([0, *[tip] * int(is_back), len(path) - 1]):
        share = (path[first + 1 : last + 1] - path[first]) / (path[last] - path[first] + 1e-300)
        low, at, high = (start + first + int(np.argmax(share >= s)) for s in (0.1, 0.45, 0.9))
        place = Place(at, low, high)
        found.append(Transition(start + first, start + last - 1, place, evidence, channels))
    if not is_back or found[1].place.position - found[0].place.position >= SHORTEST_SEGMENT:
        yield from found
