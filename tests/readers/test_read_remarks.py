"""Words after the last column of some rows, in files and in streams."""

import io

import numpy as np
import pandas as pd
import pytest

from ratiocpd import InputError, read
from ratiocpd._readers.options import Options
from ratiocpd._readers.stream.rows import Stream

VALUES = np.random.default_rng(0).normal(50, 3, 60).round(1)
DAYS = pd.date_range("2024-01-01", periods=60).strftime("%Y-%m-%d")
ROWS = {"one": [30], "first": [0, 1], "last": range(52, 60), "most": range(5, 60), "all": range(60)}
REMARKS = {
    "a word": ["Provisional"],
    "words": ["new sensor fitted"],
    "various": ["estimated", "moved 2 km east", "(see log)", "*"],
}


def table(head, delimiter, rows, remarks):
    lines = [[day, str(value)] for day, value in zip(DAYS, VALUES, strict=True)]
    for i in rows:
        lines[i].append(remarks[i % len(remarks)])
    return head.replace(" ", delimiter) + "".join(delimiter.join(line) + "\n" for line in lines)


def as_file(text):
    series = read(io.BytesIO(text.encode()))
    return series.values.ravel().tolist(), series.channels, series.notes


def as_stream(text):
    notes = []
    chunks = list(Stream(Options(), True, notes.append).chunks(io.BytesIO(text.encode())))
    return [x for chunk in chunks for x in chunk.values.ravel()], chunks[0].channels, notes


@pytest.mark.parametrize("reader", [as_file, as_stream])
@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
@pytest.mark.parametrize("remarks", REMARKS)
@pytest.mark.parametrize("rows", ROWS)
def test_remarks_are_left_out_with_a_note(rows, remarks, delimiter, reader):
    values, channels, notes = reader(table("date v\n", delimiter, ROWS[rows], REMARKS[remarks]))
    assert (values, channels) == ([*VALUES], ("v",))
    assert "out" in str(notes)


@pytest.mark.parametrize("reader", [as_file, as_stream])
@pytest.mark.parametrize(("head", "name"), [("date v note\n", "v"), ("", "column 2")])
@pytest.mark.parametrize("remarks", REMARKS)
@pytest.mark.parametrize("rows", ROWS)
def test_remarks_under_a_name_or_without_a_header(rows, remarks, head, name, reader):
    assert reader(table(head, " ", ROWS[rows], REMARKS[remarks]))[:2] == ([*VALUES], (name,))


@pytest.mark.parametrize("reader", [as_file, as_stream])
@pytest.mark.parametrize(
    ("head", "usual", "odd"),
    [
        ("t v", "5.5", "5.5 6.5"),
        ("t v", "5.5", "5.5 NA 6.5"),
        ("t,v,state", "999,ok", "1,234,ok"),
        ("t city v flag", "Rome 5.5 ok", "New York 5.5 ok"),
        ("t city v", "Rome 5.5", "New York 5.5"),
    ],
)
def test_cells_that_have_shifted_are_no_remark(head, usual, odd, reader):
    rows = (f"{i}{head[1]}{odd if i == 9 else usual}\n" for i in range(20))
    with pytest.raises(InputError, match="line 11 has"):
        reader(f"{head}\n{''.join(rows)}")


@pytest.mark.parametrize("reader", [as_file, as_stream])
@pytest.mark.parametrize("rows", ROWS)
def test_remarks_below_a_title_and_units(rows, reader):
    lines = (
        f"{2000 + i // 12} {i % 12 + 1:3} {value}{'  Provisional' * (i in ROWS[rows])}\n"
        for i, value in enumerate(VALUES)
    )
    head = "Hilltop station\nyyyy  mm  tmax\n          degC\n"
    assert reader(head + "".join(lines))[:2] == ([*VALUES], ("tmax",))
