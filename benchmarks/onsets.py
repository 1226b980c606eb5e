"""How soon a `Monitor` and a recursive STA/LTA notice a P wave, and their alarms before it.

    python benchmarks/onsets.py MIRROR/iris/illapel_2015

An alarm is early if it comes more than 5 s before both the predicted and the picked arrival.
"""

import argparse
import csv
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
from obspy.signal.trigger import recursive_sta_lta, trigger_onset
from report import print_table

from ratiocpd import Monitor
from ratiocpd._datasets.iris import ONSET_ERROR

BAND, AFTER = (0.5, 2), 120  # hertz, and seconds
STA, LTA, ONS, OFF = 1, 30, (4.5, 6), 1.5  # seconds, and ratios


def monitored(trace: obspy.Trace, band: tuple[float, float] | None) -> list[int]:
    series = pd.Series(trace.data, pd.to_timedelta(trace.times(), "s"))
    return [alarm.position for alarm in Monitor(band=band).update(series)]


def triggered(trace: obspy.Trace, ratio: float) -> list[int]:
    trace = trace.copy().detrend("demean").filter("bandpass", freqmin=BAND[0], freqmax=BAND[1])
    rate = trace.stats.sampling_rate
    ratios = recursive_sta_lta(trace.data, round(STA * rate), round(LTA * rate))
    return [on for on, _ in trigger_onset(ratios, ratio, OFF)]


def measured(folder: Path, detector: Callable[[obspy.Trace], list[int]]) -> list[str]:
    early, quiet, delays = 0, 0.0, []
    for row in csv.DictReader((folder / "stations.csv").read_text().splitlines()):
        name = ".".join(row[key] for key in ("net", "sta", "loc", "cha"))
        (trace,) = obspy.read(folder / f"{name}.mseed")
        start, rate = trace.stats.starttime, trace.stats.sampling_rate
        times = filter(None, (row["iasp91_p_time"], row["usgs_pick_time"]))
        arrivals = [obspy.UTCDateTime(time) - start for time in times]
        alarms = np.array(detector(trace.slice(endtime=start + arrivals[0] + AFTER))) / rate
        onset = min(arrivals) - ONSET_ERROR
        early, quiet = early + np.sum(alarms < onset), quiet + onset * rate
        if row["usgs_pick_time"]:
            delays.append(alarms[alarms >= onset].min(initial=np.inf) - arrivals[1])
    late = f"{sum(delay > 2 for delay in delays)} of {len(delays)}"
    return [f"{np.median(delays):.1f}", late, str(early), f"{quiet / max(early, 1):,.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path, help="holds stations.csv and the miniSEED files")
    folder = parser.parse_args().folder
    detectors = {
        "`Monitor`, raw": partial(monitored, band=None),
        "`Monitor`, 0.5 to 2 Hz": partial(monitored, band=BAND),
        **{f"STA/LTA over {on}, 0.5 to 2 Hz": partial(triggered, ratio=on) for on in ONS},
    }
    header = "median delay in seconds", "later than 2 s", "early alarms", "rows for each"
    rows = ([name, *measured(folder, detector)] for name, detector in detectors.items())
    print_table(["detector", *header], rows)


if __name__ == "__main__":
    main()
