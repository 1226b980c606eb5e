"""Histogram gradient boosting in Numba, by XGBoost's rules, for samples of a few hundred rows."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy import int64, ndarray, uint8, uint32, uintp
from numpy.random import Generator

from ratiocpd._kernels.jit import check_compiler, compiler
from ratiocpd._kernels.lane_math import convert, exp, larger, rounded, smaller, sum_of, where
from ratiocpd._kernels.lanes import aligned, inlined, keep_loops, load, repeat, store
from ratiocpd.models._base import Predictor
from ratiocpd.models._trees.growth import STRIDE, UNSPLIT, Nodes, add_tree, grow, room_for_routes
from ratiocpd.models._trees.settings import Settings
from ratiocpd.models._trees.splits import LANES, Search, allocate, histogram_size, place

# These make no arrays, so they need not count references.
_compiled = compiler(_nrt=False, no_cfunc_wrapper=True)

_CHANCES_AT_ONCE = 2**16  # bounds the memory that a large sample's random numbers take


class _Rows(NamedTuple):
    """The training rows, padded to whole strides."""

    codes: ndarray  # (features, rows): each value's bin
    labels: ndarray  # 1 for a test row
    weights: ndarray  # 0 for padding
    outputs: ndarray
    slopes: ndarray  # (2, rows): gradients and hessians
    room: tuple[ndarray, ...]  # for `add_tree`


class Booster:
    """Fits samples of one shape in turn, in the same working arrays."""

    def __init__(self, settings: Settings, features: int) -> None:
        check_compiler()
        size, levels = sum(settings.sizes), settings.depth + 1
        counts = [*settings.sizes, -size % STRIDE]
        padded, cells = sum(counts), histogram_size(features, settings.bins)
        self._settings = settings
        self._columns = np.zeros((features, padded))
        self._distinct = np.empty(size), np.empty(size, int64)
        self._search = allocate(size, features, settings.bins)
        self._rows = _Rows(
            codes=aligned((features, padded), uint8),
            labels=np.repeat([0.0, 1.0, 0.0], counts),
            weights=np.repeat([*settings.weights, 0.0], counts),
            outputs=aligned((padded,), float),
            slopes=aligned((2, padded), float),
            room=room_for_routes(),
        )
        self._nodes = Nodes(
            stack=np.empty((levels, 4), int64),
            members=np.empty((levels, padded // 64), int64),
            histograms=aligned((levels, cells + -cells % 16), int64),
            rows=np.empty(size + 4, uint32),
            drawn=np.zeros(padded, uint8),
        )

    def fit(self, reference: ndarray, test: ndarray, rng: Generator, mirrored: bool) -> Predictor:
        """`mirrored` says that the last fit had the same two samples the other way round."""
        settings, rows, columns = self._settings, self._rows, self._columns
        middle, size = len(reference), len(reference) + len(test)
        if mirrored:
            rows.codes[:, :size] = np.hstack([rows.codes[:, middle:size], rows.codes[:, :middle]])
        else:
            columns[:, :middle], columns[:, middle:size] = reference.T, test.T
            self._cuts = np.empty((len(columns), settings.bins))
            _cut(np.sort(columns[:, :size]), *self._distinct, self._cuts)
            _encode(columns, self._cuts, rows.codes)
        rows.outputs[:] = settings.start
        if not settings.logistic:
            rows.outputs[:size] += settings.noise * rng.standard_normal(size)
        splits = np.full((settings.trees, 1 << settings.depth), UNSPLIT, uint32)
        leaves = np.zeros(splits.shape)
        at_once = 1 + _CHANCES_AT_ONCE // size
        for first in range(0, settings.trees, at_once):
            trees = splits[first : first + at_once], leaves[first : first + at_once]
            chances = rng.random((len(trees[0]), settings.chances))
            _train(rows, self._nodes, self._search, settings, chances, first == 0, *trees)
        return partial(_predict, self._cuts, splits, leaves, settings.start)


def _predict(
    cuts: ndarray, splits: ndarray, leaves: ndarray, start: float, rows: ndarray
) -> ndarray:
    columns = np.zeros((len(cuts), len(rows) + -len(rows) % STRIDE))
    columns[:, : len(rows)] = rows.T
    codes, outputs = np.empty(columns.shape, uint8), np.full(columns.shape[1], start)
    _encode(columns, cuts, codes)
    _add_trees(codes, splits, leaves, room_for_routes(), outputs)
    return outputs[: len(rows)]


@_compiled
def _cut(columns: ndarray, distinct: ndarray, rank: ndarray, cuts: ndarray) -> None:
    """The upper bounds of each sorted column's bins: quantiles, moved apart where values tie."""
    keep_loops()
    (features, size), bins = columns.shape, cuts.shape[1]
    for feature in range(features):
        last = rank[0] = 0
        for i in range(size - 1):
            last += columns[feature, i + 1] != columns[feature, i]
            distinct[uintp(last)], rank[i + 1] = columns[feature, i + 1], last
        at = 0
        for cut in range(1, bins + 1):
            at = max(at + 1, min(rank[min(cut * size // bins, size - 1)], last + 1 - (bins - cut)))
            cuts[feature, cut - 1] = distinct[at] if cut < min(bins, last + 1) else np.inf


@_compiled
def _encode(columns: ndarray, cuts: ndarray, codes: ndarray) -> None:
    """Find the bin of each value."""
    keep_loops()
    features, size = columns.shape
    for feature in range(features):
        for start in range(feature * size, (feature + 1) * size, 16):
            values, below = load(columns, start, 16), repeat(0, 16)
            for cut in range(cuts.shape[1] - 1):
                below += where(cuts[feature, cut] <= values, repeat(1, 16), 0)
            store(codes, start, convert(below, uint8))


@_compiled
def draw_rows(settings: Settings, chances: ndarray, drawn: ndarray) -> None:
    """Mark the rows with 1, and with 0 a random choice from each sample, by Floyd's method."""
    keep_loops()
    for row in range(settings.sizes[0] + settings.sizes[1]):
        drawn[row] = 1
    start = used = 0
    for sample in range(2):
        for last in range(settings.draws[sample], settings.sizes[sample]):
            row = int(chances[uintp(used)] * (last + 1))
            drawn[uintp(start + last)] = drawn[uintp(start + row)]  # if that is out already
            drawn[uintp(start + row)], used = 0, used + 1
        start += settings.sizes[sample]


@_compiled
def _train(
    rows: _Rows,
    nodes: Nodes,
    search: Search,
    settings: Settings,
    chances: ndarray,
    is_new: bool,
    splits: ndarray,
    leaves: ndarray,
) -> None:
    """Add a tree for each row of `chances`."""
    keep_loops()
    if is_new:
        place(search, rows.codes, settings.bins)
    for tree in range(len(chances)):
        scale = _pack(rows, settings, search.packed)
        draw_rows(settings, chances[tree], nodes.drawn)
        grow(nodes, search, rows.codes, scale, settings, splits[tree], leaves[tree])
        add_tree(rows.codes, splits[tree], leaves[tree], rows.room, rows.outputs)


@_compiled
def _add_trees(
    codes: ndarray, splits: ndarray, leaves: ndarray, room: tuple[ndarray, ...], outputs: ndarray
) -> None:
    keep_loops()
    for tree in range(len(splits)):
        add_tree(codes, splits[tree], leaves[tree], room, outputs)


@inlined
def _pack(rows: _Rows, settings: Settings, packed: ndarray) -> float:
    """Put the loss's slopes in fixed point, and return the scale, at which no sum overflows."""
    keep_loops()
    gradients, hessians = rows.slopes[0], rows.slopes[1]
    size, bound = settings.sizes[0] + settings.sizes[1], repeat(0.0, LANES)
    for row in range(0, size, LANES):
        output, label = load(rows.outputs, row, LANES), load(rows.labels, row, LANES)
        weight = load(rows.weights, row, LANES)
        if settings.logistic:
            p = weight / (1 + exp(0 - larger(smaller(output, 700), -700)))
            gradient, hessian = p - label, p * (1 - p)
        else:
            share = where(label > 0, repeat(settings.alpha, LANES), 1 - settings.alpha)
            gradient, hessian = weight * (share * output - label), weight
        store(gradients, row, gradient)
        store(hessians, row, hessian)
        bound += larger(larger(gradient, 0 - gradient), hessian)
    scale = math.ldexp(1.0, 30 - math.frexp(1 + sum_of(bound))[1])
    for row in range(0, size, LANES):
        high, low = load(gradients, row, LANES) * scale, load(hessians, row, LANES) * scale
        store(packed, row, (rounded(high) << 32) + rounded(low))
    return scale
