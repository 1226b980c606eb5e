import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from ratiocpd._core.errors import InputError
from ratiocpd.models._networks import NN, NNRuLSIF
from ratiocpd.models._networks.batches import Task, batches, epoch_order
from ratiocpd.models._scoring import score_positions
from ratiocpd.models._windows import Block, Windows

torch = pytest.importorskip("torch")

both_networks = pytest.mark.parametrize("network", [NN, NNRuLSIF])
WINDOWS = Windows(window=42, lags=2, step=1)


def series(length=240):
    values = np.random.default_rng(0).normal(size=(length, 2))
    values[60:, 0] += 2
    return values


def scores(model, values, n_jobs=1, windows=WINDOWS):
    return score_positions(values, windows.positions(len(values)), model, windows, 0, n_jobs)


def plain_network(model, reference, test, rng, anneal=False):
    """One torch.nn model, with autograd and torch.optim, from the same weights and batches."""
    from ratiocpd.models._networks.training import initial_weights

    rows = np.vstack([reference, test])
    centre, spread = (rows.mean(axis=0), rows.std(axis=0)) if model.standardize else (0, 1)
    layers = torch.nn.Linear(rows.shape[1], model.hidden), torch.nn.Linear(model.hidden, 1)
    for layer, start in zip(layers, initial_weights(rng, rows.shape[1], model.hidden), strict=True):
        start = torch.tensor(np.atleast_2d(start))
        layer.weight.data, layer.bias.data = start[:, :-1].clone(), start[:, -1].clone()
    module = torch.nn.Sequential(layers[0], torch.nn.Tanh(), layers[1], torch.nn.Flatten(0))
    adam = torch.optim.Adam(module.parameters(), model.learning_rate, (model.beta1, model.beta2))

    def forward(x):
        return module(torch.tensor((x - centre) / spread))

    sizes, starts = (len(reference), len(test)), np.array([0, len(reference)])
    orders = [(starts + epoch_order(rng, *sizes)).ravel() for _ in range(model.epochs)]
    steps = [batch for order in orders for batch in torch.tensor(order).split(model.batch_size)]
    for step, batch in enumerate(steps):
        output, is_test = forward(rows[batch.numpy()]), batch >= len(reference)
        if isinstance(model, NN):
            loss = torch.nn.functional.binary_cross_entropy_with_logits(output, is_test.double())
        else:
            on_reference, on_test = output[~is_test], output[is_test]
            loss = (1 - model.alpha) / 2 * on_reference.square().mean()
            loss += model.alpha / 2 * on_test.square().mean() - on_test.mean()
        if anneal:
            adam.param_groups[0]["lr"] = model.learning_rate * (1 - step / len(steps))
        adam.zero_grad()
        loss.backward()
        adam.step()
    return lambda x: forward(x).detach().numpy().clip(min=-np.inf if isinstance(model, NN) else 0)


# Few epochs, since training at the paper's rate soon magnifies any difference in rounding.
@pytest.mark.parametrize(
    "model",
    [
        NN(epochs=4),
        NNRuLSIF(epochs=4),
        NN(hidden=3, epochs=5, learning_rate=0.02, beta1=0.9, beta2=0.999, batch_size=8),
        NNRuLSIF(hidden=1, epochs=5, alpha=0.4, beta1=0.5, batch_size=100, standardize=False),
    ],
)
def test_batched_networks_equal_single_torch_models(model):
    block = Block(series(), np.array([90, 105, 200]), WINDOWS, seed=0, repeat=0)
    for split, (_, predict) in zip(block.splits(), model._fit_each(block.splits()), strict=True):
        plain = plain_network(model, split.reference, split.test, split.rng)
        for rows in (split.held_reference, split.held_test):
            np.testing.assert_allclose(predict(rows), plain(rows), atol=1e-3)


@both_networks
def test_fit_equals_a_single_torch_model_on_unequal_samples(network):
    model, values = network(epochs=3), series()
    plain = plain_network(model, values[:25], values[60:130], np.random.default_rng(7), anneal=True)
    expected = np.exp(plain(values)) if network is NN else plain(values)
    ratios = model.fit(values[:25], values[60:130], seed=7).predict(values)
    np.testing.assert_allclose(ratios, expected, rtol=1e-3, atol=1e-3)


