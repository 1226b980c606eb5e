"""Seismograms, labelled with the predicted arrival of the P wave."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy import interpolate, signal

from ratiocpd._core.errors import InputError, check_number, require
from ratiocpd._core.files import StrPath
from ratiocpd._core.series import TimeSeries
from ratiocpd._readers.containers.seismic import (
    RATE_TOLERANCE,
    Run,
    gap_free_runs,
    read_traces,
    select_channel,
)

RATE = 20.0  # Hz
CORNER = 0.5  # Hz
BEFORE, AFTER = 400.0, 200.0  # seconds around P
# The high-pass rings when it starts, as if something had changed. This many seconds later
# the ringing has fallen by a factor of 100,000, so each run is kept from there on.
SETTLING = 10.0
# The visible onset lies up to this many seconds from the prediction.
ONSET_ERROR = 5.0


def prepare(
    station: str, file: StrPath, latitude: float, longitude: float, event: Mapping[str, Any]
) -> TimeSeries:
    """The channel `station`, such as "IU.TSUM.00.BHZ", around the first P wave of `event`."""
    try:
        stream = read_traces(Path(file).read_bytes(), str(file))
        traces = select_channel(stream, station, str(file))
        return _around(p_arrival(latitude, longitude, event), traces)
    except InputError as error:
        raise InputError(
            f"Station {station}: {error} Correct its row in the stations sheet, or leave it out."
        ) from error


def tohoku() -> TimeSeries:
    """The 2011 Tohoku earthquake at II.TLY. The record starts only 300 s before P."""
    # This only searches ObsPy's installed folders.
    file = require("obspy.core.util", "seismic").get_example_file("II.TLY.BHZ.SAC")
    stream = read_traces(Path(file).read_bytes(), file)
    header = stream[0].stats.sac
    event = {
        "time": stream[0].stats.starttime + float(header.o - header.b),
        "latitude": header.evla,
        "longitude": header.evlo,
        "depth_km": header.evdp / 1000,  # metres in this file
    }
    return _around(p_arrival(header.stla, header.stlo, event), stream)


def p_arrival(latitude: float, longitude: float, event: Mapping[str, Any]) -> Any:
    """When iasp91 predicts the first P wave, direct, diffracted or through the core."""
    place = float(latitude), float(longitude)
    check_number("latitude", place[0], "[-90, 90]")
    check_number("longitude", place[1], "[-180, 360]")
    distance = require("obspy.geodetics", "seismic").locations2degrees(
        float(event["latitude"]), float(event["longitude"]), *place
    )
    model = require("obspy.taup", "seismic").TauPyModel("iasp91")
    arrivals = model.get_travel_times(float(event["depth_km"]), distance, phase_list=["ttp"])
    origin = require("obspy", "seismic").UTCDateTime(event["time"])
    return origin + min(arrival.time for arrival in arrivals)


def _around(arrival: Any, traces: Sequence[Any]) -> TimeSeries:
    # Cutting before filtering makes the result the same for any longer record.
    raw, notes = gap_free_runs(traces, arrival, -BEFORE - SETTLING, AFTER)
    runs = [_filter(run) for run in raw if run.time[-1] - run.time[0] > SETTLING + 1]
    covered = ", ".join(f"{run.time[0]:.0f} to {run.time[-1]:.0f} s" for run in runs)
    if not any(run.time[0] < -ONSET_ERROR and run.time[-1] > ONSET_ERROR for run in runs):
        raise InputError(
            f"the record does not cover the P arrival at {arrival}. "
            f"Usable time, counted from P: {covered or 'none'}."
        )
    time = np.concatenate([run.time for run in runs])
    if len(runs) > 1 or time[-1] - time[0] < BEFORE + AFTER - 1:
        notes.append(f"The record covers only {covered} from P.")
    return TimeSeries(
        values=np.concatenate([run.values for run in runs])[:, None],
        channels=("counts",),
        time=time,
        time_name="seconds from P",
        segments=tuple(np.cumsum([0] + [len(run.time) for run in runs[:-1]]).tolist()),
        changes=(int(np.searchsorted(time, 0.0)),),
        notes=tuple(notes),
    )


def _filter(run: Run) -> Run:
    time, values, _ = _decimate(run._replace(values=run.values - run.values.mean()))
    values = _causal(signal.butter(4, CORNER, "highpass", fs=RATE, output="sos"), values)
    return Run(time, values, RATE).take(slice(round(SETTLING * RATE), None))


def _decimate(run: Run) -> Run:
    if math.isclose(run.rate, RATE, rel_tol=RATE_TOLERANCE):
        return run
    if run.rate < RATE:
        raise InputError(f"it is sampled at {run.rate:g} Hz, below the {RATE:g} Hz needed.")
    # Causal too, so that the P wave is not smeared back in time.
    values = _causal(signal.cheby2(12, 96, RATE / 2, fs=run.rate, output="sos"), run.values)
    step = round(run.rate / RATE)
    if math.isclose(run.rate, step * RATE, rel_tol=RATE_TOLERANCE):
        return Run(run.time[::step], values[::step], RATE)
    time = np.arange(run.time[0], run.time[-1], 1 / RATE)
    return Run(time, interpolate.CubicSpline(run.time, values)(time), RATE)


def _causal(sections: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Filter forwards, as if the first value had always held."""
    return signal.sosfilt(sections, values, zi=signal.sosfilt_zi(sections) * values[0])[0]
