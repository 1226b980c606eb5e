"""How closely subsequences match the blocks of a span, and the votes that they cast for them."""

import math

import numpy as np
from numpy import ndarray

from ratiocpd._kernels.vectors import centre, compiled, dot, total

VOTERS, VOTES = 8, 3  # per block, and per voter
_CANDIDATES = 96  # per block
_POINTS = 12  # a longer subsequence is averaged down to this many


def closest_matches(y: ndarray, width: int, edge: int, size: int, blocks: int) -> ndarray:
    """The signed squared correlation of each voter with its best match in each block.

    Blocks of `size` samples begin at `edge`. The result has shape (blocks, blocks * VOTERS).
    """
    starts = edge - width // 2 + size * np.arange(blocks)[:, None]
    offsets = (2 * np.arange(VOTERS) + 1) * size // (2 * VOTERS)
    voters = np.ascontiguousarray(_shapes(y, (starts + offsets).ravel(), width).T)
    run = np.arange(-1, min(size, _CANDIDATES) + 1)
    closest = np.empty((blocks, voters.shape[1]), np.float32)
    batch = max(1, 100_000 // (len(run) * voters.shape[1]))  # stays in the processor's cache
    for first in range(0, blocks, batch):
        candidates = _shapes(y, (starts[first : first + batch] + run).ravel(), width)
        _best_of_runs(candidates, candidates @ voters, closest[first : first + batch])
    return closest


@compiled
def _shapes(y: ndarray, starts: ndarray, width: int) -> ndarray:
    """Subsequences of all channels as unit vectors, without level or size."""
    stride = max(width // _POINTS, 1)
    points = width // stride
    shapes, part = np.empty((len(starts), len(y) * points), np.float32), np.empty(points)
    for i in range(len(starts)):
        for channel in range(len(y)):
            source, target = y[channel, starts[i] :], shapes[i, channel * points :]
            for t in range(points):
                part[t] = total(source[t * stride : (t + 1) * stride])
            centre(part)
            scale = 1 / (math.sqrt(dot(part, part) * len(y)) + 1e-6)
            for t in range(points):
                target[t] = part[t] * scale
    return shapes


@compiled
def _best_of_runs(candidates: ndarray, matches: ndarray, closest: ndarray) -> None:
    """A match may be off by part of a sample, so each candidate can slide towards its neighbours.
    Or the beat of a cycle against the sampling rate would pass for a change of shape."""
    run, slide = len(candidates) // len(closest), np.empty(candidates.shape[1])
    for block in range(len(closest)):
        best = closest[block]
        best[:] = -np.inf
        for i in range(block * run + 1, (block + 1) * run - 1):
            along = 0.0
            for t in range(len(slide)):
                slide[t] = candidates[i + 1, t] - candidates[i - 1, t]
                along += slide[t] * candidates[i, t]
            scale = np.float32(1 / math.sqrt(max(dot(slide, slide) - along**2, 0.0) + 1e-4))
            part = np.float32(along)
            earlier, here, later = matches[i - 1], matches[i], matches[i + 1]
            for v in range(len(best)):
                across = (later[v] - earlier[v] - part * here[v]) * scale
                value = here[v] * abs(here[v]) + across * across
                best[v] = value if value > best[v] else best[v]


@compiled
def cast_votes(closest: ndarray, first: int, last: int, near: int) -> ndarray:
    """The votes between each two of the blocks from `first` up to `last`, in either direction.

    Blocks within `near` of a voter's own get none, as overlapping subsequences always match.
    """
    blocks = last - first
    allowed = closest[first:last, first * VOTERS : last * VOTERS].copy()
    top = np.full((VOTES, blocks * VOTERS), -np.inf, np.float32)
    for block in range(blocks):
        allowed[block, max(block - near, 0) * VOTERS : (block + near + 1) * VOTERS] = -np.inf
        rest = allowed[block].copy()
        for rank in range(VOTES):
            held = top[rank]
            for v in range(len(rest)):
                a, b = held[v], rest[v]
                held[v], rest[v] = (a if a > b else b), (b if a > b else a)
    # Ties, as between flat stretches, share their votes.
    bar, count = top[-1] - np.float32(1e-5), np.zeros(blocks * VOTERS, np.float32)
    for block in range(blocks):
        for v in range(len(bar)):
            count[v] += np.float32(allowed[block, v] >= bar[v])
    votes = np.zeros((blocks, blocks))
    for block in range(blocks):
        for v in range(len(bar)):
            if allowed[block, v] >= bar[v]:
                votes[block, v // VOTERS] += 1 / count[v]
                votes[v // VOTERS, block] += 1 / count[v]
    return votes
