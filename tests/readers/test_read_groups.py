"""Tables that hold many series: stacked, or with time along the header."""

import io
import re
import shlex

import numpy as np
import pandas as pd
import pytest

from ratiocpd import InputError, read
from ratiocpd._readers.series.stacked import stacked_by

RANDOM = np.random.default_rng(0)
TIMES = pd.date_range("2024-03-01", periods=60, freq="h")
VALUES = RANDOM.normal([[50], [20], [80], [5]], 1, (4, 60)).round(2)


def parse(frame, **options):
    text = frame if isinstance(frame, str) else frame.to_csv(index=False)
    return read(io.BytesIO(text.encode()), **options)


def stack(name="sensor", keys="abcd", shift=0, jitter=0):
    parts = []
    for i, key in enumerate(keys):
        seconds = i * shift + RANDOM.integers(0, jitter + 1, 60)
        times = TIMES + pd.to_timedelta(seconds, "s")
        parts.append(pd.DataFrame({"time": times, name: key, "v": VALUES[i]}))
    return pd.concat(parts, ignore_index=True)


def mixed(frame):
    return frame.sort_values("time", kind="stable")


def two_keys(frame):
    return frame.assign(sensor=np.repeat([*"xxyy"], 60), what=np.repeat([*"pqpq"], 60))


STACKED = {
    "blocks": stack(),
    "in turns": mixed(stack("who")),
    "own times": stack("who", shift=7),
    "own times in turns": mixed(stack("who", shift=7)),
    "own times at random": mixed(stack("who", jitter=3000)),
    "newest first": stack("who", jitter=3000)[::-1],
    "overlapping": stack("deviceId", shift=58 * 3600),
    "each earlier than the last": stack("deviceId", shift=-60 * 3600),
    "numbers": mixed(stack("k", [7, 3, 12, 5])),
    "numbers with own times": stack("k", [7, 3, 12, 5], shift=7),
    "ids at random": mixed(stack("sensor_id", [7, 3, 12, 5], jitter=3000)),
    "two columns": mixed(two_keys(stack())),
    "two columns with own times": two_keys(stack(jitter=3000)),
    "blocks without time": stack("subject").drop(columns="time"),
    "turns without time": mixed(stack("who")).drop(columns="time"),
    "ids without time": stack("Unit No", [1, 2, 3, 4]).drop(columns="time"),
    "numbers in turns": mixed(stack("sensor", [7, 3, 12, 5], shift=7)),
    "numbers at random": mixed(stack("sensor", [7, 3, 12, 5], jitter=3000)),
    "counts again": stack("k", [1, 2, 3, 4])
    .assign(time=[*range(60)] * 4)
    .set_axis([*"nkv"], axis=1),
    "own units": stack().assign(v=lambda x: x.v.astype(str) + np.repeat([*"%VWA"], 60)),
    "like comments": mixed(stack(keys=["#1", "a", "b", "% idle"]))[["sensor", "time", "v"]],
    "any numbers in turns": mixed(stack("k", [7, 3, 12, 5], shift=7)),
    "types in turns": mixed(stack("type", shift=7)),
    "types at random": mixed(stack("type", jitter=3000)),
    "even turns": mixed(stack("who", shift=900)),
    "steps": mixed(stack("run")).assign(time=np.repeat(range(60), 4)).rename(columns={"time": "k"}),
    "names of totals": mixed(stack("stat", ["min", "max", "mean", "total"]))[["stat", "time", "v"]],
}


def advice(frame, **options):
    """The two values of `by` that the refusal names."""
    with pytest.raises(InputError, match="one series for each") as refusal:
        parse(frame, **options)
    return [shlex.split(flags)[1::2] for flags in re.findall(r"\((--by .*?)\)", str(refusal.value))]


@pytest.mark.parametrize("kind", STACKED)
def test_a_stacked_table_is_refused_with_advice_that_works(kind):
    apart, together = advice(STACKED[kind])
    groups = parse(STACKED[kind], by=apart)
    assert not groups.errors
    found = sorted(series.values.ravel().tolist() for series in groups.series.values())
    assert found == sorted(VALUES.tolist())
    if kind not in ("own units", "like comments"):
        assert len(parse(STACKED[kind], by=together).values) == VALUES.size


