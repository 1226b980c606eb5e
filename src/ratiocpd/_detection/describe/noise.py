"""A change in how a channel moves around its level: spread, frequency, memory or shape."""

import math

import numpy as np

from ratiocpd._detection.describe.finding import TINY, Finding, Sides, in_noises, memory

_PADDING, _BANDS = 4, 12


def noise_change(sides: Sides, hint: str, wanders: bool) -> Finding:
    rests = sides.detrended()
    spread = _spread(sides, "standard deviation", rests)
    if hint == "level" or min(map(len, rests)) < 4:
        return spread
    moves = _spread(sides, "noise between samples", [np.diff(rest) for rest in rests])
    powers = [_power(rest) for rest in rests]
    old, new = map(_period, powers, map(len, rests))
    if old and new and abs(math.log(new / old)) > max(0.02, old / sides.at, new / len(rests[1])):
        effect = max(_distance(rests, powers), _log_ratio(old, new))
        return Finding("frequency", sides.subject("period"), old, new, effect, ending=" samples")
    # How far a wandering channel strays is chance, but the size of its moves is not.
    is_slow = all(1 - memory(rest) < min(25 / len(rest), 0.1) for rest in rests)
    size = moves if wanders or (is_slow and not (old and new)) else spread
    if size.effect > _log_ratio(1, 1.1 if hint in ("spread", "season") else 1.5):
        return size
    before, after = (round(memory(rest), 2) for rest in rests)
    if hint != "shape" and abs(after - before) >= 0.1:
        effect = abs(math.asin(after) - math.asin(before))
        subject = sides.subject("autocorrelation")
        return Finding("autocorrelation", subject, before, after, effect, (1, 1))
    effect, size = _distance(rests, powers), max(size, moves, key=lambda finding: finding.effect)
    if hint == "spread" and size.effect > effect / 3:
        return size
    if hint == "dynamics" and not (old and new):
        subject = sides.subject("dependence") + " on earlier samples"
        return Finding("autocorrelation", subject, before, after, effect, has_numbers=False)
    subject = sides.subject("repeating pattern" if old or new else "shape")
    return Finding("shape", subject, spread.before, spread.after, effect, has_numbers=False)


def _spread(sides: Sides, quantity: str, parts: list[np.ndarray]) -> Finding:
    sizes = (float(part.std()) for part in parts)
    before, after = (size if size > TINY else 0.0 for size in sizes)
    numbers = before * sides.unit, after * sides.unit, _log_ratio(before, after)
    return Finding("variance", sides.subject(quantity), *numbers)


def _log_ratio(before: float, after: float) -> float:
    return math.sqrt(2) * abs(math.log((after + TINY) / (before + TINY)))


def _power(rest: np.ndarray) -> np.ndarray:
    size = 1 << (_PADDING * len(rest) - 1).bit_length()
    return np.abs(np.fft.rfft(rest, size)) ** 2 / len(rest) + TINY**2


def _period(power: np.ndarray, length: int) -> float:
    """Of the strongest cycle, in samples, or 0 if none holds a good part of the variance."""
    size, peak = 2 * (len(power) - 1), int(power.argmax())
    line = size // length  # the half-width of a pure cycle's peak
    if peak < 3 * line:
        return 0.0
    near = power[peak - line : peak + line + 1]
    centre = peak - line + near @ np.arange(len(near)) / near.sum()
    return float(size / centre) if near.sum() / power.sum() > 0.2 + 15 / length else 0.0


def _distance(rests: list[np.ndarray], powers: list[np.ndarray]) -> float:
    """Between the two spectra or the two distributions, whichever differ more."""
    bands = min(_BANDS, max(min(map(len, rests)) // 32, 1))
    logs = []
    for power in powers:
        edges = (np.linspace(0, 1, bands + 1) ** 2 * len(power)).astype(int)
        logs.append(np.log(np.add.reduceat(power, edges[:-1]) / np.diff(edges)))
    spectral = math.sqrt(np.mean((logs[1] - logs[0]) ** 2) / 2)
    shares = np.linspace(0.025, 0.975, 20)
    old, new = (np.sort(rest)[(shares * len(rest)).astype(int)] for rest in rests)
    return max(spectral, in_noises(float((new - old).std()), float(old.std() + new.std()) / 2))
