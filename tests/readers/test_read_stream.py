"""The streaming reader gives the same rows however the bytes arrive, and never waits."""

import gzip
import io
import json
import lzma
from itertools import chain, repeat

import numpy as np
import pandas as pd
import pytest

from ratiocpd._core.errors import InputError
from ratiocpd._readers.options import Options
from ratiocpd._readers.stream.rows import Stream
from ratiocpd._readers.stream.skips import NotLinesError


class Pipe:
    """Gives its pieces one at a time, and counts them."""

    def __init__(self, pieces):
        self.pieces, self.given = iter(pieces), 0

    def read(self, size):
        self.given += 1
        return next(self.pieces, b"")


def stream_rows(file, strict=False, said=None, **options):
    return Stream(
        Options.checked(**options), strict, [].append if said is None else said.append
    ).chunks(file)


def chunks(content, size=None, **options):
    content = content.encode() if isinstance(content, str) else content
    size = size or len(content)
    pipe = Pipe(content[i : i + size] for i in range(0, len(content), size))
    return list(stream_rows(pipe, **options))


def collect(content, size=None, **options):
    times, values, names, *_ = zip(*chunks(content, size, **options), strict=True)
    return times[0] and [time for part in times for time in part], np.vstack(values), names[0]


DATED = "when,a,site\r\n2024-01-01,1.5,x\r\n\r\n# off\r\n2024-01-02,NA,y\r\n2024-01-03,-2,z"
DAYS = ["2024-01-01", "2024-01-02", "2024-01-03"]


@pytest.mark.parametrize("size", [3, None])
@pytest.mark.parametrize(
    ("content", "times", "name"),
    [
        ("1.5\nnan\n-2\n", None, "column 1"),
        ("a\n1,5\nNULL\n\u22122\n", None, "a"),
        ('a\n1.5\n""\n-2\n', None, "a"),
        (DATED, DAYS, "a"),
        (DATED.encode("utf-16"), DAYS, "a"),
        (gzip.compress(DATED.encode()), DAYS, "a"),
        ("A title\nid;t;a\n7;0;1,5 V\n8;1;\n9;2;-2 V\n", ["0", "1", "2"], "a"),
        ("time a\n2024-01-01 1:00 1.5\n2024-01-01 2:00 -\n2024-01-01 3:00 -2\n", "clock", "a"),
        ('{"t": 0, "a": 1.5}\n{"a": null, "t": 1}\n\n{"t": 2, "a": -2}', ["0", "1", "2"], "a"),
        ('{"m": {"a": "1.5"}, "ok": true}\n{"ok": true}\n{"m": {"a": -2e0}}\n', None, "m.a"),
        ("[1.5]\n[NaN]\n[-2]\n", None, "1"),
        ("t,a\n0,1.5\n1,ERROR\n\ufefft,a\na,new,t\n-2,7,2\n", ["0", "1", "2"], "a"),
        ("\0" * 9000 + "a\n1.5\nnan\n\0\0\0-2\n\0\0", None, "a"),
    ],
    ids=range(13),
)
def test_rows(content, times, name, size):
    found, values, names = collect(content, size)
    np.testing.assert_array_equal(values, np.c_[[1.5, np.nan, -2]])
    assert found == ([f"2024-01-01 {h}:00" for h in "123"] if times == "clock" else times)
    assert names == (name,)


@pytest.mark.parametrize("lines", [[b"1\n"], [b"1.5,2.5\n"], [b"time,x\n", b"0,1\n"]])
def test_a_row_comes_out_before_more_is_read(lines):
    pipe = Pipe([*lines, lines[-1]])
    rows = stream_rows(pipe)
    assert (len(next(rows)[1]), pipe.given) == (1, len(lines))
    assert (len(next(rows)[1]), pipe.given) == (1, len(lines) + 1)


