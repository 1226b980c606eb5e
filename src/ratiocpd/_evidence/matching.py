"""How closely subsequences match the blocks of a span, and the votes that they cast for them."""

import math

import numpy as np
from numpy import ndarray

from ratiocpd._kernels.jit import interpreted_as
from ratiocpd._kernels.loops import compiled, larger, scratch, scratch32, smaller

VOTERS, VOTES = 8, 3  # per block, and per voter
MOST_BLOCKS, MOST_CHANNELS = 256, 4
_POINTS = 12  # a longer subsequence is averaged down to this many
_MOST_POINTS = _POINTS * MOST_CHANNELS
_TILE = 320  # voters, which stay in the processor's nearest cache


def closest_matches(
    y: ndarray, width: int, edge: int, size: int, blocks: int, tried: int
) -> ndarray:
    """The signed squared correlation of each voter with its best match in each block.

    Blocks of `size` samples begin at `edge`, and the first `tried` of each may begin a match. The
    axes are the block, the voter's number within its own block, and that block.
    """
    running = np.zeros((len(y), y.shape[1] + 1))
    np.cumsum(y, axis=1, out=running[:, 1:])

    def shapes(starts: ndarray) -> ndarray:
        result = np.empty((starts.size, len(y) * _POINTS), np.float32)
        _shapes(running, starts.ravel(), width // _POINTS, result)
        return result.reshape(*starts.shape, -1)

    starts = edge - width // 2 + size * np.arange(blocks)
    offsets = (2 * np.arange(VOTERS) + 1) * size // (2 * VOTERS)
    voters = shapes((offsets[:, None] + starts).ravel())
    candidates = shapes(starts[:, None] + np.arange(-1, tried + 1))
    # A match may be off by part of a sample, so each candidate can slide towards its neighbours.
    # Or the beat of a cycle against the sampling rate would pass for a change of shape.
    slide = candidates[:, 2:] - candidates[:, :-2]
    along = np.einsum("bct,bct->bc", slide, candidates[:, 1:-1])
    scale = 1 / np.sqrt(np.maximum(np.einsum("bct,bct->bc", slide, slide) - along**2, 0) + 1e-4)
    closest = np.empty((blocks, VOTERS * blocks), np.float32)
    _match(candidates, along, scale, voters, closest)
    return closest.reshape(blocks, VOTERS, blocks)


@compiled
def _shapes(running: ndarray, starts: ndarray, stride: int, shapes: ndarray) -> None:
    """Fill in subsequences of all channels as unit vectors, without level or size."""
    part = scratch(1, _POINTS)[0]
    for i in range(len(starts)):
        for channel in range(len(running)):
            sums, shape = running[channel][starts[i] :], shapes[i][channel * _POINTS :]
            mean, squares = (sums[_POINTS * stride] - sums[0]) / _POINTS, 0.0
            for t in range(_POINTS):
                part[t] = sums[(t + 1) * stride] - sums[t * stride] - mean
                squares += part[t] * part[t]
            scale = 1 / (math.sqrt(squares * len(running)) + 1e-6)
            for t in range(_POINTS):
                shape[t] = part[t] * scale


def _match_in_numpy(
    candidates: ndarray, along: ndarray, scale: ndarray, voters: ndarray, closest: ndarray
) -> None:
    for block, own in enumerate(candidates):
        matches = own @ voters.T
        here = matches[1:-1]
        across = (matches[2:] - matches[:-2] - along[block, :, None] * here) * scale[block, :, None]
        closest[block] = np.max(here * np.abs(here) + across * across, axis=0)


@interpreted_as(_match_in_numpy)
@compiled
def _match(
    candidates: ndarray, along: ndarray, scale: ndarray, voters: ndarray, closest: ndarray
) -> None:
    tile, matches = scratch32(_MOST_POINTS, _TILE), scratch32(3, _TILE)
    best = scratch32(1, _TILE)[0]
    for first in range(0, len(voters), _TILE):
        for t in range(voters.shape[1]):
            for v in range(_TILE):
                tile[t, v] = voters[smaller(first + v, len(voters) - 1), t]
        for block in range(len(candidates)):
            for v in range(_TILE):
                best[v] = -math.inf
            for i in range(candidates.shape[1]):
                earlier, here, later = matches[(i + 1) % 3], matches[(i + 2) % 3], matches[i % 3]
                for channel in range(voters.shape[1] // _POINTS):
                    shape, at = candidates[block, i], channel * _POINTS
                    for v in range(_TILE):
                        total = later[v] if channel > 0 else np.float32(0)
                        for t in range(_POINTS):
                            total += shape[at + t] * tile[at + t, v]
                        later[v] = total
                if i >= 2:
                    part, unit = along[block, i - 2], scale[block, i - 2]
                    for v in range(_TILE):
                        across = (later[v] - earlier[v] - part * here[v]) * unit
                        best[v] = larger(here[v] * abs(here[v]) + across * across, best[v])
            row = closest[block][first:]
            for v in range(smaller(_TILE, len(row))):
                row[v] = best[v]


def _cast_votes_in_numpy(closest: ndarray, first: int, votes: ndarray) -> None:
    own = closest[first : first + len(votes), :, first : first + len(votes)]
    is_near = own >= np.sort(own, axis=0)[-VOTES] - np.float32(1e-5)
    votes += np.sum(is_near / is_near.sum(axis=0), axis=1)


@interpreted_as(_cast_votes_in_numpy)
@compiled
def cast_votes(closest: ndarray, first: int, votes: ndarray) -> None:
    """Add the votes for each block (rows) from each block, among those from `first` on."""
    blocks = len(votes)
    top, second = scratch32(1, MOST_BLOCKS)[0], scratch32(1, MOST_BLOCKS)[0]
    third, shares = scratch32(1, MOST_BLOCKS)[0], scratch32(1, MOST_BLOCKS)[0]
    for voter in range(VOTERS):
        for own in range(blocks):
            top[own] = second[own] = third[own] = -math.inf
            shares[own] = 0.0
        for block in range(blocks):
            row = closest[first + block, voter][first:]
            for own in range(blocks):
                third[own] = larger(third[own], smaller(second[own], row[own]))
                second[own] = larger(second[own], smaller(top[own], row[own]))
                top[own] = larger(top[own], row[own])
        for own in range(blocks):
            third[own] -= np.float32(1e-5)  # ties, as between flat stretches, share their votes
        for block in range(blocks):
            row = closest[first + block, voter][first:]
            for own in range(blocks):
                shares[own] += np.float32(row[own] >= third[own])
        for own in range(blocks):
            shares[own] = 1 / shares[own]
        for block in range(blocks):
            row = closest[first + block, voter][first:]
            for own in range(blocks):
                votes[block, own] += shares[own] * np.float32(row[own] >= third[own])


@compiled
def add_excess(votes: ndarray, near: int, weight: float, excess: ndarray) -> None:
    """Add the votes, less half of those expected between two blocks from how many each has in all.

    Blocks within `near` of each other expect none.
    """
    blocks, work = len(votes), scratch(3, MOST_BLOCKS)
    totals, weights, others = work[0], work[1], work[2]
    for a in range(blocks):
        total = float(VOTERS)
        for b in range(blocks):
            total += votes[a, b]
        totals[a], weights[a] = total, 1.0
    for _ in range(4):
        total = 0.0
        for a in range(blocks):
            total += weights[a]
        for a in range(blocks):
            others[a] = total
            for b in range(larger(a - near, 0), smaller(a + near + 1, blocks)):
                others[a] -= weights[b]
        for a in range(blocks):
            weights[a] = math.sqrt(weights[a] * totals[a] / others[a])
    for a in range(blocks):
        for b in range(blocks):
            expected = weights[a] / 2 * weights[b] * (abs(a - b) > near)
            excess[a, b] += weight * (votes[a, b] - expected)
