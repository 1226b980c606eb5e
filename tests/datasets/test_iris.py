import csv
import socket

import numpy as np
import obspy
import pytest
from archive import (
    CONFIG,
    EVENT,
    LATITUDE,
    LONGITUDE,
    P_TIME,
    STATION,
    read_sheet,
    trace,
    write_seismogram,
)

from ratiocpd._core.errors import InputError
from ratiocpd._datasets import iris

ILLAPEL = {"time": "2015-09-16T22:54:32.86Z", "latitude": -31.5729, "longitude": -71.6744}
ILLAPEL |= {"depth_km": 22.44}
ORIGIN = obspy.UTCDateTime(EVENT["time"])
WHOLE = trace(0, 1000)


@pytest.fixture
def prepare(tmp_path):
    def prepare(*traces):
        return iris.prepare(STATION, write_seismogram(tmp_path, traces), LATITUDE, LONGITUDE, EVENT)

    return prepare


def part(start, stop):
    return WHOLE.slice(ORIGIN + start, ORIGIN + stop - 0.05).copy()


def growth(series):
    """How many times stronger the signal is after the change than before."""
    (change,) = series.changes
    return series.values[change : change + 1000].std() / series.values[: change - 200].std()


def test_the_change_is_the_p_arrival(prepare):
    series = prepare(WHOLE)
    assert series.values.shape == (12_000, 1)
    assert (series.segments, series.changes, series.notes) == ((0,), (8000,), ())
    assert series.time[0] == pytest.approx(-400, abs=0.05)
    assert np.argmax(np.abs(series.values) > 150) == pytest.approx(8000, abs=2)


@pytest.mark.parametrize("rate", [20, 25, 40, 50, 100])
def test_any_rate_keeps_the_band_and_does_not_alias(prepare, rate):
    def tones(time):
        return np.sin(2 * np.pi * time) + (rate > 20) * np.sin(2 * np.pi * 12 * time)

    series = prepare(trace(150, 850, rate, counts=tones))
    np.testing.assert_allclose(np.diff(series.time), 0.05)
    amplitudes = np.abs(np.fft.rfft(series.values[:11_000, 0])) / 5500
    assert amplitudes[550] == pytest.approx(1, abs=0.01)
    assert np.delete(amplitudes, 550).max() < 1e-3


@pytest.mark.parametrize("rate", [20, 40, 50])
def test_nothing_shows_before_the_onset(prepare, rate):
    series = prepare(trace(150, 850, rate, counts=lambda time: 1e6 * (time >= P_TIME)))
    assert np.abs(series.values[:8000]).max() < 1e-5 * np.abs(series.values).max()


def test_a_gap_starts_a_segment_without_a_transient(prepare):
    whole, late = prepare(WHOLE), part(330, 1000)
    late.data += 1_000_000
    series = prepare(late, part(310, 312), part(0, 300))
    (_, second), (change,) = series.segments, series.changes
    assert series.time[[second - 1, second]] + P_TIME == pytest.approx([299.95, 340], abs=0.02)
    rows = np.searchsorted(whole.time, series.time - 0.01)
    np.testing.assert_allclose(series.values, whole.values[rows], atol=0.1)
    assert rows[change] == 8000
    assert "covers only" in series.notes[0]


def test_nan_is_a_gap(prepare):
    holed = WHOLE.copy()
    holed.data = holed.data.astype(float)
    holed.data[6000:6600] = np.nan
    np.testing.assert_array_equal(
        prepare(holed).values, prepare(part(0, 300), part(330, 1000)).values
    )


def test_repeats_types_rate_drift_and_other_channels_change_nothing(prepare):
    floats, drifting = part(250, 500), part(500, 1000)
    floats.data = floats.data.astype(np.float32)
    drifting.stats.sampling_rate = 19.9999
    other = trace(0, 1000, station="XX.ONE..BHN", counts=np.cos)
    series = prepare(other, drifting, part(0, 300), floats, part(260, 280), part(0, 300))
    np.testing.assert_array_equal(series.values, prepare(WHOLE).values)
    assert (series.segments, series.notes) == ((0,), ())


@pytest.mark.parametrize("contained", [False, True])
def test_a_conflicting_overlap_is_left_out(prepare, contained):
    rival = part(300, 330 if contained else 1000)
    rival.data[:600] += 7
    series = prepare(WHOLE if contained else part(0, 330), rival)
    np.testing.assert_array_equal(series.values, prepare(part(0, 300), part(330, 1000)).values)
    assert "disagree" in series.notes[0]


def test_a_new_rate_starts_a_segment(prepare):
    series = prepare(part(0, 300), trace(300, 1000, rate=40))
    assert len(series.segments) == 2
    np.testing.assert_allclose(np.delete(np.diff(series.time), series.segments[1] - 1), 0.05)


@pytest.mark.parametrize(
    ("traces", "cause"),
    [
        ([part(0, 100)], "does not cover the P arrival"),
        ([part(0, 600)], "does not cover the P arrival"),
        ([part(0, 604), part(605, 1000)], "does not cover the P arrival"),
        ([trace(0, 1000, rate=10)], "sampled at 10 Hz"),
        ([trace(0, 10, station="XX.ONE..BHN")], "only XX.ONE..BHN"),
    ],
)
def test_an_unusable_record_is_refused_by_name(prepare, traces, cause):
    with pytest.raises(InputError, match=f"Station {STATION}: .*{cause}.*stations sheet"):
        prepare(*traces)


def test_tohoku_needs_no_network_and_agrees_with_its_pick(monkeypatch):
    monkeypatch.setattr(socket.socket, "connect", None)
    series = iris.tohoku()
    assert series.changes[0] / 20 + iris.SETTLING == pytest.approx(301.5, abs=2)
    assert growth(series) > 100


def test_real_records_match_published_times_and_obspy_filters(shared):
    folder = shared / "archive" / "iris" / "illapel_2015"
    known = csv.DictReader((folder / "stations.csv").read_text().splitlines())
    for row, facts in zip(read_sheet(CONFIG / "stations.tsv"), known, strict=True):
        station = "{network}.{station}.{location}.{channel}".format(**row)
        file, place = folder / f"{station}.mseed", (row["latitude"], row["longitude"])
        arrival = obspy.UTCDateTime(facts["iasp91_p_time"])
        assert abs(iris.p_arrival(*place, ILLAPEL) - arrival) < 0.001
        series = iris.prepare(station, file, *place, ILLAPEL)
        assert (len(series.time), series.changes) == (12_000, (8000,))
        assert growth(series) > 1.5
        if facts["rate_hz"] == "20.0":
            plain = obspy.read(file)[0].detrend("demean").filter("highpass", freq=0.5, corners=4)
            expected = plain.slice(arrival - 400, nearest_sample=False).data[:12_000]
            np.testing.assert_allclose(series.values[:, 0], expected, atol=0.05)
