"""Changes of shape, from a nearest-neighbour density ratio on short subsequences.

A span is cut into blocks, and subsequences of each block vote for the blocks that hold their
closest matches. If nothing changes, votes cross any split as often as chance has it.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ratiocpd._detection.condition import autocorrelation, coarsen
from ratiocpd._detection.spans import NOTHING, SHAPE, Found
from ratiocpd._evidence.weigh import nats

_WIDTHS = (12, 24, 48)
_BLOCKS, _LEAST_BLOCK = 160, 16
_EDGE = _WIDTHS[-1] // 2  # so that every subsequence can be centred in its block
SHORTEST = 12 * _LEAST_BLOCK + 2 * _EDGE
_VOTERS, _VOTES, _CANDIDATES = 8, 3, 96  # per block, per voter, and per block again
_CHANNELS = 4
_LONGEST = 40_000  # a longer span is also searched in halves, to see short segments
# The statistic's tail is taken as that of this chi-squared. Set on change-free series.
_FREEDOM, _CHARGE = 10.0, 2.0


class Shapes:
    """Shape tests on a conditioned series `x` of shape (d, T)."""

    def __init__(self, x: np.ndarray, least: int = 1) -> None:
        self._x, self._least = x, least
        self._tested: dict[tuple[int, int], Found] = {}

    def search(
        self, start: int, stop: int, threshold: float, advance: Callable[[float], None]
    ) -> list[Found]:
        """Split the span at its best change, and the parts likewise."""
        found = self.test(start, stop)
        if found.evidence <= threshold and stop - start <= _LONGEST:
            # A shape that comes back later hides its own end from a test of the whole.
            quarters = np.linspace(start, stop, 5).astype(int).tolist()
            found = max(map(self.test, quarters, quarters[2:]))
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
        if (start, stop) not in self._tested:
            self._tested[start, stop] = self._test(start, stop)
        return self._tested[start, stop]

    def channels(self, start: int, stop: int) -> tuple[list[int], int]:
        """The channels with the most pattern in them, and the samples to average into one, so that
        the subsequences span a good part of it. White noise has no shape to change."""
        echoes = np.array([autocorrelation(y[start:stop][:_LONGEST], 1024) for y in self._x])
        strength = np.abs(echoes[:, 1 : _WIDTHS[-1]]).max(axis=1)
        noise = 0.1 + 3 / math.sqrt(stop - start)
        chosen = [int(i) for i in np.argsort(-strength)[:_CHANNELS] if strength[i] > noise]
        quarter_period = int(np.argmax(echoes[strength.argmax()] < 0))
        return chosen, max(1, min(quarter_period // 32, (stop - start) // (_BLOCKS * _LEAST_BLOCK)))

    def _test(self, start: int, stop: int) -> Found:
        if stop - start < max(SHORTEST, 2 * self._least):
            return NOTHING
        chosen, factor = self.channels(start, stop)
        if not chosen:
            return NOTHING
        y = coarsen(self._x[chosen, start:stop], factor)
        size = block_size(y.shape[1])
        blocks = (y.shape[1] - 2 * _EDGE) // size
        widths = [
            width for width in _WIDTHS if blocks >= 2 * (math.ceil(width / size) + 1 + _VOTES)
        ]
        excess = np.sum([_excess_votes(y, width, size, blocks) for width in widths], axis=0)
        margin = max(3, math.ceil(self._least / size / factor))
        splits = np.arange(margin, blocks - margin + 1)
        if not len(splits):
            return NOTHING
        # A slow drift also makes near blocks alike, but equally so everywhere.
        z = np.minimum(_deficit(excess, splits), 1.5 * _deficit(_less_drift(excess), splits))
        split = int(splits[z.argmax()])
        evidence = nats(_FREEDOM + math.sqrt(2 * _FREEDOM) * z.max(), _FREEDOM)
        places = self._x.shape[1] / (min(split, blocks - split) * size * factor)
        return Found(
            evidence - math.log(places) - _CHARGE, start + (_EDGE + split * size) * factor, SHAPE
        )


def block_size(length: int) -> int:
    """The resolution of a test on so many samples."""
    return max(_LEAST_BLOCK, length // _BLOCKS)


def _excess_votes(y: np.ndarray, width: int, size: int, blocks: int) -> np.ndarray:
    """Votes between each two blocks, less those expected from how many each gets in all."""
    windows = sliding_window_view(y, width, axis=1).swapaxes(0, 1)
    starts = _EDGE + size * np.arange(blocks) - width // 2

    def shapes(offsets: np.ndarray) -> np.ndarray:
        return _shapes(windows[starts + offsets[:, None]])

    offsets = 1 + (2 * np.arange(_VOTERS) + 1) * (size - 2) // (2 * _VOTERS)
    earlier, voters, later = (shapes(offsets + i).reshape(_VOTERS * blocks, -1) for i in (-1, 0, 1))
    # A match may be off by part of a sample. Or the beat of a cycle against the sampling rate
    # would pass for a change of shape.
    slides = _unit(later - earlier - voters * np.sum((later - earlier) * voters, 1, keepdims=True))
    closest = np.full((len(voters), blocks), -np.inf, np.float32)
    for candidates in shapes(np.arange(min(size, _CANDIDATES))):
        match, slide = voters @ candidates.T, slides @ candidates.T
        match *= np.abs(match)
        match += np.square(slide, out=slide)
        np.maximum(closest, match, out=closest)
    # Overlapping subsequences match for no good reason.
    apart = _distances(blocks) > math.ceil(width / size)
    closest = np.where(apart, closest.reshape(_VOTERS, blocks, blocks), -np.inf)
    # Ties, as between flat stretches, share their votes.
    chosen = closest >= np.partition(closest, -_VOTES)[..., -_VOTES, None] - 1e-5
    votes = (chosen / chosen.sum(axis=-1, keepdims=True)).sum(axis=0)
    votes += votes.T.copy()
    expected = apart.astype(float)
    for _ in range(4):
        scale = np.sqrt(votes.sum(axis=1) / expected.sum(axis=1))
        expected *= np.outer(scale, scale)
    return votes - expected


def _shapes(windows: np.ndarray) -> np.ndarray:
    """Subsequences of shape (..., channels, width) as unit vectors, without level or size."""
    rows = _unit(windows - windows.mean(axis=-1, keepdims=True)).astype(np.float32)
    *count, channels, width = rows.shape
    return rows.reshape(*count, channels * width) / math.sqrt(channels)


def _unit(rows: np.ndarray) -> np.ndarray:
    return rows / (np.sqrt(np.einsum("...i,...i", rows, rows))[..., None] + 1e-6)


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
