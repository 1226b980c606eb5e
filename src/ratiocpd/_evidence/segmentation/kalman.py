"""The Kalman filter and smoother of one channel (Durbin and Koopman, 2012, chapter 4).

The state is the level, the slope, and two terms of ARMA(2, 1) noise. A sample is the level plus
that noise plus white noise. A change adds variance to the level or the slope, which integrates its
size out.
"""

import math

from numpy import ndarray

from ratiocpd._evidence.loops import compiled, compiled_inline, larger, scratch

# The columns of a row of noise. The variances are per unit of a channel's local variance.
WHITE, SHOCK, AR1, AR2, MA, DRIFT, CURVE, ARMA_VARIANCE, ROUNDING = range(9)
_DIFFUSE = 1e6  # the variance of an unknown state, in variances of the noise


@compiled
def forwards(
    y: ndarray,
    local: ndarray,
    elapsed: ndarray,
    jumps: ndarray,
    noise: ndarray,
    errors: ndarray,
    gains: ndarray,
) -> float:
    """Fill in the standardised prediction `errors`, and return the sum of their log variances.

    `jumps` has the variances that changes add to the level and the slope before each sample.
    `gains` gets the Kalman gain and the inverse deviation of each error. The first sample only
    fixes the level, so its error is NaN, like that of a missing one.
    """
    a, p, known = scratch(1, 4)[0], scratch(4, 4), scratch(1, 4)[0]
    ar1, ar2, ma = noise[AR1], noise[AR2], noise[MA]
    for i in range(4):
        a[i] = 0.0
        for j in range(4):
            p[i, j] = 0.0
    logs, product, is_first = 0.0, 1.0, True
    for t in range(len(y)):
        dt, v = elapsed[t] if t else 1.0, local[t]
        kept = _memory(noise, dt) if t else 0.0
        _advance(a, dt, kept * ar1, kept * ar2, kept)
        for i in range(4):
            _advance(p[i], dt, kept * ar1, kept * ar2, kept)
        for i in range(4):
            _advance(p[:, i], dt, kept * ar1, kept * ar2, kept)
        shock, curve = kept * kept * v * noise[SHOCK], v * dt * noise[CURVE]
        p[0, 0] += v * dt * noise[DRIFT] + curve * (dt * dt - 1) / 3 + jumps[t, 0]
        p[1, 1] += curve + jumps[t, 1]
        p[2, 2] += shock + (1 - kept * kept) * v * noise[ARMA_VARIANCE]
        p[2, 3] += shock * ma
        p[3, 2] += shock * ma
        p[3, 3] += shock * ma * ma
        if math.isnan(y[t]):
            errors[t] = math.nan
            for i in range(5):
                gains[t, i] = 0.0
            continue
        white = larger(v * noise[WHITE], noise[ROUNDING])
        if is_first:
            a[0] = y[t]
            p[0, 0] += _DIFFUSE * (p[2, 2] + white + v * noise[DRIFT])
        for i in range(4):
            known[i] = p[i, 0] + p[i, 2]
        variance, error = larger(known[0] + known[2], 0.0) + white, y[t] - a[0] - a[2]
        inverse = 1 / variance
        for i in range(4):
            gains[t, i] = gain = known[i] * inverse
            a[i] += gain * error
            for j in range(4):
                p[i, j] -= known[i] * known[j] * inverse
        gains[t, 4] = math.sqrt(inverse)
        errors[t] = math.nan if is_first else error * gains[t, 4]
        product, is_first = product * (1.0 if is_first else variance), False
        if not 1e-100 < product < 1e100:
            logs, product = logs + math.log(product), 1.0
    return logs + math.log(product)


@compiled
def backwards(
    elapsed: ndarray, noise: ndarray, errors: ndarray, gains: ndarray, scores: ndarray
) -> None:
    """Fill `scores` with the slope and the curvature of the log likelihood in a change before each
    sample (de Jong and Penzer, 1998).

    The rows are the score of a step and of a bend, and their information: step, both, bend.
    """
    r, n, pulled = scratch(1, 4)[0], scratch(4, 4), scratch(1, 4)[0]
    for i in range(4):
        r[i] = 0.0
        for j in range(4):
            n[i, j] = 0.0
    for t in range(len(errors) - 1, -1, -1):
        root = gains[t, 4]
        surprise, weight = 0.0 if math.isnan(errors[t]) else errors[t] * root, root * root
        for i in range(4):
            pulled[i] = 0.0
            for j in range(4):
                pulled[i] += n[i, j] * gains[t, j]
            surprise -= gains[t, i] * r[i]
            weight += gains[t, i] * pulled[i]
        for i in range(4):
            r[i] += surprise if i % 2 == 0 else 0.0
            for j in range(4):
                n[i, j] -= (pulled[j] if i % 2 == 0 else 0.0) + (pulled[i] if j % 2 == 0 else 0.0)
                n[i, j] += weight if i % 2 == 0 and j % 2 == 0 else 0.0
        scores[0, t], scores[1, t] = r[0], r[1]
        scores[2, t], scores[3, t], scores[4, t] = n[0, 0], n[0, 1], n[1, 1]
        dt = elapsed[t]
        kept = _memory(noise, dt)
        _retreat(r, dt, kept * noise[AR1], kept * noise[AR2], kept)
        for i in range(4):
            _retreat(n[i], dt, kept * noise[AR1], kept * noise[AR2], kept)
        for i in range(4):
            _retreat(n[:, i], dt, kept * noise[AR1], kept * noise[AR2], kept)


@compiled_inline
def _advance(state: ndarray, dt: float, ar1: float, ar2: float, kept: float) -> None:
    """Multiply by the transition matrix."""
    state[0] += dt * state[1]
    state[2], state[3] = ar1 * state[2] + kept * state[3], ar2 * state[2]


@compiled_inline
def _retreat(state: ndarray, dt: float, ar1: float, ar2: float, kept: float) -> None:
    """Multiply by its transpose."""
    state[1] += dt * state[0]
    state[2], state[3] = ar1 * state[2] + ar2 * state[3], kept * state[2]


@compiled_inline
def _memory(noise: ndarray, dt: float) -> float:
    """The share of the ARMA state that outlasts a gap in time."""
    if dt < 1.5:
        return 1.0
    return larger(1 - noise[SHOCK] / (noise[ARMA_VARIANCE] + 1e-300), 0.0) ** ((dt - 1) / 2)
