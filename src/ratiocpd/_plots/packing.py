"""Lines in few bytes, for a page. data.js unpacks them."""

import base64
import math
import zlib
from typing import Any

import numpy as np

from ratiocpd._plots.axis import Axis
from ratiocpd._plots.chart import Line

BLOCK = 128  # values that share a scale, so that detail survives beside a large step


class Store:
    """Keeps each array once, since lines mostly share their rows and times."""

    def __init__(self) -> None:
        self.blobs: dict[str, int] = {}

    def line(self, line: Line, axis: Axis, tick: float, is_fine: bool) -> dict[str, int]:
        """A value takes two bytes if it `is_fine`, and otherwise one."""
        lows, highs, codes = _quantised(line.values, np.uint16 if is_fine else np.uint8)
        ticks = np.round((axis.x[line.rows] - axis.x[0]) / tick)
        return {
            "rowSteps": self._stored(np.diff(line.rows, prepend=0.0)),
            "tickSteps": self._stored(np.diff(ticks, prepend=0.0)),
            "ranges": self._stored(np.c_[lows, highs].ravel()),
            "codes": self._stored(codes),
            "bytes": codes.itemsize,
        }

    def _stored(self, array: np.ndarray) -> int:
        return self.blobs.setdefault(_packed(array), len(self.blobs))


def tick_of(axis: Axis, is_fine: bool) -> float:
    """The unit that times are rounded to: a power of ten, far below the usual step."""
    steps = np.diff(axis.x)
    tick = 10.0 ** (math.floor(math.log10(np.median(steps[steps > 0]))) - (4 if is_fine else 2))
    return float(np.clip(tick, 1e-6, 1)) if axis.dated else tick


def _quantised(values: np.ndarray, kind: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each block's range, and each value's step within it. The highest code is NaN."""
    starts, missing = np.arange(0, len(values), BLOCK), np.iinfo(kind).max
    lows, highs = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    block = np.arange(len(values)) // BLOCK
    shares = (values - lows[block]) / np.where(highs > lows, highs - lows, 1)[block]
    codes = np.where(np.isnan(values), missing, np.round(shares * (missing - 1)))
    return lows, highs, codes.astype(kind)


def _packed(array: np.ndarray) -> str:
    """All first bytes, then all second bytes and so on, which deflates far better."""
    little = array.astype(array.dtype.newbyteorder("<"))
    planes = little.view(np.uint8).reshape(len(array), array.itemsize).T
    return base64.b64encode(zlib.compress(planes.tobytes(), 6)).decode()
