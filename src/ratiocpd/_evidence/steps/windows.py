"""The evidence of all features in one window of blocks, and the choice of split and window.

Block means come from running sums, so a test costs the same however long its span.
"""

import math
from typing import Any

import numpy as np
from numpy import ndarray

from ratiocpd._background.noise import BLOCKS, Noise
from ratiocpd._background.shocks import Shocks
from ratiocpd._evidence.steps.guesses import WAYS, contrasts, highest, sharpest, trend_contrasts
from ratiocpd._evidence.steps.ratio import step_ratio
from ratiocpd._evidence.steps.sums import Sums
from ratiocpd._kernels.corrections import welch_excess
from ratiocpd._kernels.loops import (
    compiled,
    compiled_inline,
    compiled_part,
    larger,
    scratch,
    smaller,
)
from ratiocpd._kernels.tails import nats

Known = tuple[int, float, float]  # a feature whose log ratio and blur are at hand, or -1

_USUAL_MOVES = 3  # of a step between two blocks, which wander may have added to a shock
_PLAIN_SIDE = 20  # samples
_SIDE = 4  # the fewest blocks on a side of a split


def weigh(sums: Sums, noise: Noise, start: int, at: int, stop: int) -> tuple[float, ndarray]:
    """The evidence for a change at `at`, and the features' own log ratios."""
    width, ratios = widest(start, at, stop), np.empty(len(sums.features))
    before, blocks = window(start, at, stop, width)
    first = at - before * width
    return _pooled(sums, noise, first, width, blocks, before, ratios, (-1, 0.0, 0.0)), ratios


