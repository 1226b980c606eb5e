import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from ratiocpd._core.errors import InputError
from ratiocpd.models._scoring import score_positions
from ratiocpd.models._trees import GBDT, GBDTRuLSIF
from ratiocpd.models._trees.kernel import draw_rows
from ratiocpd.models._windows import Windows

models = pytest.mark.parametrize("model", [GBDT, GBDTRuLSIF])
engines = pytest.mark.parametrize("engine", ["kernel", "xgboost"])


def samples(references=250, tests=250, features=4):
    rng = np.random.default_rng(0)
    return rng.normal(size=(references, features)), rng.normal(0.5, size=(tests, features))


def both_engines(model, reference, test, x):
    fitted = (replace(model, engine=e).fit(reference, test) for e in ("kernel", "xgboost"))
    return [each.predict(x) for each in fitted]


def assert_agree(kernel, xgboost):
    """Where two splits of a small node gain the same to rounding, either may be taken."""
    assert np.isclose(kernel, xgboost, rtol=1e-4, atol=1e-4).mean() > 0.97
    np.testing.assert_allclose(kernel, xgboost, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("sizes", [(250, 250), (400, 100), (100, 400)])
@pytest.mark.parametrize(
    "model",
    [
        # Four rows at p = 0.5 weigh exactly 1, and rounding would decide if they make a leaf.
        GBDT(n_estimators=30, min_child_weight=1.1),
        GBDT(max_depth=2, learning_rate=0.5, reg_lambda=10, min_child_weight=5),
        GBDT(n_estimators=5, max_depth=12, reg_lambda=0),
        GBDTRuLSIF(n_estimators=10),
        GBDTRuLSIF(max_depth=2, alpha=0.5, subsample=0.5, init_noise=0.3),
        GBDTRuLSIF(n_estimators=10, max_depth=3, subsample=1, init_noise=0),
    ],
)
def test_kernel_equals_xgboost_when_both_have_a_bin_for_each_value(model, sizes):
    reference, test = (np.round(3 * sample) for sample in samples(*sizes))
    x = np.random.default_rng(1).normal(0, 4, size=(500, 4))
    kernel, xgboost = both_engines(model, reference, test, x)
    assert kernel.std() > 0.1
    assert_agree(kernel, xgboost)


@pytest.mark.parametrize("features", [1, 10, 27])
@pytest.mark.parametrize(
    "model",
    [
        GBDT(n_estimators=5, max_depth=8, min_child_weight=0.1, max_bin=7),
        GBDTRuLSIF(n_estimators=5, max_depth=8, max_bin=7, init_noise=0.3),
        GBDTRuLSIF(n_estimators=5, max_depth=9, max_bin=256),
    ],
)
def test_kernel_equals_xgboost_down_to_single_rows_for_any_number_of_features(model, features):
    reference, test = (np.round(2 * sample).clip(-3, 3) for sample in samples(70, 63, features))
    x = np.vstack([reference, test])
    assert_agree(*both_engines(model, reference, test, x))


@models
def test_a_fit_leaves_nothing_behind_for_the_next(model):
    x = np.random.default_rng(0).normal(size=(200, 2)).round(1)
    windows, model = Windows(window=45, lags=3, step=25), model(n_estimators=10)
    positions = windows.positions(len(x))
    alone = [score_positions(x, position, model, windows, 0)[0] for position in positions[:, None]]
    np.testing.assert_array_equal(score_positions(x, positions, model, windows, 0), alone)


def test_each_tree_sees_an_even_draw_from_each_sample():
    settings = GBDTRuLSIF()._settings(10, 20)
    drawn = np.empty((4000, 30), np.uint8)
    chances = np.random.default_rng(0).random((len(drawn), settings.chances))
    for tree in zip(chances, drawn, strict=True):
        draw_rows(settings, *tree)
    assert set(drawn[:, :10].sum(axis=1)) == {7}
    assert set(drawn[:, 10:].sum(axis=1)) == {14}
    assert drawn.mean(axis=0) == pytest.approx(0.7, abs=0.03)


@models
def test_engines_give_the_same_scores_on_raw_data(model):
    x = np.random.default_rng(0).normal(size=(800, 1))
    x[400:] += 2
    windows = Windows(window=150, lags=3, step=50)
    kernel, xgboost = (
        score_positions(x, windows.positions(len(x)), model(n_estimators=30, engine=e), windows, 0)
        for e in ("kernel", "xgboost")
    )
    assert np.corrcoef(kernel, xgboost)[0, 1] > 0.99
    assert kernel.mean() == pytest.approx(xgboost.mean(), rel=0.05)


@models
@engines
@pytest.mark.parametrize("sizes", [(50_000, 50_000), (40_000, 4_000), (4_000, 40_000)])
def test_estimates_a_gaussian_ratio(model, engine, sizes):
    model = model(n_estimators=40, max_depth=2, learning_rate=0.3, max_bin=32, engine=engine)
    x = np.linspace(-1, 1.5, 50)
    alpha = getattr(model, "alpha", 0)
    truth = norm.pdf(x, 0.5) / (alpha * norm.pdf(x, 0.5) + (1 - alpha) * norm.pdf(x))
    estimate = model.fit(*samples(*sizes, features=1)).predict(x)
    assert np.abs(estimate / truth - 1).mean() < 0.08


@engines
def test_rulsif_follows_algorithm_1_on_samples_that_do_not_overlap(engine):
    model = GBDTRuLSIF(n_estimators=7, alpha=0.25, init_noise=0, engine=engine)
    reference = test = 1.0
    for _ in range(7):
        reference, test = reference - 0.2 * 0.75 * reference, test + 0.2 * (1 - 0.25 * test)
    estimate = model.fit(np.zeros(30), np.ones(10)).predict([0, 1])
    assert estimate == pytest.approx([reference, test], rel=1e-5)


@models
@engines
@pytest.mark.parametrize("change", [lambda x: x + 1e9, lambda x: x * 1e-9, lambda x: x * 1e200])
def test_only_the_order_of_values_matters(model, engine, change):
    reference, test = (sample.round(3) for sample in samples())
    model = model(n_estimators=5, engine=engine)
    plain = model.fit(reference, test).predict(test)
    changed = model.fit(change(reference), change(test)).predict(change(test))
    np.testing.assert_array_equal(changed, plain)


@models
@engines
@pytest.mark.parametrize("rare", [-1, 1])
def test_finds_a_value_rarer_than_one_bin_beside_a_constant_feature(model, engine, rare):
    reference, test = np.zeros((2, 1000, 2))
    test[:20, 1] = rare
    usual, unusual = model(engine=engine).fit(reference, test).predict([[0, 0], [0, rare]])
    assert usual == pytest.approx(1, abs=0.05)
    assert unusual > 5


@models
@engines
@pytest.mark.parametrize("sizes", [(2, 2), (2, 50), (50, 2)])
def test_constant_samples_have_a_ratio_of_one(model, engine, sizes):
    fitted = model(engine=engine).fit(np.ones(sizes[0]), np.ones(sizes[1]))
    assert fitted.predict([0, 1, 2]) == pytest.approx(1, abs=0.1)


@engines
def test_no_tree_splits_below_the_least_child_weight(engine):
    reference, test = samples()
    model = GBDT(min_child_weight=1e6, engine=engine)
    assert model.fit(reference, test).predict(test) == pytest.approx(1)


@models
@engines
def test_fitted_models_pickle(model, engine):
    reference, test = samples()
    fitted = model(n_estimators=5, engine=engine).fit(reference, test)
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(fitted)).predict(test), fitted.predict(test)
    )


