"""Histogram gradient boosting in Numba, by XGBoost's rules, for samples of a few hundred rows.

A row's gradient and hessian are fixed-point numbers in the high and low halves of one int64.
One addition then updates a histogram, and sums and differences are exact in any order.

Trees are complete: the root is node 1, and node i has children 2i and 2i + 1. A split is stored as
256 * feature + the last bin that goes left, so 255 sends every row left. Indices are unsigned, and
numbers are cast to 32 bits, where that lets the compiler drop checks and vectorise.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy import float32, int32, int64, ndarray, uint8, uint16, uint32, uintp
from numpy.random import Generator

from ratiocpd._kernels.jit import compiler
from ratiocpd.models._base import Predictor

_compiled = compiler()

_LEAST_GAIN = 1e-6  # as in XGBoost
_NO_SPLIT = 2**31 - 1


class Settings(NamedTuple):
    """What an engine needs to fit either model. Keep to these types, and Numba compiles once."""

    trees: int
    depth: int
    bins: int
    rate: float
    penalty: float
    least_weight: float
    start: float  # the output before the first tree
    draws: tuple[int, int]  # how many reference and test rows each tree sees
    logistic: bool  # otherwise the RuLSIF loss, to which the remaining fields belong
    alpha: float = 0.0
    noise: float = 0.0


class _Space(NamedTuple):
    """The arrays that every tree of a fit works in. Histogram cell = bin * features + feature."""

    codes: ndarray  # (features, rows): each value's bin
    cells: ndarray  # (rows, features): each value's cell
    packed: ndarray  # each row's gradient and hessian
    rows: ndarray  # row numbers, with each node's side by side
    stack: ndarray  # the nodes still to grow
    sums: ndarray  # for each of them, the packed sum to the left of every cell's split
    halves: ndarray  # the same memory as int32: hessian, gradient, hessian, ...
    splits: ndarray  # each cell's split
    gains: ndarray  # and its gain


def fit(reference: ndarray, test: ndarray, settings: Settings, rng: Generator) -> Predictor:
    rows = np.vstack([reference, test], dtype=float)
    cuts = _cuts(np.sort(np.ascontiguousarray(rows.T)), settings.bins)
    outputs = np.full(len(rows), settings.start)
    if not settings.logistic:
        outputs += settings.noise * rng.standard_normal(len(rows))
    space = _allocate(_encode(rows, cuts), len(rows), settings)
    splits, leaves = _boost(space, len(reference), outputs, settings, rng)
    return partial(_predict, cuts, splits, leaves, settings.start)


def _allocate(codes: ndarray, size: int, settings: Settings) -> _Space:
    features = np.arange(len(codes), dtype=uint32)
    cells = np.ascontiguousarray(codes.T[:size]) * uint32(len(codes)) + features
    splits = (256 * features + np.arange(settings.bins)[:, None]).ravel().astype(int32)
    packed, rows = np.empty(size, int64), np.empty(size, uint32)
    stack = np.empty((settings.depth + 1, 5), int64)
    sums = np.empty((len(stack), len(splits)), int64)
    return _Space(codes, cells, packed, rows, stack, sums, sums.view(int32), splits, splits.copy())


def _predict(
    cuts: ndarray, splits: ndarray, leaves: ndarray, start: float, rows: ndarray
) -> ndarray:
    outputs = np.full(len(rows), start)
    _add_trees(_encode(np.array(rows, float, order="C"), cuts), splits, leaves, outputs)
    return outputs


@_compiled
def _cuts(columns: ndarray, bins: int) -> ndarray:
    """The upper bounds of each sorted column's bins: quantiles, moved apart where values tie."""
    features, size = columns.shape
    cuts = np.full((features, bins), np.inf)
    distinct, rank = np.empty(size), np.empty(size, int64)
    for feature in range(features):
        last = 0
        for i in range(size):
            last += i > 0 and columns[feature, i] != columns[feature, i - 1]
            distinct[last], rank[i] = columns[feature, i], last
        at = 0
        for cut in range(1, min(bins, last + 1)):
            at = max(at + 1, min(rank[cut * size // bins], last + 1 - (bins - cut)))
            cuts[feature, cut - 1] = distinct[at]
    return cuts


@_compiled
def _encode(rows: ndarray, cuts: ndarray) -> ndarray:
    """The bin of each value: shape (features, rows padded to a whole number of vector loops)."""
    codes = np.zeros((len(cuts), -(-len(rows) // 128) * 128), uint8)
    for feature in range(len(cuts)):
        for row in range(len(rows)):
            code = 0
            for cut in range(cuts.shape[1]):
                code += cuts[feature, cut] <= rows[row, feature]
            codes[feature, row] = code
    return codes


@_compiled
def draw_rows(rng: Generator, references: int, draws: tuple[int, int], rows: ndarray) -> None:
    """Draw row numbers from each sample, without replacement, into the front of `rows`."""
    count = 0
    for start, stop, size in ((0, references, draws[0]), (references, len(rows), draws[1])):
        goal = count + size
        for row in range(start, stop):
            rows[uintp(count)] = row
            count += size == stop - start or int(rng.random() * (stop - row)) < goal - count


@_compiled
def _boost(
    space: _Space, references: int, outputs: ndarray, settings: Settings, rng: Generator
) -> tuple[ndarray, ndarray]:
    splits = np.full((settings.trees, 1 << settings.depth), 255, uint32)
    leaves = np.zeros(splits.shape)
    draws = settings.draws
    weights = max(draws) / draws[0], max(draws) / draws[1]
    gradient, hessian = np.empty(len(outputs)), np.empty(len(outputs))
    for tree in range(settings.trees):
        for row in range(len(outputs)):
            is_test = row >= references
            if settings.logistic:
                p = 1 / (1 + math.exp(-outputs[row]))
                gradient[row], hessian[row] = p - is_test, p * (1 - p)
            else:
                share = settings.alpha if is_test else 1 - settings.alpha
                hessian[row] = weights[1] if is_test else weights[0]
                gradient[row] = hessian[row] * (share * outputs[row] - is_test)
        scale = _pack(gradient, hessian, space.packed)
        draw_rows(rng, references, draws, space.rows)
        _grow(space, scale, settings, splits[tree], leaves[tree])
        _add_trees(space.codes, splits[tree : tree + 1], leaves[tree : tree + 1], outputs)
    return splits, leaves


@_compiled
def _pack(gradient: ndarray, hessian: ndarray, packed: ndarray) -> float:
    """Convert to fixed point, and return the scale: a power of two at which no sum overflows."""
    bound = 1.0
    for row in range(len(packed)):
        bound += max(abs(gradient[row]), hessian[row])
    scale = 2.0 ** (30 - math.frexp(bound)[1])
    for row in range(len(packed)):
        high, low = np.rint(gradient[row] * scale), np.rint(hessian[row] * scale)
        packed[row] = (int64(high) << 32) + int64(low)
    return scale


@_compiled
def _grow(
    space: _Space, scale: float, settings: Settings, splits: ndarray, leaves: ndarray
) -> None:
    """Grow one tree on the drawn rows, depth first."""
    stack, sums, count = space.stack, space.sums, sum(settings.draws)
    penalty, least = settings.penalty * scale, max(1, math.ceil(settings.least_weight * scale))
    _fill(space, 0, 0, count, settings.bins)
    top = 0
    for i, field in enumerate((1, settings.depth, 0, count, sums[0, -1])):
        stack[0, i] = field
    while top >= 0:
        node, levels, total = stack[top, 0], stack[top, 1], stack[top, 4]
        split = _NO_SPLIT
        if levels > 0 and int32(total) >= 2 * least:
            split = _best_split(space, top, total, penalty, least, _LEAST_GAIN * scale)
        if split == _NO_SPLIT:
            value = -(total >> 32) / (int32(total) + penalty) if int32(total) >= least else 0
            leaves[(node << levels) - len(leaves)] = settings.rate * value
            top -= 1
            continue
        splits[node], start, stop = split, stack[top, 2], stack[top, 3]
        left = sums[top, (split & 255) * len(space.codes) + (split >> 8)]
        deeper = levels > 1 and max(int32(left), int32(total - left)) >= 2 * least
        middle = _partition(space, start, stop, split) if deeper else start
        large = (2 * node, levels - 1, start, middle, left)
        small = (2 * node + 1, levels - 1, middle, stop, total - left)
        if middle - start < stop - middle:
            large, small = small, large
        if deeper:  # the larger child's sums are its parent's less its sibling's
            _fill(space, top + 1, small[2], small[3], settings.bins)
            for cell in range(sums.shape[1]):
                sums[uintp(top), cell] -= sums[uintp(top + 1), cell]
        for i in range(5):
            stack[top, i], stack[top + 1, i] = large[i], small[i]
        top += 1


@_compiled
def _fill(space: _Space, slot: int, start: int, stop: int, bins: int) -> None:
    """Make the histogram of `space.rows[start:stop]`, cumulative over each feature's bins."""
    sums, cells, features = space.sums[slot], space.cells, len(space.codes)
    sums[:] = 0
    for i in range(start, stop):
        row = space.rows[uintp(i)]
        value = space.packed[row]
        for feature in range(features):
            sums[cells[row, feature]] += value
    for b in range(bins - 1):
        for feature in range(features):
            sums[uintp((b + 1) * features + feature)] += sums[uintp(b * features + feature)]


@_compiled
def _best_split(
    space: _Space, slot: int, total: int, penalty: float, least: int, least_gain: float
) -> int:
    """The split with the highest gain. Ties go to the first feature, then the first bin."""
    halves, gains, splits = space.halves[slot], space.gains, space.splits
    g, h, best = int32(total >> 32), int32(total), int32(0)
    for cell in range(len(gains)):
        h_left, g_left = halves[2 * cell], halves[2 * cell + 1]
        h_right, g_right = int32(h - h_left), int32(g - g_left)
        left, right = float32(h_left) + float32(penalty), float32(h_right) + float32(penalty)
        gain = (float32(g_left) ** 2 * right + float32(g_right) ** 2 * left) / (left * right)
        allowed = min(h_left, h_right) >= int32(least)
        # Positive floats sort as their bits do, and an integer maximum vectorises.
        gains[cell] = float32(gain if allowed else float32(0)).view(int32)
        best = max(best, gains[cell])
    first = none = int32(_NO_SPLIT)
    if int32(best).view(float32) - float(g) ** 2 / (h + penalty) > least_gain:
        for cell in range(len(gains)):
            split = splits[cell]
            first = min(first, split if gains[cell] == best else none)
    return int(first)


@_compiled
def _partition(space: _Space, start: int, stop: int, split: int) -> int:
    """Move the rows that go left to the front, without branching, and return where they end."""
    rows, middle = space.rows, start
    for i in range(start, stop):
        row = rows[uintp(i)]
        rows[uintp(i)], rows[uintp(middle)] = rows[uintp(middle)], row
        middle += space.codes[uintp(split >> 8), row] <= (split & 255)
    return middle


@_compiled
def _add_trees(codes: ndarray, splits: ndarray, leaves: ndarray, outputs: ndarray) -> None:
    """Each split is tried on every row: in vectors, that beats following one row's path."""
    reached = np.empty(codes.shape[1], uint16)  # the leftmost leaf below each row's node
    for tree in range(len(splits)):
        reached[:] = 0
        first, width = 0, leaves.shape[1]
        for node in range(1, leaves.shape[1]):
            feature, last = uintp(splits[tree, node] >> 8), uint8(splits[tree, node])
            if last != 255:
                for row in range(len(reached)):
                    right = (reached[row] == uint16(first)) & (codes[feature, row] > last)
                    reached[row] += width // 2 * right
            first += width
            if first == leaves.shape[1]:
                first, width = 0, width // 2
        for row in range(len(outputs)):
            outputs[row] += leaves[tree, reached[row]]
