"""Time columns: their spellings, zones, order and gaps."""

import io

import numpy as np
import pandas as pd
import pytest

from ratiocpd._core.errors import InputError
from ratiocpd._readers import read

TIMES = pd.date_range("2024-01-05 00:30", periods=60, freq="7h")
AUTUMN = pd.date_range("2024-10-26 20:00", periods=60, freq="15min", tz="Europe/Berlin")
SPRING = pd.date_range("2024-03-31 01:30", periods=60, freq="min", tz="Europe/Berlin")


def parse(times, name="when", sep=";", **options):
    """Read a table whose one channel gives each row's place in `times`, modulo 7."""
    rows = [f"{time}{sep}{i % 7}.5" for i, time in enumerate(times)]
    return read(io.BytesIO("\n".join([f"{name}{sep}x", *rows]).encode()), **options)


def in_file_order(series):
    return np.array_equal(series.values, np.c_[np.arange(len(series.time)) % 7 + 0.5])


@pytest.mark.parametrize(
    "pattern",
    [
        *("%Y-%m-%dT%H:%M:%S.%f", "%Y/%m/%d %H:%M", "%d.%m.%Y %H:%M:%S,000", "%d/%m/%Y %H:%M"),
        *("%m/%d/%Y %I:%M %p", "%m/%d/%y %H:%M", "%d-%b-%Y %H:%M", "%B %d, %Y at %I:%M%p"),
        *("%a, %d %b %Y %H:%M:%S", "%a %b %d %H:%M:%S %Y", "%Y%m%dT%H%M%S", "%Y%m%d%H%M"),
        *("%Y年%m月%d日 %H:%M", "%d/%b/%Y:%H:%M:%S", "%Y-%m-%d;%H:%M"),
    ],
)
def test_spellings(pattern):
    series = parse(TIMES.strftime(pattern), "date;time" if ";" in pattern else "time")
    assert list(series.time) == list(TIMES)
    assert in_file_order(series)


@pytest.mark.parametrize(
    ("name", "pattern", "sep"),
    [
        ("date time", "%d/%m/%Y %H:%M", " "),
        ("timestamp", "%Y-%m-%d %H:%M", " "),
        ("time,date", "%H:%M,%Y-%m-%d", ","),
        ("year,month,day,hour,minute", "%Y,%m,%d,%H,%M", ","),
        ("Year,Month,Day,Hour,Minute", "%Y,%b,%d,%H,%M", ","),
        ("year doy hour minute", "%Y %j %H %M", " "),
        ("date,hour,minute", "%Y%m%d,%H,%M", ","),
    ],
)
def test_times_in_several_columns(name, pattern, sep):
    series = parse(TIMES.strftime(pattern), name, sep)
    assert (list(series.time), series.channels) == (list(TIMES), ("x",))


@pytest.mark.parametrize("pattern", ["%Y-%m", "%b %Y", "%b-%y", "%m/%Y", "%YM%m", "%Y%m", "%Y %b"])
def test_months(pattern):
    months = pd.date_range("2019-01-01", periods=40, freq="MS")
    series = parse(months.strftime(pattern), "month")
    assert (list(series.time), series.segments) == (list(months), (0,))


def test_quarters_weeks_and_years():
    assert parse(["2023Q3", "2023Q4", "2024Q1", "2024Q2"]).time[2] == pd.Timestamp("2024-01-01")
    assert parse(["2023;4", "2024;1", "2024;2"], "year;quarter").time[2] == pd.Timestamp("2024-04")
    assert parse(["2024-W01", "2024-W02", "2024-W03"]).time[1] == pd.Timestamp("2024-01-08")
    assert list(parse(range(1871, 1971), "Year").time) == list(range(1871, 1971))


@pytest.mark.parametrize("scale", [1, 10**3, 10**9])
def test_unix_times(scale):
    series = parse([int(time.timestamp()) * scale for time in TIMES], "timestamp")
    assert list(series.time) == list(TIMES.tz_localize("UTC"))


def test_excel_day_numbers():
    assert parse([45292.5, 45293.5, 45294.5], "Date").time[0] == pd.Timestamp("2024-01-01 12:00")


def test_a_clock_runs_past_midnight():
    series = parse(pd.date_range("2024-01-01 23:50", periods=30, freq="min").strftime("%H:%M"))
    assert in_file_order(series)
    assert series.time[-1] == pd.Timedelta(hours=24, minutes=19)


