"""Growing one tree, and sending rows down it.

Trees are complete: the root is node 1, and node i has children 2i and 2i + 1. A node that is not
split has the split 255, which sends every row left.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import int32, ndarray, uint8, uintp

from ratiocpd.models._lanes import inlined, keep_loops, load, repeat, store, take, where
from ratiocpd.models._tree_settings import Settings
from ratiocpd.models._tree_splits import (
    FEW_ROWS,
    GROUP,
    Rules,
    Search,
    add_rows,
    best_among_rows,
    best_in_histogram,
)

UNSPLIT = 255
STRIDE = 128  # rows that go down a tree together
_LEAST_GAIN = 1e-6  # as in XGBoost


class Nodes(NamedTuple):
    """The nodes that are still to grow."""

    stack: ndarray  # for each: number, levels below, start and stop in `rows`, and packed sum
    histograms: ndarray  # for each that has more than a few rows
    rows: ndarray  # (2, rows): row numbers, with each node's side by side. Levels take turns.


@inlined
def grow(
    nodes: Nodes,
    search: Search,
    codes: ndarray,
    scale: float,
    settings: Settings,
    splits: ndarray,
    leaves: ndarray,
) -> None:
    """Grow a tree, depth first, on the drawn rows at the front of `nodes.rows[0]`."""
    keep_loops()
    stack, histograms = nodes.stack, nodes.histograms
    least = max(1, math.ceil(settings.least_weight * scale))
    rules = Rules(settings.penalty * scale, least, not settings.logistic)
    count = settings.draws[0] + settings.draws[1]
    _fill(search, nodes.rows[0, :count], histograms[0], settings.bins)
    top = total = 0
    for code in range(settings.bins):
        total += histograms[0, code * GROUP]
    _put(stack[0], (1, settings.depth, 0, count, total))
    while top >= 0:
        entry = stack[uintp(top)]
        node, levels, start, stop, total = entry[0], entry[1], entry[2], entry[3], entry[4]
        turn, histogram = (settings.depth - levels) & 1, histograms[uintp(top)]
        rows = nodes.rows[turn, start:stop]
        gain, split, left = 0.0, 0, 0
        if len(rows) > FEW_ROWS and int32(total) >= 2 * least:
            gain, split, left = best_in_histogram(search, histogram, settings.bins, total, rules)
        elif int32(total) >= 2 * least:
            gain, split, left = best_among_rows(search, rows, total, rules)
        if (
            not gain - float(total >> 32) ** 2 / (int32(total) + rules.penalty)
            > _LEAST_GAIN * scale
        ):
            leaves[(node << levels) - len(leaves)] = settings.rate * _value(total, rules)
            top -= 1
            continue
        splits[node] = split
        if levels == 1 or max(int32(left), int32(total - left)) < 2 * least:
            first = (node << levels) - len(leaves)
            leaves[first] = settings.rate * _value(left, rules)
            leaves[first + (1 << levels - 1)] = settings.rate * _value(total - left, rules)
            top -= 1
            continue
        parted = nodes.rows[1 - turn]
        middle = start + _partition(rows, codes[split >> 8], split & 255, parted[start:stop])
        large = (2 * node, levels - 1, start, middle, left)
        small = (2 * node + 1, levels - 1, middle, stop, total - left)
        if middle - start < stop - middle:
            large, small = small, large
        rows = parted[small[2] : small[3]]
        if len(rows) > FEW_ROWS:  # the larger child's histogram is its parent's less its sibling's
            _fill(search, rows, histograms[top + 1], settings.bins)
            _subtract(histogram, histograms[top + 1])
        elif large[3] - large[2] > FEW_ROWS:
            add_rows(search, rows, -1, histogram, settings.bins)
        _put(entry, large)
        _put(stack[top + 1], small)
        top += 1


@inlined
def _value(total: int, rules: Rules) -> float:
    return -(total >> 32) / (int32(total) + rules.penalty) if int32(total) >= rules.least else 0.0


@inlined
def _put(entry: ndarray, fields: tuple[int, ...]) -> None:
    entry[0], entry[1], entry[2], entry[3], entry[4] = fields


@inlined
def _fill(search: Search, rows: ndarray, histogram: ndarray, bins: int) -> None:
    for cell in range(len(histogram)):
        histogram[cell] = 0
    add_rows(search, rows, 1, histogram, bins)


@inlined
def _subtract(histogram: ndarray, part: ndarray) -> None:
    keep_loops()
    for cell in range(0, len(histogram), 16):
        store(histogram, cell, load(histogram, cell, 16) - load(part, cell, 16))


@inlined
def _partition(rows: ndarray, codes: ndarray, last: int, parted: ndarray) -> int:
    """Copy the rows that go left to the front and the others to the back, and count the first."""
    keep_loops()
    front, back = 0, len(rows) - 1
    for i in range(len(rows)):
        row = rows[i]
        parted[uintp(front)] = parted[uintp(back - i + front)] = row  # both, to spare a branch
        front += codes[row] <= uint8(last)
    return front


def room_for_routes() -> tuple[ndarray, ...]:
    """The leaves that rows reach; each fork's feature; and its first right bin and two leaves."""
    return np.empty(STRIDE, uint8), np.empty(256, np.uint32), np.empty((256, 3), uint8)


@inlined
def add_tree(
    codes: ndarray, splits: ndarray, leaves: ndarray, room: tuple[ndarray, ...], outputs: ndarray
) -> None:
    """Add each row's leaf to its output. `room` comes from `room_for_routes`.

    Each split is tried on every row: in lanes of bytes, that beats following one row's path.
    """
    keep_loops()
    if len(leaves) > 256:
        for row in range(len(outputs)):
            node = 1
            while node < len(leaves):
                node = 2 * node + (codes[splits[node] >> 8, row] > splits[node] & 255)
            outputs[row] += leaves[node - len(leaves)]
        return
    reached, features, forks = room
    count, first, width = 0, 0, len(leaves)
    for node in range(1, len(splits)):  # list the nodes that are split, without branching
        split, fork = splits[uintp(node)], forks[uintp(count)]
        features[uintp(count)] = split >> 8
        fork[0], fork[1], fork[2] = split + 1, first, first + width // 2
        count, first = count + (split != UNSPLIT), first + width
        if first == len(leaves):
            first, width = 0, width // 2
    for start in range(0, len(outputs), STRIDE):
        at = repeat(uint8(0), STRIDE)  # the leftmost leaf below each row's node
        for i in range(count):
            bins = load(codes, features[i] * len(outputs) + start, STRIDE)
            goes_right = (at == forks[i, 1]) & (forks[i, 0] <= bins)
            at = where(goes_right, repeat(forks[i, 2], STRIDE), at)
        store(reached, 0, at)
        for row in range(0, STRIDE, 4):
            values = take(leaves, reached, row, 4)
            store(outputs, start + row, load(outputs, start + row, 4) + values)
