"""A change of shape, from a nearest-neighbour density ratio on short subsequences.

This is a permutation test on a nearest-neighbour graph (Chen and Zhang, 2015). A span is cut into
blocks, and each block's subsequences vote for the blocks that hold their closest matches. Few votes
cross a true change.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ratiocpd._background.background import Wave
from ratiocpd._background.condition import mean, moving_mean, standardised
from ratiocpd._background.order import median
from ratiocpd._background.prepared import Prepared
from ratiocpd._evidence.protocol import PENALTIES, Evidence, Place, Span, Spans, place_of
from ratiocpd._evidence.sides import side_likelihood
from ratiocpd._evidence.votes import BLOCKS, LEAST_SIZE, MARGIN, Votes

_LEAST_BLOCKS = 12
_SHORTEST = _LEAST_BLOCKS * LEAST_SIZE
_SHORT_SEASON = 200
_LEAST_NOISE = 0.1  # of the mean distance of a seasonal channel from its level
_STRETCH = 40_000  # samples; a longer series is also matched in parts, to see short segments
_FREEDOM = 10  # the lack of votes has about the tail of this chi-squared
_DRIFT, _MOST_DRIFT = 7e-6, 0.3  # the share of votes put down to drift: per sample, and at most
_WORTH = 3.0  # standard deviations, below which a lack of votes is not worth measuring the drift


def shape(series: Prepared) -> Iterator[Evidence]:
    if series.length >= 20 * LEAST_SIZE:
        shapes = Shapes(series)
        if series.length > _STRETCH or shapes.channels(Span(0, 0, series.length)):
            yield shapes


class Shapes:
    name = "shape"

    def __init__(self, series: Prepared) -> None:
        # A season is a shape itself, and is best compared whole. Only a long series goes without
        # its slow ones, as their matching would double the time.
        longest = _SHORT_SEASON if series.length > _STRETCH else math.inf
        waves = {i: wave for i, wave in series.waves.items() if wave.shortest <= longest}
        x, self._length = series.x.copy() if waves else series.x, series.length
        for channel, wave in waves.items():
            x[channel] = _blurred(wave)
        self._least = max((wave.longest for wave in waves.values()), default=0)
        self._x = x
        self._votes = lru_cache(None)(lambda start, stop: Votes(x[:, start:stop]))
        self._profiles: dict[tuple[int, int], tuple[np.ndarray, np.ndarray]] = {}
        self.shortest = max(_SHORTEST, 20 * min(series.length, _STRETCH) // BLOCKS)

    def best(self, spans: Spans, least: int) -> tuple[np.ndarray, np.ndarray]:
        starts, stops, _ = spans
        most, positions = np.full(len(starts), -math.inf), starts.copy()
        for i in (stops - starts >= _SHORTEST).nonzero()[0].tolist():
            splits, evidence = self._profile(start := int(starts[i]), stop := int(stops[i]))
            first, last = splits.searchsorted((start + least, stop - least + 1))
            if first < last:
                best = first + evidence[first:last].argmax()
                most[i], positions[i] = evidence[best], splits[best]
        return most, positions

    def at(self, span: Span) -> float:
        splits, evidence = self._profile(span.start, span.stop)
        if not len(splits):
            return -math.inf
        return float(np.interp(span.at, splits, evidence, -math.inf, -math.inf))

    def channels(self, span: Span) -> list[int]:
        return sorted(self._around(span.start, span.stop)[0].channels)

    def place(self, span: Span, low: int, high: int) -> Place:
        start, at, stop = span
        blur = self._around(start, stop)[0].size
        splits = np.arange(max(low, at - blur), min(high, at + blur) + 1)
        x = self._x[:, start:stop][self.channels(span)]
        position = place_of(splits, side_likelihood(x, at - start, splits - start, False)).position
        # The autoregressions may be blind to the change, so their certainty would be hollow.
        return Place(position, at - blur, at + blur)

    def _around(self, start: int, stop: int) -> tuple[Votes, int]:
        """The shortest of some fixed, overlapping stretches that holds the span, and its start."""
        length, size = self._x.shape[1], _STRETCH
        while size < length:
            first = min(start // (size // 2) * (size // 2), length - size)
            if stop <= first + size:
                return self._votes(first, first + size), first
            size *= 4
        return self._votes(0, length), 0

    def _profile(self, start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        if (start, stop) not in self._profiles:
            self._profiles[start, stop] = self._profiled(start, stop)
        return self._profiles[start, stop]

    def _profiled(self, start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        nothing = np.empty(0, int), np.empty(0)
        if stop - start < _SHORTEST:
            return nothing
        votes, origin = self._around(start, stop)
        size = votes.size
        first, last = -(-(start - origin) // size), min((stop - origin) // size, votes.blocks)
        if last - first < _LEAST_BLOCKS:
            return nothing
        z, share = votes.deficit(first, last)
        # A drifting shape keeps votes from crossing any split, also those within either side.
        ends = (first, first + MARGIN + int(z.argmax()), last) if z.max() > _WORTH else ()
        shares = [votes.deficit(a, b)[1] for a, b in pairwise(ends) if b - a >= _LEAST_BLOCKS]
        within = np.concatenate(shares).mean() if shares else 0
        drift = min(max(within, 0) + _DRIFT * (stop - start), _MOST_DRIFT)
        ratio = 1 + math.sqrt(2 / _FREEDOM) * z * (1 - drift / np.maximum(share, drift))
        splits = origin + size * np.arange(first + MARGIN, last - MARGIN + 1)
        side = np.minimum(splits - start, stop - splits)
        evidence = _FREEDOM / 2 * (ratio - 1 - np.log(ratio)) - np.log(self._length / side)
        fits = side >= self._least
        return splits[fits], evidence[fits] - PENALTIES["shape"]


def _blurred(wave: Wave) -> np.ndarray:
    """The channel without a unit, and with some noise if its cycles repeat almost exactly.

    Otherwise the least flaw would be a shape, such as a ripple that the baseline lacks at its ends.
    """
    y, cycle = standardised(wave.values), min(wave.longest, len(wave.values) // 2)
    moves, swing = y[cycle:] - y[:-cycle], mean(np.abs(y - moving_mean(y, cycle)))
    lacking = (_LEAST_NOISE * swing) ** 2 - median(np.abs(moves - median(moves))) ** 2
    return y + np.random.default_rng(0).normal(0, lacking**0.5, len(y)) if lacking > 0 else y
