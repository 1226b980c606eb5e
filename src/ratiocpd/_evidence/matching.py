"""How closely subsequences match the blocks of a span, and the votes that they cast for them."""

import math

import numpy as np
from numpy import ndarray

from ratiocpd._background.condition import running_sums
from ratiocpd._kernels.jit import interpreted_as
from ratiocpd._kernels.lane_math import convert, fused, larger, smaller, where
from ratiocpd._kernels.lanes import aligned, load, repeat, store
from ratiocpd._kernels.loops import compiled, scratch

VOTERS, VOTES = 8, 3  # per block, and per voter
MOST_BLOCKS, MOST_CHANNELS = 256, 4
PERFECT, BARRED = 32_000, -32_768  # matches are kept in 16 bits, as they take much memory
_POINTS = 12  # a longer subsequence is averaged down to this many
_MATCHED, _COUNTED = 64, 32  # the voters that are matched at once, and whose votes are counted


def closest_matches(
    y: ndarray, width: int, edge: int, size: int, blocks: int, tried: int
) -> ndarray:
    """The signed squared correlation of each voter with its best match in each block.

    Blocks of `size` samples begin at `edge`, and the first `tried` of each may begin a match. The
    axes are the block, the voter's number within its own block, and that block. The last axis is
    padded to fill the vectors.
    """
    running = running_sums(y)

    def shapes(starts: ndarray) -> ndarray:
        result = np.empty((starts.size, len(y) * _POINTS), np.float32)
        _shapes(running, starts.ravel(), width // _POINTS, result)
        return result.reshape(*starts.shape, -1)

    starts = edge - width // 2 + size * np.arange(blocks)
    offsets = (2 * np.arange(VOTERS) + 1) * size // (2 * VOTERS)
    columns = max(blocks + -blocks % (_MATCHED // VOTERS), _COUNTED)
    own = offsets[:, None] + starts.take(np.arange(columns), mode="clip")
    voters = aligned((own.size // _MATCHED, len(y) * _POINTS, _MATCHED), np.float32)
    voters[:] = shapes(own.reshape(-1, _MATCHED)).swapaxes(1, 2)
    candidates = shapes(starts[:, None] + np.arange(-1, tried + 1))
    # A match may be off by part of a sample, so each candidate can slide towards its neighbours.
    # Or the beat of a cycle against the sampling rate would pass for a change of shape.
    slide = candidates[:, 2:] - candidates[:, :-2]
    along = np.einsum("bct,bct->bc", slide, candidates[:, 1:-1])
    scale = 1 / np.sqrt(np.maximum(np.einsum("bct,bct->bc", slide, slide) - along**2, 0) + 1e-4)
    closest = np.empty((blocks, VOTERS, columns), np.int16)
    _match(candidates, along, scale, voters, closest)
    return closest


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
    columns = np.hstack(list(voters))
    for block, own in enumerate(candidates):
        matches = own @ columns
        here = matches[1:-1]
        across = (matches[2:] - matches[:-2] - along[block, :, None] * here) * scale[block, :, None]
        best = np.max(here * np.abs(here) + across * across, axis=0)
        closest[block].flat = best.clip(-1, 1.02) * PERFECT + 0.5


@interpreted_as(_match_in_numpy)
@compiled
def _match(
    candidates: ndarray, along: ndarray, scale: ndarray, voters: ndarray, closest: ndarray
) -> None:
    zero = repeat(np.float32(0), _MATCHED)
    for tile in range(len(voters)):
        points = voters[tile]
        for block in range(len(candidates)):
            best, earlier, here = zero - 1, zero, zero
            for i in range(candidates.shape[1]):
                later, shape = zero, candidates[block, i]
                for channel in range(len(points) // _POINTS):
                    for point in range(_POINTS):
                        t = channel * _POINTS + point
                        later = fused(load(points, t * _MATCHED, _MATCHED), shape[t], later)
                if i >= 2:
                    across = fused(here, -along[block, i - 2], later - earlier)
                    across = across * scale[block, i - 2]
                    best = larger(fused(across, across, here * larger(here, zero - here)), best)
                earlier, here = here, later
            rounded = convert(smaller(best, 1.02) * PERFECT + 0.5, np.int16)
            store(closest[block], tile * _MATCHED, rounded)


def _cast_votes_in_numpy(closest: ndarray, first: int, votes: ndarray) -> None:
    span = slice(first, first + len(votes))
    is_near = closest[span, :, span] >= np.sort(closest[span, :, span], axis=0)[-VOTES]
    votes[:, span] = np.sum(is_near / is_near.sum(axis=0), axis=1)


@interpreted_as(_cast_votes_in_numpy)
@compiled
def cast_votes(closest: ndarray, first: int, votes: ndarray) -> None:
    """Fill in the votes for each block from `first` on (rows) from each of them (columns).

    The columns are those of `closest`. Ties, as between flat stretches, share their votes.
    """
    blocks, columns = votes.shape
    ones, rows = repeat(np.int16(1), _COUNTED), closest[first:]
    for chunk in range(first, first + blocks, _COUNTED):
        own = min(chunk, columns - _COUNTED)  # the last chunk may count some columns again
        for voter in range(VOTERS):
            at, count = voter * columns + own, ones - 1
            top = second = third = ones * BARRED
            for block in range(blocks):
                row = load(rows[block], at, _COUNTED)
                third = larger(third, smaller(second, row))
                second = larger(second, smaller(top, row))
                top = larger(top, row)
            for block in range(blocks):
                count += where(third <= load(rows[block], at, _COUNTED), ones, 0)
            share = 1 / convert(count, np.float32)
            for block in range(blocks):
                vote = where(third <= load(rows[block], at, _COUNTED), share, 0)
                if voter > 0:
                    vote += load(votes[block], own, _COUNTED)
                store(votes[block], own, vote)


@compiled
def add_excess(votes: ndarray, first: int, near: int, weight: float, excess: ndarray) -> None:
    """Add the votes, less half of those expected between two blocks from how many each has in all.

    Blocks within `near` of each other expect none.
    """
    blocks, work = len(votes), scratch(3, MOST_BLOCKS)
    totals, weights, others = work[0], work[1], work[2]
    for a in range(blocks):
        total, row = float(VOTERS), votes[a][first:]
        for b in range(blocks):
            total += row[b]
        totals[a], weights[a] = total, 1.0
    for _ in range(4):
        total = 0.0
        for a in range(blocks):
            total += weights[a]
        for a in range(blocks):
            others[a] = total
            for b in range(a - near if a > near else 0, min(a + near + 1, blocks)):
                others[a] -= weights[b]
        for a in range(blocks):
            weights[a] = math.sqrt(weights[a] * totals[a] / others[a])
    for a in range(blocks):
        row = votes[a][first:]
        for b in range(blocks):
            expected = weights[a] / 2 * weights[b] * (abs(a - b) > near)
            excess[a, b] += weight * (row[b] - expected)
