"""`score` and `alarms`, and the contract that every model keeps."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.svm import LinearSVC

import ratiocpd
from ratiocpd import InputError
from ratiocpd.models import GBDT, GBDTRuLSIF, NNRuLSIF, SklearnClassifier
from ratiocpd.models._registry import MODELS
from ratiocpd.models._windows import Block, Windows

STEP = np.random.default_rng(0).normal(size=(500, 2)) + [3, 0] * (np.arange(500) >= 300)[:, None]
SMALL = {"window": 40, "lags": 2, "step": 3}


@pytest.fixture(scope="module", params=[*MODELS, LogisticRegression(), LinearSVC()], ids=str)
def model(request):
    return request.param


@pytest.fixture(scope="module")
def scores(model):
    frozen = STEP.copy()
    frozen.flags.writeable = False
    return ratiocpd.score(frozen, model, **SMALL)


def test_a_change_raises_the_score_and_nothing_else_does(scores):
    assert scores.index.tolist() == list(range(2 * 40 + 2 - 2, 500, 3))
    quiet = scores.drop(range(300, 381), errors="ignore")
    assert scores.loc[330:350].median() > quiet.quantile(0.99)


def test_threads_change_no_bit(model, scores):
    assert ratiocpd.score(STEP, model, **SMALL, n_jobs=2).equals(scores)


def test_no_score_depends_on_a_later_sample(model, scores):
    assert ratiocpd.score(STEP[:333], model, **SMALL).equals(scores.loc[:332])


def test_repeats_average_out_the_noise_of_the_splits():
    def noise(repeats):
        a, b = (
            ratiocpd.score(STEP[:300], "rulsif", **SMALL, repeats=repeats, seed=seed)
            for seed in (0, 1)
        )
        return (a - b).std()

    assert 0 < noise(9) < 0.6 * noise(1)


@pytest.mark.parametrize(
    ("metric", "expected"),
    [("kl", 1), ("pearson", 2 * (np.e - 1)), ("roc-auc", 0.7602), ("accuracy", 0.6915)],
)
def test_each_metric_has_its_closed_form_for_a_gaussian_shift(metric, expected):
    x = np.random.default_rng(0).normal(size=40_000) + (np.arange(40_000) >= 20_000)
    model = SklearnClassifier(LogisticRegression(), metric=metric)
    (score,) = ratiocpd.score(x, model, window=20_000, lags=1)
    assert score == pytest.approx(expected, rel=0.12 if metric in ("kl", "pearson") else 0.02)


def test_scan_ignores_outliers_and_uninformative_channels():
    rng = np.random.default_rng(0)
    x = np.column_stack([STEP[:, 0], rng.normal(0, 1000, (500, 8))])
    x[[120, 200, 450], 0] = 500
    scores = ratiocpd.score(x, "scan", **SMALL)
    assert scores.loc[315:365].median() > 2 * scores.drop(range(300, 381), errors="ignore").max()


def test_scan_sees_a_deep_smooth_dip_anywhere_in_its_windows():
    x = STEP[:, 1] - 50 * np.exp(-(((np.arange(500) - 250) / 8) ** 2))
    scores = ratiocpd.score(x, "scan", **SMALL)
    assert scores.loc[250:330].min() > scores.drop(range(225, 355), errors="ignore").max()


def test_pandas_input_keeps_its_labels():
    dates = pd.date_range("2024-01-01", periods=500, freq="h", tz="Europe/Berlin")
    plain = ratiocpd.score(STEP, "scan", **SMALL)
    labelled = ratiocpd.score(pd.DataFrame(STEP, dates), "scan", **SMALL)
    assert labelled.index.equals(dates[plain.index])
    assert labelled.tolist() == plain.tolist()


def test_no_window_spans_a_long_gap():
    x = STEP.copy()
    x[150:250] = np.nan
    with pytest.warns(UserWarning, match="Left out 100 of 500 rows"):
        scores = ratiocpd.score(x, "scan", **SMALL)
    assert scores.loc[150:329].empty
    assert 330 in scores.index


def test_the_default_window_shrinks_to_fit():
    with pytest.warns(UserWarning, match="Using window=61, as the series is too short for 500"):
        scores = ratiocpd.score(STEP, "scan")
    assert scores.equals(ratiocpd.score(STEP, "scan", window=61))
    gappy = np.r_[STEP[:60], np.full((30, 2), np.nan), STEP[:60]]
    with pytest.warns(UserWarning, match="Left out|window=20"):
        assert ratiocpd.score(gappy, "scan").index.tolist() == [48, 58, 138, 148]
    assert ratiocpd.score(np.resize(STEP, (1009, 2)), "scan").index.tolist() == [1008]


def test_an_alarm_is_the_start_of_each_run_at_the_threshold():
    scores = pd.Series([3, 0, 1, 2, 0.5, 1], index=[10, 20, 30, 40, 50, 60])
    assert ratiocpd.alarms(scores, 1) == [10, 30, 60]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"window": 500}, "needs at least 1009 samples.*at most 245"),
        ({"model": "gbtd"}, "Did you mean 'gbdt'"),
        ({"model": LogisticRegression}, "is not a model"),
        ({"model": GBDT(max_depth=0)}, "max_depth must be"),
        ({"step": 0}, "step must be a whole number"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"x": [f"part {i}" for i in range(500)]}, "neither numbers nor categories"),
        ({"x": STEP.T}, "Pass x.T"),
        ({"x": [[1, 2], [3]]}, "differ in length"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        ratiocpd.score(**{"x": STEP, "window": 40} | arguments)


@pytest.mark.parametrize(
    "model",
    [GBDTRuLSIF(n_estimators=5), NNRuLSIF(epochs=2)],
)
def test_sharing_work_between_the_two_directions_changes_nothing(model):
    if isinstance(model, NNRuLSIF):
        pytest.importorskip("torch")
    values = np.random.default_rng(0).normal(size=(200, 2)).cumsum(axis=0)
    block = Block(values, np.array([90, 150]), Windows(window=41, lags=3), seed=0, repeat=0)

    def ratios(copy):
        ways = (copy(way) for split in block.splits() for way in (split, split.swapped()))
        return [predict(split.held_test) for split, predict in model._fit_each(ways)]

    apart = ratios(lambda way: replace(way, orders=tuple(map(np.copy, way.orders))))
    np.testing.assert_allclose(ratios(lambda way: way), apart, atol=1e-5)