@pytest.mark.parametrize("bad", ["9,oops", "9", "9,1,2", "Total,4", "9,4 kV"])
def test_a_bad_line_is_named_after_the_rows_before_it(bad):
    text = "t,x\n" + "".join(f"{i},0.5\n" for i in range(9)) + bad + "\n10,0.5\n"
    count = 0
    with pytest.raises(InputError, match="line 11"):
        for chunk in stream_rows(io.BytesIO(text.encode()), strict=True):
            count += len(chunk.values)
    assert count == 9


def test_an_unnamed_time_is_not_watched_as_a_channel():
    text = "".join(f"{i / 10},{i % 7}.5\n" for i in range(50))
    with pytest.raises(InputError, match=r"line 30.*--time"):
        collect(text)
    assert collect(text, time=1)[2] == ("column 2",)
    assert collect(text, time="none")[1].shape == (50, 2)


@pytest.mark.parametrize("first", ['""', "NaN"])
def test_the_first_value_may_be_missing(first):
    np.testing.assert_array_equal(collect(f"x\n{first}\n2\n")[1], [[np.nan], [2]])


def test_options():
    assert collect("a,b\n1,-999\n", columns="b", missing=-999)[2] == ("b",)
    assert np.isnan(collect("1\n-999.0\n", missing=-999)[1][1, 0])
    with pytest.raises(InputError, match="one number or two"):
        collect("1,5\n")
    assert collect("1,5\n", decimal=",")[1].tolist() == [[1.5]]
    with pytest.raises(InputError, match="no header at line 1"):
        collect("\n1\n", header=1)
    assert collect("ok,n\ntrue,1\n", columns="ok")[1].tolist() == [[1]]


@pytest.mark.parametrize(("piece", "message"), [(b"1", "in a line"), (b"word\n", "no row")])
def test_endless_input_without_rows(piece, message):
    with pytest.raises(InputError, match=message):
        next(stream_rows(Pipe(iter(lambda: piece * 100_000, None))))


LOG = [f'2024-01-01 00:00:{i:02},"Zürich",{i}.125\n'.encode() for i in range(12)]
TORN = {
    "cut short": LOG[5][:15] + b"\n",
    "run together": LOG[5][:-4] + LOG[5],
    "run together in the time": LOG[5][:15] + LOG[5],
    "cut quote": LOG[5][:26] + b"\n",
    "cut character": LOG[5][:-3] + "°".encode()[:1] + b"\n",
    "zero bytes": LOG[5][:-6] + b"\0" * 50 + LOG[5][-3:],
    "before a header": LOG[5][:-3] + b"time,site,x\n",
}


@pytest.mark.parametrize("kind", TORN)
@pytest.mark.parametrize(("at", "size"), [(5, None), (5, 30), (0, None)])
def test_a_torn_line_is_skipped(kind, at, size):
    content, said = b"".join([b"time,site,x\n", *LOG[:at], TORN[kind], *LOG[at:]]), []
    times, values, names = collect(content, size, said=said)
    assert (values.ravel().tolist(), names) == ([i + 0.125 for i in range(12)], ("x",))
    assert times[-1] == "2024-01-01 00:00:11"
    assert len(said) == 1
    assert f"ine {at + 2}" in said[0]


@pytest.mark.parametrize(("cut", "rows"), [(1, 12), (2, 11), (6, 11), (7, 11)])
def test_a_last_line_without_its_newline_counts_only_if_it_is_whole(cut, rows):
    assert len(collect(b"".join([b"time,site,x\n", *LOG])[:-cut])[1]) == rows


def test_torn_json_is_skipped():
    text = '"x": 1}\n{"x": 2}\n{"x": 3{"x": 4}\n{"x": 5}{"x": 6}\n{"x": 7}\n{"x": 8'
    assert collect(text)[1].ravel().tolist() == [2, 7]


