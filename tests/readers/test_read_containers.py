"""Archives, the spreadsheets that Calamine reads, and formats that are only named."""

import bz2
import datetime
import gzip
import io
import lzma
import sqlite3
import sys
import tarfile
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
import scipy.io
from test_read_formats import DAYS, FRAME, VALUES, assert_is_frame, saved

from ratiocpd import InputError, read
from ratiocpd._readers import limits

CSV = FRAME.to_csv().encode()
ROWS = [["Report"], [], ["when", "a", "b"]]
ROWS += [[day.to_pydatetime(), *row] for day, row in zip(DAYS, VALUES.tolist(), strict=True)]


def zipped(members, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def xlsx(rows=ROWS):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def strict():
    with zipfile.ZipFile(saved(xlsx().save)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for old in (b"spreadsheetml/2006/main", b"officeDocument/2006/relationships"):
        new = b"purl.oclc.org/ooxml/" + old.replace(b"/2006", b"")
        parts = {n: p.replace(b"schemas.openxmlformats.org/" + old, new) for n, p in parts.items()}
    return zipped(parts)


def xls(rows=ROWS, corner=False):
    xlwt = pytest.importorskip("xlwt")
    book = xlwt.Workbook()
    book.add_sheet("Cover").write(0, 0, "Read on")
    sheet, dated = book.add_sheet("Data"), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm")
    for i, row in enumerate(rows):
        for j, value in enumerate(row):
            sheet.write(i, j, value, *[dated] * isinstance(value, datetime.datetime))
    if corner:
        sheet.write(65535, 255, 1)
    return saved(book.save).getvalue()


def ods(rows=ROWS, row_repeats=1, cell_repeats=1):
    def cell(value):
        start = (
            f'<table:table-cell table:number-columns-repeated="{cell_repeats}" office:value-type='
        )
        if isinstance(value, str):
            return f'{start}"string"><text:p>{value}</text:p></table:table-cell>'
        if isinstance(value, float):
            return f'{start}"float" office:value="{value}"/>'
        return f'{start}"date" office:date-value="{value.isoformat()}"/>'

    row = '<table:table-row table:number-rows-repeated="{}">{}</table:table-row>'
    # Programs pad a sheet with empty cells up to its last row and column.
    blank = '<table:table-cell table:number-columns-repeated="1024"/>'
    body = "".join(row.format(row_repeats, "".join(map(cell, cells)) + blank) for cells in rows)
    content = (
        '<office:document-content><office:body><office:spreadsheet><table:table table:name="Data">'
        f"{body}{row.format(1_048_000, blank)}"
        "</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<m/>", "content.xml": content})


@pytest.mark.parametrize("write", [xls, ods, strict])
def test_other_spreadsheets(write):
    assert_is_frame(read(io.BytesIO(write())))


def test_rows_keep_their_numbers_in_messages():
    rows = [[], *ROWS[:9], [DAYS[6].to_pydatetime(), "4,5,6", 1.0], *ROWS[10:]]
    for write in (xls, ods):
        with pytest.raises(InputError, match="'4,5,6' in column 'a' at row 11"):
            read(io.BytesIO(write(rows)), sheet="Data")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap on memory")
def test_small_spreadsheets_with_huge_ranges():
    for content in (xls(corner=True), ods([[1.5]], 50_000, 1_000), ods([[1.5]], 2_000_000)):
        with pytest.raises(InputError, match="past the limit"):
            read(io.BytesIO(content))


@pytest.mark.parametrize("style", ["h:mm", "[h]:mm"])
def test_a_clock_that_passes_midnight(style):
    hours = np.arange(20, 50)
    book = xlsx([["time", "a"], *np.c_[hours / 24, VALUES[:, 0]].tolist()])
    for cell in book.active["A"]:
        cell.number_format = style
    assert list(read(saved(book.save)).time) == list(pd.to_timedelta(hours, "h"))


def test_dates_early_in_1900_stay_dates():
    days = pd.date_range("1900-01-02", periods=30)
    book = xlsx([["day", "a"], *zip(days.to_pydatetime(), VALUES[:, 0], strict=True)])
    assert list(read(saved(book.save)).time) == list(days)


def test_parquet_keeps_a_range_of_years():
    for name in ("year", None):
        frame = FRAME.set_axis(pd.RangeIndex(1990, 2020, name=name))
        assert_is_frame(read(saved(frame.to_parquet)), range(1990, 2020))
    assert read(saved(FRAME.reset_index(drop=True)[5:].to_parquet)).time_name == "position"


def test_packed_tables():
    clutter = {"d/": "", "__MACOSX/d/._t.csv": "\0\5", ".DS_Store": "\0", "README.txt": "Hello"}
    for content in (
        zipped(clutter | {"d/t.csv": CSV}),
        zipped({"t.csv.gz": gzip.compress(CSV)}),
        gzip.compress(zipped({"t.ods": ods()})),
        zipped({"t.json": FRAME.to_json(orient="table")}),
        bz2.compress(CSV),
        lzma.compress(CSV),
        pa.compress(CSV, "zstd", asbytes=True),
    ):
        assert_is_frame(read(io.BytesIO(content)))


def test_several_tables_in_an_archive():
    content = zipped({"d/other.csv": "1\n2\n", "d/t.csv": CSV, "b.ods": ods()})
    with pytest.raises(InputError, match=r"'d/other.csv', 'd/t.csv', 'b.ods'.*--sheet"):
        read(io.BytesIO(content))
    for sheet in ("d/t.csv", "t.csv", 2, "b.ods/Data"):
        assert_is_frame(read(io.BytesIO(content), sheet=sheet))


def test_archives_past_a_limit(monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 10_000)
    for content, message in (
        (zipped({"t.csv": CSV * 100}), "10,000 bytes"),
        (bz2.compress(CSV * 100), "10,000 bytes"),
        (zipped({"a": zipped({"b": zipped({"c": CSV})})}), "2 nested archives"),
        (zipped({"t.csv": CSV}, zipfile.ZIP_BZIP2), "Unpack it"),
        (zipped({}), "no file"),
    ):
        with pytest.raises(InputError, match=message):
            read(io.BytesIO(content))


def test_other_formats_are_named():
    database = sqlite3.connect(":memory:")
    database.execute("create table t (x)")
    samples = {
        "SQLite": database.serialize(),
        "MATLAB": saved(scipy.io.savemat, {"x": VALUES}).getvalue(),
        "WAV": b"RIFF\x24\0\0\0WAVEfmt ",
        "Feather": saved(FRAME.to_feather).getvalue(),
        "Stata": saved(FRAME.to_stata, version=118).getvalue(),
        "tar archive": gzip.compress(tarfile.TarInfo("t.csv").tobuf() + CSV),
        "HTML": FRAME.to_html().encode(),
        "XML": b"<rows>\n<row><a>1</a></row></rows>",
        "miniSEED 3": b"MS\x03\0" + bytes(40),
        "full SEED": b"000001V 0100093 2.412",
        "Word": zipped({"word/document.xml": "<w/>"}),
    }
    database.close()
    for name, content in samples.items():
        with pytest.raises(InputError, match=f"The input is .*{name}"):
            read(io.BytesIO(content))
