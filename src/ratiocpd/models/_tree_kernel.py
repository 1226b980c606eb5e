"""Histogram gradient boosting in Numba, by XGBoost's rules, for samples of a few hundred rows.

A row's gradient and hessian are fixed-point numbers in the high and low halves of one int64.
One addition then updates a histogram, and sums and differences are exact in any order.

Trees are complete: node i has children 2i and 2i + 1, and the root is 1. A node that does not
split sends every row left. Indices are unsigned where it spares Numba's check for negative ones.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy import float32, int32, int64, uintp

from ratiocpd.models._base import Predictor

_compiled = njit(cache=True, nogil=True, error_model="numpy")

_LEAST_GAIN = 1e-6  # as in XGBoost
_LOW_HALF = 2**32 - 1


class Settings(NamedTuple):
    """What an engine needs to fit either model. Keep to these types, and Numba compiles once."""

    trees: int
    depth: int
    bins: int
    rate: float
    penalty: float
    least_weight: float
    start: float  # the output before the first tree
    logistic: bool  # otherwise the RuLSIF loss, to which the remaining fields belong
    alpha: float = 0.0
    subsample: float = 1.0
    noise: float = 0.0


def fit(
    reference: np.ndarray, test: np.ndarray, settings: Settings, rng: np.random.Generator
) -> Predictor:
    rows = np.vstack([reference, test], dtype=float)
    cuts = _cuts(np.ascontiguousarray(np.sort(rows.T)), settings.bins)
    outputs = np.full(len(rows), settings.start)
    if not settings.logistic:
        outputs += settings.noise * rng.standard_normal(len(rows))
    splits, leaves = _boost(_encode(rows, cuts), len(reference), outputs, settings, rng)
    return partial(_predict, cuts, splits, leaves, settings)


def _predict(
    cuts: np.ndarray, splits: np.ndarray, leaves: np.ndarray, settings: Settings, rows: np.ndarray
) -> np.ndarray:
    codes = _encode(np.ascontiguousarray(rows, dtype=float), cuts)
    outputs = np.full(len(rows), settings.start)
    _add_trees(codes, splits, leaves, settings.depth, outputs)
    return outputs


@_compiled
def _cuts(columns: np.ndarray, bins: int) -> np.ndarray:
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
def _encode(rows: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    codes = np.empty(rows.shape, np.uint8)
    for row in range(len(rows)):
        for feature in range(len(cuts)):
            code = 0
            for cut in range(cuts.shape[1]):
                code += cuts[feature, cut] <= rows[row, feature]
            codes[row, feature] = code
    return codes


@_compiled
def draw_rows(rng: np.random.Generator, references: int, share: float, rows: np.ndarray) -> int:
    """Put `share` of each sample's row numbers at the front of `rows`, and return their count."""
    count = 0
    for start, stop in ((0, references), (references, len(rows))):
        goal = count + max(1, round(share * (stop - start)))
        for row in range(start, stop):
            rows[uintp(count)] = row
            count += share == 1 or int(rng.random() * (stop - row)) < goal - count
    return count


