"""The band-pass before `detect`, `score` and the monitor."""

import json

import numpy as np
import pandas as pd
import pytest
from terminal import invoke

import ratiocpd
from ratiocpd._background.band import band_passed
from ratiocpd._inputs.convert import as_series

SECONDS = np.arange(4000) / 20
TIMES = pd.Timestamp("2015-09-16") + pd.to_timedelta(SECONDS, "s")
RNG = np.random.default_rng(0)
# A wave of 1 Hz arrives at 150 s, under a swell that is far larger and stops at 60 s.
SWELL = 5000 + 300 * np.sin(2 * np.pi * SECONDS / 20) * np.clip((70 - SECONDS) / 20, 0, 1)
WAVE = 6 * np.sin(2 * np.pi * SECONDS) * (SECONDS >= 150)
RECORD = pd.Series(SWELL + WAVE + RNG.normal(size=4000), TIMES, name="counts")


@pytest.mark.parametrize("hertz", [0.1, 0.5, 1, 2, 5])
def test_the_gain_is_that_of_butterworth(hertz):
    x = pd.Series(np.sin(2 * np.pi * hertz * SECONDS), TIMES)
    y = band_passed(as_series(x), (0.5, 2)).values[2000:, 0]
    low, high, own = np.tan(np.pi * np.array([0.5, 2, hertz]) / 20)
    gain = (1 + ((own**2 - low * high) / (own * (high - low))) ** 8) ** -0.5
    assert np.sqrt(2) * y.std() == pytest.approx(gain, rel=1e-3)


def test_nothing_moves_back_in_time_and_holes_stay_holes():
    x = np.where(SECONDS >= 150, 9.0, 7)
    x[500:510] = np.nan
    y = band_passed(as_series(x), (0.025, 0.1)).values[:, 0]
    assert np.flatnonzero(y).tolist()[:11] == [*range(500, 510), 3000]


def test_detect_finds_only_what_is_in_the_band():
    changes = ratiocpd.detect(RECORD, band=(0.5, 2))
    assert changes.positions == pytest.approx([3008], abs=12)
    assert "0.5 to 2 Hz" in " ".join(changes.notes)
    by_rows = ratiocpd.detect(RECORD.to_numpy(), band=(0.025, 0.1))
    assert by_rows.positions == pytest.approx(changes.positions, abs=1)


def test_the_monitor_is_quick_in_the_band_however_the_rows_come(tmp_path):
    (alarm,) = ratiocpd.Monitor(band=(0.5, 2)).update(RECORD)
    assert 3000 < alarm.position < 3040
    monitor, alarms = ratiocpd.Monitor(band=(0.5, 2)), []
    for part in RECORD[:5], RECORD[5:40], RECORD[40:2990], RECORD[2990:]:
        alarms += monitor.update(part)
        monitor.save(tmp_path / "state")
        monitor = ratiocpd.Monitor.load(tmp_path / "state")
    assert alarms == [alarm]
    with pytest.raises(ratiocpd.InputError, match="another band"):
        ratiocpd.Monitor.load(tmp_path / "state", band=(1, 2))


def test_neither_a_gap_nor_a_rapid_band_raises_false_alarms():
    x = pd.Series(RNG.normal(size=4000) + 500 * (SECONDS >= 100), TIMES).drop(TIMES[1900:2000])
    assert ratiocpd.Monitor(band=(1, 4)).update(x) == []


def test_each_command_takes_a_band(tmp_path):
    RECORD.to_frame().to_parquet(file := tmp_path / "record.parquet")

    def printed(command):
        return json.loads(invoke(f"{command} {file} --band 0.5 2").stdout)

    assert printed("monitor")["position"] == pytest.approx(3020, abs=20)
    assert len(printed("detect -f json")["changes"]) == 1
    scores = ratiocpd.score(RECORD, "scan", 200, step=100, band=(0.5, 2))
    shown = printed("score -m scan --window 200 --step 100 -f json")["scores"]
    assert [row["score"] for row in shown] == pytest.approx(scores.tolist(), rel=1e-4)
    assert scores.idxmax() > TIMES[3000]


@pytest.mark.parametrize(
    ("band", "message"),
    [((2, 1), "lower edge first"), ((0, 1), "edge"), (2, "two frequencies"), ((1, 10), "half the")],
)
def test_a_bad_band_is_named(band, message):
    with pytest.raises(ratiocpd.InputError, match=message):
        ratiocpd.detect(RECORD, band=band)
    with pytest.raises(ratiocpd.InputError, match=message):
        ratiocpd.Monitor(band=band).update(RECORD)
