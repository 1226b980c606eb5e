"""Many series in one call of the library."""

import calendar
import os
import pickle

import numpy as np
import pandas as pd
import pytest

import ratiocpd
from ratiocpd import InputError
from ratiocpd._core.parallel import in_processes
from ratiocpd._detection import groups

DAYS = pd.date_range("2024-01-01", periods=90, name="date")
STEPS = {"north": 30, "south": 60}
NOISE = np.random.default_rng(0).normal(size=(2, 90))
WIDE = pd.DataFrame(
    {name: NOISE[i] + 9 * (np.arange(90) >= at) for i, (name, at) in enumerate(STEPS.items())}, DAYS
).rename_axis(columns="station")
INDEXED = WIDE.unstack().rename("flow")
LONG = INDEXED.reset_index().sort_values("date", kind="stable", ignore_index=True)


def places(found):
    return {key: [(c.group, c.position, c.time) for c in changes] for key, changes in found.items()}


@pytest.mark.parametrize(
    ("x", "by"),
    [
        (LONG, "station"),
        (LONG.sample(frac=1, random_state=0), ["station"]),
        (LONG.astype({"date": str, "station": "category"}), "station"),
        (LONG.set_index("date"), "station"),
        (INDEXED, None),
        (INDEXED.swaplevel().rename_axis([None, None]), None),
        (INDEXED.to_frame(), "station"),
        (LONG.groupby("station"), None),
        (INDEXED.groupby(level=0), None),
        (dict(WIDE), None),
    ],
)
def test_every_form_of_input_gives_each_groups_own_change(x, by):
    expected = {name: [(name, at, DAYS[at])] for name, at in STEPS.items()}
    assert places(ratiocpd.detect_groups(x, by)) == expected


def test_a_group_gets_the_result_of_detect(tmp_path):
    LONG.assign(site=7).to_csv(tmp_path / "a.csv", index=False)
    found = ratiocpd.detect_groups(ratiocpd.read(tmp_path / "a.csv", by=["station", "site"]))
    frame = pickle.loads(pickle.dumps(found)).to_frame()
    alone = pd.concat([ratiocpd.detect(WIDE[name]).to_frame() for name in STEPS])
    assert list(frame) == [*alone, "group"]
    assert frame["group"].tolist() == [("north", "7"), ("south", "7")]
    assert frame["p_value"].tolist() == pytest.approx(alone["p_value"].tolist(), abs=0)
    assert found.by == ("station", "site")


def test_the_numbers_of_a_long_frames_rows_are_not_its_time():
    (change,) = ratiocpd.detect_groups(LONG.drop(columns="date"), "station")["south"]
    assert (change.position, change.time) == (60, 60)
    steps = LONG.assign(date=1900 + np.arange(180) // 2)
    for x, time in (steps.rename(columns={"date": "year"}), None), (steps.iloc[::-1], "date"):
        (change,) = ratiocpd.detect_groups(x, "station", time=time)["south"]
        assert (change.time, change.channels) == (1960, ("flow",))


def test_bad_groups_cost_no_other(monkeypatch):
    search, north = groups.reported_changes, WIDE["north"]
    monkeypatch.setattr(
        groups, "reported_changes", lambda s, *a: 1 / 0 if len(s.values) == 77 else search(s, *a)
    )
    bad = {
        "short": [1, 2],
        "twice": north.iloc[[0, 0, 1]],
        "void": [np.nan] * 50,
        "bug": north[:77],
    }
    found = ratiocpd.detect_groups(bad | {"<b>": north})
    assert (list(found), set(found.errors)) == (["<b>"], set(bad))
    assert "'short' failed: Finding changes needs at least" in repr(found)
    assert "&lt;b&gt;" in found._repr_html_()
    with pytest.raises(KeyError, match="more than once"):
        found["twice"]
    with pytest.raises(InputError, match="No group has a result"):
        ratiocpd.detect_groups(bad)


def test_rows_without_a_group_and_empty_channels_are_noted():
    x = LONG.assign(station=LONG["station"].where(LONG.index < 178), rain=np.nan)
    found = ratiocpd.detect_groups(x, "station")
    assert "Left out 2 of the rows" in found.notes[0]
    assert "'rain'" in found["north"].notes[0]


def test_the_promise_over_all_groups_is_stricter_and_its_p_values_agree():
    rng = np.random.default_rng(1)
    x = {i: rng.normal(size=60) for i in range(20)} | {"step": WIDE["north"]}
    each, overall = (ratiocpd.detect_groups(x, None, 0.9, overall=o) for o in (False, True))
    assert len(overall.to_frame()) < len(each.to_frame())
    assert (overall.to_frame()["p_value"] <= 0.9).all()
    (alone,) = ratiocpd.detect(WIDE["north"])
    assert overall["step"][0].p_value == pytest.approx(21 * alone.p_value, abs=0)


def test_workers_give_the_same_result(monkeypatch):
    monkeypatch.setattr(groups, "_WORK_OF_A_START", 1)
    x = dict(WIDE) | {"short": [1, 2]}
    alone, shared = (ratiocpd.detect_groups(x, n_jobs=n_jobs) for n_jobs in (1, 2))
    assert (dict(shared), shared.errors) == (dict(alone), alone.errors)


def test_the_work_of_a_dead_worker_is_done_here():
    def square(number, parent):
        return number**2 if os.getpid() == parent else os._exit(1)

    with pytest.warns(UserWarning, match="worker process died"):
        assert list(in_processes(square, [(i, os.getpid()) for i in range(3)], 2)) == [0, 1, 4]


@pytest.mark.parametrize("call", [ratiocpd.detect, ratiocpd.score, ratiocpd.Monitor().update])
@pytest.mark.parametrize(
    "x",
    [
        LONG,
        LONG.set_index("date"),
        LONG.set_index("date").assign(station=np.arange(180) % 2),
        LONG.set_index(pd.date_range("2024", periods=180))[["station", "flow"]],
        INDEXED,
        INDEXED.swaplevel().sort_index(),
        LONG.groupby("station"),
        dict(WIDE),
    ],
)
def test_several_series_are_never_joined(call, x):
    with pytest.raises(InputError, match=r"ratiocpd\.detect_groups\(x(, by='station')?\)"):
        call(x)


@pytest.mark.parametrize("months", [range(1, 13), calendar.month_abbr[1:]])
@pytest.mark.parametrize("names", [("year", "month"), (None, None)])
def test_years_and_months_are_one_series(names, months):
    index = pd.MultiIndex.from_product([range(2000, 2008), months], names=names)[:90]
    (change,) = ratiocpd.detect(WIDE["north"].set_axis(index))
    assert change.time == (2002, months[6])


@pytest.mark.parametrize(
    ("x", "by", "message"),
    [
        (LONG, None, "by='station'.*'flow'"),
        (LONG, "sation", "no single column or level 'sation'"),
        (NOISE, None, "not a ndarray"),
        (dict(WIDE), "station", "Leave out by"),
        ({}, None, "no groups"),
        (pd.concat([LONG.assign(depth=d) for d in "ab"]), "station", "each 'depth'"),
    ],
)
def test_bad_input_is_named(x, by, message):
    with pytest.raises(InputError, match=message):
        ratiocpd.detect_groups(x, by)
