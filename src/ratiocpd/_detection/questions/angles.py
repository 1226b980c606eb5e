"""Degrees that wrap. They are unwrapped around their local mean direction."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy import ndarray

from ratiocpd._background.condition import moving_mean
from ratiocpd._core.series import TimeSeries
from ratiocpd._detection.changes import Change
from ratiocpd._detection.questions.transform import Transform, captioned, column_of

_WIDTHS, _EDGE = (101, 21, 5), 15  # samples
_BETTER = 0.1  # the gain in mean cosine for which a narrower mean is used
_SLIP = 0.2  # of a step; one that nearly comes full circle is a slip of the unwrapping


def turn(degrees: ndarray | float) -> ndarray:
    """The same angles, from -180 to 180."""
    return (np.asarray(degrees) + 180) % 360 - 180


class Angles(Transform):
    """`positions` are the changes that are known."""

    learns = True

    def __init__(self, series: TimeSeries, names: Sequence[str], positions: Sequence[int]) -> None:
        values, columns = (
            series.values.astype(float),
            [column_of(series, n, "angle") for n in names],
        )
        self._lowest: dict[str, float] = {}  # of the range in which each column is given
        for channel in columns:
            x, rows = values[:, channel], np.flatnonzero(np.isfinite(values[:, channel]))
            self._lowest[series.channels[channel]] = -180.0 * np.any(x[rows] < 0)
            if len(rows):
                x[rows] = _joined(np.split(x[rows], rows.searchsorted(positions)))
        self.searched = self.shown = captioned(replace(series, values=values), columns, "unwrapped")

    def restated(self, change: Change, start: int, stop: int) -> Change | None:
        channel, before, after = change.channels[0], change.before, change.after
        name = self.names[channel]
        if name not in self._lowest or change.kind not in ("level", "newest"):
            return change
        assert before is not None and after is not None
        if abs(step := float(turn(after - before))) < _SLIP * abs(after - before):
            return None
        before, after = (float(self._wrapped(angle, name)) for angle in (before, after))
        places = max(1 - int(np.floor(np.log10(abs(step) or 1))), 0)
        old, new = (self._wrapped(round(angle, places), name) for angle in (before, after))
        who = self.subject(channel, "direction")
        text = f"{who} turned from {old:g} to {new:g} degrees"
        return replace(change, description=text, before=before, after=after)

    def comparable(self, values: ndarray, positions: Sequence[int]) -> ndarray:
        """The circle is cut where it is furthest from the direction of any segment."""
        values = values.copy()
        for channel in (i for i, name in enumerate(self.names) if name in self._lowest):
            parts = [x for x in np.split(values[:, channel], positions) if np.isfinite(x).any()]
            middles = np.array([np.nanmedian(part) for part in parts])
            ring = np.sort(middles % 360)
            gaps = np.diff(ring, append=ring[:1] + 360)
            for part, middle in zip(parts, middles, strict=True):
                part -= 360 * np.floor((middle - (ring + gaps / 2)[gaps.argmax()]) / 360)
        return values

    def restored(self, values: ndarray) -> ndarray:
        pairs = zip(values.T, self.names, strict=True)
        return np.transpose([self._wrapped(x, n) if n in self._lowest else x for x, n in pairs])

    def _wrapped(self, degrees: ndarray | float, name: str) -> ndarray | float:
        return (degrees - self._lowest[name]) % 360 + self._lowest[name]


def _joined(parts: Sequence[ndarray]) -> ndarray:
    """Each segment is unwrapped alone, and then takes the short way from the one before it."""
    joined: list[ndarray] = []
    for part in (_unwrapped(part) for part in parts if len(part)):
        step = np.median(part[:_EDGE]) - np.median(joined[-1][-_EDGE:]) if joined else 0
        joined.append(part - 360 * np.round(step / 360))
    return np.concatenate(joined)


def _unwrapped(degrees: ndarray) -> ndarray:
    """Around one mean if that will do, as a local one may slip by a whole turn in much noise."""
    arrows = np.exp(1j * np.radians(degrees))

    def fit(sums: ndarray) -> float:
        return float(np.cos(np.angle(arrows) - np.angle(sums - arrows)).mean())

    best = np.full(len(arrows), arrows.sum())
    for width in (width for width in _WIDTHS if 2 * width < len(arrows)):
        sums = width * (moving_mean(arrows.real, width) + 1j * moving_mean(arrows.imag, width))
        best = sums if fit(sums) > fit(best) + _BETTER else best
    centre = np.degrees(np.unwrap(np.angle(best)))
    centre -= 360 * np.floor((centre[0] + 180 * np.any(degrees < 0)) / 360)
    return centre + turn(degrees - centre)
