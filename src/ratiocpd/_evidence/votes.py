"""The votes between the blocks of one stretch of a series, and their lack across each split."""

import math
from functools import lru_cache

import numpy as np

from ratiocpd._background.condition import autocorrelation, coarsen, moving_mean, moving_median
from ratiocpd._core.threads import each
from ratiocpd._evidence.matching import (
    BARRED,
    MOST_BLOCKS,
    MOST_CHANNELS,
    VOTERS,
    VOTES,
    add_excess,
    cast_votes,
    closest_matches,
)

_WIDTHS = {12: 0, 24: 0, 48: 0, 96: 1920, 384: 15_000}  # each with the least length that it needs
BLOCKS, LEAST_SIZE, MARGIN = 200, 12, 3
_CANDIDATES = 96  # the most starts in a block at which a match is sought
_REPEATS = 0.4  # the autocorrelation after one cycle
_ROWS = 40_000
_STEADY = 0.8  # rises less falls, as a share of both
_AHEAD = np.arange(MOST_BLOCKS) - np.arange(MOST_BLOCKS)[:, None]  # of a column, before a row
_SIGNS = np.sign(_AHEAD).astype(np.float32)


class Votes:
    """Of conditioned channels `x`. Blocks of `size` samples begin at its start.

    Attributes:
        channels: Those with the most pattern in them. White noise has no shape to change.
    """

    def __init__(self, x: np.ndarray) -> None:
        self.channels, self.blocks, self.size = _patterned(x), 0, LEAST_SIZE
        self._closest: list[tuple[np.ndarray, int, float]] = []
        self._deficits: dict[tuple[int, int], tuple[np.ndarray, np.ndarray]] = {}
        if self.channels:
            self._match(x)

    def _match(self, x: np.ndarray) -> None:
        # A slow pattern is averaged down, so that the subsequences span a good part of it.
        factor = x.shape[1] // (160 * LEAST_SIZE)
        factor = min(_quarter(x[self.channels[0]]) // 32, factor) if factor > 1 else 1
        y = coarsen(x, factor) if (factor := factor or 1) > 1 else x.copy()
        widths = [width for width, needs in _WIDTHS.items() if needs <= y.shape[1]]
        for channel in self.channels:
            y[channel] -= _baseline(y[channel], 4 * widths[-1] + 1)
        self.channels = _patterned(y)[:MOST_CHANNELS]
        size = max(LEAST_SIZE, y.shape[1] // BLOCKS)
        self.blocks, self.size = y.shape[1] // size if self.channels else 0, size * factor
        tried = min(size, max((_worth_trying(y[i], size) for i in self.channels), default=0))
        # Mirrored ends let the first and last blocks vote, which a short segment there needs.
        y = np.pad(y[self.channels], ((0, 0), (widths[-1], widths[-1])), "reflect")
        for width in widths if self.blocks else ():
            closest = closest_matches(y, width, widths[-1], size, self.blocks, tried)
            near = math.ceil(width / size)  # overlapping subsequences always match
            block, own = _neighbours(self.blocks, near)
            closest[block, :, own] = BARRED
            # Wide subsequences overlap more, so their votes are less independent.
            self._closest.append((closest, near, width**-0.5))

    def deficit(self, first: int, last: int) -> tuple[np.ndarray, np.ndarray]:
        """The lack of votes across each split of these blocks that leaves `MARGIN` on each side:
        in standard deviations, and as a share of the votes that chance would send across."""
        if (first, last) not in self._deficits:
            self._deficits[first, last] = self._deficit(first, last)
        return self._deficits[first, last]

    def _deficit(self, first: int, last: int) -> tuple[np.ndarray, np.ndarray]:
        blocks, cast = last - first, 1e-9
        excess, splits = (
            np.zeros((blocks, blocks), np.float32),
            np.arange(MARGIN, blocks - MARGIN + 1),
        )
        for closest, near, weight in self._closest:
            if blocks >= 2 * (near + 1 + VOTES):
                votes = np.empty((blocks, closest.shape[2]), np.float32)
                cast_votes(closest, first, votes)
                add_excess(votes, first, near, weight, excess)
                cast += 2 * VOTERS * weight
        lack, deviation = lack_across(excess + excess.T, splits)
        return lack / deviation, lack / (cast * splits * (blocks - splits) / blocks)


def _baseline(y: np.ndarray, width: int) -> np.ndarray:
    """A slow curve would be a row of shapes, and so would the ramps of a moving mean at a step."""
    # A steady trend is carried on past the ends, where the baseline would otherwise fall behind.
    rises = np.sign(y[width // 4 :] - y[: -(width // 4)])
    edge = width // 2 * (abs(rises.sum()) > _STEADY * len(rises))
    longer, rows = np.pad(y, edge, "reflect", reflect_type="odd"), slice(edge, edge + len(y))
    median = moving_median(longer, width)[rows]
    room = np.abs(y - median).mean()
    return moving_mean(longer, width)[rows].clip(median - room, median + room)


def _patterned(x: np.ndarray) -> list[int]:
    """The channels that are no white noise, those with the most pattern first."""
    strength = np.array(each(lambda y: np.abs(autocorrelation(y[:_ROWS], 47)[1:]).max(), x))
    noise = 0.1 + 3 / math.sqrt(x.shape[1])
    return [i for i in np.argsort(-strength).tolist() if strength[i] > noise]


def _worth_trying(y: np.ndarray, size: int) -> int:
    """How many starts in a block of this size. Two cycles of a pattern show all its shapes."""
    if size > _CANDIDATES:
        echoes = autocorrelation(y[:_ROWS], _CANDIDATES // 2)
        is_back = (echoes > _REPEATS) & (np.minimum.accumulate(echoes) < 0)
        if is_back.any():
            return max(2 * int(is_back.argmax()), _CANDIDATES // 4)
    return _CANDIDATES


def _quarter(y: np.ndarray) -> int:
    """Of its cycle, in samples. Only one of 64 or more matters, so a quick one is sought first."""
    for lags in 64, 1024:
        if (is_below := autocorrelation(y[:_ROWS], lags) < 0).any():
            return int(is_below.argmax())
    return 0


@lru_cache(16)
def _neighbours(blocks: int, near: int) -> tuple[np.ndarray, ...]:
    return np.nonzero(np.abs(_AHEAD[:blocks, :blocks]) <= near)


def lack_across(excess: np.ndarray, splits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lack of votes across each split, and its deviation over all orders of the blocks."""
    n, pairs = len(excess), splits * (len(excess) - splits)
    across = np.vecdot(excess, _SIGNS[:n, :n]).cumsum(dtype=float)[splits - 1]
    share = 2 * float(np.vdot(excess, excess)) / (n * (n - 1) * (n - 2) * (n - 3))
    return -across, np.sqrt(pairs * (pairs - (n - 1)) * share + 1e-4)
