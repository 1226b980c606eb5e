"""The search for a node's best split: through its histogram, or directly if it has few rows.

A row's gradient and hessian are fixed-point numbers in the high and low halves of one int64.
One addition then updates a histogram, and sums and differences are exact in any order.

A histogram is flat, with the shape (groups, bins, GROUP) for groups of features. A split is
256 * feature + the last bin that goes left. Of equal gains, the lowest split wins. Indices are
unsigned where that lets the compiler drop checks.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32, int32, int64, ndarray, uint8, uintp

from ratiocpd._kernels.lane_math import (
    UNPACKED_ORDER,
    convert,
    larger,
    largest,
    smaller,
    smallest,
    unpack,
    where,
)
from ratiocpd._kernels.lanes import Lanes, aligned, inlined, keep_loops, load, repeat, store

GROUP, LANES = 4, 8
FEW_ROWS = 8  # up to here, comparing all pairs of rows costs less than a histogram
_WIDE = 3 * LANES  # features that are compared at once
_BAND = 5  # groups that a pass over the rows adds to
_NO_SPLIT = 2**31 - 1


class Search(NamedTuple):
    """What the searches of one fit read and write."""

    bins: ndarray  # (rows, features): each value's bin
    cells: ndarray  # (rows, groups): its place in its band of a histogram, in 16 bits of the int64
    packed: ndarray  # each row's gradient and hessian
    steps: ndarray  # (bins // 2, LANES): the splits that each step through the first group tries
    firsts: ndarray  # each feature's first split
    tried: ndarray  # among few rows: the splits, and the gradients and hessians on their left
    slopes: ndarray  # and each row's own gradient and hessian
    gains: ndarray


class Rules(NamedTuple):
    """What a tree's splits must obey, in its fixed point."""

    penalty: float
    least: int  # the least sum of hessians on either side
    are_void: bool  # no penalty, and any one row is heavy enough, as with the RuLSIF loss


def histogram_size(features: int, bins: int) -> int:
    return (features + -features % GROUP) * bins


