"""The band-pass on a stream, whose sampling rate is only known after its first rows."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy import ndarray

from ratiocpd._background.band import Band, BandPass

_TIMED = 16  # rows whose times give the sampling step
_LONGEST_SETTLING = 1000  # rows


@dataclass
class _Channel:
    origin: float  # its first value, which is taken off so that the filter starts at rest
    last: float  # which stands in for missing values
    state: ndarray
    rows: int = 0


@dataclass
class StreamBand:
    moments: list[float] = field(default_factory=list)  # of the first rows
    channels: dict[int, _Channel] = field(default_factory=dict)
    _bandpass: BandPass | None = None

    @classmethod
    def of(cls, saved: dict[str, Any]) -> Self:
        channels = {
            int(i): _Channel(float(origin), float(last), np.array(state, float).reshape(4, 2), rows)
            for i, origin, last, state, rows in saved["channels"]
        }
        return cls(list(map(float, saved["moments"])), channels)

    def saved(self) -> dict[str, Any]:
        rows = [(i, c.origin, c.last, c.state.tolist(), c.rows) for i, c in self.channels.items()]
        return {"moments": self.moments, "channels": rows}

    def filtered(self, values: ndarray, moments: ndarray, band: Band) -> ndarray:
        """Rows are missing until the filter has settled. `moments` are in the band's unit."""
        result, first, known = np.full(values.shape, np.nan), 0, self.moments.copy()
        while len(known) < _TIMED and first < len(values):
            if not (np.isnan(moments[first]) or moments[first] in known):
                known.append(float(moments[first]))
            first += 1
        if len(known) == _TIMED and not self._bandpass:
            self._bandpass = BandPass(band, float(np.median(np.abs(np.diff(known)))))
        self.moments = known
        for i, x in enumerate(values[first:].T if self._bandpass else ()):
            result[first:, i] = self._filtered(i, x)
        return result

    def _filtered(self, channel: int, x: ndarray) -> ndarray:
        assert self._bandpass
        result, is_known = np.full(len(x), np.nan), np.isfinite(x)
        first = 0
        if channel not in self.channels and is_known.any():
            origin = float(x[first := int(is_known.argmax())])
            self.channels[channel] = _Channel(origin, origin, self._bandpass.at_rest())
        if len(x) and (own := self.channels.get(channel)):
            held = np.append(own.last, x[is_known])[is_known.cumsum()][first:]
            result[first:] = self._bandpass.filtered(held - own.origin, own.state)
            settling = min(self._bandpass.settling, _LONGEST_SETTLING)
            result[: first + max(settling - own.rows, 0)] = result[~is_known] = np.nan
            own.last, own.rows = float(held[-1]), own.rows + len(held)
        return result
