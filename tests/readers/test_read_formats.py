"""Workbooks, typed arrays, instruments' files and the limits on all of them."""

import gzip
import io
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from ratiocpd._core.errors import InputError
from ratiocpd._readers import limits, read

VALUES = np.random.default_rng(0).normal(5, 2, (30, 2)).round(3)
DAYS = pd.date_range("2024-01-01", periods=30, freq="12h", name="when")
FRAME = pd.DataFrame(VALUES, DAYS, ["a", "b"])


def saved(write, *args, **keywords):
    file = io.BytesIO()
    write(file, *args, **keywords)
    return io.BytesIO(file.getvalue())


def assert_is_frame(series, times=DAYS):
    np.testing.assert_array_equal(series.values, VALUES)
    assert (series.channels, list(series.time)) == (("a", "b"), list(times))


def test_workbook_with_a_cover_a_title_and_a_total():
    book = openpyxl.Workbook()
    book.active.append(["Version", 2])
    sheet = book.create_sheet("Data")
    rows = [[None, day.to_pydatetime(), *row] for day, row in zip(DAYS, VALUES, strict=True)]
    for row in [["Report"], [], [None, "when", "a", "b"], *rows, [None, "Total", 1, 2]]:
        sheet.append(row)
    series = read(saved(book.save))
    assert_is_frame(series)
    assert "Read the sheet 'Data', not 'Sheet'" in series.notes[0]
    assert_is_frame(read(saved(book.save), sheet=2))
    sheet["C9"] = "4,5,6"
    with pytest.raises(InputError, match="'4,5,6' in column 'a' at row 9"):
        read(saved(book.save))


def test_parquet_keeps_its_zone_and_drops_what_is_no_signal():
    frame = FRAME.tz_localize("Asia/Tokyo").assign(site="x", tags=[[1]] * 30, none=None)
    series = read(saved(frame.to_parquet, row_group_size=7))
    assert_is_frame(series, frame.index)
    assert str(series.time.tz) == "Asia/Tokyo"
    assert all(name in " ".join(series.notes) for name in ("site", "tags", "none"))
    assert_is_frame(read(saved(FRAME.reset_index().astype({"when": str}).to_parquet)))


def test_numpy():
    np.testing.assert_array_equal(read(saved(np.save, VALUES.astype(">f8"))).values, VALUES)
    assert read(saved(np.save, np.arange(9)[None])).values.shape == (9, 1)
    assert_is_frame(read(saved(np.save, FRAME.to_records())))
    arrays = {"when": DAYS.to_numpy(), "a": VALUES[:, 0], "b": VALUES[:, 1], "short": [3, 1, 2]}
    assert_is_frame(read(saved(np.savez_compressed, **arrays, rate=2.0)))
    assert read(saved(np.savez, **arrays), sheet="short").values.shape == (3, 1)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.array([{}, 1]), "never unpickled"),
        (np.ones((4, 4, 4)), "shape"),
        (np.ones(9, complex), "real numbers"),
        (np.ones((2, 500)), "time must come first"),
        (np.ones(0), "no data rows"),
    ],
)
def test_unusable_arrays(array, message):
    with pytest.raises(InputError, match=message):
        read(saved(np.save, array))


def test_ipac():
    text = (
        "\\fixlen = T\n\\ a comment\n"
        "|name   |  mjd|    mag|mag_err|\n|char   | real|   real|   real|\n"
        "|       |    d|    mag|    mag|\n|null   | null|    -99|   null|\n"
        " M 31      1.5    12.5     0.1\n"
        " M 31      2.5     -99     0.3\n"
        "           3.5    11.5     0.2\n"
    )
    series = read(io.BytesIO(text.encode()))
    np.testing.assert_array_equal(series.values, np.c_[[12.5, np.nan, 11.5]])
    assert (series.time_name, list(series.time)) == ("mjd", [1.5, 2.5, 3.5])


@pytest.mark.parametrize(
    ("mission", "origin", "quality", "name", "flagged"),
    [("Kepler", 2454833, "SAP_QUALITY", "BKJD", 256), ("TESS", 2457000, "QUALITY", "BTJD", 128)],
)
def test_light_curves(mission, origin, quality, name, flagged):
    fits = pytest.importorskip("astropy.io.fits")
    time, flags = np.arange(100.0), np.zeros(100, "i4")
    time[40:70], flags[5], flags[6] = np.nan, flagged, 384 - flagged
    names = ["TIME", "SAP_FLUX", "PDCSAP_FLUX", quality]
    unit = fits.BinTableHDU(np.rec.fromarrays([time, np.ones(100), time + 1, flags], names=names))
    unit.header["BJDREFI"] = origin
    primary = fits.PrimaryHDU(header=fits.Header({"TELESCOP": mission}))
    content = saved(fits.HDUList([primary, unit]).writeto).getvalue()
    series = read(io.BytesIO(gzip.compress(content)))
    assert (series.time_name, series.channels, series.segments) == (name, ("PDCSAP_FLUX",), (0, 70))
    assert list(np.flatnonzero(np.isnan(series.values))) == [5, *range(40, 70)]
    assert list(series.time) == list(range(100))
    assert read(io.BytesIO(content), columns="sap_flux").values[0, 0] == 1
    with pytest.raises(InputError, match="not a whole FITS"):
        read(io.BytesIO(content[:6000]))