@pytest.mark.parametrize("size", [9, None])
def test_a_column_that_began_with_a_word_becomes_a_channel(size):
    text = "t,a,b\n0,1,ERROR\n" + "".join(f"{i},1,{i % 3}\n" for i in range(1, 15))
    widths = [len(row) for chunk in chunks(text, size) for row in chunk.values]
    assert widths == [1] * 10 + [2] * 5


def test_padded_words_are_whole_and_a_json_document_is_no_stream():
    assert collect("site,x\n" + "abc,1\n" * 20 + "ab\0,1\n")[1].tolist() == [[1]] * 21
    with pytest.raises(InputError, match="JSON lines"):
        collect('[\n {\n  "x": 1\n }\n]')


def test_a_stream_in_which_nothing_parses_ends():
    endless = Pipe(chain([b"t,x\n0,1\n"], repeat(b"1;2\n" * 300)))
    with pytest.raises(InputError, match=r"None of the last 1,000 lines.*line 3"):
        list(stream_rows(endless))
    with pytest.raises(InputError, match="None of the last 9 lines"):
        collect("t,x\n0,1\n" + "1;2\n" * 9)


HOURS = pd.date_range("2024-03-12 20:00", periods=8, freq="h")


@pytest.mark.parametrize("size", [20, None])
@pytest.mark.parametrize(
    ("header", "pattern", "options"),
    [
        ("time", "%d.%m.%Y %H:%M", {}),
        ("time", "%d/%m/%Y %H:%M", {"date_order": "dmy"}),
        ("time", "%b %d %Y %I:%M %p", {}),
        ("time", "%Y-%m-%dT%H:%M:%S-05:00", {}),
        ("time", "%Y%m%d%H", {}),
        ("time", "%j/%Y %H", {"time_format": "%j/%Y %H"}),
        ("date,time", "%Y-%m-%d,%H:%M", {}),
        ("year,month,day,hour", "%Y,%m,%d,%H", {}),
        ("created_at", "unix", {}),
    ],
)
def test_times_are_read_as_in_a_file(header, pattern, options, size):
    cells = HOURS.as_unit("ms").asi8 if pattern == "unix" else HOURS.strftime(pattern)
    found = chunks(f"{header},x\n" + "".join(f"{cell},0.5\n" for cell in cells), size, **options)
    assert [t for chunk in found for t in chunk.stamps.wall] == list(HOURS.as_unit("us").asi8)
    assert found[0].channels == ("x",)


@pytest.mark.parametrize("size", [20, None])
def test_dates_serve_the_seasons_from_the_row_that_settles_their_order(size):
    found = chunks("time,x\n" + "".join(HOURS.strftime("%d/%m/%Y %H:%M,0.5\n")), size)
    wall = np.concatenate([chunk.stamps.wall for chunk in found])
    np.testing.assert_array_equal(wall, np.where(HOURS.day == 13, HOURS.as_unit("us").asi8, np.nan))


HOURS = pd.date_range("2024-03-01", periods=40, freq="h")
SIGNAL = np.random.default_rng(0).integers(100, 200, 40)
EXTRAS = {
    "calendar": {"time": HOURS, "Year": HOURS.year, "day": HOURS.day, "dow": HOURS.day_of_week},
    "initials": {"time": HOURS, "Y": HOURS.year, "D": HOURS.day},
    "short parts": {"YY": HOURS.year, "MM": HOURS.month, "DD": HOURS.day, "hh": HOURS.hour},
    "row names": {"": range(1, 41), "time": HOURS},
    "two stamps": {"created_at": HOURS.as_unit("s").asi8, "seen_at": HOURS.as_unit("s").asi8 + 9},
}


@pytest.mark.parametrize("kind", EXTRAS)
def test_what_repeats_the_time_is_not_watched(kind):
    times, values, names = collect(pd.DataFrame({**EXTRAS[kind], "v": SIGNAL}).to_csv(index=False))
    assert (len(set(times)), names, values.ravel().tolist()) == (40, ("v",), [*SIGNAL])


