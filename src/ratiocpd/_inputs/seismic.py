"""ObsPy's traces and streams. ObsPy is not imported here."""

import sys
from typing import Any

from ratiocpd._core.errors import InputError, check_choice
from ratiocpd._core.series import TimeSeries
from ratiocpd._readers.containers.seismogram import instrument_channels, traces_series

_SELECT = 'Pass one instrument, as x.select(id="{}") does, or use ratiocpd.detect_groups(x).'
_CODES = "network", "station", "location", "channel", "id"


def is_seismic(x: Any) -> bool:
    obspy = sys.modules.get("obspy")
    return obspy is not None and isinstance(x, obspy.Trace | obspy.Stream)


def seismic_series(x: Any) -> TimeSeries:
    """The components as channels. A channel in one trace keeps a row for each of its samples."""
    traces = _traces(x)
    rates = {trace.id: trace.stats.sampling_rate for trace in traces}
    channels = instrument_channels(dict(sorted(rates.items())), _SELECT)
    return traces_series(traces, channels, keeps_rows=True)


def seismic_groups(x: Any, by: Any) -> tuple[tuple[str, ...], dict[Any, Any]]:
    """What tells the groups apart, and a stream for each: by default, for each instrument."""
    codes = tuple(by) if isinstance(by, list | tuple) else () if by is None else (by,)
    for code in codes:
        check_choice("by", code, _CODES)
    groups: dict[Any, Any] = {}
    for trace in _traces(x):
        # The last letter of a channel's code is its component.
        instrument = trace.id[:-1] if len(trace.stats.channel) == 3 else trace.id
        key = tuple(trace.id if code == "id" else trace.stats[code] for code in codes)
        name = key if len(key) > 1 else key[0] if key else instrument
        groups.setdefault(name, sys.modules["obspy"].Stream()).append(trace)
    return codes or ("instrument",), groups


def _traces(x: Any) -> list[Any]:
    traces = [t for t in getattr(x, "traces", [x]) if len(t) and t.stats.sampling_rate]
    if not traces:
        raise InputError("x holds no samples. Pass a trace with data and a sampling rate.")
    return traces