def test_one_of_two_columns_is_not_enough():
    apart, together = advice(two_keys(stack()), by="sensor")
    assert list(parse(two_keys(stack()), by=apart).series)[:2] == [("x", "p"), ("x", "q")]
    assert list(parse(two_keys(stack()), by=together).series) == ["x", "y"]


DAYS = pd.date_range("2024-01-01", periods=280)
NOISE = RANDOM.normal(size=280).round(3)
LABELS = {
    "status": np.where(NOISE > 1, "ALARM", "fine"),
    "x": np.where(NOISE > 0, "high", "low"),
    "source": RANDOM.choice(["web", "app", "shop"], 280),
    "country": RANDOM.choice(["DE", "FR", "US"], 280),
    "customer_id": RANDOM.integers(1, 20, 280),
    "name": DAYS.day_name(),
    "m": DAYS.month_name(),
    "shift": np.resize(["A", "B", "C"], 280),
    "remark": np.where(np.arange(280) % 50, "", "checked"),
    "phase": np.repeat(["one", "two"], 140),
    "group": np.repeat(["before", "after"], 140),
    "valve": np.repeat([0, 1, 0, 1], 70),
    "sensor": "only",
    "category": RANDOM.choice(["food", "rent"], 280),
    "slot": np.resize(range(10), 280),
    "label": np.repeat(["x", "z"], 140),
    "light sensor": np.round(500 + 3 * NOISE).astype(int),
    "door sensor": np.where(RANDOM.random(280) < 0.3, "open", "closed"),
    "machine": (DAYS.day > 20).astype(int),
    "jour": np.resize(
        ["lundi", "mardi", "mercredi", "jeudi", "vendredi", "samedi", "dimanche"], 280
    ),
}


@pytest.mark.parametrize("name", LABELS)
def test_a_column_that_describes_rows_is_no_key(name):
    frame = pd.DataFrame({"date": DAYS, name: LABELS[name], "v": NOISE + 9 * (DAYS.month > 5)})
    for table in (frame, frame.drop(columns="date"), frame.sample(frac=1, random_state=0)):
        assert len(parse(table).values) == 280


ROW_LABELS = {
    "crew": np.resize(["Ann", "Bob", "Cy"], 280),
    "dzien": np.resize(["pn", "wt", "sr", "cz", "pt", "sb", "nie"], 280),
    "host": RANDOM.choice(["a1", "a2", "a3"], 280),
}


@pytest.mark.parametrize("name", ROW_LABELS)
def test_an_even_series_whose_labels_explain_nothing_is_one(name):
    frame = pd.DataFrame({"date": DAYS, name: ROW_LABELS[name], "v": NOISE + 9 * (DAYS.month > 5)})
    assert parse(frame).values.ravel().tolist() == pytest.approx(frame.v.tolist())


def test_a_change_in_one_of_two_like_sensors_is_not_merged():
    sensor = RANDOM.choice(["p", "q"], 280)
    v = NOISE + 5 * (sensor == "p") * (DAYS.month > 5)
    assert advice(pd.DataFrame({"date": DAYS, "sensor": sensor, "v": v}))[0] == ["sensor"]


def test_blocks_without_time_are_phases_unless_their_name_says_otherwise():
    frame = stack("activity").drop(columns="time")
    series = parse(frame)
    np.testing.assert_array_equal(series.values.ravel(), VALUES.ravel())
    assert "Set by to 'activity'" in series.notes[0]
    assert list(parse(frame, by="activity").series) == [*"abcd"]


@pytest.mark.parametrize(
    ("name", "parts"),
    [("shift", [*"ABCD"]), ("when", ["am", "pm"]), ("Settlement Period", [*range(1, 9)])],
)
def test_the_parts_of_a_day_are_no_series(name, parts):
    days = DAYS.repeat(len(parts))[:280]
    series = parse(pd.DataFrame({"date": days, name: np.resize(parts, 280), "v": NOISE}))
    assert (series.channels, series.values.ravel().tolist()) == (("v",), [*NOISE])


