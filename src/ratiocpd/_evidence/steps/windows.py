"""The evidence of all features in one window of blocks, and the choice of split and window.

Block means come from running sums, so a test costs the same however long its span.
"""

import math

import numpy as np
from numpy import ndarray

from ratiocpd._background.noise import BLOCKS, Noise
from ratiocpd._background.shocks import Shocks
from ratiocpd._evidence.steps.guesses import guesses, sharpest
from ratiocpd._evidence.steps.ratio import step_ratio
from ratiocpd._evidence.steps.sums import Sums
from ratiocpd._kernels.tails import nats
from ratiocpd._kernels.vectors import compiled, dot, total

_CLOSE = 32  # blocks in the smallest window, which a missed change nearby does not spoil
_NARROW_CHARGE, _CLOSE_CHARGE = 1.5, 2.5  # nats for a look at less than the whole span
_USUAL_MOVES = 3  # of a step between two blocks, which wander may have added to a shock
_PLAIN_SIDE = 20  # samples
_SIDE = 4  # the fewest blocks on a side of a split


@compiled
def weigh(
    sums: Sums, noise: Noise, start: int, at: int, stop: int, finest: int, each: ndarray
) -> float:
    """The evidence for a change at `at`, in the best of several windows around it.

    Blocks have `finest` samples or more. `each` is left holding the features' own log ratios.
    """
    width = max(1, min(-(-(stop - start) // BLOCKS), (at - start) // _SIDE, (stop - at) // _SIDE))
    best, ratios = -np.inf, np.empty(len(each))
    most, charge = BLOCKS, 0.0
    while True:
        before, blocks = window(start, at, stop, width, most)
        evidence = _pooled(sums, noise, at - before * width, width, blocks, before, ratios) - charge
        charge = _NARROW_CHARGE
        if evidence > best:
            best = evidence
            for i in range(len(each)):
                each[i] = ratios[i]
        if width > finest:
            width = width // 4 if width > 6 * finest else finest
        elif blocks > 1.5 * _CLOSE and len(sums.time):
            most, charge = _CLOSE, _CLOSE_CHARGE
        else:
            return best


@compiled
def window(start: int, at: int, stop: int, width: int, most: int) -> tuple[int, int]:
    """Of the `most` blocks nearest to a split: how many lie before it, and how many there are."""
    before, after = (at - start) // width, (stop - at) // width
    before = min(before, max(most // 2, most - after))
    return before, min(before + after, most)


@compiled
def best_splits(
    sums: Sums, noise: Noise, starts: ndarray, length: int, least: int, bar: float
) -> tuple[ndarray, ndarray]:
    """The evidence and position of the best split of each span, with `least` samples a side.

    The evidence is minus infinity where a quick look shows it to be well below `bar`.
    """
    evidence, positions = np.full(len(starts), -np.inf), starts + length // 2
    width, ratios = -(-length // BLOCKS), np.empty(len(sums.features))
    blocks, margin = length // width, max(-(-least // width), 2)
    needed = max(bar + math.log(2 * sums.searched / length), 0.0)
    if blocks < 2 * max(margin, _SIDE):
        return evidence, positions
    for i in range(len(starts)):
        start, stop = starts[i], starts[i] + length
        split = _likeliest(sums, noise, start, width, blocks, margin, needed)
        if split:
            evidence[i] = _pooled(sums, noise, start, width, blocks, split, ratios)
            at, leader = start + split * width, sums.features[ratios.argmax()]
            low, high = max(at - width + 1, start + least), min(at + width - 1, stop - least)
            reach = min(_SIDE * width, at - start, stop - at)
            positions[i] = sharpest(leader, at - reach, low, high, at + reach)
    return evidence, positions


@compiled
def _likeliest(
    sums: Sums, noise: Noise, start: int, width: int, blocks: int, margin: int, needed: float
) -> int:
    """The block at which one feature or all together may have `needed` nats, or 0."""
    count, most, best = len(sums.features), 0.0, 0
    time, shared = block_means(sums.time, start, width, blocks), np.zeros(blocks)
    screen = -blocks * math.expm1(-(3 + 2 * (needed + math.log(count))) / blocks)
    for i in range(count):
        y = block_means(sums.features[i], start, width, blocks)
        chi, tried, own = guesses(y, time, margin), 0, 0.0
        for way in range(len(chi)):
            split = chi[way].argmax()
            if chi[way, split] > screen and split != tried:
                ratio, blur = _own_ratio(sums, noise, i, y, time, start, width, split)
                tried, own = split, max(own, ratio)
                if ratio + math.log(blur) > most or not best:
                    most, best = ratio + math.log(blur), split
        # A wandering feature would outvote the others, so each counts as far as its evidence goes.
        share = min(1.0, max(2 * own, screen) / (chi[0].max() + 1e-9))
        for split in range(blocks):
            shared[split] += share * chi[0, split]
    together = nats(shared.max() / sums.overlap, count / sums.overlap) if count > 1 else 0.0
    if together > max(most - math.log(count), needed):
        return int(shared.argmax())
    return best


@compiled
def _pooled(
    sums: Sums, noise: Noise, start: int, width: int, blocks: int, split: int, ratios: ndarray
) -> float:
    """One feature stands out, or a few or all add up. Correlated features count as fewer."""
    time, count = block_means(sums.time, start, width, blocks), len(ratios)
    most, places, joint = -1.0, 1.0, np.zeros(blocks)
    for i in range(count):
        y = block_means(sums.features[i], start, width, blocks)
        ratios[i], blur = _own_ratio(sums, noise, i, y, time, start, width, split)
        if count > 1:
            _add_moves(y, split, joint)
        if ratios[i] > most:
            most, places = ratios[i], max(sums.searched / (blur * width), 2.0)
    evidence = nats(2 * most, 1.0)
    if count > 1:
        overlap = max(sums.overlap, dot(joint, joint) / count)  # here, they may be more alike
        together = nats(2 * total(ratios) / overlap, count / overlap)
        evidence = max(evidence - math.log(count), together, _few(ratios, overlap))
        evidence -= math.log(2) / 2
    return evidence - math.log(places)


@compiled
def _add_moves(y: ndarray, split: int, joint: ndarray) -> None:
    """Add the moves of `y` as a unit vector, turned so that its step is a rise."""
    squares = 1e-100
    for t in range(1, len(y)):
        squares += (y[t] - y[t - 1]) ** 2 * (t != split)
    step = total(y[split:]) / (len(y) - split) - total(y[:split]) / split
    scale = math.copysign(1 / math.sqrt(squares), step)
    for t in range(1, len(y)):
        joint[t] += scale * (y[t] - y[t - 1]) * (t != split)


@compiled
def _few(ratios: ndarray, overlap: float) -> float:
    """The evidence of the 4, 16, ... strongest features, less a charge for choosing them."""
    count, few, most = len(ratios), 4, 0.0
    while 3 * few <= count:
        alike, strongest = min(overlap, few), np.sort(ratios)[-few:]
        choices = math.lgamma(count + 1) - math.lgamma(few + 1) - math.lgamma(count - few + 1)
        most = max(most, nats(2 * total(strongest) / alike, few / alike) - choices)
        few *= 4
    return most


@compiled
def _own_ratio(
    sums: Sums, noise: Noise, i: int, y: ndarray, time: ndarray, start: int, width: int, split: int
) -> tuple[float, float]:
    """The log ratio and the blur of one feature."""
    shock = _shock(sums.shocks, i, y, split, start + split * width, width)
    ratio, blur = step_ratio(y, time, split, prior_for(sums, i, width), shock, noise)
    side = min(split, len(y) - split) * width
    is_plain = side >= _PLAIN_SIDE and blur * width > side / 4  # the noise is nearly white
    if side < sums.beats[i] and not is_plain:  # it may be an edge of the beat itself
        ratio = min(ratio, shock)
    # The mean of a few samples has a heavier tail than a Gaussian one.
    freedom = sums.freedom * side
    ratio = ratio if sums.are_sizes else _evened(ratio, y, split)
    return freedom * math.log1p(ratio / freedom) / sums.unrest[i], blur


@compiled
def _shock(shocks: Shocks, i: int, y: ndarray, split: int, at: int, width: int) -> float:
    """In nats, how rare a single move would have to be to make the step at this split."""
    if not len(shocks.sizes):
        return np.inf
    path = 0.0
    for t in range(1, len(y)):
        path += abs(y[t] - y[t - 1]) * (t != split)
    step = abs(y[split] - y[split - 1]) - _USUAL_MOVES * path / (len(y) - 2)
    size = max(step / shocks.unit[i], shocks.sizes[i, max(at - width, 0) : at + width + 1].max())
    if size <= 1:
        return shocks.slack
    return shocks.slack + shocks.base + shocks.known * math.log1p(math.log(size) / shocks.excess[i])


@compiled
def prior_for(sums: Sums, feature: int, width: int) -> ndarray:
    return sums.priors[feature, min(int(math.log2(width) + 0.5), sums.priors.shape[1] - 1)]


@compiled
def block_means(running: ndarray, start: int, width: int, blocks: int) -> ndarray:
    means = np.empty(blocks if len(running) else 0)
    for b in range(len(means)):
        means[b] = (running[start + (b + 1) * width] - running[start + b * width]) / width
    return means


@compiled
def _evened(ratio: float, y: ndarray, split: int) -> float:
    """The log ratio with Welch's variance of a difference, where that exceeds the pooled one.

    Otherwise a few wild samples on the short side would pass for a step.
    """
    n, left, right = len(y), 0.0, 0.0
    for t in range(1, n):
        move = (y[t] - y[t - 1]) ** 2
        left += move * (t < split)
        right += move * (t > split)
    left -= (y[split - 1] - y[0]) ** 2 / (split - 1)  # a slope is no noise
    right -= (y[-1] - y[split]) ** 2 / (n - split - 1)
    welch = (left / (split - 1) * (n - split) + right / (n - split - 1) * split) / n
    excess = max(welch * (n - 2) / (abs(left + right) + 1e-20), 1.0)
    return n / 2 * math.log1p(math.expm1(2 * ratio / n) / excess)