@pytest.mark.parametrize(
    ("above", "cells", "name", "expected"),
    [
        ("Rain\nUnits: mm\nMissing: -99\ndate,v", ["5", "-99"], "v", [5, np.nan]),
        ("Price,Close\nTicker,A\nDate,", ["5", "6"], "Close", [5, 6]),
        ("date,duration", ["00:02:31", "00:01:00"], "duration", [151, 60]),
        ("date,up", ["True", "False"], "up", [1, 0]),
    ],
)
def test_streams_share_the_rules_of_files(above, cells, name, expected):
    rows = "".join(f"{day},{cell}\n" for day, cell in zip(DAYS, cells, strict=False))
    times, values, names = collect(f"{above}\n{rows}")
    assert (times, names) == (DAYS[:2], (name,))
    np.testing.assert_array_equal(values.ravel(), expected)


def test_a_word_in_the_first_row_is_no_header():
    assert collect("id,v,time\na,offline,2024-01-01\na,5,2024-01-02\n")[2] == ("v",)


def test_time_along_the_header_is_refused():
    years = [f"Y{year}" for year in range(1980, 2020)]
    text = pd.DataFrame([SIGNAL], ["Chad"], years).to_csv(index_label="country")
    with pytest.raises(InputError, match="along the header"):
        collect(text)
    assert collect(text, time="none")[1].ravel().tolist() == [*SIGNAL]


PAIRS = [[1709251200 + 60 * i, int(v)] for i, v in enumerate(SIGNAL)]
RECORDS = [{"time": t, "v": v} for t, v in PAIRS]
IPAC = (
    "|   time|   flux|\n| double| double|\n|      d|      e|\n|   null|   null|\n     1.5     2.5\n"
)
DOCUMENTS = {
    "packed": lzma.compress(b"t,v\n1,2\n"),
    "parquet": pd.DataFrame(RECORDS).to_parquet(),
    "records": json.dumps(RECORDS),
    "pairs": json.dumps(PAIRS),
    "values": json.dumps(SIGNAL.tolist()) + "\n",
    "envelope": json.dumps({"at": "2024-03-01", "data": RECORDS}),
    "columns": pd.DataFrame(RECORDS).to_json(),
    "pages": f"{json.dumps({'data': PAIRS[:20]})}\n{json.dumps({'data': PAIRS[20:]})}\n",
    "indented": json.dumps({"data": PAIRS}, indent=1),
    "a row on each line": json.dumps({"data": PAIRS}).replace("], ", "],\n"),
    "very long": json.dumps({"data": RECORDS * 2000}),
    "assigned": f"// made today\nvar n = 40;\nconst x = {json.dumps(RECORDS)};\n",
    "assigned and indented": f"window.x = {json.dumps(PAIRS, indent=1)}",
    "ipac": IPAC,
    "ipac with keywords": f"\\STAR = 757450\n\\ 3 remarks\n{IPAC}",
    "years along the header": "Source: a bank\nland,2001,2002,2003,2004\nChad,5,3,8,6\n",
}


@pytest.mark.parametrize("size", [100, None])
@pytest.mark.parametrize("kind", DOCUMENTS)
def test_a_file_that_is_not_lines_says_so_before_any_row(kind, size):
    content = DOCUMENTS[kind]
    content = content.encode() if isinstance(content, str) else content
    size = size or len(content)
    with pytest.raises(NotLinesError):
        next(stream_rows(Pipe(content[i : i + size] for i in range(0, len(content), size))))


