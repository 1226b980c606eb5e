"""`Monitor`: its alarms, its bounded memory and its saved state."""

import json

import numpy as np
import pandas as pd
import pytest

from ratiocpd import InputError, Monitor

pytestmark = pytest.mark.filterwarnings("error")

NOISE = np.random.default_rng(0).normal(size=(1200, 2))
X = NOISE * np.repeat([[1, 1], [1, 5]], [800, 400], axis=0)
X[300:, 0] += 3
X[100:110] = np.nan


def feed(monitor, x, size):
    return [alarm for at in range(0, len(x), size) for alarm in monitor.update(x[at : at + size])]


def test_each_change_raises_one_alarm_soon_after():
    level, spread = Monitor().update(X)
    assert (level.change, level.channels, level.kind) == (pytest.approx(300, abs=2), (0,), "level")
    assert (spread.change, spread.channels) == (pytest.approx(800, abs=8), (1,))
    assert spread.kind == "variance"
    assert 300 < level.position < 330
    assert 800 < spread.position < 860


@pytest.mark.parametrize("size", [1, 7, 600])
def test_alarms_do_not_depend_on_chunks(size):
    assert feed(Monitor(), X, size) == Monitor().update(X)


def test_numbers_can_come_one_at_a_time():
    monitor = Monitor()
    alarms = [alarm for number in X[:400, 0].tolist() for alarm in monitor.update(number)]
    assert alarms == Monitor().update(X[:400, 0]) != []


@pytest.mark.parametrize("cut", [0, 105, 303, 700])
def test_a_loaded_monitor_goes_on_as_the_saved_one(cut, tmp_path):
    monitor = Monitor(2000)
    first = monitor.update(X[:cut])
    monitor.save(tmp_path / "state.json")
    assert first + Monitor.load(tmp_path / "state.json").update(X[cut:]) == Monitor(2000).update(X)


def test_format_1_stays_readable(tmp_path):
    state = {"ratiocpd_monitor_format": 1, "false_alarm_every": 500.0, "rows": 200, "samples": 200}
    state |= {
        "start": 0,
        "channels": 1,
        "positions": list(range(200)),
        "values": NOISE[:200, :1].tolist(),
    }
    (tmp_path / "state.json").write_text(json.dumps(state))
    (alarm,) = Monitor.load(tmp_path / "state.json").update(NOISE[200:240, 0] + 9)
    assert alarm.change == 200


def test_a_quiet_stream_raises_few_alarms_in_bounded_memory(tmp_path):
    monitor, sizes, alarms = Monitor(5000), [], []
    for chunk in np.random.default_rng(1).standard_t(3, (4, 10_000)):
        alarms += monitor.update(chunk)
        monitor.save(tmp_path / "state.json")
        sizes.append(len(json.loads((tmp_path / "state.json").read_text())["values"]))
    assert len(alarms) <= 8
    assert sizes[-1] == sizes[1] < 11_000


@pytest.mark.parametrize("period", [38, 150])
def test_a_sine_is_learnt_and_a_step_under_it_is_seen(period):
    time = np.arange(6000)
    noise = np.random.default_rng(0).normal(0, 0.3, 6000)
    alarms = Monitor().update(np.sin(2 * np.pi * time / period) + noise + 2 * (time >= 5900))
    late = [alarm.change for alarm in alarms if alarm.position > 2 * period]
    assert late[-1] == 5900
    assert len(late) <= 2


def test_constant_stretches_raise_only_their_step():
    assert [alarm.change for alarm in Monitor().update([0.0] * 103 + [1.0] * 400)] == [103]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"ratiocpd_monitor_format": 5}', "newer ratiocpd"),
        ("{}", "not a saved monitor"),
        ("[1", "Cannot load"),
        ("[1]", "Cannot load"),
    ],
)
def test_a_bad_state_is_refused(text, message, tmp_path):
    (tmp_path / "state.json").write_text(text)
    with pytest.raises(InputError, match=message):
        Monitor.load(tmp_path / "state.json")


def test_a_bad_chunk_is_refused_and_costs_nothing():
    monitor = Monitor()
    alarms = monitor.update(X[:200])
    with pytest.raises(InputError, match="watches 2 channels"):
        monitor.update([1.0, 2.0])
    assert alarms + monitor.update(X[200:]) == Monitor().update(X)


