"""Changes of shape, from a nearest-neighbour density ratio on short subsequences.

A span is cut into blocks, and subsequences of each block vote for the blocks that hold their
closest matches. If nothing changes, votes cross any split as often as chance has it.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from ratiocpd._detection.condition import autocorrelation, coarsen
from ratiocpd._detection.matching import VOTES, cast_votes, closest_matches
from ratiocpd._detection.spans import NOTHING, SHAPE, Found
from ratiocpd._evidence.weigh import nats

_WIDTHS = (12, 24, 48)
_BLOCKS, _LEAST_BLOCKS, _LEAST_SIZE = 160, 12, 16
_EDGE = _WIDTHS[-1] // 2 + 1  # so that every subsequence can be centred in its block
SHORTEST = _LEAST_BLOCKS * _LEAST_SIZE + 2 * _EDGE
_CHANNELS = 4
_LONGEST = 40_000  # a longer span is also searched in halves, to see short segments
# The statistic's tail is taken as that of this chi-squared. Set on change-free series.
_FREEDOM, _CHARGE = 10.0, 2.0


class Shapes:
    """Shape tests on a conditioned series `x` of shape (d, T)."""

    def __init__(self, x: np.ndarray, least: int = 1) -> None:
        self._x, self._least = x, least
        self._known: dict[tuple[int, int], Found] = {}

    def search(
        self, start: int, stop: int, threshold: float, advance: Callable[[float], None]
    ) -> list[Found]:
        """Split the span at its best change, and the parts likewise."""
        tests = self._tests(start, stop)
        found = self._known[start, stop] = next(tests)
        if found.evidence <= threshold and stop - start <= _LONGEST:
            # A shape that comes back later hides its own end from a test of the whole.
            found = max(tests, default=NOTHING)
        is_change = found.evidence > threshold
        if not is_change and stop - start <= _LONGEST:
            advance((stop - start) / self._x.shape[1])
            return []
        cut = found.position if is_change else (start + stop) // 2
        left, right = (
            self.search(*part, threshold, advance) for part in ((start, cut), (cut, stop))
        )
        return [*left, found, *right] if is_change else left + right

    def test(self, start: int, stop: int) -> Found:
        if (start, stop) not in self._known:
            self._known[start, stop] = next(self._tests(start, stop))
        return self._known[start, stop]

    def channels(self, start: int, stop: int) -> tuple[list[int], int]:
        """The channels with the most pattern in them, and the samples to average into one, so that
        the subsequences span a good part of it. White noise has no shape to change."""
        echoes = np.array([autocorrelation(y[start:stop][:_LONGEST], 1024) for y in self._x])
        strength = np.abs(echoes[:, 1 : _WIDTHS[-1]]).max(axis=1)
        noise = 0.1 + 3 / math.sqrt(stop - start)
        chosen = [int(i) for i in np.argsort(-strength)[:_CHANNELS] if strength[i] > noise]
        quarter_period = int(np.argmax(echoes[strength.argmax()] < 0))
        return chosen, max(1, min(quarter_period // 32, (stop - start) // (_BLOCKS * _LEAST_SIZE)))

    def _tests(self, start: int, stop: int) -> Iterator[Found]:
        """The best split of the whole span, and of its first, middle and last half."""
        chosen, factor = self.channels(start, stop) if stop - start >= SHORTEST else ([], 1)
        if not chosen:
            yield NOTHING
            return
        y = coarsen(self._x[chosen, start:stop], factor)
        size = block_size(y.shape[1])
        blocks = (y.shape[1] - 2 * _EDGE) // size
        matches = [
            (closest_matches(y, width, _EDGE, size, blocks), math.ceil(width / size))
            for width in _WIDTHS
        ]
        margin = max(3, math.ceil(self._least / size / factor))

        def best(first: int, last: int) -> Found:
            if last - first < max(_LEAST_BLOCKS, 2 * margin):
                return NOTHING
            split, evidence = _best_split(matches, first, last, margin)
            places = self._x.shape[1] / (min(split, last - first - split) * size * factor)
            position = start + (_EDGE + (first + split) * size) * factor
            return Found(evidence - math.log(places) - _CHARGE, position, SHAPE)

        yield best(0, blocks)
        quarters = [blocks * i // 4 for i in range(5)]
        for half in map(best, quarters, quarters[2:]):
            yield half._replace(evidence=half.evidence - _CHARGE)


def block_size(length: int) -> int:
    """The resolution of a test on so many samples."""
    return max(_LEAST_SIZE, length // _BLOCKS)


def _best_split(
    matches: list[tuple[np.ndarray, int]], first: int, last: int, margin: int
) -> tuple[int, float]:
    """Counted in blocks from `first`, with its evidence."""
    blocks = last - first
    excess = np.zeros((blocks, blocks))
    for closest, near in matches:
        if blocks >= 2 * (near + 1 + VOTES):
            excess += _excess(cast_votes(closest, first, last, near), near)
    splits = np.arange(margin, blocks - margin + 1)
    # A slow drift also makes near blocks alike, but equally so everywhere.
    z = np.minimum(_deficit(excess, splits), 1.5 * _deficit(_less_drift(excess), splits))
    return int(splits[z.argmax()]), nats(_FREEDOM + math.sqrt(2 * _FREEDOM) * z.max(), _FREEDOM)


def _excess(votes: np.ndarray, near: int) -> np.ndarray:
    """Votes between each two blocks, less those expected from how many each gets in all."""
    apart, totals = (_distances(len(votes)) > near).astype(float), votes.sum(axis=1)
    weights = np.ones(len(votes))
    for _ in range(4):
        weights = np.sqrt(weights * totals / (apart @ weights))
    return votes - apart * weights * weights[:, None]


@lru_cache(maxsize=16)
def _distances(blocks: int) -> np.ndarray:
    return np.abs(np.subtract.outer(np.arange(blocks), np.arange(blocks)))


def _less_drift(excess: np.ndarray) -> np.ndarray:
    distances = _distances(len(excess))
    usual = np.bincount(distances.ravel(), excess.ravel()) / np.bincount(distances.ravel())
    return excess - usual[distances]


def _deficit(excess: np.ndarray, splits: np.ndarray) -> np.ndarray:
    """The lack of votes across each split, in standard deviations over all orders of the blocks."""
    sums, n, m = excess.cumsum(axis=0).cumsum(axis=1), len(excess), splits
    across = (sums[:, -1] - sums.diagonal())[splits - 1]
    share = m * (m - 1) * (n - m) * (n - m - 1) / (n * (n - 1) * (n - 2) * (n - 3))
    return -across / np.sqrt(2 * share * (excess**2).sum() + 1e-3)
