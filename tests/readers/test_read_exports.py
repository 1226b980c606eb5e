"""Exports from monitoring, finance, weather and analytics tools give the clean table's series."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from runs import ROOT

from ratiocpd import InputError, read

DAYS = pd.date_range("2024-01-01", periods=40)
VALUES = np.random.default_rng(0).normal(50, 3, (40, 2)).round(2)
BODY = "".join(f"{day:%Y-%m-%d},{a},{b}\n" for day, (a, b) in zip(DAYS, VALUES, strict=True))
SPACED = BODY.replace(",", "  ")


def parse(text, **options):
    return read(io.BytesIO(text.encode()), **options)


def column(cells, name="x", above="", **options):
    rows = "".join(f'{day:%Y-%m-%d},"{cell}"\n' for day, cell in zip(DAYS, cells, strict=False))
    series = parse(f"{above}date,{name}\n{rows}", **options)
    assert list(series.time) == list(DAYS[: len(cells)])
    return series.values.ravel()


TOPS = {
    "one ticker": ("Price,Close,Open\nTicker,A,A\nDate,,\n" + BODY, ("Close", "Open")),
    "two tickers": ("Price,Close,Close\nTicker,A,B\nDate,,\n" + BODY, ("A", "B")),
    "no index row": (",north,south\ndate,mean,mean\n" + BODY, ("north", "south")),
    "merged cell": ("date,Boiler,\n,in,out\n" + BODY, ("in", "out")),
    "station row": ("date,a,b\nStation,X,X\n" + BODY, ("a", "b")),
    "title and pair": ("Report,,\nSite:,X,Y\ndate,a,b\n" + BODY, ("a", "b")),
    "a table above": ("lat,lon,height,zone\n52.5,13.4,38,GMT\n\ndate,a,b\n" + BODY, ("a", "b")),
    "widths and types": ("# by a gauge\ndate,a,b\n20d,14n,14n\n" + BODY, ("a", "b")),
    "logger": ("TOA5,X,CR1000,7\nTIMESTAMP,a,b\nTS,Deg C,%\n,Avg,Smp\n" + BODY, ("a", "b")),
    "comment and rule": ("# date a b\n# ------\n#\n" + SPACED, ("a", "b")),
    "comment and units": ("#date a b\n#yr degT m/s\n" + SPACED, ("a", "b")),
    "fields": ("#Fields: date a b\n#Made by a server in the cellar\n" + SPACED, ("a", "b")),
    "columns": ("# Columns: date, a, b\n# Licence: none\n" + BODY, ("a", "b")),
    "list": ("# Column 1: date\n# Column 2: a c\n# Column 3: b\n" + SPACED, ("a c", "b")),
    "a word short": ("# monthly means\n" + SPACED, ("column 2", "column 3")),
    "total": ("date,a,b\nTotal,2000.5,2001.5\n" + BODY, ("a", "b")),
    "whole total": ("date,a,b\nTotals,2000,2001\n\n" + BODY, ("a", "b")),
    "total above names": ("Total,2000,2001\ndate,a,b\n" + BODY, ("a", "b")),
    "total at the right": ("date,a,b\n,2000,2001,Grand total\n" + BODY, ("a", "b")),
    "total of a range": ("date,a,b\nJan 1 to Feb 9,2400,2401\n" + BODY, ("a", "b")),
    "bare total": (f"date,a,b\n,{VALUES[:, 0].sum():.2f},50\n" + BODY, ("a", "b")),
    "aligned comments": (
        "# Mauna Loa\n#           daily  st. dev\n#           mean   of all days\n" + SPACED,
        ("daily mean", "st. dev of all days"),
    ),
    "aligned words": ("DATE        CPU %  MEM USE\n" + SPACED, ("CPU %", "MEM USE")),
    "aligned settings": ("# site:     Hilo   Hawaii   USA\n" + SPACED, ("column 2", "column 3")),
    "count of rows": ("date,a,b\n" + BODY + "(40 rows)\n", ("a", "b")),
    "years as names": ("date,2019,2020\n" + BODY, ("2019", "2020")),
}


@pytest.mark.parametrize("kind", TOPS)
def test_what_stands_above_the_data(kind):
    text, names = TOPS[kind]
    series = parse(text)
    assert (series.channels, list(series.time)) == (names, list(DAYS))
    np.testing.assert_array_equal(series.values, VALUES)


def test_levels_of_names_are_joined():
    names = pd.MultiIndex.from_product([["Close", "Open"], ["A", "B"]], names=["Price", "Ticker"])
    frame = pd.DataFrame(np.c_[VALUES, VALUES[::-1]], DAYS.rename("Date"), names)
    joined = ("Close A", "Close B", "Open A", "Open B")
    series = parse(frame.to_csv())
    assert (series.time_name, series.channels) == ("Date", joined)
    assert parse(frame.to_csv().replace("Close,Close,Open,Open", "Close,,Open,")).channels == joined


@pytest.mark.parametrize(
    ("code", "above"),
    [
        *((code, "") for code in (9999.9, 999, 99999, -99, -9.99, 32767, -32768, 1e20)),
        (-99, "Missing: -99\n"),
        (-1, "# -1 = no data\n"),
        (0, "# Missing values are coded as 0\n"),
        (777, "NODATA_value 777\n"),
    ],
)
def test_codes_are_missing_values(code, above):
    absent = np.arange(40) // 5 == 3
    found = column(np.where(absent, code, VALUES[:, 0]), above=above)
    np.testing.assert_array_equal(found, np.where(absent, np.nan, VALUES[:, 0]))


@pytest.mark.parametrize(
    ("cells", "options"),
    [
        ([49.99] * 9 + [19.99] * 9 + [99.99] * 9, {}),
        ([*np.linspace(99, 99.8, 20), 99.99, 99.99], {}),
        ([*range(900, 920), 999, 999], {}),
        ([*np.sin(range(30)) * 0.9, -0.99], {}),
        ([-1, 0, 1, 3, 2, -1, -1, 5, 4], {}),
        ([3, 5, 12, 1, 7], {"above": "Missing days: 12\n"}),
        ([*VALUES[:30, 0], 999, 999], {"missing": "none"}),
    ],
)
def test_values_that_only_look_like_codes(cells, options):
    np.testing.assert_array_equal(column(cells, **options), cells)


def test_minus_one_beside_other_codes():
    rows = [f"{i},-1,-9.99" if i < 5 else f"{i},{20 + i % 7},{i % 9 / 10}" for i in range(30)]
    assert np.isnan(parse("\n".join(["t,days,sd", *rows])).values).sum(axis=0).tolist() == [5, 5]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["906 ms", "1.01 s", "950 µs", "1.5 min", "0"], [906, 1010, 0.95, 90_000, 0]),
        (["512 MiB", "1.5 GiB", "900 MiB", "512 KiB"], [512, 1536, 900, 0.5]),
        (["950 kB/s", "1.2 MB/s", "800 B/s"], [950, 1200, 0.8]),
        (["950 req/s", "1.2K req/s", "900 req/s"], [950, 1200, 900]),
        (["980 W", "1,2 kW", "1,25 kW"], [980, 1200, 1250]),
        (["950", "1.2K", "1.1K", "2.5M"], [950, 1200, 1100, 2.5e6]),
        (["$900M", "$1.2B", "$950M"], [900, 1200, 950]),
        (["900k", "1.2m", "950k"], [900, 1200, 950]),
        (["900m", "1", "1200m", "800m"], [900, 1000, 1200, 800]),
        (["900m", "1.2km", "950m"], [900, 1200, 950]),
        (["50s", "2m", "1m 31s", "1h2m3.5s", "2 min 1 s"], [50, 120, 91, 3723.5, 121]),
        (["PT2M31S", "PT45S", "PT1H"], [151, 45, 3600]),
        (["00:02:31", "00:02:01", "25:00:00", "00:00:01.5", "00:03:00"], [151, 121, 9e4, 1.5, 180]),
        (["59:10", "1:02:03", "2:31", "1 day, 0:00:01", "3:00"], [3550, 3723, 151, 86_401, 180]),
        (["<1", "3", "< 0.5", ">100", "7"], [0.5, 3, 0.25, 100, 7]),
        (["5.1", "5.2*", ":", "5.3 p", "5.0"], [5.1, 5.2, np.nan, 5.3, 5]),
        (["True", "FALSE", "", "true"], [1, 0, np.nan, 1]),
        (["on", "off", "off", "on"], [1, 0, 0, 1]),
    ],
)
def test_cells_that_are_more_than_a_number(cells, expected):
    np.testing.assert_allclose(column(cells), expected)


@pytest.mark.parametrize(
    "cells",
    [["293", "294 K", "292"], ["0.5", "5%", "0.3"], ["5", "6 m", "4"], ["5 mph", "6 kph", "4 mph"]],
)
def test_a_unit_that_does_not_fit_is_refused(cells):
    with pytest.raises(InputError, match=f"'{cells[1]}'.*--missing"):
        column(cells)
    assert np.isnan(column(cells, missing=cells[1])).tolist() == [False, True, False]


def test_durations_beside_other_columns():
    rows = [f"{day:%Y-%m-%d},0:0{i % 7}:10,07:1{i % 3},{i % 5}" for i, day in enumerate(DAYS)]
    text = "\n".join(["date,Avg. Session Duration,sunrise,users", *rows])
    assert parse(text).channels == ("Avg. Session Duration", "users")
    assert parse(text, columns="sunrise").channels == ("sunrise",)
    laps = parse("lap,time\n1,1:31.5\n2,1:29.5\n3,1:33.0\n4,1:30.0\n")
    assert laps.values.ravel().tolist() == [91.5, 89.5, 93, 90]


def test_true_and_false_alone():
    assert parse("ok\nTrue\nFalse\nTrue\n").values.ravel().tolist() == [1, 0, 1]
    assert parse(",ok\n0,True\n1,False\n2,True\n").values.ravel().tolist() == [1, 0, 1]


def test_words_alone_name_the_option():
    cells = ["web", "app", "web", "web"] * 3
    series = parse("date,x\n" + "".join(f"{1900 + n * n}-01-01,web\n" for n in range(12)))
    assert series.is_events and "'x': text. Set columns to" in series.notes[0]
    assert column(cells, columns="x").tolist() == [0, 1, 0, 0] * 3


def test_no_stage_imports_a_later_one():
    stages = ["layout", "cells", "time", "series"]
    for place, stage in enumerate(stages):
        source = "".join(
            path.read_text("utf-8")
            for path in (ROOT / "src/ratiocpd/_readers" / stage).glob("*.py")
        )
        used = set(re.findall(r"from ratiocpd\._readers\.(\w+)", source))
        assert used <= {"options", "table", *stages[: place + 1]}


HOURS = pd.date_range("2024-03-01", periods=40, freq="h")
MONTHS = pd.date_range("2005-01-01", periods=40, freq="MS")
YEARS = pd.date_range("1985-01-01", periods=40, freq="YS")
SECONDS = HOURS.as_unit("s").asi8 + np.arange(40) ** 2
CLOCKS = {
    "packed clock": ({"date": HOURS.strftime("%Y%m%d"), "time": HOURS.strftime("%H%M%S")}, HOURS),
    "packed hours": ({"date": HOURS.date, "Hour (PST)": HOURS.strftime("%H%M")}, HOURS),
    "at sign": ({"when": HOURS.strftime("%b %d, %Y @ %H:%M:%S.000")}, HOURS),
    "spans": ({"MTU": HOURS.strftime("%d.%m.%Y %H:%M - %d.%m.%Y %H:59")}, HOURS),
    "Excel's days": ({"time": 45352 + np.arange(40) / 24}, HOURS),
    "seconds of a day": ({"time": 45352 + np.arange(40) / 2}, 45352 + np.arange(40) / 2),
    "months as years": ({"Year": MONTHS.strftime("%Y%m")}, MONTHS),
    "fiscal years": ({"Year": [f"{y}/{(y + 1) % 100:02d}" for y in YEARS.year]}, YEARS),
    "a second date": (
        {"date_from": MONTHS.strftime("%Y%m%d"), "date_to": MONTHS.strftime("%Y%m28")},
        MONTHS,
    ),
    "created": ({"created": SECONDS}, pd.to_datetime(SECONDS, unit="s", utc=True)),
    "a year for its months": (
        {"Year": np.where(MONTHS.month == 1, MONTHS.strftime("%Y"), ""), "Month": MONTHS.month},
        MONTHS,
    ),
}


@pytest.mark.parametrize("kind", CLOCKS)
def test_times_are_no_channels(kind):
    columns, times = CLOCKS[kind]
    series = parse(pd.DataFrame({**columns, "v": VALUES[:, 0]}).to_csv(index=False))
    assert list(series.time) == list(times)
    np.testing.assert_array_equal(series.values, VALUES[:, :1])


def test_a_counter_as_large_as_a_unix_time_stays_a_channel():
    frame = pd.DataFrame({"date": DAYS, "cpu_time": 7e8 + VALUES[:, 0].cumsum(), "v": VALUES[:, 1]})
    assert parse(frame.to_csv(index=False)).channels == ("cpu_time", "v")


def test_a_header_that_begins_with_a_time():
    rows = (f"10:{i + 1:02d}:00 all {a} {b}\n" for i, (a, b) in enumerate(VALUES))
    series = parse("10:00:00 CPU %user %idle\n" + "".join(rows))
    assert series.channels == ("%user", "%idle")
    np.testing.assert_array_equal(series.values, VALUES)


def test_one_table_below_another():
    second = "".join(f"{day:%Y-%m-%d},{day.day**2}\n" for day in DAYS[:20])
    text = f"# users\ndate,a,b\n{BODY}\n# orders\ndate,c\n{second}"
    with pytest.raises(InputError, match=r"table begins at line 45.*Set header to 2 "):
        parse(text)
    np.testing.assert_array_equal(parse(text, header=2).values, VALUES)
    assert parse(text, header=45).values.ravel().tolist() == [*DAYS[:20].day ** 2]


def test_flags_after_figures_and_short_truths():
    flags = np.resize(["", "", " bp", " d", "", " e"], 40)
    np.testing.assert_array_equal(column(VALUES[:, 0].astype(str) + flags), VALUES[:, 0])
    for no, yes in ("ft", "NY"):
        np.testing.assert_array_equal(column([no, yes, yes] * 5), [0, 1, 1] * 5)


def test_unix_times_beside_words_are_no_signal():
    with pytest.raises(InputError, match="looks like a time"):
        parse("".join(f"cpu usage=5.{i} {time}\n" for i, time in enumerate(SECONDS)))
