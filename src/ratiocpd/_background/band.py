"""A causal Butterworth band-pass, which never moves an onset to an earlier time."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy import ndarray

from ratiocpd._core.clock import Clock
from ratiocpd._core.errors import InputError, check_number
from ratiocpd._core.series import TimeSeries

Band = tuple[float, float]
_ORDER = 4
_NYQUIST = 0.4999  # cycles per sample, less the rounding of times
_ROUNDING, _LOWEST = 1e-11, 1e-6  # of a value, and in cycles per sample
_SETTLING = 2  # cycles of the lower edge, or of the width if that is less


def checked_band(band: Any) -> Band | None:
    if band is None:
        return None
    if isinstance(band, str) or np.shape(band) != (2,):
        raise InputError(f"band must be two frequencies, such as (0.5, 2), not {band!r}.")
    for edge in band:
        check_number("Each edge of band", edge, "(0, inf)")
    if band[0] >= band[1]:
        raise InputError(f"band must have its lower edge first, as in {band[1]:g} {band[0]:g}.")
    return float(band[0]), float(band[1])


class BandPass:
    """For samples that lie `step` apart: in seconds if they have dates, and else in their own unit.

    Attributes:
        settling: The samples that it rings for when it starts.
    """

    def __init__(self, band: Band, step: float) -> None:
        from scipy.signal import butter

        low, high = band[0] * step, band[1] * step
        if high > _NYQUIST:
            raise InputError(
                f"band must end below half the sampling rate, which is {0.5 / step:.6g} here, not "
                f"at {band[1]:g}. It is in hertz for dates, and else in cycles per unit of time."
            )
        if min(low, high - low) < _LOWEST:
            raise InputError(f"band must begin above {_LOWEST / step:.3g}, and be wider than that.")
        self._sections = butter(_ORDER, (low, high), "bandpass", fs=1, output="sos")
        self.settling = math.ceil(_SETTLING / min(low, high - low))

    def at_rest(self) -> ndarray:
        """The state of one channel after nothing but zeros."""
        return np.zeros((_ORDER, 2))

    def filtered(self, x: ndarray, state: ndarray) -> ndarray:
        """Of the next samples of one channel. Its `state` is updated."""
        from scipy.signal import sosfilt

        y, state[:] = sosfilt(self._sections, x, zi=state)
        y[np.abs(y) < _ROUNDING * np.abs(x)] = 0  # or a stuck channel would ring for ever
        return y


def band_passed(series: TimeSeries, band: Band | None) -> TimeSeries:
    """Each stretch between gaps is filtered alone, and missing values stay missing."""
    if band is None or len(series.values) < 2:
        return series
    clock, values = Clock.of(series.time), series.values.astype(float)
    bandpass = BandPass(band, clock.tick_days * 86_400 if clock.tick_days else clock.step)
    for start, stop in pairwise([*series.segments, len(values)]):
        for channel, x in enumerate(values[start:stop].T):
            if channel not in series.categories and len(rows := np.flatnonzero(np.isfinite(x))):
                y = np.interp(np.arange(rows[0], rows[-1] + 1), rows, x[rows] - x[rows[0]])
                # The start is mirrored, so that the filter has settled when the data begin.
                pad = min(bandpass.settling, len(y) - 1)
                y = np.pad(y, (pad, 0), "reflect", reflect_type="odd")
                x[rows] = bandpass.filtered(y - y[0], bandpass.at_rest())[pad + rows - rows[0]]
    per = "row" if clock.unit == "rows" or series.time_name == "position" else "unit of time"
    unit = "Hz" if clock.tick_days else f"cycles per {per}"
    note = f"Kept the band from {band[0]:g} to {band[1]:g} {unit}. Sizes are those within it."
    return replace(series, values=values, notes=(*series.notes, note))
