import pickle
from itertools import product

import numpy as np
import pytest

from ratiocpd._core.errors import InputError
from ratiocpd.models._rulsif import RuLSIF, RuLSIFFine
from ratiocpd.models._scoring import score_positions
from ratiocpd.models._windows import Windows


def samples(seed=0, references=103, tests=58):
    rng = np.random.default_rng(seed)
    return rng.normal(0, 1, (references, 2)), rng.normal(0.8, 0.7, (tests, 2))


def plain_rulsif(model, reference, test, seed):
    """The formulas as printed, with one solve for each width, penalty and fold."""
    rng = np.random.default_rng(seed)
    centres = rng.permutation(test)[: model.n_kernels]
    reference, test = rng.permutation(reference), rng.permutation(test)
    alpha, folds = model.alpha, model.folds

    def distances(rows):
        return np.linalg.norm(rows[:, None] - centres, axis=2)

    def fit(reference, test, sigma, penalty):
        def kernels(rows):
            return np.exp(-(distances(rows) ** 2) / (2 * sigma**2))

        r, t = kernels(reference), kernels(test)
        gram = (1 - alpha) * r.T @ r / len(r) + alpha * t.T @ t / len(t)
        theta = np.linalg.solve(gram + penalty * np.eye(len(centres)), t.mean(axis=0))
        return lambda rows: kernels(rows) @ theta.clip(min=0)

    def loss(setting):
        total = 0
        for fold in range(folds):
            held = slice(fold, None, folds)
            ratio = fit(np.delete(reference, held, 0), np.delete(test, held, 0), *setting)
            r, t = ratio(reference[held]), ratio(test[held])
            total += (1 - alpha) / 2 * np.mean(r**2) + alpha / 2 * np.mean(t**2) - t.mean()
        return total

    pooled = distances(np.vstack([reference, test]))
    unit = np.sqrt(np.median(pooled[pooled > 0] ** 2)) if model.median_scaled else 1
    grid = product(unit * np.array(model.sigmas), model.lambdas)
    return fit(reference, test, *min(grid, key=loss))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "model",
    [
        RuLSIF(),
        RuLSIF(sigmas=[1], lambdas=[0.001], alpha=0),
        RuLSIF(sigmas=np.geomspace(0.3, 3, 15), lambdas=np.geomspace(0.01, 1, 9), folds=7),
        RuLSIF(n_kernels=100, sigmas=[0.2, 0.5, 1], folds=2, alpha=0.5, median_scaled=True),
    ],
)
def test_equals_a_direct_solve_and_search(model, seed):
    reference, test = samples(seed)
    x = np.vstack(samples(seed=9))
    expected = plain_rulsif(model, reference, test, seed)(x)
    np.testing.assert_allclose(model.fit(reference, test, seed).predict(x), expected, atol=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_the_fine_model_searches_the_authors_25_widths_in_any_unit(seed):
    reference, test = samples(seed)
    stated = RuLSIF(sigmas=np.logspace(-3, 3, 25), median_scaled=True)
    expected = plain_rulsif(stated, reference, test, seed)(test)
    for unit in (1e-6, 1, 1e6):
        model = RuLSIFFine().fit(unit * reference, unit * test, seed)
        np.testing.assert_allclose(model.predict(unit * test), expected, atol=1e-9)


def test_the_plain_model_keeps_the_papers_grid():
    assert RuLSIF() == RuLSIF(sigmas=(0.001, 0.01, 0.1, 1, 10, 100, 1000), median_scaled=False)


def test_recovers_a_gaussian_ratio_and_pickles():
    rng = np.random.default_rng(0)
    model = RuLSIF(n_kernels=50).fit(rng.normal(0, 1, 6000), rng.normal(1, 1, 3000))
    x = np.linspace(-0.5, 1.5, 21)
    expected = 1 / (0.1 + 0.9 * np.exp(0.5 - x))
    assert np.abs(model.predict(x) / expected - 1).mean() < 0.15
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(model)).predict(x), model.predict(x))


@pytest.mark.parametrize(
    ("median_scaled", "scale", "shift"), [(False, 1, 1e9), (True, 1e-9, 0), (True, 1e9, 0)]
)
def test_ignores_the_origin_and_if_median_scaled_the_unit(median_scaled, scale, shift):
    model = RuLSIF(median_scaled=median_scaled)
    reference, test = samples()
    expected = model.fit(reference, test).predict(test)
    reference, test = reference * scale + shift, test * scale + shift
    np.testing.assert_allclose(model.fit(reference, test).predict(test), expected, atol=1e-4)


@pytest.mark.parametrize("median_scaled", [False, True])
def test_the_smallest_window_scores_a_step_and_not_a_constant(median_scaled):
    model, windows = RuLSIF(median_scaled=median_scaled), Windows(window=4, lags=1)
    values = np.repeat([0.0, 5.0], 10)[:, None]
    flat, step = score_positions(values, np.array([7, 13]), model, windows, seed=0)
    assert abs(flat) < 0.01
    assert step > 10


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("alpha", 1),
        ("n_kernels", 0),
        ("folds", 1),
        ("sigmas", []),
        ("sigmas", 1.0),
        ("sigmas", [1, -1]),
        ("lambdas", ["0.1"]),
        ("lambdas", [0]),
        ("lambdas", [1e-300]),
        ("median_scaled", "yes"),
    ],
)
def test_bad_settings_are_named(name, value):
    with pytest.raises(InputError, match=name):
        RuLSIF(**{name: value}).fit([0, 0], [0, 0])


def test_kernel_values_are_exact_down_to_their_floor():
    from ratiocpd.models._rulsif.kernel import kernel_values

    rows, centres = np.linspace(0, 11, 1001)[:, None], np.array([[0.0], [0.5], [11]])
    expected = np.exp(np.maximum(-0.5 * (rows - centres.T) ** 2, -50))
    np.testing.assert_allclose(kernel_values(rows, centres, 1.0), expected, rtol=1e-15)
