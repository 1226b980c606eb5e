"""How soon a `Monitor` speaks up, and what its alarms say."""

import gc
import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from ratiocpd import InputError, Monitor, detect

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

ROWS = np.arange(700)
LATER = ROWS >= 600
HOURS = pd.date_range("2024-01-01", periods=700, freq="h")


def daily(rng):
    return pd.Series(100 + 30 * np.sin(2 * np.pi * ROWS / 24) + rng.normal(0, 3, 700), HOURS)


def later_alarms(x, **settings):
    return [alarm for alarm in Monitor(**settings).update(x) if alarm.position >= 600]


JUMPS = {
    "ten deviations": lambda rng: rng.normal(size=700) + 10 * LATER,
    "a thousand": lambda rng: rng.normal(size=700) + 1000 * LATER,
    "errors": lambda rng: rng.poisson(np.where(LATER, 30, 0.3)),
    "heavy tails": lambda rng: rng.standard_t(3, 700) - 100 * LATER,
    "random walk": lambda rng: rng.normal(size=700).cumsum() + 30 * LATER,
    "daily cycle": lambda rng: daily(rng) + 100 * LATER,
    "near overflow": lambda rng: 1e300 * (rng.normal(size=700) + 20 * LATER),
}


@pytest.mark.parametrize("kind", JUMPS)
def test_a_far_jump_is_an_alarm_by_its_third_row(kind):
    found = [later_alarms(JUMPS[kind](np.random.default_rng(seed))) for seed in range(5)]
    assert {(a.change, a.kind) for alarms in found for a in alarms} == {(600, "level")}
    assert np.median([alarm.position for (alarm,) in found]) == 602


def test_the_delay_is_near_what_the_likelihood_ratio_allows():
    """Lorden's bound is 2 log(10,000) / step ** 2 rows: 18 for a step of 1, and 2 for one of 3."""
    noise = np.random.default_rng(0).normal(size=(15, 700))
    for step, most in (1, 27), (3, 4):
        firsts = [
            min((a.position for a in later_alarms(x + step * LATER)), default=700) for x in noise
        ]
        assert np.median(firsts) - 600 <= most


@pytest.mark.parametrize(
    ("draw", "kind"),
    [
        (lambda rng: rng.normal(size=700) * np.where(LATER, 100, 1), "variance"),
        (lambda rng: rng.normal(size=700) * LATER, "variance"),
        (lambda rng: rng.normal(size=700) + (ROWS - 600).clip(0) / 2, None),
    ],
    ids=["louder", "wakes up", "ramp"],
)
def test_a_change_that_is_no_step_is_not_reported_as_many_steps(draw, kind):
    found = [later_alarms(draw(np.random.default_rng(seed))) for seed in range(5)]
    assert np.median(list(map(len, found))) == 1
    assert sum(kind in (None, alarms[0].kind) for alarms in found) >= 4


@pytest.mark.parametrize("seed", range(4))
def test_a_spike_on_a_daily_cycle_is_reported_at_once_and_where_it_lies(seed):
    x = daily(np.random.default_rng(seed)) + 300 * (LATER & (ROWS < 604))
    rise, fall = later_alarms(x)
    assert (rise.change, fall.change, fall.ends) == (600, 604, rise.position)
    assert fall.position < 610
    assert (rise.change_time, rise.time) == (
        HOURS[600].isoformat(),
        HOURS[rise.position].isoformat(),
    )


def test_returns_name_their_alarms_across_a_restart(tmp_path):
    x = np.repeat([100, 120, 150, 120, 100, 80, 120, 100], 60) + np.sin(ROWS[:480] ** 2)
    monitor = Monitor(period="none")
    alarms = monitor.update(x[:150])
    monitor.save(tmp_path / "state")
    alarms += Monitor.load(tmp_path / "state").update(x[150:])
    at = [alarm.position for alarm in alarms]
    assert [alarm.ends for alarm in alarms] == [None, None, at[1], at[0], None, None, at[4]]
    assert f"alarm at row {at[0]}" in alarms[3].description
    percents = [20, 25, -20, -16.7, -20, 50, -16.7]
    assert [alarm.percent for alarm in alarms] == pytest.approx(percents, abs=1.5)


def test_a_percent_goes_by_the_size_of_the_old_level():
    assert Monitor().update([-10.0] * 50 + [-5.0] * 9)[0].percent == pytest.approx(50)
    assert Monitor().update([0.0] * 50 + [5.0] * 9)[0].percent is None


def test_a_smooth_recording_with_restless_noise_keeps_the_promise():
    rng = np.random.default_rng(0)
    loudness = np.exp(lfilter([0.01], [1, -0.998], rng.normal(size=30_000)))
    x = lfilter(
        [1],
        np.poly([0.97 * np.exp(0.06j), 0.97 * np.exp(-0.06j), 0.5]).real,
        loudness * rng.normal(size=30_000),
    )
    assert len(Monitor().update(x)) <= 3


