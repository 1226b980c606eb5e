"""The last row or two, if they are far out of line. They are too few to be a segment.

Their distance from the rows before them is compared with the same distance all along the series.
Beyond its record, the chance is taken to fall with the cube, as in noise with the tails of t(3).
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray
from numpy.lib.stride_tricks import sliding_window_view

from ratiocpd._detection.describe import Description
from ratiocpd._detection.describe.finding import Finding, in_noises
from ratiocpd._evidence.protocol import SHORTEST_SEGMENT

_BASE = 5  # rows before the newest
_LEAST, _MOST = 3, 5000  # earlier distances that it is compared with
_TAIL, _FAR = 3, 3
_SHARE = 0.2  # of the false alarms
_LEVEL = 20  # rows that give the level before


class Newest(NamedTuple):
    row: int
    p_value: float
    channels: list[int]


def newest(residual: ndarray, positions: Sequence[int], false_alarm: float) -> list[Newest]:
    """In values of shape (T, d) without seasons, which have changes at these positions."""
    tests = residual.shape[1] * (SHORTEST_SEGMENT - 1) / _SHARE
    found: dict[int, list[tuple[float, int]]] = defaultdict(list)
    for channel, x in enumerate(residual.T):
        far = sorted(pair for pair in _chances(x, positions) if pair[1] * tests < false_alarm)
        for row, chance in far if far[1:] and _moves_on(x) else far[:1]:
            found[row].append((float(f"{chance * tests:.6g}"), channel))
    return [
        Newest(row, min(own)[0], [channel for _, channel in sorted(own)])
        for row, own in sorted(found.items())
    ]


def described(
    values: ndarray, names: Sequence[str], start: int, found: Newest, others: list[Newest]
) -> Description:
    """In the units of these values, whose last segment begins at `start`."""
    x, row, name = values[:, found.channels[0]], found.row, names[found.channels[0]]
    rows = [other.row for other in others if found.channels[0] in other.channels]
    start, stop = min(start, max(rows[0] - _BASE, 0)), rows[-1] if rows[-1] > row else len(x)
    usual, after = (side[np.isfinite(side)] for side in (x[start : rows[0]][-_LEVEL:], x[row:stop]))
    old = float(x[rows[0]] if rows[0] < row else np.median(usual))
    new, noise = float(after.mean()), float(usual.std())
    subject = "newest value" + "s" * (len(after) > 1) + f" of {name}" * (len(names) > 1)
    finding = Finding("newest", subject, old, new, in_noises(new - old, noise), (noise, noise))
    return Description("newest", finding.phrase, old, new, finding.effect)


def _moves_on(x: ndarray) -> bool:
    """Whether the last value is far from the one before, even if noise grows with the level."""
    *earlier, second, last = (x[np.isfinite(x)][-_LEVEL - 2 :] / 2).tolist()
    level, record = abs(float(np.median(earlier))), float(np.abs(np.diff(earlier)).max())
    return abs(last - second) / _FAR > record * (max(abs(second) / level, 1) if level else 1)


def _chances(x: ndarray, positions: Sequence[int]) -> Iterator[tuple[int, float]]:
    """For the last value and the last two: their first row, and the chance of their distance."""
    rows = np.flatnonzero(np.isfinite(x))[-_MOST:]
    x, segments = x[rows] / 2, np.searchsorted(positions, rows, "right")  # halved against overflow
    base = min(_BASE, np.sum(segments == segments[-1]) - 2, len(x) // 3)
    floor = 0.0
    for count in range(1, SHORTEST_SEGMENT) if base > 0 else ():
        windows = sliding_window_view(x, base + count)
        gaps = windows[:, base:] - np.median(windows[:, :base], axis=1, keepdims=True)
        distances = np.maximum(gaps.min(axis=1), -gaps.max(axis=1)).clip(0)
        is_steady = segments[: len(windows)] == segments[base + count - 1 :]
        # Earlier windows that hold one of the last two rows are no measure of the usual.
        usual = distances[:-2][is_steady[:-2]]
        moves = np.abs(np.diff(x[:-2]))
        # A run of two is rare, so a short series may have none, or a coarse one only of one unit.
        record = max(usual.max(initial=0), np.median(moves[moves > 0]) if moves.any() else 0)
        if len(usual) >= _LEAST and distances[-1] > max(record, floor):
            yield int(rows[-count]), float(record / distances[-1]) ** _TAIL / len(usual)
        # The row before a far one is blamed only if it is about as far, or far in its own right.
        floor = min(distances[-1] / _FAR, _FAR * record)
