"""The streaming reader gives the same rows however the bytes arrive, and never waits."""

import gzip
import io

import numpy as np
import pytest

from ratiocpd._errors import InputError
from ratiocpd._readers.stream.lines import stream_rows


class Pipe:
    """Gives its pieces one at a time, and counts them."""

    def __init__(self, pieces):
        self.pieces, self.given = iter(pieces), 0

    def read(self, size):
        self.given += 1
        return next(self.pieces, b"")


def collect(content, size=None, **options):
    content = content.encode() if isinstance(content, str) else content
    size = size or len(content)
    pipe = Pipe(content[i : i + size] for i in range(0, len(content), size))
    times, values, names = zip(*stream_rows(pipe, **options), strict=True)
    return times[0] and [time for part in times for time in part], np.vstack(values), names[0]


DATED = "when,a,site\r\n2024-01-01,1.5,x\r\n\r\n# off\r\n2024-01-02,NA,y\r\n2024-01-03,-2,z"
DAYS = ["2024-01-01", "2024-01-02", "2024-01-03"]


@pytest.mark.parametrize("size", [1, 7, None])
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
    ],
    ids=range(8),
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
        for _, values, _ in stream_rows(io.BytesIO(text.encode())):
            count += len(values)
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
    with pytest.raises(InputError, match="does not apply"):
        collect("1\n", sheet="a")


@pytest.mark.parametrize(("piece", "message"), [(b"1", "in a line"), (b"word\n", "no row")])
def test_endless_input_without_rows(piece, message):
    with pytest.raises(InputError, match=message):
        next(stream_rows(Pipe(iter(lambda: piece * 100_000, None))))
