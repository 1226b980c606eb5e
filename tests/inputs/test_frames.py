"""Polars, Arrow and xarray objects keep their dates and names."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import ratiocpd
from ratiocpd._monitor.batch import batch_of

DAYS = pd.date_range("2024-01-01", periods=120, name="date")
NOISE = np.random.default_rng(0).normal(size=(2, 120))
WIDE = pd.DataFrame({"calm": NOISE[0], "flow": NOISE[1] + 9 * (np.arange(120) >= 70)}, DAYS)
LONG = WIDE.rename_axis(columns="station").unstack().rename("level")


def polars(frame):
    pl = pytest.importorskip("polars")
    return pl.from_pandas(frame.reset_index()).with_columns(pl.col("date").cast(pl.Date))


def xarray(frame):
    pytest.importorskip("xarray")
    return frame.to_xarray()


TABLES = {
    "polars": polars,
    "lazy polars": lambda frame: polars(frame).lazy(),
    "dates as text": lambda frame: pa.table(frame.reset_index().astype({"date": str})),
    "arrow": lambda frame: pa.table(frame.reset_index().to_dict("list")),
    "arrow batch": lambda frame: pa.record_batch(frame.reset_index().to_dict("list")),
    "dataset": xarray,
}
WIDES = TABLES | {"array with time last": lambda frame: xarray(frame).to_dataarray()}


@pytest.mark.parametrize("convert", WIDES.values(), ids=WIDES)
def test_one_series_is_as_in_pandas(convert):
    x = convert(WIDE)
    (change,) = ratiocpd.detect(x)
    assert (change.time, change.channels) == (DAYS[70], ("flow",))
    scores, expected = (ratiocpd.score(data, "rulsif", 20, step=50) for data in (x, WIDE))
    assert scores.to_dict() == expected.to_dict()
    (alarm,) = ratiocpd.Monitor().update(x)
    assert (alarm.change, "flow" in alarm.description) == (70, True)
    assert batch_of(x).dates.tolist() == batch_of(WIDE).dates.tolist()


@pytest.mark.parametrize("convert", TABLES.values(), ids=TABLES)
def test_several_series_are_kept_apart(convert):
    x = convert(LONG.to_frame())
    (row,) = ratiocpd.detect_groups(x, "station").to_frame().itertuples()
    assert (row.group, row.time, row.channels) == ("flow", DAYS[70], ("level",))
    with pytest.raises(ratiocpd.InputError, match="detect_groups"):
        ratiocpd.detect(x)


def test_a_single_column_keeps_its_name():
    for x in polars(WIDE)["flow"], xarray(WIDE)["flow"]:
        assert ratiocpd.detect(x)[0].channels == ("flow",)
    assert ratiocpd.detect(pa.chunked_array([WIDE["flow"].to_numpy()])).positions == [70]


def test_a_monitor_takes_one_moment_of_an_array():
    array, monitor = xarray(WIDE).to_dataarray(), ratiocpd.Monitor()
    monitor.update(array.isel(date=slice(69)))
    alarms = [alarm for row in range(69, 100) for alarm in monitor.update(array.isel(date=row))]
    assert [(alarm.change, alarm.channels) for alarm in alarms] == [(70, (1,))]


def test_no_other_library_is_imported_unasked():
    code = (
        "import sys, pandas; from ratiocpd._inputs.groups import as_groups;"
        "as_groups(pandas.DataFrame({'g': [1, 1], 'x': [1, 2]}), 'g', None);"
        "assert not {'narwhals', 'polars', 'xarray'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_table_without_an_index_keeps_its_years():
    changes = ratiocpd.detect(pa.table({"year": range(1900, 2020), "flow": WIDE.flow.to_numpy()}))
    assert changes.to_frame().time.tolist() == [1970]


def test_mistakes_with_polars_get_advice_that_suits_it():
    pl, table = pytest.importorskip("polars"), polars(WIDE)
    with pytest.raises(ratiocpd.InputError, match="unpivot"):
        ratiocpd.detect_groups(table)
    with pytest.raises(ratiocpd.InputError, match="take names"):
        ratiocpd.detect_groups(table, by=pl.col("calm"))
    with pytest.raises(ratiocpd.InputError, match="'both' does not hold real numbers"):
        ratiocpd.detect(table.with_columns(both=pl.concat_list("calm", "flow")))
