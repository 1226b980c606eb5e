"""From the shifts of an account to the changes that a person would count.

A fall with sloping sides takes several steps and bends to fit, but it is one change.
"""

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
    runs = [list(shifts[:1])]
    for earlier, later in pairwise(shifts):
        length, rise = later.position - earlier.position, _rise(earlier, later, y)
        moved = level[:, earlier.position] - level[:, runs[-1][0].position - 1]
        steps = earlier.sizes[:, 0], later.sizes[:, 0]
        is_side = length <= brief and rise @ rise > (_RAMP * np.linalg.norm(sum(steps)) / 2) ** 2
        is_side = is_side and min(rise @ step for step in steps) >= 0
        if is_side and len(runs[-1]) > 1 and rise @ moved < 0:  # the tip of a V
            runs.append([earlier, later])
        elif is_side or length < SHORTEST_SEGMENT:
            runs[-1].append(later)
        else:
            runs.append([later])
    return (found for run in runs if run for found in _joined(run, level))


def _rise(earlier: Shift, later: Shift, y: ndarray) -> ndarray:
    """Of a straight line through the segment, in each channel that has a shift at both ends."""
    part = y[:, earlier.position : later.position]
    time = np.linspace(-0.5, 0.5, part.shape[1])
    part = np.nan_to_num(part - np.nansum(part, 1, keepdims=True) / np.isfinite(part).sum(1, keepdims=True).clip(1))
    return part @ time / (time @ time) * earlier.sizes.any(axis=1) * later.sizes.any(axis=1)


def _joined(run: list[Shift], level: ndarray) -> Iterator[Transition]:
    """One change, at half of its height. If the level comes back, two, or none for a spike."""
    start, stop = run[0].position, run[-1].position
    strengths = sum(shift.strengths for shift in run)
    channels = np.argsort(-strengths, kind="stable")[: np.count_nonzero(strengths)].tolist()
    evidence = max(shift.evidence for shift in run)
    if len(run) == 1:
        yield Transition(start, stop, Place(start, *run[0].interval), evidence, channels)
        return
    path = level[channels[0], start - 1 : stop + 1]
    tip = int(np.argmax(np.abs(path - path[0]) + np.abs(path - path[-1])))
    ends = [0, len(path) - 1]
    if min(abs(path[tip] - path[0]), abs(path[tip] - path[-1])) > abs(path[-1] - path[0]):
        ends.insert(1, tip)
    found = []
    for first, last in pairwise(ends):
        share = (path[first : last + 1] - path[first]) / (path[last] - path[first] + 1e-300)
        low, at, high = (start - 1 + first + int(np.argmax(share >= s)) for s in (0.1, 0.45, 0.9))
        place = Place(max(at, start + first), low, high)
        found.append(Transition(start + first, start - 1 + last, place, evidence, channels))
    if len(found) == 1 or found[1].place.position - found[0].place.position >= SHORTEST_SEGMENT:
        yield from found
