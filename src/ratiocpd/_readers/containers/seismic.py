"""Seismic files, and one channel's traces as runs of samples without a gap."""

import io
import math
import warnings
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ratiocpd._core.errors import InputError, require

# Digitisers report rates such as 19.9999 Hz, which vary from one record to the next.
RATE_TOLERANCE = 1e-4


class Run(NamedTuple):
    """Evenly spaced samples: their times in seconds, their values, and the rate in Hz."""

    time: np.ndarray
    values: np.ndarray
    rate: float

    def take(self, rows: slice) -> "Run":
        return Run(self.time[rows], self.values[rows], self.rate)

    def where(self, keep: np.ndarray) -> list["Run"]:
        """The stretches in which `keep` is true."""
        edges = np.flatnonzero(np.diff(keep, prepend=False, append=False))
        return [self.take(slice(start, stop)) for start, stop in edges.reshape(-1, 2)]


def read_traces(content: bytes, name: str, headers_only: bool = False) -> Any:
    """Parse a miniSEED or SAC file's bytes into an ObsPy stream. Errors call the file `name`."""
    obspy = require("obspy", "seismic")
    # Left to guess the format, ObsPy would also unpickle. Its parsers share no error type.
    for kind in ("MSEED", "SAC"):
        with suppress(Exception), warnings.catch_warnings(action="ignore"):
            return obspy.read(io.BytesIO(content), format=kind, headonly=headers_only)
    raise InputError(f"{name} is not a readable miniSEED or SAC file.")


def select_channel(stream: Any, channel: str, name: str) -> list[Any]:
    """The traces of a channel such as "IU.TSUM.00.BHZ"."""
    traces = [trace for trace in stream if trace.id == channel]
    if not traces:
        found = ", ".join(sorted({trace.id for trace in stream}))
        raise InputError(f"{name} does not hold the channel {channel}, only {found}.")
    return traces


def whole_run(trace: Any, zero: Any) -> Run:
    """All of a trace, in seconds from the instant `zero`, with NaN where it is masked."""
    time = (trace.stats.starttime - zero) + np.ma.getdata(trace.times())
    return Run(time, np.ma.filled(trace.data.astype(float), np.nan), trace.stats.sampling_rate)


def gap_free_runs(
    traces: Iterable[Any], zero: Any, start: float = -math.inf, stop: float = math.inf
) -> tuple[list[Run], list[str]]:
    """Join one channel's traces between `start` and `stop`, in seconds from the instant `zero`.

    A gap, a NaN or a new rate ends a run. Samples recorded twice count once if they agree,
    and are left out if not. Returns the runs in time order, and notes on what was left out.
    """
    pieces = []
    for trace in traces:
        time, _, _ = whole = whole_run(trace, zero)
        pieces += whole.where(np.isfinite(whole.values) & (start <= time) & (time < stop))

    runs: list[Run] = []
    disputed = []
    for piece in sorted(pieces, key=lambda piece: piece.time[0]):
        if runs:
            last = runs[-1]
            repeated = int(np.searchsorted(piece.time, last.time[-1] + 0.5 / last.rate))
            if repeated and not _agrees(last, piece.take(slice(repeated))):
                slack = 0.5 / piece.rate
                disputed.append((piece.time[0] - slack, piece.time[repeated - 1] + slack))
            piece = piece.take(slice(repeated, None))
            if not len(piece.time):
                continue
            if _same_rate(last, piece) and (piece.time[0] - last.time[-1]) * last.rate < 1.5:
                runs.pop()
                piece = Run(
                    np.r_[last.time, piece.time], np.r_[last.values, piece.values], last.rate
                )
        runs.append(piece)

    for low, high in disputed:
        runs = [part for run in runs for part in run.where((run.time < low) | (run.time > high))]
    return runs, [f"Left out {a:.2f} to {b:.2f} s, where records disagree." for a, b in disputed]


def _same_rate(one: Run, other: Run) -> bool:
    return math.isclose(one.rate, other.rate, rel_tol=RATE_TOLERANCE)


def _agrees(run: Run, repeat: Run) -> bool:
    first = np.searchsorted(run.time, repeat.time[0] - 0.5 / run.rate)
    known = run.values[first : first + len(repeat.values)]
    return _same_rate(run, repeat) and np.array_equal(known, repeat.values)
