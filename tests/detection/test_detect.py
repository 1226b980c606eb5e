"""`detect`: each kind of change, the inputs that trip other tools, and its options."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter, sawtooth

from ratiocpd import InputError, detect
from ratiocpd.models._registry import MODELS

pytestmark = pytest.mark.filterwarnings("error")


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


X = noise(600) + 3 * (np.arange(600) >= 300)
T = np.arange(2000)
LATE = T >= 1200


def with_values(rows, value):
    x = X.copy()
    x[rows] = value
    return x


SAME_CHANGE = {
    "plain": X,
    "float32": X.astype(np.float32),
    "list": X.tolist(),
    "int16": (X * 1000).astype(np.int16),
    "offset": X + 1e9,
    "tiny": X * 1e-9,
    "huge": X * 1e300,
    "big-endian": X.astype(">f8"),
    "twice": np.c_[X, X],
    "beside a constant": np.c_[X, np.ones(600)],
    "outliers": with_values([50, 51, 400], 1e6),
    "masked": np.ma.masked_greater(with_values(100, 1e6), 100),
    "nullable": pd.Series(with_values(100, np.nan)).convert_dtypes(),
}


@pytest.mark.parametrize("name", SAME_CHANGE)
def test_one_step_in_any_form(name):
    (change,) = detect(SAME_CHANGE[name])
    assert (change.position, change.kind) == (pytest.approx(300, abs=2), "level")
    assert change.interval[0] <= 300 <= change.interval[1]


@pytest.mark.parametrize(
    ("x", "expected"),
    [
        ([0.0] * 103 + [1.0] * 97, [103]),
        ([False] * 20 + [True] * 20, [20]),
        (np.ones(600), []),
        (np.arange(600), []),
        (np.sin(T / 7), []),
        (X[224:376], [76]),
        (X[285:315], [15]),
        (T / 100 + noise(2000), []),
        (np.tile(np.repeat([0, 8], 100), 5) + noise(1000), list(range(100, 1000, 100))),
        (np.abs(np.sin(T / 30)) + noise(2000) / 100, []),
        (np.round(T / 500 + 0.4 * noise(2000)), []),
    ],
)
def test_plain_cases_are_exact(x, expected):
    assert detect(x).positions == pytest.approx(expected, abs=2 * (len(set(x)) > 2))


@pytest.mark.parametrize("value", [np.nan, np.inf])
@pytest.mark.parametrize("rows", [100, slice(50, 200)])
def test_missing_rows_are_noted_and_counted(rows, value):
    changes = detect(with_values(rows, value))
    assert changes.positions == detect(X).positions
    assert "Left out" in changes.notes[0]


@pytest.mark.parametrize(("width", "depth"), [(8, 70), (12, 10), (24, 100)])
def test_a_dip_with_sloping_sides_has_two_changes(width, depth):
    away = np.abs(T % 500 - 250)
    x = noise(2000) - depth * np.clip((width / 2 - away) / 3 + 0.5, 0, 1)
    edges = [middle + side * width / 2 for middle in range(250, 2000, 500) for side in (-1, 1)]
    assert detect(x).positions == pytest.approx(edges, abs=3)


def test_a_gap_in_a_trend_is_no_change():
    x = T / 20 + noise(2000)
    x[800:1100] = np.nan
    assert detect(x).positions == []


def test_the_channel_behind_a_change_is_named_whatever_its_unit():
    x = np.c_[X * 1e-6, noise(600, seed=1) * 1e6]
    assert detect(x)[0].channels == (0,)
    assert detect(pd.DataFrame(x[:, ::-1], columns=["a", "b"]))[0].channels == ("b",)


KINDS = {
    "level": (noise(2000) + 2 * LATE, 5),
    "slope": (noise(2000) + np.abs(T - 1200) / 20, 10),
    "variance": (noise(2000) * (1 + 2 * LATE), 10),
    "correlation": (np.c_[noise(2000), np.where(LATE, *noise(2, 2000)) + noise(2000, seed=1)], 25),
    "autocorrelation": (np.where(LATE, lfilter([0.6], [1, -0.8], noise(2000)), noise(2000)), 25),
    "frequency": (np.sin(np.cumsum(np.where(LATE, 0.5, 0.3))) + noise(2000) / 4, 10),
    "shape": (sawtooth(T / 8, np.where(LATE, 0.2, 0.8)) + noise(2000) / 8, 25),
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_is_found_placed_and_named(kind):
    x, tolerance = KINDS[kind]
    (change,) = detect(x)
    assert (change.position, change.kind) == (pytest.approx(1200, abs=tolerance), kind)
    assert change.p_value < 0.001


@pytest.mark.parametrize(
    "later",
    [np.sign(np.sin(T / 8)), sawtooth(T / 8), 2 * np.sin(T / 8), np.sin(T / 8) + 0.3],
    ids=["square", "sawtooth", "larger", "higher"],
)
def test_a_sine_that_becomes_another_wave_is_one_change(later):
    x = np.where(LATE, later, np.sin(T / 8)) + noise(2000) / 10
    assert detect(x).positions == pytest.approx([1200], abs=15)


@pytest.mark.parametrize("period", [38, 200, 1000])
def test_a_noisy_sine_has_no_change_however_slow(period):
    sine = np.sin(2 * np.pi * T / period)
    assert sum(bool(detect(sine + noise(2000, seed=seed) / 3)) for seed in range(10)) <= 1


def test_the_description_is_in_the_units_of_the_data():
    assert detect(20 + 10 * LATE + noise(2000) / 10)[0].description == "level rose from 20 to 30"


def test_the_larger_step_has_the_smaller_p_value():
    small, large = detect(noise(900) + np.repeat([0, 0.7, 3.7], 300))
    assert (small.position, large.position) == pytest.approx((300, 600), abs=20)
    assert large.p_value < small.p_value < 0.05


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.normal(size=500),
        lambda rng: rng.standard_t(3, 500),
        lambda rng: rng.poisson(2, 500),
        lambda rng: lfilter([1], [1, -0.9], rng.normal(size=700))[200:],
        lambda rng: np.sin(np.arange(500) / rng.uniform(1, 20)) + rng.normal(0, 0.5, 500),
    ],
)
def test_few_change_free_series_get_a_change(draw):
    assert sum(bool(detect(draw(np.random.default_rng(seed)))) for seed in range(80)) <= 6


def test_dates_name_the_change():
    dates = pd.date_range("2024-01-01", periods=600, tz="Asia/Tokyo")
    changes = detect(pd.Series(X, dates))
    date = dates[changes.positions[0]]
    assert changes[0].time == changes.to_frame().time[0] == date
    assert str(date.date()) in repr(changes)
    assert list(detect(np.ones(50)).to_frame()) == list(changes.to_frame())


def test_threads_change_nothing_and_the_input_is_untouched():
    x = noise(60_000) + np.arange(60_000) // 7000 % 2
    x.flags.writeable = False
    one, two = (list(detect(x, n_jobs=jobs)) for jobs in (1, 2))
    assert one == two
    assert [change.position for change in one] == pytest.approx(range(7000, 60_000, 7000), abs=30)


STEPS = noise(900) + np.repeat([0, 8, 0, 2], [300, 30, 270, 300])


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [300, 330, 600]),
        ({"window": 100}, [300, 330, 600]),
        ({"n_changes": 0}, []),
        ({"n_changes": 3}, [300, 330, 600]),
        ({"false_alarm": 1e-200}, []),
    ],
)
def test_options(options, expected):
    assert detect(STEPS, **options).positions == pytest.approx(expected, abs=3)


@pytest.mark.parametrize("count", [None, 1, 5])
def test_no_segment_is_below_min_size(count):
    positions = detect(STEPS, min_size=60, n_changes=count).positions
    assert np.diff([0, *positions, 900]).min() >= 60
    assert len(positions) == count or (count is None and positions)


@pytest.mark.parametrize("model", MODELS)
def test_any_model_can_lead_the_search(model):
    assert detect(X, model=model, window=50).positions == pytest.approx([300], abs=2)


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (X[:5], {}, "at least 8 samples"),
        ([], {}, "at least 8 samples"),
        (pd.Series(X[:3], pd.to_datetime(["2024", "2026", "2025"])), {}, "row 2"),
        (pd.Series(X[:3], pd.to_datetime(["2024", "2024", "2025"])), {}, "row 1"),
        (np.c_[X, X * np.nan], {}, "Channel '1' holds only NaN"),
        (np.zeros((20, 1001)), {}, "limits are"),
        (X, {"false_alarm": 5}, r"false_alarm must be a number in \(0, 1\)"),
        (X, {"min_size": 100, "n_changes": 9}, "room for only"),
        (X, {"min_size": 100, "window": 50}, "does not fit"),
    ],
)
def test_bad_input_is_named(x, options, message):
    with pytest.raises(InputError, match=message):
        detect(x, **options)


@pytest.mark.parametrize("seed", range(40))
def test_any_series_gets_ordered_changes_inside_their_intervals(seed):
    rng = np.random.default_rng(seed)
    parts = []
    for size in rng.integers(3, 150, rng.integers(6, 12)):
        time = np.arange(size)
        kinds = rng.normal(size=size), rng.poisson(0.3, size), 0 * time, time, np.sin(time / 3)
        parts.append(kinds[rng.integers(5)] * 10 ** rng.uniform(-2, 2) + rng.integers(3))
    changes = detect(x := np.concatenate(parts))
    assert np.diff([0, *changes.positions, len(x)]).min() > 0
    for change in changes:
        assert change.interval[0] <= change.position <= change.interval[1]
        assert change.p_value <= 0.05
        assert change.description


@pytest.mark.parametrize(
    "absent", [slice(250, None), slice(None, 380), slice(200, 420), np.arange(600) % 50 > 0]
)
def test_a_patchy_channel_hides_no_change_in_another(absent):
    frame = pd.DataFrame({"full": X, "patchy": noise(600, seed=1)})
    frame.iloc[absent, 1] = np.nan
    changes = detect(frame)
    assert changes.positions == pytest.approx([300], abs=2)
    assert "'patchy'" in " ".join(changes.notes)
    assert len(changes.plot().axes) == 3


def test_a_patchy_channel_keeps_its_own_change():
    (change,) = detect(np.c_[noise(600, seed=1), with_values(slice(50, 200), np.nan)])
    assert (change.position, change.channels) == (pytest.approx(300, abs=2), (1,))


DAYS = pd.date_range("2024", periods=600)


@pytest.mark.parametrize(
    "index", [DAYS.date, DAYS.astype(str), DAYS.to_period(), DAYS.astype("timestamp[s][pyarrow]")]
)
def test_dates_of_any_type_must_rise(index):
    assert detect(pd.Series(X, index)).positions == detect(X).positions
    with pytest.raises(InputError, match="sort_index"):
        detect(pd.Series(X, index)[::-1])


def test_a_result_can_be_sliced_and_compared():
    changes = detect(STEPS)
    assert changes[1:].positions == changes.positions[1:]
    assert changes[1:] != changes == detect(STEPS)


@pytest.mark.parametrize("count", [3, 4, 5])
def test_a_brief_run_at_either_end_is_a_change_and_hides_no_other(count):
    x = np.random.default_rng(count).normal(size=240) + 50 + 5 * (np.arange(240) >= 120)
    x[:count] = 0.5
    assert detect(x).positions == [count, 120]
    assert detect(x[::-1]).positions == [120, 240 - count]
