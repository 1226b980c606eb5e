"""A change in the size of the noise that is too large to be its usual wander."""

import math
from collections.abc import Iterator

import numpy as np

from ratiocpd._background.prepared import Prepared
from ratiocpd._evidence.loops import compiled, larger, smaller
from ratiocpd._evidence.protocol import CHARGES, Evidence, Place, Span, place_of
from ratiocpd._evidence.sides import side_likelihood

_BURSTS = (0.65, 1.0)  # the log ratio of sizes that needs no change, in calm and in restless noise
_LEAST, _MOST = 16, 1000  # samples compared on a side
_SCATTER = 0.18  # the squared relative error of the root of a Gaussian's size
_SPLITS = 32
_ALL = slice(None)


def surge(series: Prepared) -> Iterator[Evidence]:
    yield Surges(series)


class Surges:
    """The tests of `spread` allow wander of any size, so even a hundredfold rise proves little."""

    name = "spread"

    def __init__(self, series: Prepared) -> None:
        sizes = np.abs(series.unranked_errors) + [[_rounding(y)] for y in series.x]
        sizes = np.pad(sizes, ((0, 0), (1, 0)))
        self._roots, self._sizes = np.sqrt(sizes).cumsum(axis=1), sizes.cumsum(axis=1)
        beat = int(series.rhythms.max())
        # A smooth channel, whose moves can be foreseen, has fewer independent samples.
        smoothness = np.median(np.abs(np.diff(series.x)).mean(axis=1) / (sizes.mean(axis=1) + 1e-9))
        least = int(_LEAST * np.clip(smoothness / 1.5, 1, 8))
        self._least, self._most = max(least, 4 * beat), max(_MOST, 8 * beat)
        is_ranked = np.any(series.errors != series.unranked_errors, axis=1)
        self._bursts = np.interp(series.unrest + is_ranked, (1, 2), _BURSTS)
        self._charge = math.log(len(sizes) * series.length) + CHARGES[self.name]
        self._series, self.shortest = series, 4 * self._least

    def best(
        self, starts: np.ndarray, length: int, least: int, bar: float
    ) -> tuple[np.ndarray, np.ndarray]:
        least = max(least, self._least)
        if length < 2 * least:
            return np.full(len(starts), -math.inf), starts
        stride = min(max(length // _SPLITS, 1), self._most // 8)
        return self._best(starts, length, least, length - least, stride)

    def at(self, span: Span) -> float:
        if min(span.at - span.start, span.stop - span.at) < self._least:
            return -math.inf
        return self._evidence(span)

    def channels(self, span: Span) -> list[int]:
        evidence = np.array(
            [self._evidence(span, slice(i, i + 1)) for i in range(len(self._roots))]
        )
        return [int(i) for i in np.argsort(-evidence) if evidence[i] >= min(3, evidence.max())]

    def place(self, span: Span, low: int, high: int) -> Place:
        start, at, stop = span
        reach = min(at - start, stop - at, self._most) // 2
        splits = np.arange(max(low, at - reach), min(high, at + reach) + 1)
        x = self._series.unranked_errors[self.channels(span), start:stop]
        return place_of(splits, side_likelihood(x, at - start, splits - start, False))

    def _evidence(self, span: Span, channels: slice = _ALL) -> float:
        start, at, stop = span
        return float(
            self._best(np.array([start]), stop - start, at - start, at - start, 1, channels)[0][0]
        )

    def _best(
        self,
        starts: np.ndarray,
        length: int,
        low: int,
        high: int,
        stride: int,
        channels: slice = _ALL,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Among the splits from `low` to `high` samples after each start."""
        evidence, positions = np.empty(len(starts)), np.empty_like(starts)
        tables = self._roots[channels], self._sizes[channels], self._bursts[channels]
        _best_splits(*tables, self._most, starts, length, low, high, stride, evidence, positions)
        return evidence - self._charge, positions


@compiled
def _best_splits(
    roots: np.ndarray,
    sizes: np.ndarray,
    bursts: np.ndarray,
    most: int,
    starts: np.ndarray,
    length: int,
    low: int,
    high: int,
    stride: int,
    evidence: np.ndarray,
    positions: np.ndarray,
) -> None:
    for i in range(len(starts)):
        evidence[i], positions[i] = -math.inf, starts[i]
    for offset in range(low, high + 1, stride):
        before, after = smaller(offset, most), smaller(length - offset, most)
        left, right, blur = 1 / before, 1 / after, math.log(smaller(before, after))
        for channel in range(len(roots)):
            root, size = roots[channel], sizes[channel]
            for i in range(len(starts)):
                at = starts[i] + offset
                old = (root[at] - root[at - before]) * left + 1e-3
                new = (root[at + after] - root[at]) * right + 1e-3
                # About the sizes' log ratio, but bounded: a run of zeros is not infinitely calm.
                excess, nats = 4 * abs(new - old) / (new + old) - bursts[channel], blur
                if excess > 0:
                    scatter = larger(
                        (size[at] - size[at - before]) * left / (old * old),
                        (size[at + after] - size[at]) * right / (new * new),
                    )
                    variance = (
                        6 * larger(scatter - 1, _SCATTER) * (left + right)
                    )  # 4, if independent
                    nats += excess * excess / variance / 2
                if nats > evidence[i]:
                    evidence[i], positions[i] = nats, at


def _rounding(y: np.ndarray) -> float:
    """The noise that rounding may hide. It is coarse if many samples repeat the one before."""
    moves = np.abs(np.diff(y[:20_000]))
    is_coarse = 0.3 < np.mean(moves == 0) < 1
    return float(np.median(moves[moves > 0]) / 4 if is_coarse else moves.mean() / 500)