def test_day_and_month_order():
    dates = [f"{day:02}/02/2024" for day in range(1, 12)]
    message = r"'01/02/2024'.* line 2.*Set date_order to \"dmy\" or \"mdy\" \(--date-order\)\."
    with pytest.raises(InputError, match=message):
        parse(dates)
    assert parse(dates, date_order="dmy").time[2] == pd.Timestamp("2024-02-03")
    assert parse(dates, date_order="mdy").time[2] == pd.Timestamp("2024-03-02")
    days = pd.date_range("2024-01-05", periods=20)
    with pytest.raises(InputError, match="ymd"):
        parse(days.strftime("%y-%m-%d"))
    assert list(parse(days.strftime("%y-%m-%d"), date_order="ymd").time) == list(days)


@pytest.mark.parametrize("pattern", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M", "%y-%m-%d %H:%M"])
@pytest.mark.parametrize("step", ["MS", "QS", "3h"])
def test_even_steps_settle_the_order(pattern, step):
    times = pd.date_range("2005-01-01", periods=40, freq=step)
    assert list(parse(times.strftime(pattern)).time) == list(times)


@pytest.mark.parametrize("name", ["Date (MJD)", "date_mjd", "Modified Julian Date", "MJD-OBS"])
def test_julian_dates_are_no_excel_days(name):
    assert list(parse([51544.5, 51545.25, 51549.0], name).time) == [51544.5, 51545.25, 51549.0]


@pytest.mark.parametrize("first", [1, 15, 28])
def test_a_spreadsheets_clock_runs_past_midnight(first):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["time", "x"])
    for i in range(30):
        book.active.append([1 + (i - first) / 96, i % 7 + 0.5])
        book.active.cell(i + 2, 1).number_format = "hh:mm:ss"
    book.save(file := io.BytesIO())
    series = read(io.BytesIO(file.getvalue()))
    assert in_file_order(series)
    assert list(series.time) == [pd.Timedelta(minutes=1440 + 15 * (i - first)) for i in range(30)]


WEEKS = pd.date_range("2019-12-02", periods=120, freq="7D")
MONTHS = pd.date_range("2019-01-01", periods=40, freq="MS")
HOURS = pd.date_range("2023-12-30", periods=90, freq="h")


@pytest.mark.parametrize(
    ("name", "pattern", "times"),
    [
        ("YEAR;WEEK", "%G;%V", WEEKS),
        ("KW;Jahr", "%V;%G", WEEKS),
        ("ISO_YEAR;ISO_WEEK", "%G;W%V", WEEKS),
        ("yearweek", "%G%V", WEEKS),
        ("year_week", "%G-%V", WEEKS),
        ("Year;Period", "%Y;M%m", MONTHS),
        ("D;M;Y", "%d;%m;%Y", WEEKS),
        ("YYYYMMDD", "%Y%m%d", WEEKS),
        ("trade_date", "%Y%m%d", WEEKS),
        ("Y;M", "%Y;%m", MONTHS),
        (";", "%Y;%m", MONTHS),
        (";;;", "%Y;%m;%d;%H", HOURS),
        ("YY;MM;DD;hh;mm", "%Y;%m;%d;%H;%M", HOURS),
        ("year;julian day;hour", "%Y;%j;%H", HOURS),
        ("time;a;b;c;d;e;f", "%Y-%m-%d %H:%M;%Y;%m;%j;%H;%w;%u", HOURS),
        ("date;a;b;c", "%Y-%m-%d;%V;%U;%Y%m", WEEKS),
    ],
)
def test_parts_of_the_date_are_no_channels(name, pattern, times):
    series = parse(times.strftime(pattern), name)
    assert (list(series.time), series.channels) == (list(times), ("x",))


@pytest.mark.parametrize("weeks", [(52, 53, 1, 2), (51, 52, 0, 1)])
def test_other_ways_to_count_weeks(weeks):
    series = parse([f"{2014 + (week < 9)};{week}" for week in weeks], "year;week")
    assert in_file_order(series)
    assert series.time.is_unique
    assert series.time[-1] - series.time[0] <= pd.Timedelta(days=21)


