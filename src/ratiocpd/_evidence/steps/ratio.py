"""How much likelier a row of block means is with a change than under the noise alone.

Both sides of the ratio average over all spectra of `_background.noise`, each at its best size.
"""

import math

from numpy import ndarray

from ratiocpd._background.noise import BLOCKS, Noise, log_prior
from ratiocpd._kernels.jit import interpreted_as
from ratiocpd._kernels.loops import (
    compiled,
    compiled_inline,
    compiled_part,
    larger,
    scratch,
    smaller,
)

SPECTRA = len(log_prior(1, 1))
# Each trend has three models: no change, a step and a bend. A constant cannot bend.
MODELS = 9
_TREND_WEIGHTS = (1.0, math.exp(-6), math.exp(-13))  # of a constant, a line and a parabola
_SUDDEN = 1.0  # blocks; a change that is placed more sharply than this rests on a single move
_FLOOR = 1e-11  # a smaller share of the variance is rounding, and no evidence of anything
_NEGLIGIBLE = math.exp(-20)  # of the best

_DATA, _STEP, _BEND, _SQUARE, _LINE, _GAP, _ROWS = range(7)
_PAIRS, _HALF, _BITS = _ROWS * _ROWS, BLOCKS // 2, (BLOCKS - 1).bit_length()
_PADDED = -(-SPECTRA // 8) * 8  # so that vector instructions leave nothing over


@compiled
def step_ratio(
    y: ndarray, time: ndarray, split: int, prior: ndarray, shock: float, noise: Noise
) -> tuple[float, float]:
    """The log ratio for a change before block `split`, and the blocks over which it is blurred.

    Given the blocks' `time`, the noise may ride on a trend, and the change may be a bend. The
    noise has a move as large as that at the split with the chance exp(-`shock`).
    """
    chances, blurs = scratch(MODELS, SPECTRA), scratch(MODELS, SPECTRA)
    models, plain_unit, unit = likelihoods(y, time, split, prior, noise, chances, blurs)
    plain, top, total, sudden, blur = 0.0, 0.0, 0.0, 0.0, 0.0
    side = float(smaller(split, len(y) - split))
    for model in range(models):
        for j in range(len(prior)):
            plain += chances[model, j] * (model % 3 == 0)
            top = larger(top, chances[model, j] * (model % 3 > 0))
    for model in range(models):
        for j in range(len(prior) if model % 3 else 0):
            chance = chances[model, j] * (chances[model, j] > _NEGLIGIBLE * top)
            total += chance
            sudden += chance * (blurs[model, j] < _SUDDEN)
            blur += chance * smaller(larger(blurs[model, j], 0.5), side)
    calm = plain_unit - unit + math.log(plain / top)
    shocked = math.log(sudden / top + 1e-300) - shock
    without = larger(calm, shocked) + math.log1p(math.exp(-abs(calm - shocked)))
    ratio = (math.log(total / top) - without) * (len(y) - 3) / (len(y) - 1)
    return larger(ratio, 0.0), blur / total


@compiled_inline
def likelihoods(
    y: ndarray,
    time: ndarray,
    split: int,
    prior: ndarray,
    noise: Noise,
    chances: ndarray,
    blurs: ndarray,
) -> tuple[int, float, float]:
    """Fill `chances` for each model and spectrum, and `blurs` with the information about each
    change over that in moving it by one block.

    Returns the number of models, and the log of the chances' unit without a change and with one.
    """
    rows, gram = scratch(_ROWS, BLOCKS), scratch(_PAIRS, _PADDED)
    size, gap = _regressors(y, time, split, rows)
    _gram(rows, size, len(y), noise, gram)
    return _fit_models(gram, size, len(y), gap, prior, noise, chances, blurs)


@compiled_part
def _regressors(y: ndarray, time: ndarray, split: int, rows: ndarray) -> tuple[int, float]:
    """Fill rows with the data and what may explain them.

    Returns how many count, and the blocks missing at the widest gap.
    """
    n = len(y)
    for t in range(n):
        rows[_DATA, t] = y[t] - y[0]
        rows[_STEP, t] = t >= split
    if len(time) == 0:
        return _STEP + 1, 0.0
    seam, widest = 1, time[1] - time[0]
    for t in range(2, n):
        if time[t] - time[t - 1] > widest:
            seam, widest = t, time[t] - time[t - 1]
    pace = (time[n - 1] - time[0] - widest) / (n - 2)
    knot = (time[split - 1] + time[split]) / 2
    for t in range(n):
        ahead = (time[t] - knot) / pace
        rows[_BEND, t] = larger(ahead, 0.0)
        rows[_LINE, t] = ahead
        rows[_SQUARE, t] = ahead * ahead / n
        rows[_GAP, t] = t >= seam
    return (_GAP + 1, widest / pace - 1) if widest > 3 * pace else (_LINE + 1, 0.0)


def _gram_in_numpy(rows: ndarray, size: int, n: int, noise: Noise, gram: ndarray) -> None:
    waves = rows[:size, :n] @ noise.cosines[n, :, :n].T
    products = waves[:, None] * waves @ noise.weights[n]
    gram.reshape(_ROWS, _ROWS, -1)[:size, :size, :SPECTRA] = products


@interpreted_as(_gram_in_numpy)
@compiled_part
def _gram(rows: ndarray, size: int, n: int, noise: Noise, gram: ndarray) -> None:
    """The product of rows `a <= b` under each spectrum goes to `gram[a * _ROWS + b]`."""
    cosines, weights = noise.cosines[n], scratch(4, _PADDED)
    waves, differences, sums = scratch(_ROWS, 4), scratch(_ROWS, _HALF), scratch(_ROWS, _HALF)
    half = (n + 15) // 16 * 8  # padded too
    for a in range(size):
        # Cosines are by turns odd and even about the middle, so half of each is enough.
        for t in range(half):
            early = rows[a, t] if 2 * t < n else 0.0
            late = rows[a, n - 1 - t] if 2 * t < n - 1 else 0.0
            differences[a, t], sums[a, t] = early - late, early + late
    for cell in range(size * _ROWS):
        for j in range(_PADDED):
            gram[cell, j] = weights[cell % 4, j] = 0.0
    for four in range((n + 2) // 4):  # frequencies; the tables end in zeros
        k = 4 * four
        for row in range(4):
            for j in range(SPECTRA):
                weights[row, j] = noise.weights[n, k + row, j]
        for a in range(size):
            p = q = r = s = 0.0
            for t in range(half):
                p += differences[a, t] * cosines[k, t]
                q += sums[a, t] * cosines[k + 1, t]
                r += differences[a, t] * cosines[k + 2, t]
                s += sums[a, t] * cosines[k + 3, t]
            waves[a, 0], waves[a, 1], waves[a, 2], waves[a, 3] = p, q, r, s
        for a in range(size):
            for b in range(a, size):
                p, q = waves[a, 0] * waves[b, 0], waves[a, 1] * waves[b, 1]
                r, s = waves[a, 2] * waves[b, 2], waves[a, 3] * waves[b, 3]
                for j in range(_PADDED):
                    some = p * weights[0, j] + q * weights[1, j]
                    gram[a * _ROWS + b, j] += some + r * weights[2, j] + s * weights[3, j]


@compiled_part
def _fit_models(
    gram: ndarray,
    size: int,
    n: int,
    gap: float,
    prior: ndarray,
    noise: Noise,
    chances: ndarray,
    blurs: ndarray,
) -> tuple[int, float, float]:
    degrees, least_plain, least = 3 if size > _LINE else 1, math.inf, math.inf
    weights = scratch(1, SPECTRA)[0]
    for j in range(len(prior)):  # at first, `chances` holds the sums of squares that are left
        floor, weights[j] = _FLOOR * gram[_DATA, j] + 1e-20, math.exp(prior[j])
        for degree in range(degrees):
            row, ridge = _GAP - degree, 1e-9
            if degree == 0 and gap > 0:  # the wander goes on while nobody looks
                ridge = noise.weights[n, 0, j] * (n / math.pi) * (n / math.pi) / gap
                weights[j] /= math.sqrt(1 + gram[row * _ROWS + row, j] / ridge)
            if degree > 0 or gap > 0:  # take what this row explains out of those before it
                for a in range(row):
                    part = gram[a * _ROWS + row, j] / (gram[row * _ROWS + row, j] + ridge)
                    for b in range(a, row):
                        gram[a * _ROWS + b, j] -= part * gram[b * _ROWS + row, j]
            squares, moved = larger(gram[_DATA, j], 0.0), noise.sharpness[n, j]
            chances[3 * degree, j], least_plain = (
                squares + floor,
                smaller(least_plain, squares + floor),
            )
            chances[3 * degree + _BEND, j], blurs[3 * degree + _BEND, j] = math.inf, 0.0
            for change in range(_STEP, _BEND + (degree > 0)):
                length = gram[change * _ROWS + change, j] + 1e-9
                left = larger(squares - gram[change, j] * gram[change, j] / length, 0.0) + floor
                chances[3 * degree + change, j] = left
                blurs[3 * degree + change, j] = length / moved
                least, moved = smaller(least, left), length
    models = MODELS if degrees > 1 else _STEP + 1
    for model in range(models):
        unit, weight = least if model % 3 else least_plain, _TREND_WEIGHTS[model // 3]
        for j in range(len(prior)):
            root, power = math.sqrt(unit / chances[model, j]), 1.0
            for bit in range(_BITS):  # root ** (n - 1), in a form that vectorises
                power *= power * (root if (n - 1) >> (_BITS - 1 - bit) & 1 else 1.0)
            chances[model, j] = weight * weights[j] * power
    return models, (1 - n) / 2 * math.log(least_plain), (1 - n) / 2 * math.log(least)
