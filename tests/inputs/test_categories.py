"""Columns of text, or of true and false, as channels."""

import io

import numpy as np
import pandas as pd
import pytest
from test_read_stream import stream_rows

from ratiocpd import InputError, Monitor, detect, read, score

RNG = np.random.default_rng(0)
SOURCE = np.r_[RNG.choice(["app", "web"], 200), RNG.choice(["app", "web", *["kiosk"] * 4], 200)]
FRAME = pd.DataFrame({"amount": RNG.normal(50, 5, 400), "source": SOURCE})


def as_file(frame):
    return io.BytesIO(frame.to_csv(index=False).encode())


def cells_of(series):
    return [None if np.isnan(c) else series.categories[0][int(c)] for c in series.values[:, 0]]


@pytest.mark.parametrize(
    "x",
    [
        FRAME,
        FRAME.astype({"source": "category"}),
        FRAME.astype({"source": object}).mask(FRAME.isin(["web"]) & (RNG.random((400, 2)) < 0.05)),
        read(as_file(FRAME), columns=["source", "amount"]),
    ],
)
def test_a_new_category_is_a_change_of_its_share(x):
    (change,) = found = detect(x)
    assert (change.position, change.channels) == (pytest.approx(200, abs=10), ("source",))
    assert change.description.startswith("share of 'kiosk' in source rose from 0")
    assert (change.before, change.after) == pytest.approx((0, 0.67), abs=0.07)
    assert found.segments().commonest_source[1] == "kiosk"
    panel = found._chart().panels[0]
    assert (panel.label, panel.values[0]) == ("share of 'kiosk' in source", 0)


def test_true_and_false_are_one_and_zero():
    frame = pd.DataFrame({"row": range(400), "failed": SOURCE == "kiosk"})
    series = read(as_file(frame), columns="failed")
    assert list(series.values[:, 0]) == list(frame.failed)
    for x in (series, frame.failed):
        assert detect(x)[0].description.startswith("share of True in failed rose")
    assert Monitor().update(frame[["failed"]])


def test_rare_categories_are_pooled():
    rng = np.random.default_rng(1)
    codes = np.r_[rng.integers(7, size=400), rng.integers(40, size=200)]
    change = max(detect([f"page-{code}" for code in codes]), key=lambda change: change.effect)
    assert change.position == pytest.approx(400, abs=10)
    assert change.description.startswith("share of the rarer values")


@pytest.mark.parametrize("words", [["INFO", "INFO", "WARN"], ["none", "timeout"], ["a", "b", "7"]])
def test_words_that_look_like_something_else(words):
    frame = pd.DataFrame({"v": 1.5, "word": [*words * 10, None]})
    assert cells_of(read(as_file(frame), columns="word")) == [*words * 10, None]


def test_an_accent_is_the_same_in_both_of_its_forms():
    frame = pd.DataFrame({"v": 1.5, "word": ["caf\u00e9", "cafe\u0301", "tea"] * 10})
    assert read(as_file(frame), columns="word").categories == {0: ("caf\u00e9", "tea")}


def test_codes_follow_their_rows_into_time_order():
    frame = FRAME.assign(day=pd.date_range("2024", periods=400))[::-1]
    assert cells_of(read(as_file(frame), columns="source")) == list(SOURCE)


def test_text_is_left_out_of_a_file_unless_it_is_named():
    assert read(as_file(FRAME)).channels == ("amount",)


def test_score_sees_the_categories():
    scores = score(FRAME.source, "gbdt", window=80, lags=1)
    assert 230 < scores.idxmax() < 330


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ([f"user-{i}" for i in range(400)], "as identifiers do"),
        (["1.5", "2", "2..5", "3"] * 100, "number"),
        (["2024-01-01", "2024-01-02"] * 200, "not numbers|real numbers"),
    ],
)
def test_what_is_no_category_is_refused(cells, message):
    frame = FRAME.assign(source=cells)
    with pytest.raises(InputError, match=message):
        detect(frame)
    with pytest.raises(InputError, match=message):
        read(as_file(frame), columns="source", time="none")


def test_a_monitor_says_that_it_takes_no_text():
    with pytest.raises(InputError, match="'source' holds text"):
        Monitor().update(FRAME)
    with pytest.raises(InputError, match="'source' holds text"):
        list(stream_rows(as_file(FRAME), columns="source"))