@pytest.mark.parametrize("wrong", ["2024-02-30", "2024-01-03 25:00", "Subtotal"])
def test_a_wrong_time_is_named(wrong):
    with pytest.raises(InputError, match=f"'{wrong}' in column 'when' at line 4"):
        parse(["2024-01-01", "2024-01-02", wrong, "2024-01-04", "2024-01-05"])


def test_time_format():
    assert list(parse(TIMES.strftime("%j/%Y@%H%M"), time_format="%j/%Y@%H%M").time) == list(TIMES)


@pytest.mark.parametrize("zone", ["UTC", "+05:30", "Europe/Berlin", "America/Denver"])
def test_offsets_print_as_in_the_file(zone):
    texts = [str(time) for time in pd.date_range("2024-10-20", periods=90, freq="6h", tz=zone)]
    assert [str(time) for time in parse(texts).time] == texts


@pytest.mark.parametrize("times", [AUTUMN, SPRING], ids=["autumn", "spring"])
@pytest.mark.parametrize("pattern", ["%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M%z", "%d.%m.%Y %H:%M %Z"])
def test_daylight_saving_keeps_the_order_and_makes_no_gap(times, pattern):
    texts = times.strftime(pattern)
    series = parse(texts)
    assert in_file_order(series)
    assert series.segments == (0,)
    assert list(series.time.strftime(pattern)) == list(texts)
    assert list(parse(texts, timezone="Europe/Berlin").time) == list(times)
    assert in_file_order(parse(texts, timezone="Europe/Berlin"))
    assert list(parse(texts[::-1]).time) == list(series.time)


def test_a_time_that_the_zone_skips():
    with pytest.raises(InputError, match=r"skip 2024-03-31 02:30:00.*line 3"):
        parse(["2024-03-31 01:30", "2024-03-31 02:30"], timezone="Europe/Berlin")


def test_repeated_and_missing_times_keep_their_rows():
    series = parse(["2024-01-01", "2024-01-02", "2024-01-02", "", "2024-01-04"])
    assert in_file_order(series)
    assert series.time[3] == pd.Timestamp("2024-01-03")
    assert "repeated time, the first at line 4" in series.notes[1]


def test_stacked_series_are_refused():
    with pytest.raises(InputError, match="one series for each 'site'"):
        parse([f"{time};{site}" for site in ("north", "south") for time in TIMES], "when;site")


RANDOM = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("times", "segments"),
    [
        (TIMES.append(TIMES + pd.Timedelta(days=90)), (0, 60)),
        (np.r_[0:50, 500:550, 9000:9050] / 4, (0, 50, 100)),
        (pd.bdate_range("2024-01-01", periods=300), (0,)),
        ([24 * day + hour / 2 for day in range(50) for hour in range(16)], (0,)),
        (RANDOM.exponential(size=5000).cumsum(), (0,)),
        (RANDOM.lognormal(sigma=2, size=2000).cumsum(), (0,)),
    ],
    ids=["dates", "numbers", "weekends", "nights", "random", "bursts"],
)
def test_gaps(times, segments):
    series = parse(times, "time")
    assert (series.time_name, series.segments) == ("time", segments)


def read_frame(frame, **options):
    return read(io.BytesIO(frame.to_csv(index=False).encode()), **options)


DAILY = pd.DataFrame({"date": pd.date_range("2024", periods=60), "v": np.sin(np.arange(60))})


def test_series_stacked_under_numeric_labels_are_refused():
    with pytest.raises(InputError, match="one series for each 'sensor'"):
        read_frame(pd.concat([DAILY.assign(sensor=1), DAILY.assign(sensor=2)]))


def test_a_duration_beside_the_date_is_no_time_of_day():
    series = read_frame(DAILY.assign(duration="0:03:21")[["date", "duration", "v"]])
    assert list(series.time) == list(DAILY.date)


def test_true_and_false_are_a_channel_on_request():
    frame = DAILY.assign(on=DAILY.v > 0)
    assert read_frame(frame).channels == ("v",)
    assert read_frame(frame, columns=["on"]).values.ravel().tolist() == frame.on.tolist()


def test_periods_in_parquet_are_dates():
    months = DAILY.assign(date=pd.period_range("2010-01", periods=60, freq="M"))
    assert read(io.BytesIO(months.to_parquet())).time[1] == pd.Timestamp("2010-02-01")
