"""How much likelier a row of block means is with a change than under the noise alone.

Both sides of the ratio average over all spectra of `_background.noise`, each at its best size.
"""

import math

from numpy import ndarray

from ratiocpd._background.noise import BLOCKS, Noise, log_prior
from ratiocpd._evidence.loops import (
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
_TREND_COSTS = (0.0, 6.0, 13.0)  # nats for a constant, a line and a parabola
_SUDDEN = 1.0  # blocks; a change that is placed more sharply than this rests on a single move
_FLOOR = 1e-11  # a smaller share of the variance is rounding, and no evidence of anything
_NEGLIGIBLE = 20.0  # nats below the best

_DATA, _STEP, _BEND, _SQUARE, _LINE, _GAP, _ROWS = range(7)
_PAIRS, _HALF = _ROWS * _ROWS, BLOCKS // 2


@compiled
def step_ratio(
    y: ndarray, time: ndarray, split: int, prior: ndarray, shock: float, noise: Noise
) -> tuple[float, float]:
    """The log ratio for a change before block `split`, and the blocks over which it is blurred.

    Given the blocks' `time`, the noise may ride on a trend, and the change may be a bend. The
    noise has a move as large as that at the split with the chance exp(-`shock`).
    """
    logs, blurs = scratch(MODELS, SPECTRA), scratch(MODELS, SPECTRA)
    models, plain_top, top = log_likelihoods(y, time, split, prior, noise, logs, blurs)
    plain, total, sudden, blur = 0.0, 0.0, 1e-300, 0.0
    side = float(smaller(split, len(y) - split))
    for model in range(models):
        for j in range(len(prior)):
            log = logs[model, j] - (top if model % 3 else plain_top)
            if log > -_NEGLIGIBLE:
                share = math.exp(log)
                if model % 3:
                    total += share
                    sudden += share * (blurs[model, j] < _SUDDEN)
                    blur += share * smaller(larger(blurs[model, j], 0.5), side)
                else:
                    plain += share
    calm, shocked = plain_top + math.log(plain), top + math.log(sudden) - shock
    without = larger(calm, shocked) + math.log1p(math.exp(-abs(calm - shocked)))
    ratio = (top + math.log(total) - without) * (len(y) - 3) / (len(y) - 1)
    return larger(ratio, 0.0), blur / total


@compiled_inline
def log_likelihoods(
    y: ndarray,
    time: ndarray,
    split: int,
    prior: ndarray,
    noise: Noise,
    logs: ndarray,
    blurs: ndarray,
) -> tuple[int, float, float]:
    """Fill `logs` for each model and spectrum, and `blurs` with the information about each change
    over that in moving it by one block.

    Returns the number of models, and the highest log without a change and with one.
    """
    rows, gram = scratch(_ROWS, BLOCKS), scratch(_PAIRS, SPECTRA)
    size, gap = _regressors(y, time, split, rows)
    _gram(rows, size, len(y), noise, gram)
    return _fit_models(gram, size, len(y), gap, prior, noise, logs, blurs)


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


@compiled_part
def _gram(rows: ndarray, size: int, n: int, noise: Noise, gram: ndarray) -> None:
    """The product of rows `a <= b` under each spectrum goes to `gram[a * _ROWS + b]`."""
    cosines, weights = noise.cosines[n], noise.weights[n]
    waves, folded = scratch(_ROWS, BLOCKS), scratch(2, _HALF)
    half = (n + 31) // 32 * 16  # padded, so that vector instructions leave nothing over
    for a in range(size):
        # Cosines are by turns odd and even about the middle, so half of each is enough.
        for t in range(half):
            early = rows[a, t] if 2 * t < n else 0.0
            late = rows[a, n - 1 - t] if 2 * t < n - 1 else 0.0
            folded[0, t] = early - late
            folded[1, t] = early + late
        for pair in range((n + 3) // 4 * 2):
            odd = even = 0.0
            for t in range(half):
                odd += folded[0, t] * cosines[2 * pair, t]
                even += folded[1, t] * cosines[2 * pair + 1, t]
            waves[a, 2 * pair] = odd
            waves[a, 2 * pair + 1] = even
    for a in range(size):
        for b in range(a, size):
            product = gram[a * _ROWS + b]
            for j in range(SPECTRA):
                product[j] = 0.0
            for four in range((n + 2) // 4):
                k = 4 * four
                p, q = waves[a, k] * waves[b, k], waves[a, k + 1] * waves[b, k + 1]
                r, s = waves[a, k + 2] * waves[b, k + 2], waves[a, k + 3] * waves[b, k + 3]
                for j in range(weights.shape[1]):
                    some = p * weights[k, j] + q * weights[k + 1, j]
                    product[j] += some + r * weights[k + 2, j] + s * weights[k + 3, j]


@compiled_part
def _fit_models(
    gram: ndarray,
    size: int,
    n: int,
    gap: float,
    prior: ndarray,
    noise: Noise,
    logs: ndarray,
    blurs: ndarray,
) -> tuple[int, float, float]:
    degrees, plain_top, top = 3 if size > _LINE else 1, -math.inf, -math.inf
    for j in range(len(prior)):
        floor, base = _FLOOR * gram[_DATA, j] + 1e-20, prior[j]
        for degree in range(degrees):
            row, ridge = _GAP - degree, 1e-9
            if degree == 0 and gap > 0:  # the wander goes on while nobody looks
                ridge = noise.weights[n, 0, j] * (n / math.pi) * (n / math.pi) / gap
                base -= math.log1p(gram[row * _ROWS + row, j] / ridge) / 2
            if degree > 0 or gap > 0:  # take what this row explains out of those before it
                for a in range(row):
                    part = gram[a * _ROWS + row, j] / (gram[row * _ROWS + row, j] + ridge)
                    for b in range(a, row):
                        gram[a * _ROWS + b, j] -= part * gram[b * _ROWS + row, j]
            squares, weight = larger(gram[_DATA, j], 0.0), base - _TREND_COSTS[degree]
            logs[3 * degree, j] = weight - (n - 1) / 2 * math.log(squares + floor)
            plain_top, moved = larger(plain_top, logs[3 * degree, j]), noise.sharpness[n, j]
            logs[3 * degree + _BEND, j] = -math.inf
            for change in range(_STEP, _BEND + (degree > 0)):
                length = gram[change * _ROWS + change, j] + 1e-9
                left = larger(squares - gram[change, j] * gram[change, j] / length, 0.0)
                log = weight - (n - 1) / 2 * math.log(left + floor)
                logs[3 * degree + change, j] = log
                blurs[3 * degree + change, j] = length / moved
                top, moved = larger(top, log), length
    return MODELS if degrees > 1 else _STEP + 1, plain_top, top
