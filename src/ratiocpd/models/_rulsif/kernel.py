"""RuLSIF's cross-validation, compiled: its hundreds of systems are too small for LAPACK.

Each lane works on one kernel width. A table is the lower triangle, row by row, of the products of
the kernels with each other. Its last row holds their products with 1, the system's right side.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ratiocpd._kernels.jit import check_compiler, compiler
from ratiocpd._kernels.lane_math import exp, fused, larger, where
from ratiocpd._kernels.lanes import Lanes, aligned, inlined, keep_loops, load, repeat, store

_compiled = compiler(no_cfunc_wrapper=True)
_compiled_in_place = compiler(_nrt=False, no_cfunc_wrapper=True)  # makes no array, so counts none

# Kernel values stop at exp(-50), as good as 0. Denormal numbers would slow every later step.
LEAST_EXPONENT = -50.0
_LANES = 8
_CENTRES = 16  # that a row is measured against at once


class Room(NamedTuple):
    """The arrays that a cross-validation works in."""

    values: ndarray  # the kernels, and a 1, on four rows
    sums: ndarray  # a table for each sample and fold
    tables: ndarray  # of the rows that train, of those that are held out, and of the factors
    vectors: ndarray  # the coefficients, the reciprocals of the pivots, and a row being factored
    losses: ndarray  # for each penalty
    decays: ndarray  # each lane's -1 / (2 sigma^2)


def allocate(kernels: int, folds: int, penalties: int) -> Room:
    check_compiler()
    table = (kernels + 1) * (kernels + 2) // 2
    shapes = [(kernels + 1, 4), (2, folds, table), (3, table), (3, kernels), (penalties,), ()]
    return Room(*(aligned((*shape, _LANES), float) for shape in shapes))


@_compiled
def squared_distances(rows: ndarray, centres: ndarray) -> ndarray:
    """Shape (rows, centres). Lanes that run past the end of a row are overwritten by the next."""
    keep_loops()
    kernels, features = centres.shape
    columns = np.empty((features, kernels + _CENTRES))
    distances = np.empty((len(rows) + _CENTRES, kernels))
    for j in range(features):
        for k in range(kernels + _CENTRES):
            columns[j, k] = centres[min(k, kernels - 1), j]
    for row in range(len(rows)):
        for first in range(0, kernels, _CENTRES):
            total = repeat(0.0, _CENTRES)
            for j in range(features):
                offset = load(columns, j * columns.shape[1] + first, _CENTRES) - rows[row, j]
                total = fused(offset, offset, total)
            store(distances, row * kernels + first, total)
    return distances[: len(rows)]


@_compiled
def kernel_values(rows: ndarray, centres: ndarray, sigma: float) -> ndarray:
    """Shape (rows, centres)."""
    keep_loops()
    values = squared_distances(rows, centres)  # which leaves room for whole lanes
    for at in range(0, values.size, _LANES):
        store(values, at, _gaussian(load(values, at, _LANES) * (-0.5 / sigma**2)))
    return values


@inlined
def _gaussian(exponent: Lanes) -> Lanes:
    return exp(larger(LEAST_EXPONENT, exponent))


@_compiled_in_place
def choose(
    room: Room,
    distances: tuple[ndarray, ndarray],
    orders: tuple[ndarray, ndarray],
    alpha: float,
    sigmas: ndarray,
    lambdas: ndarray,
    coefficients: ndarray,
) -> int:
    """The best width's index, or -1 if a system fails. Fills in its coefficients on all rows.

    The pairs are for the reference and the test sample, whose rows are dealt to the folds in order.
    """
    keep_loops()
    folds, kernels, least, best = room.sums.shape[1], len(coefficients), np.inf, -1
    sizes = len(orders[0]), len(orders[1])
    for first in range(0, len(sigmas), _LANES):
        for lane in range(_LANES):
            room.decays[lane] = -0.5 / sigmas[min(first + lane, len(sigmas) - 1)] ** 2
        for sample in range(2):
            for fold in range(folds):
                rows = orders[sample][fold::folds]
                _sum_products(room, distances[sample], rows, room.sums[sample, fold])
        _clear(room.losses)
        for fold in range(folds):
            _average(room, sizes, alpha, fold, False, room.tables[0])
            _average(room, sizes, alpha, fold, True, room.tables[1])
            for i in range(len(lambdas)):
                _solve(room, kernels, lambdas[i])
                _set(room.losses, i, _get(room.losses, i) + _loss(room, kernels))
        penalty = 0.0
        for lane in range(min(_LANES, len(sigmas) - first)):
            for i in range(len(lambdas)):
                if np.isnan(room.losses[i, lane]):
                    return -1
                if room.losses[i, lane] < least:
                    least, best, penalty = room.losses[i, lane], first + lane, lambdas[i]
        if best >= first:
            _average(room, sizes, alpha, folds, False, room.tables[0])
            _solve(room, kernels, penalty)
            for a in range(kernels):
                coefficients[a] = room.vectors[0, a, best - first]
                if np.isnan(coefficients[a]):
                    return -1
    return best


@inlined
def _get(array: ndarray, index: int) -> Lanes:
    return load(array, index * _LANES, _LANES)


@inlined
def _set(array: ndarray, index: int, lanes: Lanes) -> None:
    store(array, index * _LANES, lanes)


@inlined
def _clear(array: ndarray) -> None:
    keep_loops()
    for index in range(len(array)):
        _set(array, index, repeat(0.0, _LANES))


@inlined
def _sum_products(room: Room, distances: ndarray, rows: ndarray, table: ndarray) -> None:
    """Four rows at a time, so that most of the work stays in registers."""
    keep_loops()
    values, kernels, decays = room.values, distances.shape[1], _get(room.decays, 0)
    _clear(table)
    for first in range(0, len(rows), 4):
        for i in range(4):
            row = distances[rows[min(first + i, len(rows) - 1)]]
            weight = repeat(1.0 if first + i < len(rows) else 0.0, _LANES)
            for a in range(kernels):
                _set(values, 4 * a + i, weight * _gaussian(decays * row[a]))
            _set(values, 4 * kernels + i, weight)
        cell = 0
        for a in range(0, 4 * kernels + 1, 4):
            w, x = _get(values, a), _get(values, a + 1)
            y, z = _get(values, a + 2), _get(values, a + 3)
            for b in range(0, a + 1, 4):
                total = fused(x, _get(values, b + 1), fused(w, _get(values, b), _get(table, cell)))
                _set(
                    table, cell, fused(z, _get(values, b + 3), fused(y, _get(values, b + 2), total))
                )
                cell += 1


@inlined
def _average(
    room: Room, sizes: tuple[int, int], alpha: float, fold: int, inside: bool, table: ndarray
) -> None:
    """The system of the rows inside a fold, or outside it. All are outside fold number `folds`."""
    keep_loops()
    folds, last_row = room.sums.shape[1], len(table) - len(room.values)
    _clear(table)
    for sample in range(2):
        held = (sizes[sample] - fold + folds - 1) // folds if fold < folds else 0
        weight = 1 / (held if inside else sizes[sample] - held)
        on_products, on_means = weight * (alpha if sample else 1 - alpha), weight * sample
        for other in range(folds):
            if (other == fold) == inside:
                sums = room.sums[sample, other]
                for cell in range(len(table)):
                    share = on_products if cell < last_row else on_means
                    _set(table, cell, fused(_get(sums, cell), share, _get(table, cell)))


@inlined
def _solve(room: Room, kernels: int, penalty: float) -> None:
    """Solve the training table with a penalty, as L D L', and clip the coefficients at 0."""
    keep_loops()
    table, factors = room.tables[0], room.tables[2]
    x, reciprocals, scaled = room.vectors[0], room.vectors[1], room.vectors[2]
    for a in range(kernels + 1):  # factoring the last row too is the forward substitution
        start = a * (a + 1) // 2
        pivot = _get(table, start + a)
        for b in range(a):
            rest = _get(table, start + b)
            for c in range(b):
                rest = fused(_get(scaled, c), _get(factors, b * (b + 1) // 2 + c), rest)
            factor = 0 - rest * _get(reciprocals, b)  # of -L
            _set(scaled, b, rest)
            _set(factors, start + b, factor)
            pivot = fused(rest, factor, pivot)
        if a < kernels:  # NaN where rounding is all that is left
            is_sound = pivot + penalty > 1e-14 * _get(table, start + a)
            _set(reciprocals, a, where(is_sound, 1 / (pivot + penalty), np.nan))
    for a in range(kernels - 1, -1, -1):
        value = 0 - _get(factors, kernels * (kernels + 1) // 2 + a)
        for c in range(kernels - 1, a, -1):
            value = fused(_get(factors, c * (c + 1) // 2 + a), _get(scaled, c), value)
        _set(scaled, a, value)
        _set(x, a, larger(0, value))


@inlined
def _loss(room: Room, kernels: int) -> Lanes:
    """The coefficients' loss on the held-out table."""
    keep_loops()
    table, x, loss = room.tables[1], room.vectors[0], repeat(0.0, _LANES)
    for a in range(kernels):
        start = a * (a + 1) // 2
        slope = 0.5 * _get(x, a) * _get(table, start + a)
        for b in range(a):
            slope = fused(_get(x, b), _get(table, start + b), slope)
        loss = fused(_get(x, a), slope - _get(table, kernels * (kernels + 1) // 2 + a), loss)
    return loss
