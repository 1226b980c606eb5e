"""The local moves that improve a hypothesis: a shift is placed anew, removed or added."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy import ndarray

from ratiocpd._evidence.protocol import SHORTEST_SEGMENT
from ratiocpd._evidence.segmentation.hypothesis import Hypothesis
from ratiocpd._evidence.segmentation.kalman import CURVE
from ratiocpd._evidence.segmentation.prior import (
    KIND_WEIGHTS,
    Shift,
    bend_cost,
    further_cost,
    log_sizes,
)
from ratiocpd._evidence.segmentation.scan import likeliest

_CLUSTERED, _RETURNING = 0.015, 0.2  # odds of a shift, times its distance from another
_PARTS = 8  # of a segment, in the nearest of which an event may end
# The log odds with which a shift is tried or stays alone, and with which it stays beside others.
# Weaker ones would spoil what the rest have in common.
_HOPEFUL, _KEPT = -2.0, 1.5
_SMALLER, _UNLIKE = 0.4, 0.1  # a share of its neighbours' sizes, and the factor of its odds
_SURE = 40.0  # log odds, with which two shifts need no test as a pair
_ONLY_STEPS = np.array([0, -math.inf, -math.inf])
_NEAR = 8  # samples


class Moves:
    """Shifts are weighed between their neighbours, under the noise of the whole hypothesis.

    At most `reach` samples are looked at on either side.
    """

    def __init__(self, hypothesis: Hypothesis, reach: int | None) -> None:
        self._hypothesis, self._series, shifts = hypothesis, hypothesis.series, hypothesis.shifts
        self._reach, count = reach or hypothesis.series.length, max(len(shifts), 1)
        self._rate = (count - 0.5) / hypothesis.series.length
        kinds = np.bincount([shift.kind for shift in shifts], minlength=3)
        weights = KIND_WEIGHTS + kinds * (count - 1) / count / 2
        self._log_kinds = _ONLY_STEPS if hypothesis.is_white else np.log(weights / weights.sum())
        bend = bend_cost(hypothesis.series, hypothesis.noise_fit.slowness.max())
        self._log_kinds = self._log_kinds - [0, bend, bend]
        self._slopes = hypothesis.jumps[..., 1].sum(axis=1)
        self._slopes += hypothesis.noise[:, CURVE] * hypothesis.series.local.sum(axis=1)
        self._has_slopes = bool(self._slopes.any())

    def sweep(self) -> None:
        """Place each shift anew, and drop those without evidence, alone or as a pair."""
        hypothesis, shifts, i = self._hypothesis, self._hypothesis.shifts, 0
        while i < len(shifts):
            hypothesis.take(old := shifts.pop(i))
            new = self._best(i, old.position)
            least = (
                _KEPT + further_cost(self._series, len(shifts) + 1) if new and shifts else _HOPEFUL
            )
            if not new or new.evidence < least:
                continue
            hypothesis.put(new)
            shifts.insert(i, new)
            if (pair := self._pair(i - 1)) < _KEPT + 2 * further_cost(self._series, len(shifts)):
                hypothesis.take(shifts.pop(i))
                hypothesis.take(shifts.pop(i := i - 1))
                continue
            for j in range(max(i - 1, 0), i := i + 1):
                shifts[j] = shifts[j]._replace(evidence=min(shifts[j].evidence, pair))

    def grow(self, least: float = _HOPEFUL) -> list[Shift]:
        """Add the best shifts of each segment if they have these log odds, and return them."""
        hypothesis, added = self._hypothesis, {}
        scores = hypothesis.scores(hypothesis.filtered())
        known = {shift.position: shift for shift in hypothesis.shifts}
        for start, stop in pairwise([0, *known, self._series.length]):
            edges = [known[at] for at in (start, stop) if at in known]
            for shift, partners in self._candidates(scores, self._between(start, stop), edges):
                if (evidence := shift.evidence + self._log_odds(shift, *partners)) > least:
                    added[shift.position] = shift._replace(evidence=evidence)
                    hypothesis.put(shift)
        hypothesis.shifts = [shift for _, shift in sorted((known | added).items())]
        return list(added.values())

    def _candidates(
        self, scores: ndarray, rows: range, edges: list[Shift]
    ) -> Iterator[tuple[Shift, list[Shift]]]:
        """The best shift in these rows, and any that undoes it or one of the `edges` nearby."""
        if not rows:
            return
        best, near, partners = self._likeliest(scores, 0, rows), len(rows) // _PARTS, []
        for edge in [best, *edges] if near > 4 * _NEAR else ():
            for first in edge.position - near - _NEAR, edge.position + _NEAR:
                side = range(max(first, rows.start), min(first + near, rows.stop))
                if side and (other := self._likeliest(scores, 0, side)).undoes(edge):
                    partners += [other] if edge is best else []
                    yield other, [edge]
        yield best, partners

    def _best(self, i: int, near: int) -> Shift | None:
        """The best shift that could become number `i`."""
        hypothesis, shifts = self._hypothesis, self._hypothesis.shifts
        start, stop = self._compared(i - 1, i, near, near)
        before = shifts[i - 1].position if i else 0
        after = shifts[i].position if i < len(shifts) else stop
        if not (rows := self._between(max(before, start), min(after, stop))):
            return None
        without = hypothesis.filtered(start, stop, self._slopes)
        scores = hypothesis.scores(without)

        def weighed(rows: range) -> Shift:
            hypothesis.put(shift := self._likeliest(scores, start, rows))
            gains = self._log_densities(start, stop, moved := shift.channels)
            hypothesis.take(shift)
            gain = self._series.pooled(gains - hypothesis.log_densities(without, moved))
            return shift._replace(
                evidence=min(gain, shift.evidence)
                + self._log_odds(shift, *shifts[max(i - 1, 0) : i + 1])
            )

        best = weighed(rows)
        # The scores know no heavy tails, so an outlier may have lured it from a better place.
        if abs(best.position - near) > _NEAR and hypothesis.tails.any() and near in rows:
            nearby = range(max(near - _NEAR, rows.start), min(near + _NEAR + 1, rows.stop))
            return max(best, weighed(nearby), key=lambda shift: shift.evidence)
        return best

    def _pair(self, i: int) -> float:
        """The log odds for shifts `i` and `i + 1` together, if they are a departure and a return.

        Each alone looks strong, as the other would leave a lasting step.
        """
        if i < 0:
            return math.inf
        hypothesis, (first, second) = self._hypothesis, self._hypothesis.shifts[i : i + 2]
        if np.vdot(first.sizes, second.sizes) >= 0 or min(first.evidence, second.evidence) > _SURE:
            return math.inf
        start, stop = self._compared(i - 1, i + 2, first.position, second.position)
        gains = self._log_densities(start, stop, moved := first.channels + second.channels)
        hypothesis.take(first)
        hypothesis.take(second)
        gains -= self._log_densities(start, stop, moved)
        hypothesis.put(first)
        hypothesis.put(second)
        odds = self._log_odds(first) + self._log_odds(second, first)
        return self._series.pooled(gains) + odds

    def _between(self, start: int, stop: int) -> range:
        """The rows at which a shift may lie. A sloping side may have one in every row."""
        last = self._series.length - SHORTEST_SEGMENT
        return range(max(start + 1, SHORTEST_SEGMENT), min(stop, last + 1))

    def _compared(self, before: int, after: int, first: int, last: int) -> tuple[int, int]:
        """The rows on which shifts from row `first` to `last` are weighed, between two others."""
        # A slope ties the two sides of a neighbour together, so its far side counts too.
        shifts, further = self._hypothesis.shifts, int(self._has_slopes)
        start = shifts[before - further].position if before >= further else 0
        stop = (
            shifts[after + further].position
            if after + further < len(shifts)
            else self._series.length
        )
        return max(start, first - self._reach), min(stop, last + self._reach)

    def _likeliest(self, scores: ndarray, start: int, rows: range) -> Shift:
        return likeliest(scores, start, rows, self._log_kinds, self._series)

    def _log_densities(self, start: int, stop: int, channels: Sequence[int]) -> ndarray:
        filtered = self._hypothesis.filtered(start, stop, self._slopes, channels)
        return self._hypothesis.log_densities(filtered, channels)

    def _log_odds(self, shift: Shift, *neighbours: Shift) -> float:
        """The prior odds of a shift. They are higher near another, above all if it undoes that."""
        rate = self._rate + sum(
            (_RETURNING if shift.undoes(other) else _CLUSTERED)
            / abs(shift.position - other.position)
            for other in neighbours
        )
        # Beside far larger ones, it is more likely to be chance.
        if neighbours and shift.square < _SMALLER**2 * min(other.square for other in neighbours):
            rate *= _UNLIKE
        sizes = log_sizes(len(shift.channels), shift.kind, self._series)
        return math.log(rate) + shift.log_blur + self._log_kinds[shift.kind] + sizes
