"""Tables in JSON, in the shapes that programs give them."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from ratiocpd import InputError
from ratiocpd._readers import limits
from ratiocpd._readers.containers.formats import read_series
from ratiocpd._readers.options import Options

N = 24
VALUES = np.random.default_rng(0).normal(5, 2, (N, 2)).round(3)
A, B = VALUES.T.tolist()
HOURS = pd.date_range("2024-03-01", periods=N, freq="h", name="time")
ISO = [hour.isoformat() for hour in HOURS]
UNIX = [1709251200 + 3600 * i for i in range(N)]
FRAME = pd.DataFrame(VALUES, HOURS, ["a", "b"])
ROWS = [list(row) for row in zip(ISO, A, B, strict=True)]
RECORDS = [{"time": t, "a": a, "b": b} for t, a, b in ROWS]
NAMES = ["time", "a", "b"]


def read(document, **options):
    text = document if isinstance(document, str | bytes) else json.dumps(document)
    file = io.BytesIO(text if isinstance(text, bytes) else text.encode())
    return read_series(file, Options.checked(**options))


def pairs(first, second):
    return [list(pair) for pair in zip(first, second, strict=True)]


def lines(documents, **style):
    return "\n".join(json.dumps(document, **style) for document in documents)


def assert_holds(series, values):
    np.testing.assert_array_equal(series.values, np.reshape(values, (N, -1)))
    assert list(series.time.tz_localize(None)) == list(HOURS)


TABLES = {
    "records": RECORDS,
    "lines": lines(RECORDS) + "\n\n",
    "lines under a banner": lines([{"logger": "x", "rate": 5}, *RECORDS]),
    "comments": "// exported\n" + lines(RECORDS) + "\n# end",
    "indented objects": lines(RECORDS, indent=2),
    "lines of arrays": lines([NAMES, *ROWS]),
    "utf-16": json.dumps(RECORDS).encode("utf-16"),
    "marked": json.dumps(RECORDS, indent=1).encode("utf-8-sig"),
    "quoted numbers": [{key: str(value) for key, value in r.items()} for r in RECORDS],
    "newest first": RECORDS[::-1],
    "header row": {"range": "A1:C25", "values": [NAMES, *ROWS]},
    "columns": {"time": UNIX, "a": A, "b": B},
    "envelope": {"meta": {"count": N, "box": [1.5, 2.5]}, "data": {"items": RECORDS}},
    "columns in an envelope": {"units": {"a": "K"}, "hourly": {"time": ISO, "a": A, "b": B}},
    "scattered columns": {"result": [{"timestamp": UNIX, "more": {"quote": [{"a": A, "b": B}]}}]},
    "names beside rows": {"results": [{"series": [{"columns": NAMES, "values": ROWS}]}]},
    "described columns": {"columns": [{"name": n, "type": "x"} for n in NAMES], "rows": ROWS},
    "a schema over columns": {
        "schema": {"fields": [{"name": name} for name in NAMES]},
        "data": {"values": [UNIX, A, B]},
    },
    "dates as keys": {"About": {"1": "x"}, "Series": {t: {"a": a, "b": b} for t, a, b in ROWS}},
    "made-up keys": {f"k{i}x": record for i, record in enumerate(RECORDS)},
    "pages": [{"page": 1, "items": RECORDS[:12]}, {"page": 2, "items": RECORDS[12:]}],
    "a count before the rows": [{"page": 1, "total": N}, RECORDS],
    "table": FRAME.to_json(orient="table"),
    "unnamed index": FRAME.reset_index().to_json(date_format="iso"),
    **{o: FRAME.to_json(orient=o, date_format="iso") for o in ("split", "index")},
    "by column": {"a": dict(pairs(UNIX, A)), "b": dict(pairs(UNIX, B))},
}


@pytest.mark.parametrize("kind", TABLES)
def test_one_table(kind):
    series = read(TABLES[kind])
    assert_holds(series, VALUES)
    assert series.channels == ("a", "b")


def test_tables_without_names():
    assert_holds(read(ROWS), VALUES)
    assert_holds(read([UNIX, A, B]), VALUES)
    assert_holds(read(pairs([None, *A[1:]], UNIX)), [np.nan, *A[1:]])
    assert_holds(read(dict(pairs(ISO, A))), A)
    for document in (VALUES.tolist(), VALUES.T.tolist(), pd.DataFrame(VALUES).to_json()):
        np.testing.assert_array_equal(read(document).values, VALUES)
    assert read(A).values.ravel().tolist() == A


def test_nested_and_absent_fields():
    records = [
        {"at": {"utc": t}, "cpu": {"user": a}, "load": [b, a], "tags": ["x"]} for t, a, b in ROWS
    ]
    records[3]["cpu"] = None
    del records[4]["cpu"]
    series = read(records)
    assert series.channels == ("cpu.user", "load.1", "load.2")
    assert_holds(series, np.c_[np.where(np.isin(range(N), (3, 4)), np.nan, A), B, A])


def test_named_objects_in_any_order():
    cells = [[{"name": "a", "v": a}, {"name": "b", "v": b}] for _, a, b in ROWS]
    records = [{"time": ISO[i], "m": cells[i][:: (-1) ** i]} for i in range(N)]
    assert_holds(read(records), VALUES)


def test_days_that_hold_their_hours():
    hours = [{"hour": t[11:], "a": a} for t, a, _ in ROWS]
    days = [{"date": f"2024-03-0{day}", "top": day / 3, "hours": hours} for day in (1, 2)]
    series = read({"days": days})
    assert series.values.ravel().tolist() == A + A
    assert list(series.time) == list(pd.date_range(HOURS[0], periods=2 * N, freq="h"))


def labelled(series):
    return [series("x", A), series("y", B)]


SERIES = {
    "labels and pairs": {
        "data": {
            "result": labelled(
                lambda h, v: {"metric": {"job": "j", "host": h}, "values": pairs(UNIX, map(str, v))}
            )
        }
    },
    "tags and columns": labelled(
        lambda h, v: {"tags": {"host": h}, "columns": ["time", "v"], "values": pairs(ISO, v)}
    ),
    "value first": labelled(lambda h, v: {"host": h, "size": v[0], "points": pairs(v, UNIX)}),
    "arrays in lines": lines(labelled(lambda h, v: {"host": h, "values": v, "timestamps": UNIX})),
    "one axis": {"dates": ISO, "series": labelled(lambda h, v: {"host": h, "data": v})},
    "long records": [
        {"time": t, "host": h, "v": v} for t, a, b in ROWS for h, v in (("x", a), ("y", b))
    ],
}


@pytest.mark.parametrize("kind", SERIES)
def test_labelled_series_are_groups(kind):
    with pytest.raises(InputError, match=r"'host'.*--by"):
        read(SERIES[kind])
    assert_groups(read(SERIES[kind], by="host"))


def assert_groups(groups, names=("x", "y")):
    assert tuple(groups.series) == names
    for series, values in zip(groups.series.values(), (A, B), strict=True):
        assert_holds(series, values)


def test_series_at_different_times_or_without_labels_are_not_merged():
    shifted = [{"cpu": 0, "v": pairs(UNIX, A)}, {"cpu": 1, "v": pairs(np.add(UNIX, 5).tolist(), B)}]
    with pytest.raises(InputError, match="--by cpu"):
        read(shifted)
    bare = [pairs(UNIX, A), pairs(UNIX, B)]
    with pytest.raises(InputError, match="--by series"):
        read(bare)
    assert_groups(read(bare, by="series"), ("1", "2"))


@pytest.mark.parametrize(
    "table", [lambda v: pairs(UNIX, v), lambda v: {"t": UNIX, "v": v}], ids=["rows", "columns"]
)
def test_several_tables_need_a_choice(table):
    document = {"data": {"x": table(A), "y": table(B)}}
    with pytest.raises(InputError, match=r"'data.x', 'data.y'.*--sheet.*'key' \(--by"):
        read(document)
    for sheet in ("data.y", "y", 2):
        assert_holds(read(document, sheet=sheet), B)
    assert_groups(read(document, by="key"))


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({"error": "denied"}, "no table"),
        ([], "no table"),
        (lines(RECORDS[:3]) + '\n{"time": "2024\n' + lines(RECORDS), "line 4"),
        (json.dumps(RECORDS)[:-30], "cut short"),
        ("[" * 100_000, "32 levels"),
        ('{"a":' * 40 + "1" + "}" * 40, "32 levels"),
        ([{f"k{i}": 1} for i in range(2001)], "2,000 columns"),
    ],
    ids=range(7),
)
def test_unusable_json(document, message):
    with pytest.raises(InputError, match=message):
        read(document)


def test_values_are_counted_before_the_parse(monkeypatch):
    monkeypatch.setattr(limits, "JSON_VALUES", 50)
    with pytest.raises(InputError, match="50 values"):
        read(json.dumps(RECORDS)[:-30])


def test_text_that_begins_with_a_bracket_is_a_table():
    for head in ("[s],[V]\n", "[Data]\nt,v\n", "# run\n[s],[V]\n", "[1] run\nt,v\n"):
        assert read(head + "\n".join(f"{i},{a}" for i, a in enumerate(A))).values.shape == (N, 1)


@pytest.mark.parametrize("orient", ["columns", "index"])
def test_rows_that_go_by_names(orient):
    series = read(FRAME.set_axis([f"run {i}" for i in range(N)]).to_json(orient=orient))
    assert series.channels == ("a", "b")
    np.testing.assert_allclose(series.values, VALUES)


YEARS = list(range(1990, 1990 + N))
UNEVEN = (UNIX[0] + np.cumsum(np.arange(N) % 5 * 600 + 60)).tolist()
LIKE_TIMES = {
    "bytes": (1.5e9 + 1e7 * VALUES[:, 0]).round(),
    "a counter": (1.5e9 + 1e3 * VALUES[:, 0].clip(1).cumsum()).round(),
    "a step": np.repeat([1.5e9, 1.7e9], N // 2),
    "milliseconds": (1.5e12 + 1e9 * VALUES[:, 0]).round(),
    "years": (1990 + 3 * VALUES[:, 0]).round(),
}


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("times", [UNIX, ISO, YEARS], ids=["unix", "iso", "years"])
@pytest.mark.parametrize("kind", LIKE_TIMES)
def test_values_that_could_pass_for_times(kind, times, order):
    values = LIKE_TIMES[kind].tolist()
    rows = [pair[::order] for pair in pairs(values, times)]
    for document in (
        [{"target": "x", "points": rows}],
        lines(rows),
        lines(rows).replace("[", "").replace("]", ""),
    ):
        series = read(document)
        assert series.values.ravel().tolist() == values
        assert list(series.time) == YEARS if times is YEARS else series.time[1].hour == 1


@pytest.mark.parametrize("times", [UNEVEN, list(range(0, 5 * N, 5))], ids=["uneven", "elapsed"])
def test_values_that_rise_and_fall_are_no_times(times):
    values = LIKE_TIMES["bytes"].tolist()
    for rows in (pairs(values, times), pairs(times, values)):
        assert read(rows).values.ravel().tolist() == values


POINTS = pairs(UNIX, A)
INCOMPLETE = {
    "partial": {"results": [{"series": [{"partial": True, "values": POINTS}]}]},
    "isPartial": {"status": "success", "isPartial": True, "data": {"result": [{"values": POINTS}]}},
    "warnings": {"warnings": ["a store is down"], "data": POINTS},
    "errors": {"errors": [{"message": "slow shard"}], "data": POINTS},
    "status": {"status": "error", "data": POINTS},
    "error": {"results": [{"series": [{"values": POINTS}]}, {"error": "too many points"}]},
    "StatusCode": {"Results": [{"Timestamps": ISO, "Values": A, "StatusCode": "PartialData"}]},
    "NextToken": {"Results": [{"Timestamps": ISO, "Values": A}], "NextToken": "x1"},
}


@pytest.mark.parametrize("key", INCOMPLETE)
def test_a_reply_that_says_it_is_incomplete(key):
    series = read(INCOMPLETE[key])
    assert_holds(series, A)
    assert f"incomplete, as the JSON says {key}: " in series.notes[0]


@pytest.mark.parametrize(
    "document",
    [
        {"status": "success", "isPartial": False, "warnings": [], "error": None, "data": POINTS},
        [{"metric": {"status": "500"}, "values": POINTS}],
        [{"time": t, "a": a, "status": "error", "partial": True} for t, a in POINTS],
        {"time": UNIX, "error": A, "warning": ["hot"] * N},
    ],
    ids=range(4),
)
def test_data_and_labels_say_nothing_about_the_reply(document):
    assert "incomplete" not in str(read(document).notes)


def test_an_error_in_place_of_a_table_is_quoted():
    with pytest.raises(InputError, match="says status: 'error'; error: 'bad query'"):
        read({"status": "error", "error": "bad query"})


def chunk(rows, is_last):
    series = {"name": "cpu", "columns": ["time", "v"], "values": rows}
    return {"results": [{"series": [series | ({} if is_last else {"partial": True})]}]}


def page(rows, is_last):
    times, values = zip(*rows, strict=True)
    status = "Complete" if is_last else "PartialData"
    result = {"Id": "m", "Timestamps": times, "Values": values, "StatusCode": status}
    return {"Results": [result], "RequestId": str(times[0])} | (
        {} if is_last else {"NextToken": "x"}
    )


@pytest.mark.parametrize("reply", [chunk, page])
@pytest.mark.parametrize("is_whole", [True, False])
def test_pages_are_joined_and_the_last_says_whether_more_is_to_come(reply, is_whole):
    series = read(lines([reply(POINTS[:12], False), reply(POINTS[12:], is_whole)]))
    assert_holds(series, A)
    assert ("incomplete" in str(series.notes)) != is_whole


def data_frame(times, **hosts):
    fields = [{"name": "Value", "labels": {"job": "j", "host": host}} for host in hosts]
    schema = {"refId": "A", "fields": [{"name": "Time", "type": "time"}, *fields]}
    return {"schema": schema, "data": {"values": [times, *hosts.values()]}}


def test_the_labels_of_a_data_frame_name_its_series():
    document = {"results": {"A": {"frames": [data_frame(UNIX, x=A), data_frame(UNIX, y=B)]}}}
    with pytest.raises(InputError, match="--by host"):
        read(document)
    assert_groups(read(document, by="host"))
    assert len(read(document, by="series").series) == 2
    assert read(data_frame(UNIX, x=A, y=B)).channels == ("Value x", "Value y")
    renamed = read([data_frame(UNIX[:12], x=A[:12]), data_frame(UNIX[12:], y=A[12:])])
    assert_holds(renamed, A)
    assert "Set by to 'host'" in str(renamed.notes)


@pytest.mark.parametrize("indent", [None, 1])
@pytest.mark.parametrize(
    "script",
    [
        "window.RESULTS = %s;\n",
        "var data=%s",
        '/* made\n today */\n"use strict";\nconst $rows = %s;\nmodule.exports = $rows;\n',
        'let title = "CPU";\nlet rate = 5\nexport const rows =\n  %s; // end',
        'window["my data"] = {"entries": %s}',
        "export default %s;",
        "callback(%s);",
    ],
)
def test_json_in_a_script(script, indent):
    assert_holds(read(script % json.dumps(RECORDS, indent=indent)), VALUES)
    assert len(read(script % json.dumps(RECORDS * 9, indent=indent)).values) == 9 * N


def test_settings_above_a_table_are_no_script():
    assert_holds(read('range = [0, 9]\nunits = {"a": "V"}\n' + FRAME.to_csv()), VALUES)