def test_named_channels_come_row_by_row_and_in_any_order(tmp_path):
    frame, monitor = pd.DataFrame(np.add(X, [0, 50]), columns=["a", "b"]), Monitor()
    alarms = [alarm for _, row in frame[:200].iterrows() for alarm in monitor.update(row)]
    monitor.save(tmp_path / "state.json")
    alarms += Monitor.load(tmp_path / "state.json").update(frame[200:][["b", "a"]])
    assert alarms == Monitor().update(frame)


HOURS = pd.date_range("2024-10-07", periods=6 * 168, freq="h", tz="Europe/Paris")


def traffic(seed=0):
    """The clocks go back in the third week, and the level rises by 20% in the fifth."""
    usual = np.exp(5 - 0.7 * np.cos(2 * np.pi * HOURS.hour / 24)) * np.where(
        HOURS.day_of_week < 5, 1, 0.6
    )
    noise = np.random.default_rng(seed).normal(1, 0.04, len(HOURS))
    return pd.Series(usual * noise * np.where(np.arange(len(HOURS)) < 740, 1, 1.2), HOURS)


def test_dated_seasons_are_learnt_and_a_step_under_them_is_seen():
    (alarm,) = Monitor().update(traffic())
    assert (alarm.change, alarm.kind) == (740, "level")
    assert alarm.position < 760
    assert alarm.after / alarm.before == pytest.approx(1.2, abs=0.06)


@pytest.mark.parametrize("cut", [10, 135, 333, 745])
@pytest.mark.parametrize("period", [None, ["1D", "7D"]])
def test_a_seasonal_monitor_can_be_saved_at_any_time(cut, period, tmp_path):
    x, monitor = traffic(1), Monitor(period=period)
    first = feed(monitor, x[:cut], 7)
    monitor.save(tmp_path / "state.json")
    rest = Monitor.load(tmp_path / "state.json").update(x[cut:])
    assert first + rest == Monitor(period=period).update(x) != []


def test_a_drop_in_the_first_week_is_reported_once_it_outlasts_a_weekend():
    time = np.arange(300)
    x = 100 + 40 * np.sin(2 * np.pi * time / 24) + NOISE[:300, 0]
    assert Monitor().update(x - 20 * ((time >= 100) & (time < 148))) == []
    (alarm,) = Monitor().update(x - 20 * (time >= 100))
    assert (alarm.change, alarm.position) == (100, 171)


def test_seasons_can_be_turned_off():
    square = 10 * (np.arange(1200) % 100 < 50) + NOISE[:, 0]
    assert len(Monitor().update(square)) <= 4
    assert len(Monitor(period="none").update(square)) >= 20


def test_a_duration_needs_dates():
    monitor = Monitor(period="1D")
    with pytest.raises(InputError, match="no dates"):
        monitor.update(X[:, 0])
    assert monitor.update(traffic()) == Monitor(period="1D").update(traffic())


def test_false_alarms_come_about_as_often_as_asked():
    alarms = Monitor(500).update(np.random.default_rng(2).normal(size=30_000))
    assert 60 / 8 <= len(alarms) <= 60


@pytest.mark.parametrize("is_dated", [True, False])
def test_an_outage_in_the_first_week_is_no_weekend(is_dated):
    time = np.arange(1800)
    x = 15 * np.sin(2 * np.pi * time / 288) + np.random.default_rng(3).normal(size=1800)
    x[900:1100] -= 25
    dates = pd.date_range("2023-01-02", periods=1800, freq="5min")
    alarms = Monitor().update(pd.Series(x, dates) if is_dated else x)
    assert [alarm.change for alarm in alarms if alarm.kind == "level"][-2:] == [900, 1100]
    assert alarms[-2].position < (920 if is_dated else 1120)


def test_a_staircase_goes_on_raising_alarms():
    alarms = Monitor().update(NOISE[:1000, 0] + 8 * (np.arange(1000) // 100))
    assert {*range(100, 1000, 100)} <= {alarm.change for alarm in alarms}


@pytest.mark.parametrize(
    "damage", [{"span": 0}, {"bars": None}, {"calibrated": 10**30}, {"held": {"now": "x"}}]
)
def test_damaged_counters_are_refused(damage, tmp_path):
    monitor, path = Monitor(), tmp_path / "state.json"
    monitor.update(X[:200])
    monitor.save(path)
    state = json.loads(path.read_text())
    path.write_text(json.dumps(state | {"progress": state["progress"] | damage}))
    with pytest.raises(InputError, match="Cannot load"):
        Monitor.load(path)
