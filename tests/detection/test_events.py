"""Departures and returns, each listed as one event."""

import numpy as np
import pandas as pd
import pytest

import ratiocpd
from ratiocpd import detect, detect_groups

pytestmark = pytest.mark.filterwarnings("error")
COLUMNS = ["start", "end", "duration", "depth", "start_time", "end_time"]
COLUMNS += ["kind", "channels", "p_value"]


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


def steps(levels, lengths):
    return np.repeat(levels, lengths) + noise(sum(lengths))


def spans(changes):
    return changes.events()[["start", "end"]].to_numpy().tolist()


def test_an_event_has_its_rows_its_times_and_its_signed_depth():
    hours = pd.date_range("2024-03-01", periods=300, freq="h", tz="+01:00")
    changes = detect(pd.Series(100 + 2 * steps([0, -10, 0], [120, 30, 150]), hours, name="flow"))
    events = changes.events()
    assert list(events) == COLUMNS
    depth, p_value = pytest.approx(-20, abs=1), max(change.p_value for change in changes)
    expected = [120, 150, 30, depth, hours[120], hours[150], "level", ("flow",), p_value]
    assert events.to_numpy().tolist() == [expected]


@pytest.mark.parametrize("x", [noise(200), np.ones(50), steps([0, 10], [100, 100])])
def test_without_an_event_the_table_keeps_its_columns_and_their_types(x):
    events = detect(x).events()
    assert (len(events), list(events)) == (0, COLUMNS)
    assert [dtype.kind for dtype in events.dtypes[:4]] == list("iiif")


@pytest.mark.parametrize(
    ("levels", "lengths", "expected"),
    [
        ([0, 12, 24, 36], [80] * 4, []),
        ([0, 20, 10], [100] * 3, []),
        ([0, 12, -12], [100] * 3, []),
        ([0, 12, 0], [40, 300, 40], [[40, 340]]),
        ([0, 12, 24, 0], [150, 40, 40, 150], [[150, 230]]),
        ([0, 12, 0, -12, 0], [100, 30, 100, 30, 100], [[100, 130], [230, 260]]),
        ([-12, 0, -12, 0, -12], [20, 150, 20, 170, 20], [[170, 190]]),
        ([0, 12, 0, 12, 0], [50, 90, 40, 70, 60], [[50, 140], [180, 250]]),
        ([0, 30, 18, 30], [300, 100, 15, 100], [[400, 415]]),
    ],
    ids=[
        "stairs",
        "half way back",
        "overshoot",
        "most of the series",
        "two stages",
        "up and down",
        "begins in a dip",
        "on more than off",
        "dip in a new level",
    ],
)
def test_which_changes_make_an_event(levels, lengths, expected):
    changes = detect(steps(levels, lengths), noise="independent")
    assert changes.positions == np.cumsum(lengths)[:-1].tolist()
    assert spans(changes) == expected


def test_a_return_that_the_series_cuts_off_does_not_shrink_the_depth():
    changes = detect(steps([0, -40, -22], [200, 100, 10]), noise="independent")
    assert spans(changes) == [[200, 300]]
    assert changes.events().depth[0] == pytest.approx(-40, abs=1)


@pytest.mark.parametrize("columns", [["a", "b"], [1, 0], [("a", 1), ("b", 1)]], ids=str)
def test_the_two_edges_may_name_the_channels_in_different_orders(columns):
    lengths = [200, 60, 200]
    levels = np.c_[np.repeat([0, 20, 4], lengths), np.repeat([0, -17, 4], lengths)]
    changes = detect(pd.DataFrame(levels + noise(460, 2), columns=columns))
    assert [change.channels for change in changes] == [tuple(columns), tuple(columns[::-1])]
    assert spans(changes) == [[200, 260]]
    assert changes.events().depth[0] == pytest.approx(18, abs=1)
    assert changes.events().channels[0] == tuple(columns)


def test_events_in_different_channels_may_overlap():
    x = noise(500, 2)
    x[100:200, 0] += 12
    x[150:260, 1] -= 12
    changes = detect(x)
    assert spans(changes) == [[100, 200], [150, 260]]
    assert changes.events().channels.tolist() == [(0,), (1,)]


def test_one_change_may_end_a_burst_and_begin_a_rise():
    lengths = [300, 150, 150, 300]
    x = noise(900) * np.repeat([1, 5, 1, 1], lengths) + np.repeat([0, 0, 30, 0], lengths)
    events = detect(x).events()
    assert events.kind.tolist() == ["variance", "level"]
    assert np.allclose(events[["start", "end"]], [[300, 450], [450, 600]], atol=8)
    assert events.depth.tolist() == pytest.approx([4, 30], abs=1)


def test_a_spell_in_a_text_channel_is_an_event():
    changes = detect(pd.Series(np.repeat(["ok", "fault", "ok"], [200, 60, 200])))
    assert spans(changes) == [[200, 260]]


def test_groups_stack_their_events():
    dip, step = steps([0, -10, 0], [80, 20, 100]), steps([0, 10], [100, 100])
    events = detect_groups({("a", 1): step, ("b", 2): dip, ("c", 3): noise(200)}).events()
    assert list(events) == [*COLUMNS, "group"]
    assert events[["start", "end", "group"]].to_numpy().tolist() == [[80, 100, ("b", 2)]]
    for x in (step, noise(200)):
        events = detect_groups({"a": x}).events()
        assert (len(events), list(events)) == (0, [*COLUMNS, "group"])


@pytest.mark.parametrize(
    ("name", "starts", "depth"),
    [
        ("five_dips", [36, 144, 252, 360, 468], -0.0065),
        ("three_low", [120], -1),
        ("stuck", [100], -1),
        ("spike_on_cycle", [1000], 1900),
        ("short_fault", [300], 12),
    ],
)
def test_sample_files(shared, name, starts, depth):
    events = detect(ratiocpd.read(shared / f"inputs/steps/{name}.csv")).events()
    assert events.start.tolist() == pytest.approx(starts, abs=1)
    assert np.allclose(events.depth, depth, rtol=0.15)


def test_the_five_transits_of_hat_p_7_are_equally_deep(shared):
    (file,) = shared.glob("archive/kepler/0106/010666592/*.fits")
    depths = detect(ratiocpd.read(file)).events().depth
    assert len(depths) == 5
    assert 1 < depths.min() / depths.max() < 1.1


def test_a_faint_dip_under_wander_has_both_edges_or_neither():
    counts = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        x = rng.normal(size=6000) + rng.normal(0, 0.016, 6000).cumsum()
        x[1000:1200] -= 3
        x[4000:4150] -= 0.85
        counts.append(sum(3950 < at < 4200 for at in detect(x).positions))
    assert counts.count(1) <= 1 and counts.count(2) >= 5
