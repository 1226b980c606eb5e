"""Labels, kept columns and lists of events, from files and from objects in memory."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from ratiocpd import InputError, read
from ratiocpd._inputs.convert import as_rows, as_series, channel_labels, unstacked
from ratiocpd._inputs.groups import as_groups

DAYS = pd.date_range("2024-01-01", periods=30, name="date")
WAITS = np.random.default_rng(0).integers(1, 9000, 40) / 1440
TIMES = pd.Timestamp("2021-01-02") + pd.to_timedelta(WAITS.cumsum(), "D").round("min")


def csv(frame, **options):
    return read(io.BytesIO(frame.to_csv(index=False).encode()), **options)


def timings():
    rng = np.random.default_rng(0)
    commits = ["1234e56", "007", "NA", *(f"{n:07x}" for n in rng.integers(2**28, size=27))]
    return pd.DataFrame({"date": DAYS, "commit": commits, "took": rng.normal(9, 1, 30).round(3)})


def long_timings():
    frame = pd.concat([timings().assign(benchmark=name) for name in "ab"])
    return frame.sample(frac=1, random_state=0).reset_index(drop=True)


def assert_labelled(series):
    assert (series.channels, series.label_name) == (("took",), "commit")
    assert series.labels.tolist() == timings().commit.tolist()
    assert series.values[:, 0].tolist() == timings().took.tolist()


def assert_events(series, times=TIMES):
    assert series.is_events and series.channels == ("days between events",)
    assert list(series.time) == list(times)
    np.testing.assert_allclose(series.values[:, 0], times.diff() / pd.Timedelta(days=1))
    assert "list of events" in series.notes[-1]


@pytest.mark.parametrize("label", ["commit", 2])
def test_labels_of_a_file_follow_their_rows(label):
    assert_labelled(csv(timings()[::-1], label=label))
    for series in csv(long_timings(), by="benchmark", label=label).series.values():
        assert_labelled(series)


def test_numbered_labels_are_neither_a_channel_nor_the_time_unless_named():
    frame = pd.DataFrame({"build": [f"{n:03}" for n in range(5, 35)], "took": timings().took})
    series = csv(frame, label="build")
    assert (series.channels, series.time_name, series.labels[0]) == (("took",), "position", "005")
    series = csv(frame, label="build", time="build")
    assert (series.time[0], series.labels[0]) == (5, "005")
    assert list(csv(timings(), label="date").time) == list(DAYS)


def test_kept_columns_are_channels():
    frame = timings().assign(n=range(30), visits=1000, hours=np.arange(30) * 2.5)
    assert csv(frame).channels == ("took",)
    assert csv(frame, keep=["visits", "n"]).channels == ("took", "n", "visits")
    assert csv(frame, columns="took", keep="visits").channels == ("took", "visits")
    assert csv(frame[["hours", "took"]], keep="hours").channels == ("hours", "took")
    assert csv(frame[["n", "took"]], keep="took").channels == ("took",)


@pytest.mark.parametrize(
    "options",
    [
        {"label": "comit"},
        {"keep": "tok"},
        {"label": "took", "keep": "took"},
        {"time": "took", "keep": "took"},
    ],
)
def test_a_wrong_role_is_refused(options):
    with pytest.raises(InputError, match=r"Did you mean|cannot be both"):
        csv(timings(), **options)


@pytest.mark.parametrize(
    "make",
    [
        lambda x: x.set_index("date"),
        lambda x: x.set_index(["date", "commit"]),
        lambda x: x.set_index("commit").took,
        pl.from_pandas,
        pa.table,
    ],
)
def test_labels_of_a_frame(make):
    x = unstacked(make(timings()), "", "commit")
    assert_labelled(series := as_series(x, "commit"))
    assert channel_labels(x, series) == ["took"]
    assert as_series(series, "commit") is series
    with pytest.raises(InputError, match="'comit'"):
        as_series(x, "comit")


@pytest.mark.parametrize(
    ("make", "by"),
    [
        (lambda x: x, "benchmark"),
        (pl.from_pandas, "benchmark"),
        (lambda x: x.set_index(["benchmark", "date", "commit"]), None),
        (lambda x: x.groupby("benchmark"), None),
    ],
)
def test_labels_of_groups(make, by):
    groups, channels = as_groups(make(long_timings()), by, None, "commit")
    assert channels == {"a": ["took"], "b": ["took"]}
    for series in groups.series.values():
        assert_labelled(series)


@pytest.mark.parametrize("time", [None, "date"])
def test_the_time_of_groups_may_be_their_label(time):
    groups, _ = as_groups(long_timings().drop(columns="commit"), "benchmark", time, "date")
    assert groups.series["a"].time.equals(DAYS) and groups.series["a"].labels[0] == "2024-01-01"


@pytest.mark.parametrize(
    "columns",
    [
        {"reported": TIMES},
        {"reported at": TIMES[::-1]},
        {"date": TIMES.date, "time": TIMES.time},
        {"id": range(700, 740), "reported": TIMES, "host": list("ab") * 20},
    ],
)
def test_a_file_of_times_lists_events(columns):
    assert_events(series := csv(pd.DataFrame(columns)))
    assert series.time_name == " ".join(name for name in columns if name not in ("id", "host"))
    assert ("--column" in "".join(series.notes)) == ("host" in columns)


@pytest.mark.parametrize(
    "form", ["%d %b %Y %H:%M", "%b %d, %Y %H:%M", "%F %I:%M %p", "%F %T UTC", "%FT%T", "%B %d, %Y"]
)
def test_spaces_and_commas_within_the_times_of_events(form):
    series = read(io.BytesIO("\n".join(["reported", *TIMES.strftime(form)]).encode()))
    assert series.is_events and series.time_name == "reported"
    assert list(series.time.tz_localize(None)) == list(TIMES.floor("D" if "%B" in form else "min"))


def test_measurements_are_not_events():
    races = pd.DataFrame({"date": DAYS, "time": [f"00:2{n % 7}:31" for n in range(30)]})
    assert csv(races).channels == ("time",)
    with pytest.raises(InputError, match="no column of numbers"):
        csv(pd.DataFrame({"date": DAYS, "level": ["asleep"] * 25 + ["1.5"] * 5}))
    for times, cells in (
        (DAYS, "ERROR"),
        (pd.bdate_range("2024", periods=30)[::-1], ["ok", "fail"] * 15),
        (pd.date_range("2024", periods=30, freq="MS"), "pending"),
        (TIMES, [f"{50 + n}.1 ± 0.3" for n in range(40)]),
    ):
        with pytest.raises(InputError, match="no column of numbers"):
            csv(pd.DataFrame({"date": times, "level": cells}))
    numbers = pd.DataFrame({"t": WAITS.cumsum()})
    assert not csv(numbers).is_events and not as_series(numbers).is_events
    np.testing.assert_allclose(csv(numbers, time="t").values[1:, 0], WAITS[1:])


@pytest.mark.parametrize(
    "x",
    [
        TIMES,
        TIMES[::-1].to_numpy(),
        list(TIMES.to_pydatetime()),
        pd.Series([*TIMES, pd.NaT]),
        pd.DataFrame(index=TIMES),
        pd.DataFrame({"reported": TIMES}),
        pl.DataFrame({"reported": TIMES.to_numpy()}),
    ],
)
def test_times_in_memory_list_events(x):
    x = unstacked(x, "")
    assert_events(series := as_series(x))
    assert channel_labels(x, series) == ["days between events"]
    with pytest.raises(InputError):  # Each piece of a stream would lose its first wait.
        as_rows(x)


def test_durations_are_in_seconds():
    series = as_series(pd.to_timedelta([1, 3, 3, 8], "s"))
    assert series.channels == ("seconds between events",)
    assert series.values[1:, 0].tolist() == [2, 0, 5]


@pytest.mark.parametrize("label", [None, "ticket"])
def test_events_in_groups(label):
    times = TIMES.repeat(2)
    frame = pd.DataFrame({"reported": times.repeat(2), "host": list("ab") * 80})
    frame = frame.assign(ticket=[f"T{n}" for n in range(160)]) if label else frame
    for groups in csv(frame, by="host", label=label), as_groups(frame, "host", None, label)[0]:
        assert_events(groups.series["b"], times)
        assert not label or groups.series["b"].labels[:2].tolist() == ["T1", "T3"]
