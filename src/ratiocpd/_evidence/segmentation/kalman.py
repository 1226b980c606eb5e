"""The Kalman filter and smoother of one channel (Durbin and Koopman, 2012, chapter 4).

The state is the level, the slope, and two terms of ARMA(2, 1) noise. A sample is the level plus
that noise plus white noise. A change adds variance to the level or the slope, which integrates its
size out.
"""

import math

from numpy import ndarray

from ratiocpd._kernels.loops import compiled, compiled_inline, larger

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
    level = slope = arma = lagged = 0.0
    p00 = p01 = p02 = p03 = p11 = p12 = p13 = p22 = p23 = p33 = 0.0  # their covariances
    white, shock, ma = float(noise[WHITE]), float(noise[SHOCK]), float(noise[MA])
    drift, curve, rounding = float(noise[DRIFT]), float(noise[CURVE]), float(noise[ROUNDING])
    ar1, ar2, steady = float(noise[AR1]), float(noise[AR2]), float(noise[ARMA_VARIANCE])
    logs, product, is_first = 0.0, 1.0, True
    for t in range(len(y)):
        value, v, dt = float(y[t]), float(local[t]), float(elapsed[t]) if t else 1.0
        kept = (1.0 if dt < 1.5 else _memory(noise, dt)) if t else 0.0
        # Predict. The level gains dt slopes, and the ARMA terms move by [[f, kept], [g, 0]].
        f, g, new, bent = kept * ar1, kept * ar2, kept * kept * v * shock, v * dt * curve
        level, arma, lagged = level + dt * slope, f * arma + kept * lagged, g * arma
        p00 += dt * (2 * p01 + dt * p11) + (v * dt * drift + bent * (dt * dt - 1) / 3)
        p00, p01, p11 = p00 + float(jumps[t, 0]), p01 + dt * p11, p11 + bent + float(jumps[t, 1])
        p02, p03, moved = p02 + dt * p12, p03 + dt * p13, f * p22 + kept * p23
        p02, p03, p12, p13 = f * p02 + kept * p03, g * p02, f * p12 + kept * p13, g * p12
        p22, p23, p33 = (
            f * moved + kept * (f * p23 + kept * p33) + (new + (1 - kept * kept) * v * steady),
            g * moved + new * ma,
            g * g * p22 + new * ma * ma,
        )
        if math.isnan(value):
            errors[t] = math.nan
            gains[t, 0] = gains[t, 1] = gains[t, 2] = gains[t, 3] = gains[t, 4] = 0.0
            continue
        # Update. The sample shows the level plus the first ARMA term.
        own = larger(v * white, rounding)
        if is_first:
            level, p00 = value, p00 + _DIFFUSE * (p22 + own + v * drift)
        c0, c1, c2, c3 = p00 + p02, p01 + p12, p02 + p22, p03 + p23
        variance, error = larger(c0 + c2, 0.0) + own, value - level - arma
        inverse = 1 / variance
        k0, k1, k2, k3 = c0 * inverse, c1 * inverse, c2 * inverse, c3 * inverse
        level, slope = level + k0 * error, slope + k1 * error
        arma, lagged = arma + k2 * error, lagged + k3 * error
        p00, p01, p02, p03 = p00 - k0 * c0, p01 - k0 * c1, p02 - k0 * c2, p03 - k0 * c3
        p11, p12, p13 = p11 - k1 * c1, p12 - k1 * c2, p13 - k1 * c3
        p22, p23, p33 = p22 - k2 * c2, p23 - k2 * c3, p33 - k3 * c3
        gains[t, 0], gains[t, 1], gains[t, 2], gains[t, 3] = k0, k1, k2, k3
        gains[t, 4] = root = math.sqrt(inverse)
        errors[t] = math.nan if is_first else error * root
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
    r0 = r1 = r2 = r3 = 0.0  # the score of each part of the state
    n00 = n01 = n02 = n03 = n11 = n12 = n13 = n22 = n23 = n33 = 0.0  # and its information
    ar1, ar2 = float(noise[AR1]), float(noise[AR2])
    for t in range(len(errors) - 1, -1, -1):
        k0, k1, k2 = float(gains[t, 0]), float(gains[t, 1]), float(gains[t, 2])
        k3, root, error = float(gains[t, 3]), float(gains[t, 4]), float(errors[t])
        # Add what this sample tells.
        q0, q1 = (
            n00 * k0 + n01 * k1 + n02 * k2 + n03 * k3,
            n01 * k0 + n11 * k1 + n12 * k2 + n13 * k3,
        )
        q2, q3 = (
            n02 * k0 + n12 * k1 + n22 * k2 + n23 * k3,
            n03 * k0 + n13 * k1 + n23 * k2 + n33 * k3,
        )
        surprise = 0.0 if math.isnan(error) else error * root
        surprise -= k0 * r0 + k1 * r1 + k2 * r2 + k3 * r3
        weight = root * root + k0 * q0 + k1 * q1 + k2 * q2 + k3 * q3
        r0, r2 = r0 + surprise, r2 + surprise
        n00, n02, n22 = n00 + weight - 2 * q0, n02 + weight - q0 - q2, n22 + weight - 2 * q2
        n01, n03, n12, n23 = n01 - q1, n03 - q3, n12 - q1, n23 - q3
        scores[0, t], scores[1, t], scores[2, t], scores[3, t], scores[4, t] = r0, r1, n00, n01, n11
        # Step back, by the transpose of the prediction.
        dt = float(elapsed[t])
        kept = 1.0 if dt < 1.5 else _memory(noise, dt)
        f, g = kept * ar1, kept * ar2
        r1, r2, r3 = r1 + dt * r0, f * r2 + g * r3, kept * r2
        n01, n11 = n01 + dt * n00, n11 + dt * (2 * n01 + dt * n00)
        n12, n13, moved = n12 + dt * n02, n13 + dt * n03, f * n22 + g * n23
        n02, n03, n12, n13 = f * n02 + g * n03, kept * n02, f * n12 + g * n13, kept * n12
        n22, n23, n33 = f * moved + g * (f * n23 + g * n33), kept * moved, kept * kept * n22


@compiled_inline
def _memory(noise: ndarray, dt: float) -> float:
    """The share of the ARMA state that outlasts a gap in time."""
    return larger(1 - noise[SHOCK] / (noise[ARMA_VARIANCE] + 1e-300), 0.0) ** ((dt - 1) / 2)