@_compiled
def _boost(
    codes: np.ndarray,
    references: int,
    outputs: np.ndarray,
    settings: Settings,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """The trees' splits, each as 256 * feature + the last bin that goes left, and their leaves."""
    size, features = codes.shape
    splits = np.full((settings.trees, 1 << settings.depth), 255, np.uint32)
    leaves = np.zeros((settings.trees, 1 << settings.depth))
    histograms = np.empty((settings.depth + 1, features * settings.bins), int64)
    rows, packed = np.empty(size, np.uint32), np.empty(size, int64)
    gradient, hessian = np.empty(size), np.empty(size)
    for tree in range(settings.trees):
        _derivatives(outputs, references, settings, gradient, hessian)
        scale = _pack(gradient, hessian, packed)
        drawn = rows[: draw_rows(rng, references, settings.subsample, rows)]
        _grow(codes, packed, scale, drawn, settings, histograms, splits[tree], leaves[tree])
        _add_trees(codes, splits[tree : tree + 1], leaves[tree : tree + 1], settings.depth, outputs)
    return splits, leaves


@_compiled
def _derivatives(
    outputs: np.ndarray,
    references: int,
    settings: Settings,
    gradient: np.ndarray,
    hessian: np.ndarray,
) -> None:
    size = len(outputs)
    if settings.logistic:
        for row in range(size):
            p = 1 / (1 + math.exp(-outputs[row]))
            gradient[row], hessian[row] = p - (row >= references), p * (1 - p)
    else:
        tests, larger = size - references, max(references, size - references)
        for row in range(size):
            is_test = row >= references
            weight = larger / tests if is_test else larger / references
            share = settings.alpha if is_test else 1 - settings.alpha
            gradient[row], hessian[row] = weight * (share * outputs[row] - is_test), weight


@_compiled
def _pack(gradient: np.ndarray, hessian: np.ndarray, packed: np.ndarray) -> float:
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
    codes: np.ndarray,
    packed: np.ndarray,
    scale: float,
    rows: np.ndarray,
    settings: Settings,
    histograms: np.ndarray,
    splits: np.ndarray,
    leaves: np.ndarray,
) -> None:
    """Grow one tree, depth first. The node at `stack[i]` has its sums in `histograms[i]`."""
    bins, penalty = settings.bins, settings.penalty * scale
    least = max(1, math.ceil(settings.least_weight * scale))
    _fill(codes, packed, rows, 0, len(rows), bins, histograms, 0)
    stack = [(1, settings.depth, 0, len(rows), histograms[0, bins - 1])]
    while stack:
        node, levels, start, stop, total = stack.pop()
        slot, best = len(stack), -1
        if levels > 0 and int32(total) >= 2 * least:
            best = _best_split(histograms, slot, total, penalty, least, _LEAST_GAIN * scale)
        if best < 0:
            if int32(total) >= least:
                value = -settings.rate * (total >> 32) / (int32(total) + penalty)
                leaves[(node << levels) - len(leaves)] = value
            continue
        feature, last = divmod(best, bins)
        splits[node] = 256 * feature + last
        left = histograms[slot, best]
        deeper = levels > 1 and max(int32(left), int32(total - left)) >= 2 * least
        middle = _partition(codes, rows, start, stop, feature, last) if deeper else start
        large = (2 * node, levels - 1, start, middle, left)
        small = (2 * node + 1, levels - 1, middle, stop, total - left)
        if middle - start < stop - middle:
            large, small = small, large
        if deeper:
            _fill(codes, packed, rows, small[2], small[3], bins, histograms, slot + 1)
            for i in range(histograms.shape[1]):
                histograms[uintp(slot), i] -= histograms[uintp(slot + 1), i]
        stack.append(large)
        stack.append(small)


@_compiled
def _fill(
    codes: np.ndarray,
    packed: np.ndarray,
    rows: np.ndarray,
    start: int,
    stop: int,
    bins: int,
    histograms: np.ndarray,
    slot: int,
) -> None:
    """Set entry `feature * bins + b` to the sum over the rows in that feature's bins up to b."""
    sums = histograms[slot]
    sums[:] = 0
    for i in range(start, stop):
        row = rows[uintp(i)]
        value = packed[row]
        for feature in range(codes.shape[1]):
            sums[uintp(feature * bins + codes[row, feature])] += value
    for feature in range(codes.shape[1]):
        running = 0
        for b in range(bins):
            running += sums[uintp(feature * bins + b)]
            sums[uintp(feature * bins + b)] = running


@_compiled
def _best_split(
    histograms: np.ndarray, slot: int, total: int, penalty: float, least: int, least_gain: float
) -> int:
    """The first histogram entry with the highest gain, or -1 if none gains enough."""
    best = 0
    for i in range(histograms.shape[1]):
        left = histograms[uintp(slot), i]
        right = total - left
        g_left, h_left = float32(int32(left >> 32)), float32(int32(left)) + float32(penalty)
        g_right, h_right = float32(int32(right >> 32)), float32(int32(right)) + float32(penalty)
        gain = (g_left * g_left * h_right + g_right * g_right * h_left) / (h_left * h_right)
        allowed = min(int32(left), int32(right)) >= least
        # Positive floats sort as their bits do, and an integer maximum vectorises.
        bits = float32(gain if allowed else float32(0)).view(int32)
        best = max(best, (int64(bits) << 32) + (_LOW_HALF - i))
    unsplit = float(total >> 32) ** 2 / (int32(total) + penalty)
    gained = int32(best >> 32).view(float32) - unsplit
    return _LOW_HALF - (best & _LOW_HALF) if gained > least_gain else -1


@_compiled
def _partition(
    codes: np.ndarray, rows: np.ndarray, start: int, stop: int, feature: int, last: int
) -> int:
    """Move the rows that go left to the front, without branching, and return where they end."""
    middle = start
    for i in range(start, stop):
        row = rows[uintp(i)]
        rows[uintp(i)], rows[uintp(middle)] = rows[uintp(middle)], row
        middle += codes[row, uintp(feature)] <= last
    return middle


@_compiled
def _add_trees(
    codes: np.ndarray, splits: np.ndarray, leaves: np.ndarray, depth: int, outputs: np.ndarray
) -> None:
    """All rows descend a level at a time, so that no step waits for the one before it."""
    nodes = np.empty(len(codes), np.uint32)
    for tree in range(len(splits)):
        nodes[:] = 1
        for _ in range(depth):
            for row in range(len(codes)):
                split = splits[tree, nodes[row]]
                nodes[row] = 2 * nodes[row] + (codes[row, uintp(split >> 8)] > (split & 255))
        for row in range(len(codes)):
            outputs[row] += leaves[tree, uintp(nodes[row] - leaves.shape[1])]
