"""The narrower questions in the library: what the numbers are, which changes count, and results."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import questions
from astropy.table import Table
from questions import ANSWERS, CHECK, DRIVERS, QUIET

from ratiocpd import InputError, Monitor, detect, detect_groups

DAYS = pd.date_range("2024-01-01", periods=400)
ABAC = pd.Series(np.repeat([20, 28, 20, 36], 100) + np.random.default_rng(0).normal(size=400), DAYS)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def times_of(waits):
    return pd.Timestamp("2021-01-01") + pd.to_timedelta(np.cumsum(waits), "D")


@pytest.mark.parametrize("name", ANSWERS)
def test_each_question_gets_its_answer(name):
    assert questions.count(name, 20) >= 18


@pytest.mark.parametrize("name", QUIET)
def test_false_alarms_are_rare(name):
    """A coarse guard. The benchmark runs 200 series of each kind."""
    assert questions.count(name, 12) <= 2


def test_the_filters_leave_out_changes_and_count_them():
    assert detect(ABAC, direction="down").positions == [200]
    assert (
        detect(ABAC, min_change="50%").positions == detect(ABAC, min_change=10).positions == [300]
    )
    for since in 200, "2024-07-01", DAYS[150]:
        changes = detect(ABAC, since=since, direction="up")
        assert changes.positions == [300]
        assert sum(note.startswith("Left out 1 change") for note in changes.notes) == 2


def test_a_new_correlation_is_no_slowdown(rng):
    x = rng.normal(size=(600, 2))
    x[300:, 1] = 0.95 * x[300:, 0] + 0.3 * x[300:, 1]
    assert detect(x) and not detect(x, direction="up", min_change="5%")


def test_accepted_changes_come_in_many_forms_and_survive_a_moving_window():
    known = detect(ABAC[:280])
    frame = known.to_frame()
    forms = [known, frame, pl.from_pandas(frame[["time"]]), DAYS[[100, 200]]]
    for accept in [*forms, ["2024-04-10", "2024-07-19"], np.array([50, 150])]:
        assert detect(ABAC[50:], accept=accept).positions == [250]
    assert detect(ABAC, accept=known[0]).positions == [200, 300]
    assert "nowhere" in detect(ABAC, accept=["nowhere"]).notes[0]


def test_an_accepted_change_may_move_within_its_interval_but_hides_no_second_one():
    wide = {"position": 120, "interval": (90, 210)}
    assert detect(ABAC, accept=[wide]).positions == [200, 300]


def test_a_label_that_has_left_the_window_does_not_accept_its_old_position():
    table = pd.DataFrame({"commit": [f"c{i}" for i in range(400)], "ms": ABAC.to_numpy()})
    known = detect(table[:150], label="commit")
    later = detect(table[200:].reset_index(drop=True), label="commit", accept=known)
    assert (known.positions, later.positions, later[0].label) == ([100], [100], "c300")


def test_a_day_accepts_a_change_at_any_of_its_hours():
    hourly = ABAC.set_axis(pd.date_range("2024-01-01", periods=400, freq="h"))
    assert detect(hourly, accept=["2024-01-05"]).positions == [200, 300]


@pytest.mark.parametrize("rows", [12, 50])
@pytest.mark.parametrize("count", [1, 2])
def test_the_newest_rows_are_one_change_and_disturb_no_other(rows, count, rng):
    for _ in range(3):
        x = np.r_[rng.normal(100, 2, rows), rng.normal(200, 2, count)]
        (change,) = detect(x, newest=True)
        assert (change.position, change.kind) == (rows, "newest")
        assert (change.before, change.after) == pytest.approx((100, 200), abs=5)


def test_a_slightly_high_row_is_not_blamed_for_the_one_after_it(rng):
    x = rng.normal(100, 1, 60)
    assert detect(np.r_[x, 105, 200], newest=True).positions == [61]
    assert detect(np.r_[x, 130, 135], newest=True).positions == [60]
    assert detect(np.r_[x, 130, 300], newest=True).positions == [60, 61]


def test_an_accepted_newest_row_hides_no_further_rise(rng):
    x = np.r_[rng.normal(100, 1, 60), 200, 400]
    first, second = detect(x, newest=True)
    assert (first.position, first.after, second.before, second.after) == (60, 200, 200, 400)
    assert detect(x, newest=True, accept=[60]).positions == [61]
    # Noise that grows with the level is no second change.
    assert detect(np.r_[x[:60], 5000, 5100], newest=True).positions == [60]


@pytest.mark.parametrize("rows", [1, 30])
def test_the_channel_for_which_a_change_counts_comes_first(rows, rng):
    levels = np.repeat([[100, 100], [50, 120]], [60, rows], axis=0)
    frame = pd.DataFrame(rng.normal(levels), columns=["mb", "ms"])
    (change,) = detect(frame, direction="up", newest=True)
    assert change.channels == ("ms", "mb")
    assert (change.before, change.after) == pytest.approx((100, 120), abs=3)
    assert change.description.index("of ms rose") < change.description.index("of mb fell")


def test_a_step_at_since_counts_though_it_is_placed_just_before():
    x = np.random.default_rng(1).normal(100, 3, 80) + 6 * (np.arange(80) >= 50)
    (change,) = detect(x, since=50)
    assert change.position < 50 <= change.interval[1]
    assert not detect(x, since=change.interval[1] + 1)


def test_a_skipped_build_stands_for_the_next(rng):
    builds = pd.DataFrame({"build": np.arange(1, 240, 3), "ms": rng.normal(np.repeat([9, 30], 40))})
    assert [change.label for change in detect(builds, label="build", since=50)] == ["121"]
    assert not detect(builds, label="build", since=125)


@pytest.mark.parametrize("start", [350, 10])
def test_a_percentage_of_an_angle_is_one_of_the_circle(start, rng):
    wind = pd.DataFrame({"heading": rng.normal(np.repeat([start, start + 20], 100), 3) % 360})
    assert detect(wind, angle="heading", min_change="5%").positions == [100]
    assert not detect(wind, angle="heading", min_change="7%")


@pytest.mark.parametrize("columns", [[], ["date"]])
def test_a_group_that_stopped_gets_a_note_and_keeps_to_since(columns, rng):
    table = questions.timings(rng).drop(columns=columns)
    table = table[(table.benchmark != "save") | (table.commit < "c040")]
    found = detect_groups(table, "benchmark", label="commit", since="c050", **CHECK)
    assert [key for key in found if "stop early" in str(found[key].notes)] == ["save"]
    assert not found["save"] and "Skipped" in found["new"].notes[0]
    assert list(found.to_frame())[-2:] == ["group", "label"]
    incidents = pickle.loads(pickle.dumps(found)).incidents()
    assert incidents.label.tolist() == ["c080", "c119"]
    rest = detect_groups(table, "benchmark", label="commit", accept=incidents[:1], **CHECK)
    assert [key for key in rest if rest[key]] == ["save", "load"]


def test_states_tell_which_segments_are_alike(rng):
    assert detect(ABAC).states == [0, 1, 0, 2]
    assert detect(ABAC + 9 * np.sin(np.arange(400) * 2 * np.pi / 7)).states == [0, 1, 0, 2]
    assert detect(rng.normal(size=800) * np.repeat([1, 4, 1, 4], 200)).states == [0, 1, 0, 1]
    degrees = rng.normal(np.repeat([0, 120, 240, 0], 80), 10) % 360
    assert detect(degrees, angle=0).states == [0, 1, 2, 0]
    for last, state in ((2, -1, 0), 0), ((0, 2, 3), 2):
        table = questions.driven(rng, [(2, -1, 0), (2, 2, 0), last], [200, 360])
        assert detect(table, given=DRIVERS).states == [0, 1, state]


def test_explain_weighs_a_moment_found_or_not(rng):
    changes = detect(ABAC)
    assert changes.explain("2024-04-10") == changes[0]
    assert changes.explain(50).p_value > 0.05
    small = detect(rng.normal(size=200) + 0.55 * (np.arange(200) >= 100), false_alarm=1e-4)
    named = small.explain(100)
    assert not small and named.p_value < 0.01
    assert named.after - named.before == pytest.approx(0.55, abs=0.3)
    with pytest.raises(InputError, match="from 0 to 399"):
        changes.explain(400)


def test_explain_weighs_coefficients_too(rng):
    table = questions.driven(rng, [(2, -1, 0), (2, -0.4, 0)], [250])
    changes = pickle.loads(pickle.dumps(detect(table, 1e-12, given=table.columns[:3])))
    named = changes.explain(250)
    assert not changes and named.p_value < 0.01
    assert named.coefficients["ambient"] == pytest.approx((-1, -0.4), abs=0.2)


def test_adjusted_takes_out_the_steps_and_keeps_the_rest(rng):
    table = pd.DataFrame({7: ABAC.mask(DAYS.day == 3), "text": rng.choice(["a", "b"], 400)})
    adjusted = detect(table, period="none").adjusted()
    assert adjusted[7].groupby(np.arange(400) // 100).mean().tolist() == pytest.approx(
        [36] * 4, 0.01
    )
    pd.testing.assert_frame_equal(adjusted[300:], table[300:], check_dtype=False)
    assert adjusted[7].isna().equals(table[7].isna())


def test_a_brief_turn_about_keeps_its_direction(rng):
    degrees = rng.normal(np.repeat([10, 200, 10], [300, 30, 300]), 10) % 360
    assert [change.after for change in detect(degrees, angle=0)] == pytest.approx([200, 10], abs=6)


def test_events_may_return_to_their_rate_or_be_regular(rng):
    changes = detect(times_of(rng.exponential(np.repeat([3, 15, 3], 70))))
    assert changes.positions == pytest.approx([70, 140], abs=8) and changes.states == [0, 1, 0]
    beats = rng.normal(np.repeat([1, 1.05], 100), 0.01)
    assert detect(times_of(beats))[0].description.endswith("24 hours to one in 25.2 hours")


def test_a_driver_stays_beside_the_flux_of_a_light_curve(rng):
    rows = np.arange(300)
    centroid = rng.normal(size=300) + 4 * (rows >= 100)
    flux = rng.normal(1000, 1, 300) + 5 * centroid + 6 * (rows >= 200)
    columns = {"TIME": rows / 50, "SAP_FLUX": flux, "MOM_CENTR1": centroid, "SAP_QUALITY": 0 * rows}
    assert detect(Table(columns), given="MOM_CENTR1").positions == [200]
    assert detect_groups({"a": Table(columns)}, given="mom_centr1")["a"].positions == [200]


TABLE = pd.DataFrame({"n": np.full(20, 50), "k": np.arange(20), "share": np.linspace(0, 1, 20)})


@pytest.mark.parametrize(
    ("x", "arguments", "message"),
    [
        (TABLE, {"given": "m"}, "one of the columns 'n', 'k', 'share'"),
        (TABLE, {"given": list(TABLE)}, "leave a column to search"),
        (TABLE.k, {"given": TABLE.n}, "add them to x as a column"),
        (TABLE.assign(n=np.nan), {"given": "n"}, "Only 0 rows have a value both in 'k' and in 'n'"),
        (TABLE, {"total": "k"}, "cannot count successes"),
        (TABLE, {"total": "n"}, "'share' seems to hold rates"),
        (TABLE[["n", "k"]], {"total": "n", "angle": "k"}, "No column is left to count"),
        (TABLE, {"min_change": "-5%"}, "percentage such as"),
        (TABLE, {"direction": "higher"}, "up, down"),
        (TABLE, {"since": "May"}, "position from 0 to 19"),
        (TABLE, {"accept": [{"when": 3}]}, "label, time or position"),
        (TABLE, {"accept": "absent.txt"}, "Cannot read the accepted"),
    ],
)
def test_a_question_that_makes_no_sense_is_refused(x, arguments, message):
    with pytest.raises(InputError, match=message):
        detect(x, **arguments)


def test_the_monitor_keeps_its_filter_in_its_state_and_tells_the_return(tmp_path, rng):
    x = rng.normal(np.repeat([100, 80, 120, 80, 84], 120))
    monitor = Monitor(direction="up", min_change="10%")
    assert not monitor.update(x[:200])
    monitor.save(tmp_path / "state.json")
    rise, end = Monitor.load(tmp_path / "state.json").update(x[200:])
    assert (rise.change, end.change, end.ends) == (240, 360, rise.position)


def test_the_monitor_comes_back_to_a_step_that_seemed_too_small(tmp_path):
    steps = np.arange(1300) >= 300
    draws = [np.random.default_rng(seed).normal(100, 3, 1300) for seed in range(12)]
    alarms = [Monitor(min_change="5%").update(x + 6.5 * steps) for x in draws]
    assert all(len(own) == 1 and abs(own[0].change - 300) < 10 for own in alarms)
    late = max(range(12), key=lambda i: alarms[i][0].position)
    x, monitor = draws[late] + 6.5 * steps, Monitor(min_change="5%")
    assert not monitor.update(x[:330])
    monitor.save(tmp_path / "state.json")
    monitor = Monitor.load(tmp_path / "state.json")
    assert [a for part in np.array_split(x[330:], 29) for a in monitor.update(part)] == alarms[late]
    assert not any(Monitor(min_change="5%").update(x + 2 * steps) for x in draws)


def test_small_steps_add_up_in_the_monitor(rng):
    x = rng.normal(np.repeat([100, 104, 108, 112, 100], 300), 0.5)
    rise, end = Monitor(min_change="10%").update(x)
    assert (rise.change, end.change, end.ends) == (300, 1200, rise.position)
    assert 900 < rise.position < 1200 and rise.percent == pytest.approx(12, abs=1)
    x = rng.normal(np.repeat([100, 104, 100, 106, 112], 300), 0.5)
    assert [alarm.change for alarm in Monitor(min_change="10%").update(x)] == [900]


def test_an_alarm_has_the_size_of_the_channel_for_which_it_counts(rng):
    (alarm,) = Monitor(direction="up").update(rng.normal(np.repeat([[99, 99], [50, 119]], 200, 0)))
    assert alarm.channels == (1, 0) and alarm.percent == pytest.approx(20, abs=3)
