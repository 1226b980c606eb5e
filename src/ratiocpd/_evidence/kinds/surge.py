"""A change in the size of the noise that is too large to be its usual wander."""

import math
from collections.abc import Iterator

import numpy as np

from ratiocpd._background.condition import mean, mean_move, running_sums
from ratiocpd._background.order import median
from ratiocpd._background.prepared import Prepared
from ratiocpd._core.threads import each
from ratiocpd._evidence.protocol import PENALTIES, Evidence, Place, Span, Spans, place_of
from ratiocpd._evidence.sides import side_likelihood
from ratiocpd._kernels.loops import compiled, larger, smaller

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
        sizes = np.abs(series.unranked_errors)
        sizes += np.array(each(_rounding, series.x))[:, None]
        self._sizes = running_sums(sizes)
        self._roots = running_sums(np.sqrt(sizes, out=sizes))
        beat, moves = int(series.rhythms.max()), np.array(each(mean_move, series.x))
        # A smooth channel, whose moves can be foreseen, has fewer independent samples.
        smoothness = median(moves / (self._sizes[:, -1] / (series.length + 1) + 1e-9))
        least = int(_LEAST * min(max(smoothness / 1.5, 1), 8))
        self._least, self._most = max(least, 4 * beat), max(_MOST, 8 * beat)
        self._bursts = np.interp(series.overdispersion + series.is_ranked, (1, 2), _BURSTS)
        self._penalty = math.log(len(series.x) * series.length) + PENALTIES[self.name]
        self._series, self.shortest = series, 4 * self._least

    def best(self, spans: Spans, least: int) -> tuple[np.ndarray, np.ndarray]:
        (starts, stops, _), least = spans, max(least, self._least)
        evidence, positions = np.empty(len(starts)), np.empty_like(starts)
        tables = self._roots, self._sizes, self._bursts, self._most
        _best_splits(*tables, starts, stops, least, evidence, positions)
        return evidence - self._penalty, positions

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
        tables = self._roots[channels], self._sizes[channels], self._bursts[channels], self._most
        return _nats(*tables, *span) - self._penalty


@compiled
def _best_splits(
    roots: np.ndarray,
    sizes: np.ndarray,
    bursts: np.ndarray,
    most: int,
    starts: np.ndarray,
    stops: np.ndarray,
    least: int,
    evidence: np.ndarray,
    positions: np.ndarray,
) -> None:
    for i in range(len(starts)):
        start, stop = starts[i], stops[i]
        evidence[i], positions[i] = -math.inf, start
        stride = smaller(larger((stop - start) // _SPLITS, 1), most // 8)
        for at in range(start + least, stop - least + 1, stride):
            nats = _nats(roots, sizes, bursts, most, start, at, stop)
            if nats > evidence[i]:
                evidence[i], positions[i] = nats, at


@compiled
def _nats(
    roots: np.ndarray,
    sizes: np.ndarray,
    bursts: np.ndarray,
    most: int,
    start: int,
    at: int,
    stop: int,
) -> float:
    """Of the channel that shows most at this split."""
    before, after, best = smaller(at - start, most), smaller(stop - at, most), 0.0
    left, right = 1 / before, 1 / after
    for c in range(len(roots)):
        old = (roots[c, at] - roots[c, at - before]) * left + 1e-3
        new = (roots[c, at + after] - roots[c, at]) * right + 1e-3
        # About the sizes' log ratio, but bounded: a run of zeros is not infinitely calm.
        excess = 4 * abs(new - old) / (new + old) - bursts[c]
        if excess > 0:
            scatter = larger(
                (sizes[c, at] - sizes[c, at - before]) * left / (old * old),
                (sizes[c, at + after] - sizes[c, at]) * right / (new * new),
            )
            variance = 6 * larger(scatter - 1, _SCATTER) * (left + right)  # 4, if independent
            best = larger(best, excess * excess / variance / 2)
    return best + math.log(smaller(before, after))


def _rounding(y: np.ndarray) -> float:
    """The noise that rounding may hide. It is coarse if many samples repeat the one before."""
    moves = np.abs(np.diff(y[:20_000]))
    is_coarse = 0 < np.count_nonzero(moves) < 0.7 * len(moves)
    return median(moves[moves > 0]) / 4 if is_coarse else mean(moves) / 500
