"""The band-pass on a stream, whose sampling rate is only known after its first rows."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy import ndarray

from ratiocpd._background.band import Band, BandPass

_TIMED = 16  # rows whose times give the sampling step
_LONGEST_SETTLING = 1000  # rows
_GAP, _LARGEST = 5, 1e300  # steps, and the size beyond which the filter would overflow


@dataclass
class _Channel:
    origin: float  # its first value, which is taken off so that the filter starts at rest
    last: float  # which stands in for missing values
    state: ndarray
    rows: int = 0

    @classmethod
    def of(cls, origin: Any, last: Any, state: Any, rows: Any) -> Self:
        return cls(float(origin), float(last), np.array(state, float).reshape(4, 2), int(rows))


@dataclass
class StreamBand:
    moments: list[float] = field(default_factory=list)  # of the first rows
    channels: dict[int, _Channel] = field(default_factory=dict)
    latest: float = 0.0
    _bandpass: BandPass | None = None

    @classmethod
    def of(cls, saved: dict[str, Any]) -> Self:
        channels = {int(i): _Channel.of(*rest) for i, *rest in saved["channels"]}
        band = cls(list(map(float, saved["moments"])), channels, float(saved["latest"]))
        if not (np.diff(band.moments) > 0).all():
            raise ValueError("its filter is damaged")
        return band

    def saved(self) -> dict[str, Any]:
        rows = [(i, c.origin, c.last, c.state.tolist(), c.rows) for i, c in self.channels.items()]
        return {"moments": self.moments, "channels": rows, "latest": self.latest}

    def filtered(self, values: ndarray, moments: ndarray, band: Band) -> ndarray:
        """Rows are missing until the filter has settled, at first and after each gap in time.

        `moments` are in the band's unit, and never fall.
        """
        result, first, known = np.full(values.shape, np.nan), 0, self.moments.copy()
        while len(known) < _TIMED and first < len(values):
            if not (np.isnan(moments[first]) or moments[first] in known):
                known.append(float(moments[first]))
            first += 1
        times = np.fmax.accumulate(np.append(self.latest, moments))
        if len(known) == _TIMED:
            step = float(np.median(np.diff(known)))
            self._bandpass = self._bandpass or BandPass(band, step)
            gaps = [row for row in np.flatnonzero(np.diff(times) > _GAP * step) if row >= first]
            for start, stop in pairwise([first, *gaps, len(values)]):
                self.channels = {} if start in gaps else self.channels
                for i, x in enumerate(values[start:stop].T):
                    result[start:stop, i] = self._filtered(i, x)
        self.moments, self.latest = known, float(times[-1])
        return result

    def _filtered(self, channel: int, x: ndarray) -> ndarray:
        assert self._bandpass
        result, is_known = np.full(len(x), np.nan), np.isfinite(x)
        first = 0
        if channel not in self.channels and is_known.any():
            origin = float(np.clip(x[first := int(is_known.argmax())], -_LARGEST, _LARGEST))
            self.channels[channel] = _Channel(origin, origin, self._bandpass.at_rest())
        if len(x) and (own := self.channels.get(channel)):
            held = np.append(own.last, x[is_known])[is_known.cumsum()][first:]
            held = held.clip(-_LARGEST, _LARGEST)
            result[first:] = self._bandpass.filtered(held - own.origin, own.state)
            settling = min(self._bandpass.settling, _LONGEST_SETTLING)
            result[: first + max(settling - own.rows, 0)] = result[~is_known] = np.nan
            own.last, own.rows = float(held[-1]), own.rows + len(held)
        return result