def widest(start: int, at: int, stop: int) -> int:
    """The width of the blocks around a split."""
    return max(1, min(-(-(stop - start) // BLOCKS), (at - start) // _SIDE, (stop - at) // _SIDE))


def window(start: int, at: int, stop: int, width: int) -> tuple[int, int]:
    """Of the blocks nearest to a split: how many lie before it, and how many there are."""
    before, after = (at - start) // width, (stop - at) // width
    before = min(before, max(BLOCKS // 2, BLOCKS - after))
    return before, min(before + after, BLOCKS)


@compiled
def find_splits(
    sums: Sums,
    noise: Noise,
    starts: ndarray,
    lengths: ndarray,
    least: int,
    bars: ndarray,
    evidence: ndarray,
    positions: ndarray,
    ratios: ndarray,
) -> None:
    """Fill in the evidence and position of each span's best split with `least` samples a side.

    The evidence is minus infinity where a quick look shows it to be well below its bar. `ratios` is
    room for a number for each feature.
    """
    for i in range(len(starts)):
        start, length = starts[i], lengths[i]
        stop, width = start + length, larger(-(-length // BLOCKS), 1)
        blocks, margin = length // width, larger(-(-least // width), 2)
        evidence[i], positions[i] = -math.inf, start + length // 2
        if length < 2 * least or blocks < 2 * larger(margin, _SIDE):
            continue
        needed = larger(bars[i] + math.log(2 * sums.searched / length), 0.0)
        split, known = _likeliest(sums, noise, start, width, blocks, margin, needed)
        if split > 0:
            evidence[i] = _pooled(sums, noise, start, width, blocks, split, ratios, known)
            at, strongest = start + split * width, sums.features[highest(ratios, len(ratios))]
            low, high = larger(at - width + 1, start + least), smaller(at + width - 1, stop - least)
            reach = smaller(_SIDE * width, smaller(at - start, stop - at))
            positions[i] = sharpest(strongest, at - reach, low, high, at + reach)


@compiled_inline
def _likeliest(
    sums: Sums, noise: Noise, start: int, width: int, blocks: int, margin: int, needed: float
) -> tuple[int, Known]:
    """The block at which one feature or all together may have `needed` nats, or 0."""
    count, most, tried = len(sums.features), 0.0, scratch(1, WAYS)[0]
    best: Any = np.int64(0)  # for a plain 0, Numba would compile `_pooled` once more
    known: Any = (np.int64(-1), 0.0, 0.0)
    work, chi = scratch(3, BLOCKS), scratch(WAYS, BLOCKS)
    y, time, shared = work[0][:blocks], work[1][: blocks * (len(sums.time) > 0)], work[2]
    block_means(sums.time, start, width, time)
    screen = -blocks * math.expm1(-(3 + 2 * (needed + math.log(count))) / blocks)
    for s in range(blocks):
        shared[s] = 0.0
    for i in range(count):
        block_means(sums.features[i], start, width, y)
        plain, own = contrasts(y, margin, chi[0]), 0.0
        if len(time) > 0:
            trend_contrasts(y, time, margin, chi)
        for way in range(WAYS if len(time) > 0 else int(plain > screen)):
            split = highest(chi[way], blocks)
            is_new = chi[way, split] > screen
            tried[way] = split if is_new else 0
            for earlier in range(way):
                is_new &= tried[earlier] != split
            if is_new:
                ratio, blur = _own_ratio(sums, noise, i, y, time, start, width, split)
                own = larger(own, ratio)
                if ratio + math.log(blur) > most or best == 0:
                    most, best, known = ratio + math.log(blur), split, (i, ratio, blur)
        # A wandering feature would outvote the others, so each counts as far as its evidence goes.
        share = smaller(1.0, larger(2 * own, screen) / (plain + 1e-9))
        for s in range(blocks):
            shared[s] += share * chi[0, s]
    if count > 1:
        split = highest(shared, blocks)
        together = nats(shared[split] / sums.overlap, count / sums.overlap)
        if together > larger(most - math.log(count), needed) and split != best:
            best, known = split, (-1, 0.0, 0.0)
    return best, known


@compiled
def _pooled(
    sums: Sums,
    noise: Noise,
    start: int,
    width: int,
    blocks: int,
    split: int,
    ratios: ndarray,
    known: Known,
) -> float:
    """One feature stands out, or a few or all add up. Correlated features count as fewer."""
    count, work = len(ratios), scratch(3, BLOCKS)
    y, time, joint = work[0][:blocks], work[1][: blocks * (len(sums.time) > 0)], work[2]
    block_means(sums.time, start, width, time)
    most, places, total, alike = -1.0, 1.0, 0.0, 0.0
    for t in range(blocks):
        joint[t] = 0.0
    for i in range(count):
        block_means(sums.features[i], start, width, y)
        feature, ratio, blur = known
        if i != feature:
            ratio, blur = _own_ratio(sums, noise, i, y, time, start, width, split)
        ratios[i] = ratio
        total += ratio
        if count > 1:
            alike = _add_moves(y, split, joint)
        if ratio > most:
            most, places = ratio, larger(sums.searched / (blur * width), 2.0)
    evidence = nats(2 * most, 1.0)
    if count > 1:
        overlap = larger(sums.overlap, alike / count)  # here, they may be more alike
        together = larger(nats(2 * total / overlap, count / overlap), _few(ratios, overlap))
        evidence = larger(evidence - math.log(count), together) - math.log(2) / 2
    return evidence - math.log(places)


@compiled_part
def _add_moves(y: ndarray, split: int, joint: ndarray) -> float:
    """Add the moves of `y` as a unit vector, turned so that its step is a rise.

    Returns the squared length of the sum.
    """
    squares, step, length = 1e-100, -y[0] / split, 0.0
    before, after = -1 / split, 1 / (len(y) - split)
    for t in range(len(y) - 1):
        move = (y[t + 1] - y[t]) * (t + 1 != split)
        squares += move * move
        step += y[t + 1] * (before if t + 1 < split else after)
    scale = math.copysign(1 / math.sqrt(squares), step)
    for t in range(len(y) - 1):
        joint[t] += scale * (y[t + 1] - y[t]) * (t + 1 != split)
        length += joint[t] * joint[t]
    return length


@compiled_part
def _few(ratios: ndarray, overlap: float) -> float:
    """The evidence of the 4, 16, ... strongest features, less a penalty for choosing them."""
    count, few, most = len(ratios), 4.0, 0.0
    while 3 * few <= count:
        strongest = math.inf  # their sum is the least of these bounds, which spares a sort
        for i in range(count):
            bound = few * ratios[i]
            for j in range(count):
                bound += ratios[j] - ratios[i] if ratios[j] > ratios[i] else 0.0
            strongest = smaller(strongest, bound)
        alike = smaller(overlap, few)
        choices = math.lgamma(count + 1.0) - math.lgamma(few + 1) - math.lgamma(count - few + 1)
        most = larger(most, nats(2 * strongest / alike, few / alike) - choices)
        few *= 4
    return most


@compiled_inline
def _own_ratio(
    sums: Sums, noise: Noise, i: int, y: ndarray, time: ndarray, start: int, width: int, split: int
) -> tuple[float, float]:
    """The log ratio and the blur of one feature."""
    shock = _shock(sums.shocks, i, y, split, start + split * width, width)
    prior = sums.priors[i, octave_of(width, sums.priors.shape[1])]
    ratio, blur = step_ratio(y, time, split, prior, shock, noise)
    return _tempered(sums, i, y, split, width, ratio, blur, shock), blur


@compiled_part
def _tempered(
    sums: Sums, i: int, y: ndarray, split: int, width: int, ratio: float, blur: float, shock: float
) -> float:
    side = smaller(split, len(y) - split) * width
    is_plain = side >= _PLAIN_SIDE and blur * width > side / 4  # the noise is nearly white
    if side < sums.beats[i] and not is_plain:  # it may be an edge of the beat itself
        ratio = smaller(ratio, shock)
    # The mean of a few samples has a heavier tail than a Gaussian one.
    freedom = sums.freedom * side
    ratio = ratio if sums.are_sizes else _evened(ratio, y, split)
    return freedom * math.log1p(ratio / freedom) / sums.overdispersion[i]


@compiled_part
def _shock(shocks: Shocks, i: int, y: ndarray, split: int, at: int, width: int) -> float:
    """In nats, how rare a single move would have to be to make the step at this split."""
    if len(shocks.sizes) == 0:
        return math.inf
    path = 0.0
    for t in range(len(y) - 1):
        path += abs(y[t + 1] - y[t]) * (t + 1 != split)
    size = (abs(y[split] - y[split - 1]) - _USUAL_MOVES * path / (len(y) - 2)) / shocks.unit[i]
    for t in range(larger(at - width, 0), smaller(at + width + 1, shocks.sizes.shape[1])):
        size = larger(size, np.float64(shocks.sizes[i, t]))
    if size <= 1:
        return shocks.slack
    return shocks.slack + shocks.base + shocks.known * math.log1p(math.log(size) / shocks.excess[i])


@compiled
def octave_of(width: int, octaves: int) -> int:
    return smaller(int(math.log(width) / math.log(2) + 0.5), octaves - 1)


@compiled
def block_means(running: ndarray, start: int, width: int, means: ndarray) -> None:
    ahead, share = running[start:], 1 / width
    for b in range(len(means)):
        means[b] = (ahead[(b + 1) * width] - ahead[b * width]) * share


@compiled_inline
def _evened(ratio: float, y: ndarray, split: int) -> float:
    """The log ratio with Welch's variance of a difference, where that exceeds the pooled one."""
    n, left, right = len(y), 0.0, 0.0
    for t in range(n - 1):
        move = y[t + 1] - y[t]
        left += move * move * (t + 1 < split)
        right += move * move * (t + 1 > split)
    early, late = y[split - 1] - y[0], y[n - 1] - y[split]
    left -= early * early / (split - 1)  # a slope is no noise
    right -= late * late / (n - split - 1)
    pooled = (abs(left + right) + 1e-20) / (n - 2)
    excess = welch_excess(left / (split - 1), right / (n - split - 1), pooled, split / n)
    return n / 2 * math.log1p(math.expm1(2 * ratio / n) / excess)
