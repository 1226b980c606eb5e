"""A miniSEED or SAC file's channels as one series."""

import fnmatch
import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ratiocpd._core.errors import InputError
from ratiocpd._core.series import TimeSeries
from ratiocpd._readers import limits
from ratiocpd._readers.containers.seismic import (
    RATE_TOLERANCE,
    Run,
    gap_free_runs,
    read_traces,
    whole_run,
)
from ratiocpd._readers.options import Options, find, fix, listed


def seismogram_series(content: bytes, options: Options) -> TimeSeries:
    headers = read_traces(content, "The input", headers_only=True)
    limits.check(sum(trace.stats.npts for trace in headers), limits.CELLS, "samples")
    rates = {t.id: t.stats.sampling_rate for t in headers if t.stats.npts and t.stats.sampling_rate}
    channels = _choose(dict(sorted(rates.items())), options)
    limits.check(len(channels), limits.CHANNELS, "channels", fix("columns", "fewer"))
    for channel in channels:
        limits.check_shape(sum(t.stats.npts for t in headers if t.id == channel), len(channels))

    traces = [trace for trace in read_traces(content, "The input") if trace.id in channels]
    series = traces_series(traces, channels, zone=options.timezone or "UTC")
    records = [trace.stats.mseed.record_length for trace in traces if "mseed" in trace.stats]
    if records and len(content) % min(records):
        note = "The file ends inside a record, so it may be cut short."
        series = replace(series, notes=(note, *series.notes))
    if options.no_time:
        return replace(series, time=pd.RangeIndex(len(series.values)), time_name="position")
    return series


def traces_series(
    traces: list[Any], channels: list[str], zone: str = "UTC", keeps_rows: bool = False
) -> TimeSeries:
    """If it `keeps_rows`, the missing samples of a channel's only trace stay, as NaN."""
    zero = min(trace.stats.starttime for trace in traces)
    runs, notes = [], []
    for channel in channels:
        own = [trace for trace in traces if trace.id == channel]
        if keeps_rows and len(own) == 1:
            runs.append([whole_run(own[0], zero)])
            continue
        found, disputes = gap_free_runs(own, zero)
        if not found:
            raise InputError(f"The channel {channel} has no usable samples. {' '.join(disputes)}")
        runs.append(found)
        notes += [f"{channel}, counted from {zero}: {dispute}" for dispute in disputes]
        if lost := sum(map(len, own)) - sum(len(run.time) for run in found):
            notes.append(f"Left out {lost:,} repeated or unusable samples of {channel}.")
    seconds, values, starts = _side_by_side(runs)
    micro = zero.ns // 1000 + np.round(seconds * 1e6).astype(np.int64)
    index = pd.DatetimeIndex(micro.astype("M8[us]"), tz="UTC", name=zone).tz_convert(zone)
    return TimeSeries(values, tuple(channels), index, zone, starts, notes=tuple(notes))


def _choose(rates: dict[str, float], options: Options) -> list[str]:
    """The channels asked for, or all of them if they are one instrument's components."""
    ids = list(rates)
    if not ids:
        raise InputError("The input holds no samples.")
    chosen: list[str] = []
    for wanted in (*options.columns, *options.keep):
        pattern = str(wanted).upper()
        matches = [id_ for id_ in ids if {pattern} & {id_, id_.rpartition(".")[2]}]
        chosen += (
            matches
            or fnmatch.filter(ids, pattern)
            or [ids[find(wanted, ids, "columns", "channel")]]
        )
    rates = {id_: rates[id_] for id_ in (chosen if options.columns else ids)}
    advice = fix("columns", 'one, such as "{}", or several at one rate')
    return instrument_channels(rates, advice, are_named=bool(options.columns))


def instrument_channels(rates: dict[str, float], advice: str, are_named: bool = False) -> list[str]:
    """These channels, if they go together. `advice` has a place for the first one's name."""
    chosen = list(rates)
    one_rate = all(math.isclose(rates[c], rates[chosen[0]], rel_tol=RATE_TOLERANCE) for c in chosen)
    if not one_rate or (not are_named and len({c.rpartition(".")[0] for c in chosen}) > 1):
        found = listed([f"{channel} at {rates[channel]:g} Hz" for channel in chosen], 30)
        raise InputError(
            f"The channels differ in {'instrument' if one_rate else 'sampling rate'}: {found}. "
            + advice.format(chosen[0])
        )
    return chosen


def _side_by_side(channels: list[list[Run]]) -> tuple[np.ndarray, np.ndarray, tuple[int, ...]]:
    """Times, values and segments of the stretches that any channel covers, NaN in the others."""
    stretches: list[list[Any]] = []
    pieces = [(run, column) for column, runs in enumerate(channels) for run in runs]
    end = -math.inf
    for run, column in sorted(pieces, key=lambda piece: piece[0].time[0]):
        joins = len(channels) > 1 and (run.time[0] - end) * run.rate < 1.5
        if not joins:
            stretches.append([])
        stretches[-1].append((run, column))
        end = max(end, run.time[-1])

    times, blocks, rows = [], [], 0
    for stretch in stretches:
        first = stretch[0][0]
        offsets = [round((run.time[0] - first.time[0]) * first.rate) for run, _ in stretch]
        length = max(at + len(run.time) for at, (run, _) in zip(offsets, stretch, strict=True))
        rows += length
        limits.check_shape(rows, len(channels))
        time = first.time[0] + np.arange(length) / first.rate
        time[: len(first.time)] = first.time
        block = np.full((length, len(channels)), np.nan)
        for at, (run, column) in zip(offsets, stretch, strict=True):
            if not math.isclose(run.rate, first.rate, rel_tol=RATE_TOLERANCE):
                raise InputError(f"The sampling rate changes. {fix('columns', 'one channel')}")
            block[at : at + len(run.time), column] = run.values
        times.append(time)
        blocks.append(block)
    starts = np.cumsum([0, *map(len, times[:-1])])
    return np.concatenate(times), np.concatenate(blocks), tuple(starts.tolist())
