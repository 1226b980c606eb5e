"""Tables as people save them give the same series as a clean one."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest

from ratiocpd._core.errors import InputError
from ratiocpd._readers import read

DAYS = pd.date_range("2024-01-01", periods=40)
VALUES = np.random.default_rng(0).normal(0, 3000, (40, 2)).round(2)


def table(sep=",", number="{:.2f}".format, header=("date", "température", "b"), mark=None):
    rows = [[f"{day:%Y-%m-%d}", *map(number, row)] for day, row in zip(DAYS, VALUES, strict=True)]
    if mark:
        rows = [[cell.translate(str.maketrans(*mark)) for cell in row] for row in rows]
    return "".join(sep.join(row) + "\n" for row in [*([header] if header else []), *rows])


def parse(content, **options):
    return read(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)


def insert(text, line, extra):
    lines = text.splitlines(keepends=True)
    return "".join([*lines[:line], extra, *lines[line:]])


CLEAN = table()
HEADER, *ROWS = CLEAN.splitlines(keepends=True)
SAME = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "cp1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no final newline": CLEAN.strip(),
    "tabs": table("\t"),
    "bars": table("|"),
    "spaces": table("   "),
    "comma and space": table(", "),
    "semicolons": table(";", mark=(".", ",")),
    "spaces and decimal commas": table(" ", mark=(".", ",")),
    "sep line": "sep=;\n" + table(";"),
    "thousands": table(number='"{:,.2f}"'.format),
    "german thousands": table(";", "{:,.2f}".format, mark=(".,", ",.")),
    "french thousands": table(";", "{:,.2f}".format, mark=(".,", ",\u202f")),
    "swiss thousands": table(";", "{:,.2f}".format, mark=(",", "'")),
    "quoted decimal commas": table(number='"{:.2f}"'.format, mark=(".", ",")),
    "currency": table(number=lambda x: f'"${x:,.2f}"' if x > 0 else f'"(${-x:,.2f})"'),
    "euros": table(";", "{:.2f} €".format, mark=(".", ",")),
    "percent": table(number="{:.2f}%".format),
    "units": table(number="{:.2f} °C".format),
    "unicode minus": table(number=lambda x: f"{x:+.2f}".replace("-", "\u2212")),
    "fortran": table(number=lambda x: f"{x:.8e}".replace("e", "D")),
    "title": "Readings, 2024\n\nStation:,12\n2024-03-01\n" + CLEAN,
    "title with a quote": '# the "old, station\n' + table(number='"{}"'.format),
    "commented header": "# made by a logger\n# " + CLEAN,
    "commented header with spaces": "# " + table(" "),
    "comment inside": insert(CLEAN, 9, "# restarted, at 3, 4, 5\n"),
    "units row": insert(CLEAN, 1, ",°C,kPa\n"),
    "dashes for units": insert(CLEAN, 1, ",-,-\n"),
    "ruled line": insert(table("  "), 1, "----  ----  ----\n"),
    "blank rows": insert(insert(CLEAN, 9, "\n  \n"), 20, ",,\n") + "\n,,\n",
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "trailing delimiter in data": HEADER + "".join(ROWS).replace("\n", ",\n"),
    "total": CLEAN + "Total,12.5,13\n\nSource: a lab, 2024\n",
    "total without a label": CLEAN + ",12.5,13\n",
    "joined files": insert(CLEAN, 20, "\ufeff" + HEADER),
    "newest first": HEADER + "".join(ROWS[::-1]),
    "shuffled": HEADER + "".join(np.random.default_rng(0).permutation(ROWS)),
    "row numbers": "," + HEADER + "".join(f"{i},{row}" for i, row in enumerate(ROWS)),
    "ids": "order_id," + HEADER + "".join(f"{i * 37 % 41},{row}" for i, row in enumerate(ROWS)),
    "steps": HEADER[:-1] + ",k\n" + "".join(f"{r[:-1]},{5 * i}\n" for i, r in enumerate(ROWS)),
    "text": "note," + HEADER + "".join(f'"a, b\nc{i}",{row}' for i, row in enumerate(ROWS)),
    "empty column": HEADER[:-1] + ",c\n" + "".join(ROWS).replace("\n", ",NA\n"),
}


@pytest.mark.parametrize("kind", SAME)
def test_same_as_the_clean_table(kind):
    series = parse(SAME[kind])
    np.testing.assert_array_equal(series.values, VALUES)
    assert list(series.time) == list(DAYS)
    assert (series.channels, series.time_name) == (("température", "b"), "date")
    assert series.segments == (0,)


@pytest.mark.parametrize(
    ("kind", "note"),
    [
        ("newest first", "newest row came first"),
        ("shuffled", "Sorted the rows"),
        ("ids", "'order_id': row numbers or identifiers"),
        ("empty column", "'c': empty"),
        ("total", "footer from line 42"),
        ("title", "above the data"),
        ("cp1252", "cp1252"),
    ],
)
def test_notes_say_what_was_done(kind, note):
    assert note in " ".join(parse(SAME[kind]).notes)
    assert parse(CLEAN).notes == ()


@pytest.mark.parametrize(("name", "encoding"), [("температура", "cp1251"), ("気温の値", "cp932")])
def test_other_scripts(name, encoding):
    content = table(header=("date", name, "b")).encode(encoding)
    np.testing.assert_array_equal(parse(content).values, VALUES)
    assert parse(content, encoding=encoding).channels[0] == name


def test_no_header():
    series = parse(table(header=None))
    np.testing.assert_array_equal(series.values, VALUES)
    assert series.channels == ("column 2", "column 3")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.5\n2.5\n\n0.5\n", [1.5, 2.5, 0.5]),
        ('x\n1.5\n""\n0.5\n', [1.5, np.nan, 0.5]),
        ("x\nNA\nnull\n1.5\n#N/A\n-\n2\nnan\n", [np.nan, np.nan, 1.5, np.nan, np.nan, 2, np.nan]),
        ("value\n1,5\n2,25\n0,5\n", [1.5, 2.25, 0.5]),
        ("1,05\n7,25\n0,50\n", [1.05, 7.25, 0.5]),
        ("weight\n12.5 kg\n13 kg\n11 kg\n", [12.5, 13, 11]),
        ("sales\n1 200\n950\n1 100\n", [1200, 950, 1100]),
        ("count\n1\n2\n3\n4\n", [1, 2, 3, 4]),
        ("time\n1\n2\n4\n5\n", [1, 2, 4, 5]),
        ("day,meter\n1,10\n2,20\n3,30\n4,40\n", [10, 20, 30, 40]),
        (",0\n0,1.5\n1,0.5\n2,2.5\n", [1.5, 0.5, 2.5]),
        ("0,7\n1,3\n2,5\n3,4\n", [7, 3, 5, 4]),
        ("x\n1.5\n-9999\n2.5\ninf\n", [1.5, np.nan, 2.5, np.inf]),
        ("x\n-998\n-999\n-500\n", [-998, -999, -500]),
        ("t,x\n0,\n1,\n2,3.5\n3,1.5\n4,\n", [np.nan, np.nan, 3.5, 1.5, np.nan]),
        ("t,x\n0,ERR\n1,2.5\n2,3.5\n3,1\n4,ERR\n", [np.nan, 2.5, 3.5, 1, np.nan]),
        ("2024-01-01 1,5\n2024-01-02 7,25\n2024-01-03 2,5\n", [1.5, 7.25, 2.5]),
        (",date,x\n3,2024-01-01,2\n4,2024-01-02,1\n9,2024-01-03,5\n", [2, 1, 5]),
        ("row,date,x\n2,2024-01-02,1\n1,2024-01-01,2\n3,2024-01-03,5\n", [2, 1, 5]),
        ('A title\n""\nx\n2\n1\n5\n', [2, 1, 5]),
        ("t,ref,x\n0,1A,2\n1,2B,1\n2,7,5\n", [2, 1, 5]),
        ("x\n2\n1\n5\n\nTotal\n8\n", [2, 1, 5]),
        ("t,x\n0,2\n1,1\n2,5\n\0\0\0\0", [2, 1, 5]),
        ("created_at,x\n1700000000,2\n1700000009,1\n1700000500,5\n", [2, 1, 5]),
        ("x\n\uff11\uff0e\uff15\n2\n", [1.5, 2]),
        ('"x"\n"1" 2.5\n"2" 0.5\n"3" 1.5\n', [2.5, 0.5, 1.5]),
        ("Time (s)  Temp (C)\n0.0  2.5\n0.5  0.5\n1.0  1.5\n", [2.5, 0.5, 1.5]),
        ("| t | x |\n|---|---|\n| 0 | 2.5 |\n| 1 | 0.5 |\n| 2 | 1.5 |\n", [2.5, 0.5, 1.5]),
        ("Rate,100\nsite,x\nA,2.5\nA,0.5\nA,1.5\n", [2.5, 0.5, 1.5]),
        ("site,x\nA,2.5\nA,0.5\nA,1.5\nTotal,4.5\n", [2.5, 0.5, 1.5]),
        ("time,flux,flux_err,quality\n1.1,5,0.1,0\n1.2,6,0.3,2\n1.3,4,0.2,0\n", [5, 6, 4]),
        ("time,sap_flux,pdcsap_flux,quality\n1.1,9,5,0\n1.2,8,6,2\n1.3,9,4,0\n", [5, np.nan, 4]),
        ("t;x\n0;1.234\n1;999\n2;1.234.567\n", [1234, 999, 1234567]),
        ("t;x\n0;1,234\n1;2,345\n2;1,111\n", [1.234, 2.345, 1.111]),
    ],
)
def test_one_signal(text, expected):
    np.testing.assert_array_equal(parse(text).values, np.c_[expected])


def test_a_stray_word_is_missing_and_named():
    series = parse(insert(CLEAN, 41, "2024-02-10,offline,1\n"))
    assert np.isnan(series.values[40, 0])
    assert "'offline' in column 'température' at line 42" in series.notes[0]


def test_a_rising_meter_is_no_time():
    total = np.cumsum(np.abs(VALUES[:, 0]))
    series = parse(pd.DataFrame({"energy": total, "b": VALUES[:, 1]}).to_csv(index=False))
    assert (series.channels, series.time_name) == (("energy", "b"), "position")


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        (
            "t\tx\n0\t1,234\n1\t2,345\n2\t1,111\n",
            "'1,234'.*line 2.*--decimal",
            {"decimal": "."},
            1234,
        ),
        ("t;x\n0;1.234\n1;999\n2;1.111\n", "'1.234'.*line 2.*--decimal", {"decimal": ","}, 1234),
        ("4,5\n1,7\n3,2\n", "one number or two.*--delimiter", {"delimiter": "none"}, 4.5),
        ("x\n1.5\n1-2\n2\n3\n", "'1-2'.*line 3.*--missing", {"missing": "1-2"}, 1.5),
        ("x\n5 W\n3 kV\n4 W\n2 W\n", "'3 kV'.*line 3", {"missing": ["3 kV"]}, 5),
    ],
)
def test_an_option_settles_the_ambiguity(text, message, options, expected):
    with pytest.raises(InputError, match=message):
        parse(text)
    assert parse(text, **options).values[0, 0] == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (HEADER, "no data rows"),
        ("name,city\nAda,Rome\nBo,Oslo\n", "no column of numbers"),
        (insert(CLEAN, 5, "2024-01-04,1,234.5,2\n"), "line 6 has 4 cells"),
        (table(mark=(".", ",")), "header has 3 names, but line 2 has 5 cells"),
        (insert(table(" "), 5, "2024-01-04 1.5\n"), "line 6 has 2 cells"),
        (insert(CLEAN, 5, '2024-01-04,"1.5,2\n'), "quotation mark opens at line 6"),
        (insert(table(";"), 5, "2024-01-04;1,5;2\n"), "'1,5'.* line 6"),
        ("x\n1.5\n2.5\n3.5\n0.5\n1.2.3\n", "'1.2.3'"),
        ('[{"x": 1}]', "JSON"),
        ("t,on\n0,red\n1,blue\n2,red\n", "no numbers in 'on'"),
        ("t,a\n0,1\n1,3\n2,2\nt,b\n3,1\n4,5\n5,2\n", "line 5 is not a time"),
        (",".join(["1.5", "2.5"] * 200), "transpose"),
        ("day,x\n30-Jan,1\n31-Jan,3\n1-Feb,2\n", "no year"),
        (gzip.compress(CLEAN.encode())[:-30], "cut short"),
        (np.random.default_rng(0).bytes(5000), "not text"),
    ],
    ids=range(16),
)
def test_refused(content, message):
    with pytest.raises(InputError, match=message):
        parse(content)


def test_columns_by_name_or_number():
    np.testing.assert_array_equal(parse(CLEAN, columns=["B", 2]).values, VALUES[:, ::-1])
    assert parse(CLEAN, columns="3", time="none").time.equals(pd.RangeIndex(40))
    assert parse("0,1\n3,4\n9,2\n7,1\n", header=1, time="none").channels == ("0", "1")
    assert len(parse("0,1,2\n3,4,1\n5,2,8\n", header="none").values) == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": "temperature"}, "Did you mean 'température'.*--column\\)"),
        ({"columns": "date"}, "holds dates"),
        ({"time": 4}, "from 1 to 3.*--time"),
        ({"encoding": "ascii"}, "Line 1 is not ascii"),
        ({"encoding": "klingon"}, "--encoding"),
        ({"timezone": "Mars/Base"}, "--timezone"),
        ({"header": 99}, "no header at line 99"),
        ({"sheet": "a"}, "--sheet"),
    ],
)
def test_wrong_options(options, message):
    with pytest.raises(InputError, match=message):
        parse(CLEAN, **options)


def test_paths(tmp_path):
    (tmp_path / "misnamed.xlsx").write_text(CLEAN, encoding="utf-8")
    np.testing.assert_array_equal(read(tmp_path / "misnamed.xlsx").values, VALUES)
    for path in (tmp_path, tmp_path / "absent.csv"):
        with pytest.raises(InputError, match="Cannot read"):
            read(str(path))


@pytest.mark.parametrize("quote", ["", '"'])
def test_lines_are_counted_across_blocks(quote):
    rows = [f"{i},{quote}{i % 7}.25{quote}\r\n" for i in range(120_000)]
    assert len(parse("t,x\r\n" + "".join(rows)).values) == 120_000
    rows[119_000] = "119000,1x2y\r\n"
    with pytest.raises(InputError, match="line 119002"):
        parse("t,x\r\n" + "".join(rows))