def allocate(rows: int, features: int, bins: int) -> Search:
    steps, starts = np.arange(bins // 2)[:, None], 256 * np.arange(GROUP)
    splits = np.hstack([starts + steps, starts + bins - 2 - steps]).take(UNPACKED_ORDER, axis=1)
    cells = histogram_size(features, bins)
    return Search(
        bins=np.zeros((rows + _WIDE, features), uint8),  # with room to read past the end
        cells=np.empty((rows, -(-features // GROUP)), int64),
        packed=np.empty(rows + LANES, int64),
        steps=splits.astype(int32),
        firsts=256 * np.arange(features + _WIDE, dtype=int32),
        tried=aligned((3, FEW_ROWS * features + _WIDE), int32),
        slopes=np.empty((2, FEW_ROWS), int32),
        gains=aligned((max(cells, FEW_ROWS * features + LANES),), float32),
    )


@inlined
def place(search: Search, codes: ndarray, bins: int) -> None:
    """Take in the bins of a fit's values, which come in shape (features, rows)."""
    keep_loops()
    features = len(codes)
    for row in range(len(search.cells)):
        for group in range(search.cells.shape[1]):
            four = 0
            for member in range(GROUP):
                feature = group * GROUP + member
                code = codes[uintp(feature), row] if feature < features else uint8(0)
                four |= int((group % _BAND * bins + code) * GROUP + member) << 16 * member
            search.cells[row, group] = four
        for feature in range(features):
            search.bins[row, feature] = codes[feature, row]


@inlined
def add_rows(search: Search, rows: ndarray, sign: int, histogram: ndarray, bins: int) -> None:
    """This is where most time goes, so the groups of a band are written out in place of a loop."""
    keep_loops()
    for first in range(0, search.cells.shape[1], _BAND):
        features, sums = search.bins.shape[1] - first * GROUP, histogram[first * bins * GROUP :]
        for i in range(len(rows)):
            value, cells = sign * search.packed[rows[i]], search.cells[rows[i], first:]
            _add_to_group(sums, cells, 0, features, value)
            _add_to_group(sums, cells, 1, features, value)
            _add_to_group(sums, cells, 2, features, value)
            _add_to_group(sums, cells, 3, features, value)
            _add_to_group(sums, cells, 4, features, value)


@inlined
def _add_to_group(sums: ndarray, cells: ndarray, group: int, features: int, value: int) -> None:
    """A feature of padding may be added to or not: all its rows would be in one bin."""
    if features > group * GROUP:
        four = cells[group]
        sums[four & 0xFFFF] += value
        sums[four >> 16 & 0xFFFF] += value
        if features > group * GROUP + 2:
            sums[four >> 32 & 0xFFFF] += value
            sums[four >> 48 & 0xFFFF] += value


@inlined
def _gains(g_side: Lanes, h_side: Lanes, total: int, rules: Rules, are_void: bool) -> Lanes:
    """The gains, from the sums on either side. A split that is not allowed gets 0 or NaN."""
    g_other, h_other = (total >> 32) - g_side, total - h_side
    g, h = convert(g_side, float32), convert(h_side, float32)
    g_rest, h_rest = convert(g_other, float32), convert(h_other, float32)
    if are_void:
        return (g * g * h_rest + g_rest * g_rest * h) / (h * h_rest)
    h, h_rest = h + rules.penalty, h_rest + rules.penalty
    gains = (g * g * h_rest + g_rest * g_rest * h) / (h * h_rest)
    return where(smaller(h_side, h_other) > rules.least - 1, gains, 0)


@inlined
def _scan(
    search: Search, histogram: ndarray, cells: int, start: int, total: int, rules: Rules, void: bool
) -> float:
    """Store a group's gains, and return the highest. Half the lanes sum from the last bin down."""
    keep_loops()
    below = above = repeat(0, GROUP)
    highest = repeat(float32(0), LANES)
    for step in range(len(search.steps)):
        below += load(histogram, start + step * GROUP, GROUP)
        above += load(histogram, start + cells - (step + 1) * GROUP, GROUP)
        g, h = unpack(below, above)
        gains = _gains(g, h, total, rules, void)
        store(search.gains, start + step * LANES, gains)
        highest = larger(gains, highest)
    return largest(highest)


@inlined
def best_in_histogram(
    search: Search, histogram: ndarray, bins: int, total: int, rules: Rules
) -> tuple[float, int, int]:
    """The best split's gain, the split, and the packed sum on its left."""
    keep_loops()
    cells, best, group = bins * GROUP, float32(0), 0
    for candidate in range(search.cells.shape[1]):
        if rules.are_void:  # as a constant, so that each case gets a loop of its own
            gain = _scan(search, histogram, cells, candidate * cells, total, rules, True)
        else:
            gain = _scan(search, histogram, cells, candidate * cells, total, rules, False)
        group, best = candidate if gain > best else group, gain if gain > best else best
    if best == 0:
        return 0.0, 0, 0
    split, left = _first(search.gains[group * cells :], best, search.steps, search.steps.size), 0
    for code in range((split & 255) + 1):
        left += histogram[uintp(group * cells + code * GROUP + (split >> 8))]
    return float(best), 256 * GROUP * group + split, left


@inlined
def best_among_rows(
    search: Search, rows: ndarray, total: int, rules: Rules
) -> tuple[float, int, int]:
    """The same without a histogram: only the split just above one of the values can be best.

    Lanes that run past the end of one row are overwritten by the next.
    """
    keep_loops()
    splits, gradients, hessians = search.tried[0], search.tried[1], search.tried[2]
    features, slopes = search.bins.shape[1], search.slopes
    for i in range(len(rows)):
        slopes[0, i], slopes[1, i] = search.packed[rows[i]] >> 32, search.packed[rows[i]]
        for feature in range(0, features, LANES):
            bins = convert(load(search.bins, rows[i] * features + feature, LANES), int32)
            store(splits, i * features + feature, load(search.firsts, feature, LANES) + bins)
    for i in range(len(rows)):
        for feature in range(0, features, _WIDE):
            at = i * features + feature
            a = b = c = repeat(int32(0), LANES), repeat(int32(0), LANES)
            for other in range(len(rows)):
                start, g, h = other * features + feature, slopes[0, other], slopes[1, other]
                a = _add_if_left(a, splits, at, start, g, h)
                b = _add_if_left(b, splits, at + LANES, start + LANES, g, h)
                c = _add_if_left(c, splits, at + 2 * LANES, start + 2 * LANES, g, h)
            _store_sums(gradients, at, a[0], b[0], c[0])
            _store_sums(hessians, at, a[1], b[1], c[1])
    count, highest = len(rows) * features, repeat(float32(0), LANES)
    store(hessians, count, repeat(int32(0), LANES))
    for at in range(0, count, LANES):
        gains = _gains(load(gradients, at, LANES), load(hessians, at, LANES), total, rules, False)
        store(search.gains, at, gains)
        highest = larger(gains, highest)
    best = largest(highest)
    if best == 0:
        return 0.0, 0, 0
    split, left = _first(search.gains, best, splits, count), 0
    for i in range(len(rows)):
        left += search.packed[rows[i]] * (splits[uintp(i * features + (split >> 8))] <= split)
    return best, split, left


@inlined
def _add_if_left(
    sums: tuple[Lanes, Lanes], splits: ndarray, at: int, own: int, gradient: int, hessian: int
) -> tuple[Lanes, Lanes]:
    """Add a row, whose own splits start at `own`, to the sums on the left of those from `at`."""
    is_right = load(splits, own, LANES) > load(splits, at, LANES)
    g, h = sums
    return g + where(is_right, repeat(int32(0), LANES), gradient), h + where(
        is_right, repeat(int32(0), LANES), hessian
    )


@inlined
def _store_sums(sums: ndarray, at: int, a: Lanes, b: Lanes, c: Lanes) -> None:
    store(sums, at, a)
    store(sums, at + LANES, b)
    store(sums, at + 2 * LANES, c)


@inlined
def _first(gains: ndarray, best: float, splits: ndarray, count: int) -> int:
    """The lowest of the first `count` splits that has the best gain."""
    keep_loops()
    first = repeat(int32(_NO_SPLIT), LANES)
    for at in range(0, count, LANES):
        is_best = load(gains, at, LANES) == best
        first = smaller(first, where(is_best, load(splits, at, LANES), _NO_SPLIT))
    return smallest(first)