@pytest.mark.parametrize("outer", ["sensor", "time"])
def test_labels_written_once_for_a_block(outer):
    frame = stack().sort_values(outer, kind="stable").astype(str)
    frame.insert(0, outer, frame.pop(outer).mask(lambda cells: cells.duplicated(), ""))
    groups = parse(frame, by=advice(frame)[0]).series.values()
    np.testing.assert_array_equal([series.values.ravel() for series in groups], VALUES)
    assert all(list(series.time) == list(TIMES) for series in groups)


def test_a_word_in_the_first_row_is_no_header():
    frame = stack(keys="ab", shift=7).astype(str)[["sensor", "v", "time"]]
    frame.loc[:1, "v"] = "unavailable"
    series = parse(frame, by="sensor").series["a"]
    np.testing.assert_array_equal(series.values.ravel(), [np.nan, np.nan, *VALUES[0, 2:]])


def test_pieces_of_one_series_in_any_order():
    frame = pd.DataFrame({"date": DAYS, "file": np.repeat(["b", "a"], 140), "v": NOISE})
    assert parse(frame.sort_values("file", kind="stable")).values.ravel().tolist() == [*NOISE]


RENAMED = {
    "once": {"host": np.repeat(["a", "b"], 140)},
    "a few times": {"pod": np.repeat(["w-1", "w-2", "w-3", "w-4"], [200, 50, 28, 2])},
    "and back": {"server": np.repeat(["a", "b", "a"], [100, 80, 100])},
    "numbers": {"sensor_id": np.repeat([17, 4], 140)},
    "any name": {"name": np.repeat(["old", "new"], 140)},
}


@pytest.mark.parametrize("kind", RENAMED)
def test_a_name_that_changes_while_time_runs_on(kind):
    frame, (name,) = pd.DataFrame({"date": DAYS, **RENAMED[kind], "v": NOISE}), RENAMED[kind]
    for table in (frame, frame[::-1]):
        series = parse(table)
        assert series.values.ravel().tolist() == [*NOISE]
        assert f"Set by to '{name}'" in series.notes[0]
    assert len(parse(frame, by=name).series) > 1


def test_frames_are_judged_by_the_same_rules():
    frame = stack("who", shift=7).set_index("time")
    assert stacked_by(frame, frame.index) == ("who",)
    assert stacked_by(frame[:60], frame.index[:60]) == ()


def test_numbers_and_words_in_one_column():
    frame = stack(keys="abc").astype(str)
    frame.loc[60:, "v"] = ["on", "off", "off"] * 20 + ["sunny", "rainy"] * 30
    groups = parse(frame, by=advice(frame)[0])
    np.testing.assert_array_equal(groups.series["a"].values.ravel(), VALUES[0])
    assert (groups.series["b"].values.ravel().tolist(), [*groups.errors]) == ([1, 0, 0] * 20, ["c"])


def test_names_stay_text_in_their_order():
    names = ["007", "NA", "", "7"]
    groups = parse(mixed(stack(keys=names)), by=2)
    assert (groups.by, list(groups.series)) == (("sensor",), names)
    assert list(groups.series["NA"].time) == list(TIMES)


def test_order_and_gaps_are_judged_within_each_group():
    frame = stack(keys="abc")
    frame.loc[150:, "time"] += pd.Timedelta(days=30)
    a, b, c = parse(frame.iloc[np.r_[0:60, 119:59:-1, 120:180]], by="sensor").series.values()
    assert (a.notes, a.segments, c.segments) == ((), (0,), (0, 30))
    assert "newest row came first" in b.notes[0]
    np.testing.assert_array_equal(b.values.ravel(), VALUES[1])


@pytest.mark.parametrize(
    ("column", "rows", "cell", "message"),
    [
        ("v", 70, "1.2.3", "'1.2.3' in column 'v' at line 72"),
        ("time", 70, "2024-02-30", "'2024-02-30' in column 'time' at line 72"),
        ("v", slice(60, 119), "", "no value"),
        ("time", slice(60, 119), "", "no time"),
    ],
)
def test_a_bad_group_costs_no_other(column, rows, cell, message):
    frame = stack().astype(str)
    frame.loc[rows, column] = cell
    groups = parse(frame, by="sensor")
    assert list(groups.errors) == ["b"]
    assert message in groups.errors["b"]
    found = [series.values.ravel() for series in groups.series.values()]
    np.testing.assert_array_equal(found, VALUES[[0, 2, 3]])


