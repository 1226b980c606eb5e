"""What people compute with: numbers, segments, labels and the least effect."""

import csv
import io
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from terminal import invoke

from ratiocpd import Alarm, Change, Changes, InputError, Monitor, detect

X = np.repeat([10.0, 12, 32], 300) + np.random.default_rng(0).normal(size=900).round(3)
TEXT = "v\n" + "\n".join(map(str, X)) + "\n"


def printed(arguments):
    result = invoke(arguments, input=TEXT)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_the_numbers_come_last_in_the_frame_and_in_files():
    frame = detect(X).to_frame().iloc[:, -3:]
    assert list(frame) == ["before", "after", "effect"]
    assert frame.to_numpy() == pytest.approx(np.array([[10, 12, 2], [12, 32, 20]]), rel=0.1)
    for records in (
        json.loads(printed("detect - -f json"))["changes"],
        list(csv.DictReader(io.StringIO(printed("detect - -f csv")))),
    ):
        pd.testing.assert_frame_equal(pd.DataFrame(records).iloc[:, -3:].astype(float), frame)


def test_the_numbers_are_optional():
    assert Change(1, 1, 0.01, (1, 1), (0,), "level", "rose").effect is None
    assert Alarm(2, 1, (0,), "level", "rose") == Alarm(2, 1, (0,), "level", "rose")


def test_min_effect_leaves_out_small_changes():
    found = detect(X, min_effect=5)
    assert found.positions == [600]
    assert "Left out 1 change with an effect below 5." in found.notes
    assert len(json.loads(printed("detect - -f json --min-effect 5"))["changes"]) == 1


def test_a_monitor_keeps_its_min_effect(tmp_path):
    Monitor(min_effect=8).save(tmp_path / "state")
    (alarm,) = Monitor.load(tmp_path / "state").update(X)
    assert (alarm.change, alarm.before, alarm.after) == pytest.approx((600, 12, 32), abs=1.5)
    line = json.loads(printed("monitor --min-effect 8"))
    assert [line[key] for key in ("before", "after", "effect")] == pytest.approx(
        [alarm.before, alarm.after, alarm.effect]
    )


def test_a_monitor_names_its_channels():
    alarm = Monitor().update(pd.DataFrame({"a": np.sin(X * 999), "b": X}))[-1]
    assert alarm.description.startswith("level of b rose")


@pytest.mark.parametrize("bad", [-1, np.nan, "1"])
def test_a_bad_min_effect_is_named(bad):
    with pytest.raises(InputError, match="min_effect"):
        detect(X, min_effect=bad)
    with pytest.raises(InputError, match="min_effect"):
        Monitor(min_effect=bad)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [("", None), ("--period none", ["none"]), ("--period 24 --period 7D", ["24", "7D"])],
)
def test_periods_reach_the_search(flags, expected, monkeypatch):
    def search(series, labels, settings):
        assert settings.period == expected
        return Changes([], series, [], settings.false_alarm)

    monkeypatch.setattr("ratiocpd._detection.report.find_changes", search)
    assert printed(f"detect - {flags}") == "No change found.\n"


def test_a_bad_period_is_named():
    with pytest.raises(InputError, match="period"):
        detect(X, period="often")


def test_segments_and_labels_agree_with_the_rows():
    x = pd.Series(X, pd.date_range("2024", periods=900)).mask(np.arange(900) == 5)
    found = detect(x)
    segments = found.segments()
    assert list(segments.start) == [0, *found.positions]
    assert list(segments.stop) == [*found.positions, 900]
    assert list(segments.length) == np.bincount(found.labels).tolist()
    assert list(segments.last_time) == list(x.index[segments.stop - 1])
    assert list(segments["mean"]) == pytest.approx(list(x.groupby(found.labels).mean()))
    assert len(found[:0].segments()) == 1
    assert {"mean_a", "std_b"} < set(detect(pd.DataFrame({"a": X, "b": X[::-1]})).segments())


def test_a_result_survives_pickling_with_its_plot():
    found = detect(X)
    copy = pickle.loads(pickle.dumps(found))
    assert copy == found
    assert copy[:1]._chart().panels[-1].values.max() > 10
