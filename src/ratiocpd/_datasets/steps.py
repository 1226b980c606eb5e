"""Series whose level moves in steps or bends, for comparing detectors.

Sizes are in standard deviations of the noise, unless a family says otherwise.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy import ndarray
from numpy.random import Generator
from scipy.signal import lfilter

from ratiocpd._datasets.cases import Case

Draw = tuple[ndarray, ndarray]  # the values, and the lengths of their segments
Noise = Callable[[Generator, int], ndarray]

_WELL_SPACED = 11  # the least size of a step times the root of the spacing


def family(name: str, seed: int) -> Case:
    values, lengths = FAMILIES[name](np.random.default_rng([seed, *name.encode()]))
    changes = np.cumsum(lengths[:-1]).tolist()
    return Case(f"seed{seed}", values.reshape(len(values), -1).astype(float), [changes])


def planted(recording: Case, seed: int) -> Case:
    """One to three steps in 200 to 1,200 rows of a recording's first channel.

    Each is 2 to 4 times half the distance between the 16th and 84th percentiles of those rows.
    """
    rng, y = np.random.default_rng([seed, *recording.name.encode()]), recording.values[:, 0]
    rows, count = min(int(rng.integers(200, 1201)), len(y)), int(rng.integers(1, 4))
    y = y[rng.integers(len(y) - rows + 1) :][:rows]
    unit = np.ptp(np.nanpercentile(y, [16, 84])) / 2 or np.nanstd(y) or 1.0
    places = (np.arange(1, count + 1) + rng.uniform(-0.2, 0.2, count)) / (count + 1)
    changes = (rows * places).astype(int)
    sizes = unit * rng.uniform(2, 4, count) * _either_way(rng, count)
    values = y + _staircase(sizes, np.diff([0, *changes, rows]))
    return Case(f"{recording.name}-seed{seed}", values[:, None], [changes.tolist()])


def _white(rng: Generator, n: int) -> ndarray:
    return rng.normal(size=n)


def _ar(rng: Generator, n: int, memory: float) -> ndarray:
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=n + 100))[100:]


def _either_way(rng: Generator, count: int) -> ndarray:
    return rng.choice([-1.0, 1.0], count)


def _on_and_off(rng: Generator, count: int) -> ndarray:
    return rng.choice([-1.0, 1.0]) * (-1) ** np.arange(count)


def _one_way(rng: Generator, count: int) -> ndarray:
    return np.full(count, rng.choice([-1.0, 1.0]))


def _log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _lengths(rng: Generator, count: int, spacing: float) -> ndarray:
    return np.rint(spacing * rng.uniform(0.5, 1.5, count + 1)).astype(int)


def _staircase(sizes: ndarray, lengths: ndarray) -> ndarray:
    return np.repeat(np.cumsum(np.insert(sizes, 0, 0, axis=0), axis=0), lengths, axis=0)


def _even(
    count: int,
    size: float,
    spacing: float,
    rng: Generator,
    noise: Noise = _white,
    signs: Callable[[Generator, int], ndarray] = _either_way,
) -> Draw:
    lengths = _lengths(rng, count, spacing)
    return _staircase(size * signs(rng, count), lengths) + noise(rng, lengths.sum()), lengths


def _well_spaced(rng: Generator, spacings: tuple[int, int] = (10, 300), most: int = 30) -> Draw:
    """The sizes of some steps, from barely well spaced to six times that, and the lengths."""
    count, spacing = int(_log_uniform(rng, 1, most + 1)), _log_uniform(rng, *spacings)
    size = _WELL_SPACED * _log_uniform(rng, 1, 3) / np.sqrt(spacing)
    return size * rng.uniform(1, rng.choice([1, 1.5, 2]), count), _lengths(rng, count, spacing)


def _spaced(
    rng: Generator,
    noise: Noise = _white,
    signs: Callable[[Generator, int], ndarray] = _either_way,
) -> Draw:
    sizes, lengths = _well_spaced(rng)
    return _staircase(sizes * signs(rng, len(sizes)), lengths) + noise(rng, lengths.sum()), lengths


def _recurring(rng: Generator) -> Draw:
    """Between two levels."""
    sizes, lengths = _well_spaced(rng)
    steps = sizes[0] * _on_and_off(rng, len(sizes))
    return _staircase(steps, lengths) + _white(rng, lengths.sum()), lengths


def _counts(rng: Generator) -> Draw:
    """Twice the root of a Poisson count has a deviation of about 1."""
    sizes, lengths = _well_spaced(rng)
    roots = [2 * np.sqrt(_log_uniform(rng, 0.5, 50))]
    for size in sizes:
        roots.append(roots[-1] + size * (rng.choice([-1, 1]) if roots[-1] - size > 1 else 1))
    return rng.poisson(np.repeat(roots, lengths) ** 2 / 4), lengths


def _short(rng: Generator) -> Draw:
    while True:
        sizes, lengths = _well_spaced(rng, (5, 24), 3)
        if 8 <= (rows := lengths.sum()) < 50 and lengths.min() >= 3:
            steps = sizes * _either_way(rng, len(sizes))
            return _staircase(steps, lengths) + _white(rng, rows), lengths


def _channels(rng: Generator) -> Draw:
    """Each step is shared out among some of 2 to 20 channels."""
    (sizes, lengths), width = _well_spaced(rng, most=10), int(_log_uniform(rng, 2, 21))
    shares = rng.normal(size=(len(sizes), width)) * (rng.random((len(sizes), width)) < rng.random())
    shares[np.arange(len(sizes)), rng.integers(width, size=len(sizes))] = 1
    steps = 1.3 * sizes[:, None] * shares / np.linalg.norm(shares, axis=1, keepdims=True)
    return _staircase(steps, lengths) + rng.normal(size=(lengths.sum(), width)), lengths


def _bends(rng: Generator) -> Draw:
    """Over one spacing, the new line parts from the old by 3 to 30 deviations."""
    count, spacing = int(_log_uniform(rng, 1, 9)), _log_uniform(rng, 30, 300)
    lengths, bend = _lengths(rng, count, spacing), _log_uniform(rng, 3, 30) / spacing
    slopes = _staircase(bend * rng.uniform(1, 1.5, count) * _either_way(rng, count), lengths)
    slopes += rng.choice([0, rng.normal(0, bend)])
    return slopes.cumsum() + _white(rng, len(slopes)), lengths


def _textbook(
    ends: Sequence[int], levels: Sequence[float], deviation: float, rng: Generator
) -> Draw:
    lengths = np.diff([0, *ends])
    return rng.normal(np.repeat(levels, lengths), deviation), lengths


# Count, size, spacing and length are drawn from wide ranges.
WIDE: dict[str, Callable[[Generator], Draw]] = {
    "either-way": _spaced,
    "on-and-off": _recurring,
    "one-way": partial(_spaced, signs=_one_way),
    "heavy-tails": partial(_spaced, noise=lambda rng, n: rng.standard_t(4, n) / np.sqrt(2)),
    "correlated": partial(_spaced, noise=lambda rng, n: _ar(rng, n, rng.uniform(0.2, 0.6))),
    "counts": _counts,
    "short": _short,
    "channels": _channels,
    "bends": _bends,
}
# The names give the count, the size and the mean spacing.
FIXED: dict[str, Callable[[Generator], Draw]] = {
    "9x1-100": partial(_even, 9, 1, 100),
    "19x2-50": partial(_even, 19, 2, 50),
    "49x5-20-on-off": partial(_even, 49, 5, 20, signs=_on_and_off),
    "9x3-50-ar": partial(_even, 9, 3, 50, noise=partial(_ar, memory=0.5)),
    "9x2-50-t3": partial(_even, 9, 2, 50, noise=lambda rng, n: rng.standard_t(3, n)),
    "3x2-30": partial(_even, 3, 2, 30),
    "2x4-8": partial(_even, 2, 4, 8),
}
# From Fryzlewicz (2014), "Wild binary segmentation for multiple change-point detection".
TEXTBOOK: dict[str, Callable[[Generator], Draw]] = {
    "blocks": partial(
        _textbook,
        [204, 266, 307, 471, 511, 819, 901, 1331, 1556, 1597, 1658, 2048],
        [0, 14.64, -3.66, 7.32, -7.32, 10.98, -4.39, 3.29, 19.03, 7.68, 15.37, 0],
        10,
    ),
    "fms": partial(
        _textbook,
        [138, 225, 243, 299, 308, 332, 497],
        [-0.18, 0.08, 1.07, -0.53, 0.16, -0.69, -0.16],
        0.3,
    ),
    "mix": partial(
        _textbook,
        [10, 20, 40, 60, 90, 120, 160, 200, 250, 300, 360, 420, 490, 560],
        [sign * level for level in range(7, 0, -1) for sign in (1, -1)],
        4,
    ),
    "teeth10": partial(_textbook, range(10, 141, 10), [0, 1] * 7, 0.4),
    "stairs10": partial(_textbook, range(10, 151, 10), range(1, 16), 0.3),
}
FAMILIES = WIDE | FIXED | TEXTBOOK
