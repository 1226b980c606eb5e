"""Growing one tree, and sending rows down it.

Trees are complete: the root is node 1, and node i has children 2i and 2i + 1. A node that is not
split has the split 255, which sends every row left.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import int32, ndarray, uint8, uintp

from ratiocpd._kernels.lane_math import as_bits, count_bits, lowest_bit, where
from ratiocpd._kernels.lanes import inlined, keep_loops, load, repeat, store, take
from ratiocpd.models._trees.settings import Settings
from ratiocpd.models._trees.splits import (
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

    stack: ndarray  # for each: its number, the levels below it, its count of rows, its packed sum
    members: ndarray  # for each: a bit for every row
    histograms: ndarray  # for each that has more than a few rows
    rows: ndarray  # room to list a node's rows
    drawn: ndarray  # 1 for the rows of the root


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
    """Grow a tree, depth first, on the drawn rows."""
    keep_loops()
    stack, members, histograms = nodes.stack, nodes.members, nodes.histograms
    least = max(1, math.ceil(settings.least_weight * scale))
    rules = Rules(settings.penalty * scale, least, not settings.logistic)
    for word in range(members.shape[1]):
        members[0, word] = as_bits(load(nodes.drawn, 64 * word, 64) > 0)
    rows = nodes.rows[: _list(members[0], nodes.rows)]
    _fill(search, rows, histograms[0], settings.bins)
    top = total = 0
    for code in range(settings.bins):
        total += histograms[0, code * GROUP]
    _put(stack[0], (1, settings.depth, len(rows), total))
    while top >= 0:
        entry, histogram = stack[uintp(top)], histograms[uintp(top)]
        node, levels, count, total = entry[0], entry[1], entry[2], entry[3]
        unsplit = float(total >> 32) ** 2 / (int32(total) + rules.penalty)
        gain, split, left = 0.0, 0, 0
        if count > FEW_ROWS and int32(total) >= 2 * least:
            gain, split, left = best_in_histogram(search, histogram, settings.bins, total, rules)
        elif int32(total) >= 2 * least:
            rows = nodes.rows[: _list(members[uintp(top)], nodes.rows)]
            gain, split, left = best_among_rows(search, rows, total, rules)
        if not gain - unsplit > _LEAST_GAIN * scale:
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
        # The larger child takes its parent's place, and the histogram that its sibling leaves.
        kept, moved = members[uintp(top)], members[uintp(top + 1)]
        on_left = _divide(kept, codes[uintp(split >> 8)], split & 255, moved)
        large = (2 * node + 1, levels - 1, count - on_left, total - left)
        small = (2 * node, levels - 1, on_left, left)
        if small[2] > large[2]:
            large, small = small, large
        flip = -(small[0] & 1)  # all bits, if the right child is the one to move
        for word in range(len(kept)):
            moved[word] = kept[word] & (moved[word] ^ flip)
            kept[word] ^= moved[word]
        if large[2] > FEW_ROWS:
            rows = nodes.rows[: _list(moved, nodes.rows)]
            if len(rows) > FEW_ROWS:
                _fill(search, rows, histograms[uintp(top + 1)], settings.bins)
                _subtract(histogram, histograms[uintp(top + 1)])
            else:
                add_rows(search, rows, -1, histogram, settings.bins)
        _put(entry, large)
        _put(stack[uintp(top + 1)], small)
        top += 1


@inlined
def _value(total: int, rules: Rules) -> float:
    return -(total >> 32) / (int32(total) + rules.penalty) if int32(total) >= rules.least else 0.0


@inlined
def _put(entry: ndarray, fields: tuple[int, ...]) -> None:
    entry[0], entry[1], entry[2], entry[3] = fields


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
def _divide(members: ndarray, codes: ndarray, last: int, left: ndarray) -> int:
    """Mark the members that go left, and count them."""
    keep_loops()
    count = 0
    for word in range(len(members)):
        left[word] = bits = members[word] & as_bits(load(codes, 64 * word, 64) <= last)
        count += count_bits(bits)
    return count


@inlined
def _list(members: ndarray, rows: ndarray) -> int:
    """List and count the members. Writing four at a time spares branches."""
    keep_loops()
    count = 0
    for word in range(len(members)):
        bits, at = members[word], count
        count += count_bits(bits)
        while True:
            bits = _note(bits, word, rows, at)
            bits = _note(bits, word, rows, at + 1)
            bits = _note(bits, word, rows, at + 2)
            bits, at = _note(bits, word, rows, at + 3), at + 4
            if bits == 0:
                break
    return count


@inlined
def _note(bits: int, word: int, rows: ndarray, at: int) -> int:
    """Write down the row of the lowest bit, and return the other bits."""
    rows[uintp(at)] = 64 * word + lowest_bit(bits)
    return bits & (bits - 1)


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