def test_tess_cadences_are_masked_as_lightkurve_does_by_default():
    fits = pytest.importorskip("astropy.io.fits")
    flags = 2 ** np.arange(16, dtype="i4")
    columns = np.rec.fromarrays([np.arange(16.0), flags], names=["PDCSAP_FLUX", "QUALITY"])
    primary = fits.PrimaryHDU(header=fits.Header({"TELESCOP": "TESS"}))
    series = read(saved(fits.HDUList([primary, fits.BinTableHDU(columns)]).writeto))
    assert flags[np.isnan(series.values[:, 0])].sum() == 17087


def test_seismograms():
    obspy = pytest.importorskip("obspy")

    def trace(channel, start, length, rate=10):
        start_time = obspy.UTCDateTime(2024, 1, 1) + start
        stats = {"station": "A", "channel": channel, "starttime": start_time, "sampling_rate": rate}
        return obspy.Trace(np.arange(length, dtype="f4"), stats)

    traces = [trace("BHZ", 0, 50), trace("BHN", 1, 40), trace("BHZ", 60, 20), trace("BHN", 60, 20)]
    series = read(saved(obspy.Stream(traces).write, "MSEED"))
    assert (series.channels, series.segments) == ((".A..BHN", ".A..BHZ"), (0, 50))
    np.testing.assert_array_equal(series.values[9:11], [[np.nan, 9], [0, 10]])
    assert series.time[50] == pd.Timestamp("2024-01-01 00:01", tz="UTC")
    assert read(saved(traces[0].write, "SAC")).values.shape == (50, 1)

    mixed = obspy.Stream([*traces, trace("HHZ", 0, 30, rate=20)])
    with pytest.raises(InputError, match=r"HHZ at 20 Hz.*--column"):
        read(saved(mixed.write, "MSEED"))
    assert read(saved(mixed.write, "MSEED"), columns="*BH?").values.shape == (70, 2)


@pytest.mark.parametrize(
    ("pattern", "shape", "time_name", "gaps"),
    [
        ("kplr*.csv", (43476, 1), "column 1", 1),
        ("*.tbl", (45005, 1), "TIME", 1),
        ("*llc.fits", (476, 1), "BKJD", 0),
        ("tess*", (20076, 1), "BTJD", 1),
        ("gaps.mseed", (52728, 1), "UTC", 3),
        ("qualityflags.mseed", (412, 1), "UTC", 0),
        ("SRO*", (2016, 3), "UTC", 0),
        ("*.sac", (60000, 1), "UTC", 0),
    ],
)
def test_real_files(shared, pattern, shape, time_name, gaps):
    series = read(next((shared / "samples").glob(pattern)))
    assert (series.values.shape, series.time_name) == (shape, time_name)
    assert len(series.segments) == gaps + 1
    assert series.time.is_monotonic_increasing


def test_real_file_with_seven_channels(shared):
    path = shared / "samples" / "dataselect_example_wildcards.mseed"
    with pytest.raises(InputError, match=r"IU\.ADK\.00\.BHZ.*IU\.ANTO\.00\.BHZ.*--column"):
        read(path)
    assert read(path, columns="IU.AFI.10.BHZ").values.shape == (2400, 1)


class Endless(io.RawIOBase):
    def __init__(self, piece):
        self.block = piece * (2**20 // len(piece))

    def read(self, size):
        return self.block


@pytest.mark.parametrize(
    ("piece", "message"),
    [(b"1\n", "50,000,000 rows"), (b"1", "bytes in a line"), (b"1," * 5000 + b"\n", "columns")],
    ids=["rows", "line", "columns"],
)
def test_endless_input(piece, message):
    with pytest.raises(InputError, match=message):
        read(Endless(piece))


def test_small_files_that_expand(monkeypatch):
    monkeypatch.setattr(limits, "ROWS", 10_000)
    zeros = np.zeros(20_000)
    files = [
        io.BytesIO(gzip.compress(b"0\n" * 20_000)),
        saved(np.savez_compressed, zeros),
        saved(pd.DataFrame({"x": zeros}).to_parquet),
    ]
    for file in files:
        with pytest.raises(InputError, match="limit of 10,000 rows"):
            read(file)
    book = saved(openpyxl.Workbook().save)
    with zipfile.ZipFile(book, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet2.xml", b" " * 2**23)
    with pytest.raises(InputError, match="unpacked bytes"):
        read(io.BytesIO(book.getvalue()))


def test_too_many_channels():
    file = saved(np.save, np.random.default_rng(0).normal(size=(120, 1001)))
    with pytest.raises(InputError, match=r"1,000 channels.*--column"):
        read(file)


def test_importing_read_loads_no_heavy_package():
    code = "import sys, ratiocpd._readers; print({'pandas', 'pyarrow'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_seismogram_has_no_groups():
    obspy = pytest.importorskip("obspy")
    with pytest.raises(InputError, match=r"seismogram has no column to group by.*--by"):
        read(saved(obspy.Trace(np.arange(9, dtype="f4")).write, "SAC"), by="station")