def test_channels_that_differ_between_groups():
    frame = stack(keys="abc").assign(w=np.r_[VALUES[3], [np.nan] * 60, [1] * 60])
    frame["height"] = np.repeat([12.5, 300, 41], 60)
    frame["v"] = frame.v.astype(str) + np.repeat([" °C", " %", " hPa"], 60)
    groups = parse(frame, by="sensor").series.values()
    assert [series.channels for series in groups] == [("v", "w"), ("v",), ("v", "w")]
    np.testing.assert_array_equal([series.values[:, 0] for series in groups], VALUES[:3])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "sensr"}, "Did you mean 'sensor'.*--by"),
        ({"by": ["time", "sensor"]}, "each would be a series"),
        ({"by": "sensor", "columns": "sensor"}, "names the groups"),
    ],
)
def test_wrong_keys(options, message):
    with pytest.raises(InputError, match=message):
        parse(stack(), **options)


MONTHS = pd.date_range("2019-01-01", periods=60, freq="MS")
QUARTERS = pd.period_range("2010Q1", periods=60, freq="Q")
ACROSS = {
    "years": (range(1960, 2020), range(1960, 2020)),
    "marked years": ([f"{year} [YR{year}]" for year in range(1960, 2020)], range(1960, 2020)),
    "R's years": ([f"X{year}" for year in range(1960, 2020)], range(1960, 2020)),
    "dates": (DAYS[:60].strftime("%m/%d/%y"), DAYS[:60]),
    "months": (MONTHS.strftime("%b %Y"), MONTHS),
    "compact months": (MONTHS.strftime("%Y%m"), MONTHS),
    "quarters": (QUARTERS, QUARTERS.to_timestamp()),
    "weeks": ([f"Week {week}" for week in range(1, 61)], range(1, 61)),
    "numbers": (range(0, 600, 10), range(0, 600, 10)),
}


def wide(header):
    frame = pd.DataFrame(VALUES, columns=list(map(str, header)))
    frame.insert(0, "Indicator", "growth")
    frame.insert(0, "Code", ["A", "B", "C", "D"])
    frame.insert(0, "Country", ["Aa", "Bb", "Cc", "Dd"])
    return "Source,a bank,\n\n" + frame.to_csv(index=False).replace("\n", ",\n")


@pytest.mark.parametrize("kind", ACROSS)
def test_time_along_the_header(kind):
    header, times = ACROSS[kind]
    series, groups = parse(wide(header)), parse(wide(header), by="Code")
    assert (series.channels, list(series.time)) == (("Aa", "Bb", "Cc", "Dd"), list(times))
    np.testing.assert_array_equal(series.values.T, VALUES)
    assert list(groups.series) == ["A", "B", "C", "D"]
    assert list(groups.series["C"].time) == list(times)
    np.testing.assert_array_equal(groups.series["C"].values.ravel(), VALUES[2])


def test_rows_by_name_and_by_several_labels():
    assert parse(wide(range(1960, 2020)), columns="Bb").values.ravel().tolist() == [*VALUES[1]]
    frame = pd.DataFrame(VALUES, pd.MultiIndex.from_product([["xy", "z"], [*"pq"]]))
    text = frame.set_axis(range(1960, 2020), axis=1).rename_axis(["site", "what"]).to_csv()
    assert parse(text).channels == ("xy p", "xy q", "z p", "z q")
    assert len(parse(text, by=advice(text, by="site")[0]).series) == 4


def test_any_table_can_be_turned():
    frame = pd.DataFrame(np.tile(VALUES, 2), [*"abcd"]).add_prefix("s")
    with pytest.raises(InputError, match='Set time to "header"'):
        parse(frame.to_csv())
    np.testing.assert_array_equal(parse(frame.to_csv(), time="header").values.T, frame)


def test_years_beside_a_time_column_are_channels():
    frame = pd.DataFrame(VALUES.T, DAYS[:60].rename("date"), range(2019, 2023))
    assert parse(frame.to_csv()).channels == ("2019", "2020", "2021", "2022")
