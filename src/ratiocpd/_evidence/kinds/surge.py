"""A change in the size of the noise that is too large to be its usual wander."""

import math
from collections.abc import Iterator

import numpy as np

from ratiocpd._background.prepared import Prepared
from ratiocpd._evidence.protocol import CHARGES, Evidence, Place, Span, place_of
from ratiocpd._evidence.sides import side_likelihood

_BURSTS = (0.65, 1.0)  # the log ratio of sizes that needs no change, in calm and in restless noise
_LEAST, _MOST = 16, 1000  # samples compared on a side
_SCATTER = 0.18  # the squared relative error of the root of a Gaussian's size
_SPLITS = 32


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
        self._series, self.shortest = series, 4 * self._least

    def best(
        self, starts: np.ndarray, length: int, least: int, bar: float
    ) -> tuple[np.ndarray, np.ndarray]:
        least = max(least, self._least)
        if length < 2 * least:
            return np.full(len(starts), -math.inf), starts
        stride = min(max(length // _SPLITS, 1), self._most // 8)
        first = starts[:, None]
        splits = first + np.arange(least, length - least + 1, stride)
        evidence = self._evidence(first, splits, first + length).max(axis=0)
        return evidence.max(axis=1), splits[np.arange(len(starts)), evidence.argmax(axis=1)]

    def at(self, span: Span) -> float:
        if min(span.at - span.start, span.stop - span.at) < self._least:
            return -math.inf
        return float(self._evidence(*np.array(span)).max())

    def channels(self, span: Span) -> list[int]:
        evidence = self._evidence(*np.array(span))
        return [int(i) for i in np.argsort(-evidence) if evidence[i] >= min(3, evidence.max())]

    def place(self, span: Span, low: int, high: int) -> Place:
        start, at, stop = span
        reach = min(at - start, stop - at, self._most) // 2
        splits = np.arange(max(low, at - reach), min(high, at + reach) + 1)
        x = self._series.unranked_errors[self.channels(span), start:stop]
        return place_of(splits, side_likelihood(x, at - start, splits - start, False))

    def _evidence(self, start: np.ndarray, at: np.ndarray, stop: np.ndarray) -> np.ndarray:
        """Of each channel, which is the first axis."""
        start, stop = np.maximum(start, at - self._most), np.minimum(stop, at + self._most)
        roots, scatter = [], np.array(_SCATTER)
        for first, last in ((start, at), (at, stop)):
            roots.append((self._roots[:, last] - self._roots[:, first]) / (last - first) + 1e-3)
            size = (self._sizes[:, last] - self._sizes[:, first]) / (last - first)
            scatter = np.maximum(scatter, size / roots[-1] ** 2 - 1)
        # About the log ratio of the sizes, but bounded, as a run of zeros is not infinitely calm.
        contrast = 4 * np.abs(roots[1] - roots[0]) / (roots[1] + roots[0])
        excess = np.maximum(contrast.T - self._bursts, 0).T
        variance = 6 * scatter * (1 / (at - start) + 1 / (stop - at))  # 4, if independent
        places = len(self._roots) * self._series.searched / np.minimum(at - start, stop - at)
        return excess**2 / variance / 2 - np.log(places) - CHARGES[self.name]


def _rounding(y: np.ndarray) -> float:
    """The noise that rounding may hide. It is coarse if many samples repeat the one before."""
    moves = np.abs(np.diff(y[:20_000]))
    is_coarse = 0.3 < np.mean(moves == 0) < 1
    return float(np.median(moves[moves > 0]) / 4 if is_coarse else moves.mean() / 500)