@pytest.mark.parametrize("size", [7, None])
@pytest.mark.parametrize(
    ("content", "shape"),
    [
        (f"{SIGNAL.tolist()}\n" * 3, (3, 40)),
        (json.dumps({"time": "2024-03-01", "cpu": SIGNAL.tolist()}), (1, 40)),
        ('{"t": 0,\n{"t": 1, "v": 5}\n{"t": 2, "v": 6}\n', (2, 1)),
        ('range = [0, 9]\nunit = "V"\nt,v\n0,5\n1,6\n', (2, 1)),
        ("|t|v|\n|0|5|\n|1|6|\n", (2, 1)),
    ],
    ids=range(5),
)
def test_lines_that_resemble_a_document(content, shape, size):
    values = collect(content, size)[1]
    assert values[:, np.isfinite(values[0])].shape == shape


@pytest.mark.parametrize("size", [5, None])
@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["0", "906 ms", "1.01 s", "2m 3s", "5", "7 V"], [0, 906, 1010, 123_000]),
        (["950", "3M", "1.2K", "3M"], [950, 1200, 3e6]),
        (["293", "294 K", "291*"], [293, 291]),
        (["5 m", "300 cm", "2 km"], [5, 3, 2000]),
        (["5", "1,234", "5,5", "1.5"], [5, 1.234, 5.5]),
    ],
)
def test_the_first_cells_set_the_unit_and_the_decimal_mark(cells, expected, size):
    text = "t;v\n" + "".join(f"{i};{cell}\n" for i, cell in enumerate(cells))
    assert collect(text, size)[1].ravel().tolist() == pytest.approx(expected)


@pytest.mark.parametrize(("later", "size"), [("999", 5), ("999", None), ("1.234,5", 5)])
def test_a_doubtful_decimal_mark_is_checked(later, size):
    with pytest.raises(InputError, match="--decimal"):
        collect(f"t;v\n0;1.234\n1;{later}\n", size)


@pytest.mark.parametrize("size", [5, None])
@pytest.mark.parametrize(
    ("header", "cells", "times"),
    [
        ("date", ["2023Q4", "2024Q1", "2024Q"], ["2023-10-01", "2024-01-01"]),
        ("date", ["20240131", "202402", "20240201"], ["2024-01-31", "2024-02-01"]),
        ("ts", ["1704067200", "1704067", "1704153600"], ["2024-01-01", "2024-01-02"]),
        ("year,month", ["2023,Dec", "2024,Ja", "2024,Jan"], ["2023-12-01", "2024-01-01"]),
        ("D,M,Y", ["31,1,2024", "31,2,2024", "1,3,2024"], ["2024-01-31", "2024-03-01"]),
        (
            "date,time",
            ["20240101,0000", "20240101,0075", "20240101,0030"],
            ["2024-01-01 00:00", "2024-01-01 00:30"],
        ),
        (
            "time",
            ["2024-11-03 01:30 CDT", "2024-11-03 01:3", "2024-11-03 01:00 CST"],
            ["2024-11-03 06:30", "2024-11-03 07:00"],
        ),
    ],
)
def test_the_first_row_sets_how_times_are_spelt(header, cells, times, size):
    said = []
    found = chunks(f"{header},v\n" + "".join(f"{cell},0.5\n" for cell in cells), size, said=said)
    stamps = [t for chunk in found for t in chunk.stamps.readings[""]]
    assert (stamps, len(said)) == (list(pd.DatetimeIndex(times).as_unit("us").asi8), 1)


@pytest.mark.parametrize("size", [30, None])
@pytest.mark.parametrize("pattern", ["%Y-%m-%d", "%m/%d/%Y"])
def test_a_renamed_host_is_one_series_unless_time_starts_again(pattern, size):
    days = pd.date_range("2024-01-01", periods=40).strftime(pattern)
    frame, said = pd.DataFrame({"date": days, "host": np.repeat([*"ab"], 20), "v": SIGNAL}), []
    assert collect(frame.to_csv(index=False), size, said=said)[1].ravel().tolist() == [*SIGNAL]
    assert ["Set by to 'host'" in note for note in said] == [True]
    with pytest.raises(InputError, match="--by host"):
        collect(frame.assign(date=[*days[:20], *days[15:35]]).to_csv(index=False), size)