@models
def test_scores_depend_on_the_seed_and_not_on_threads(model):
    x = np.random.default_rng(0).normal(size=(300, 2))
    windows = Windows(window=40, lags=2, step=1)
    arguments = x, windows.positions(len(x)), model(n_estimators=10), windows
    one = score_positions(*arguments, seed=0)
    np.testing.assert_array_equal(score_positions(*arguments, seed=0, n_jobs=2), one)
    assert not np.array_equal(score_positions(*arguments, seed=1), one)


@pytest.mark.parametrize(
    ("model", "name", "value"),
    [
        (GBDT, "n_estimators", 0),
        (GBDT, "max_depth", 13),
        (GBDT, "learning_rate", 0),
        (GBDT, "max_bin", 257),
        (GBDT, "engine", "lightgbm"),
        (GBDT, "reg_lambda", -1),
        (GBDT, "min_child_weight", np.nan),
        (GBDT, "metric", "f1"),
        (GBDTRuLSIF, "max_depth", 2.5),
        (GBDTRuLSIF, "max_bin", 1),
        (GBDTRuLSIF, "subsample", 0),
        (GBDTRuLSIF, "init_noise", "0.1"),
        (GBDTRuLSIF, "alpha", 1),
    ],
)
def test_a_bad_setting_is_named(model, name, value):
    with pytest.raises(InputError, match=name):
        model(**{name: value}).fit(*samples())