def test_an_epoch_pairs_every_row_with_one_of_the_other_sample():
    reference, test = epoch_order(np.random.default_rng(0), 10, 30).T
    assert sorted(reference) == sorted(3 * list(range(10)))
    assert sorted(test) == list(range(30)) != list(test)


@pytest.mark.parametrize("tests", [300, 200])
def test_networks_that_share_a_generator_take_turns_to_shuffle(tests):
    def tasks():
        shared, own = np.random.default_rng(0), np.random.default_rng(1)
        samples = range(1000, 1300), range(tests)
        return [Task(*samples, rng, scaling=None) for rng in (shared, shared, own)]

    plain = tasks()
    epochs = [[epoch_order(task.rng, 300, tests) for task in plain] for _ in range(7)]
    expected = np.hstack(epochs) + np.array([1000, 0])
    found = np.hstack(list(batches(tasks(), slots=4, epochs=7, size=32)))
    np.testing.assert_array_equal(found[:3], expected.reshape(3, -1))


@pytest.mark.parametrize(("model", "alpha"), [(NN(), 0), (NNRuLSIF(), 0.1)])
def test_recovers_a_gaussian_ratio_and_pickles(model, alpha):
    rng = np.random.default_rng(0)
    model.fit(rng.normal(0, 1, 3000), rng.normal(1, 1, 1500))
    x = np.linspace(-0.5, 1.5, 21)
    ratio = np.exp(x - 0.5)
    assert np.abs(model.predict(x) * (alpha + (1 - alpha) / ratio) - 1).mean() < 0.15
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(model)).predict(x), model.predict(x))


@both_networks
def test_scores_ignore_the_series_end_and_the_threads(network):
    model, values = network(epochs=3), series()
    whole = scores(model, values)
    for length in (85, 120, 160):
        part = scores(model, values[:length])
        np.testing.assert_array_equal(part, whole[: len(part)])
    np.testing.assert_array_equal(scores(model, values, n_jobs=3), whole)


def test_the_thread_setting_is_restored():
    before = torch.get_num_threads()
    torch.set_num_threads(3)
    try:
        scores(NN(epochs=1), series())
        scores(NN(), series(), n_jobs=3)
        with ThreadPoolExecutor(1) as new_thread:
            assert new_thread.submit(torch.get_num_threads).result() == 3
        assert torch.get_num_threads() == 3
    finally:
        torch.set_num_threads(before)


@both_networks
@pytest.mark.parametrize(("scale", "shift"), [(1, 1e9), (1e-9, 0), (1e30, 0)])
def test_scores_ignore_the_unit(network, scale, shift):
    model, values = network(epochs=2), series(100)
    moved = scores(model, values * scale + shift)
    np.testing.assert_allclose(moved, scores(model, values), atol=0.01)


@both_networks
def test_a_constant_feature_is_ignored(network):
    values = series() * [1, 0] + [0, 0.1]
    model = network().fit(values[:60], values[60:120])
    assert model.predict([[2, 0.1]]) > 2 * model.predict([[0, 0.1]])
    assert model.predict([[2, 0.1]]) == model.predict([[2, 50]])


@both_networks
def test_the_smallest_window_works(network):
    assert np.isfinite(scores(network(), series(70), windows=replace(WINDOWS, window=4))).all()


@both_networks
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("hidden", 0),
        ("epochs", 2.5),
        ("learning_rate", 0),
        ("beta1", 1),
        ("beta2", -0.1),
        ("batch_size", 0),
        ("batch_size", 33),
        ("standardize", "no"),
        ("device", "abacus"),
        ("device", "cuda:99"),
        ("device", "meta"),
        ("device", None),
    ],
)
def test_bad_settings_are_named(network, name, value):
    with pytest.raises(InputError, match=name):
        network(**{name: value}).fit([0, 1], [2, 3])


@pytest.mark.parametrize(
    ("model", "name"), [(NN(metric="k"), "metric"), (NNRuLSIF(alpha=1), "alpha")]
)
def test_inherited_settings_are_checked(model, name):
    with pytest.raises(InputError, match=name):
        model.fit([0, 1], [2, 3])