def test_many_channels_keep_the_promise_and_show_a_small_step_in_all():
    x = np.random.default_rng(1).normal(size=(700, 40)) + 0.3 * LATER[:, None]
    (alarm,) = Monitor().update(x)
    assert 600 < alarm.position < 650


def test_a_rounded_value_that_flickers_keeps_the_promise():
    assert len(Monitor(1000).update(np.random.default_rng(0).normal(20, 0.3, 5000).round())) <= 5


def test_neither_odd_first_rows_nor_a_deep_dip_blind_it():
    x = np.random.default_rng(0).normal(50, 1, 700) + 5 * LATER
    x[:4] = x[300:303] = -1000
    assert [(alarm.change, alarm.kind) for alarm in later_alarms(x)] == [(600, "level")]


def test_nothing_is_left_for_the_garbage_collector():
    """Memory would otherwise grow while the collector is put off."""
    x = np.random.default_rng(0).normal(size=(1500, 2)) + np.repeat([0, 9, 0], 500)[:, None]
    x[:, 1] += 3 * np.sin(np.arange(1500) ** 1.05 / 3)

    def work():
        assert Monitor().update(x)
        assert detect(x)

    work()  # what is imported or compiled has cycles of its own
    gc.collect()
    gc.disable()
    try:
        work()
        assert gc.collect() == 0
    finally:
        gc.enable()


def silent(**settings):
    x = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 2)), HOURS[:200], ["a", "b"])
    x.iloc[50:80, 1] = x.iloc[120:124, 0] = np.nan
    return x, Monitor(**settings)


@pytest.mark.filterwarnings("ignore:Channel .* is back")
@pytest.mark.parametrize(("limit", "raised"), [(10, 59), ("10", 59), ("9.5h", 59), ("1D", 74)])
def test_a_silent_channel_is_one_alarm(limit, raised, tmp_path):
    x, monitor = silent(silence=limit)
    (alarm,) = monitor.update(x)
    assert (alarm.kind, alarm.position, alarm.change, alarm.channels) == (
        "silence",
        raised,
        50,
        (1,),
    )
    alarms, (_, monitor) = [], silent(silence=limit)
    for at in range(0, 100, 7):
        alarms += monitor.update(x[at : at + 7])
        monitor.save(tmp_path / "state")
        monitor = Monitor.load(tmp_path / "state")
    assert alarms == [alarm]


def test_a_gap_in_time_is_a_silence():
    x = pd.DataFrame({"a": np.sin(ROWS[:90] ** 2), "b": 1}, HOURS[:50].append(HOURS[60:100]))
    with pytest.warns(UserWarning, match="back at position 50"):
        (alarm,) = Monitor(silence="3h").update(x)
    assert (alarm.position, alarm.change_time) == (50, HOURS[49].isoformat())


@pytest.mark.filterwarnings("ignore:Channel .* is back")
@pytest.mark.parametrize(("limit", "is_dated"), [(5, True), ("5h", True), (5, False)])
def test_a_silent_group_is_one_alarm(limit, is_dated):
    rows = [
        (HOURS[i], host, 1.0) for i in range(60) for host in "abc" if host != "b" or i // 20 != 1
    ]
    table = pd.DataFrame(rows, columns=["time", "host", "x"]).iloc[:, int(not is_dated) :]
    (alarm,) = Monitor(silence=limit, by="host").update(table)
    assert (alarm.kind, alarm.group, alarm.change) == ("silence", "b", 20)
    monitor = Monitor(silence=limit, by="host")
    assert [a for at in range(0, 160, 9) for a in monitor.update(table[at : at + 9])] == [alarm]


def test_a_pipe_that_stops_is_a_silence():
    command = [sys.executable, "-m", "ratiocpd", "monitor", "-q", "--silence", "0.5s"]
    rows = "".join(f"2024-01-01 00:00:0{i / 10},{i % 3}\n" for i in range(12))
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        os.write(process.stdin.fileno(), f"time,x\n{rows}".encode())
        alarm = json.loads(process.stdout.readline())
        assert process.communicate()[0] == b""
    assert (alarm["kind"], alarm["change"], alarm["channels"]) == ("silence", 12, ["x"])


@pytest.mark.parametrize("bad", [0, -3, 2.5, "soon", True])
def test_a_bad_silence_is_named(bad):
    with pytest.raises(InputError, match="silence must be"):
        Monitor(silence=bad)


def test_a_silence_that_is_a_duration_needs_dates():
    with pytest.raises(InputError, match="no dates"):
        Monitor(silence="5min").update([1.0, 2.0])
