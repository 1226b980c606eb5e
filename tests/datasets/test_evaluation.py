"""Labels, metrics and the synthetic series, against published values and closed forms."""

import numpy as np
import pytest

from ratiocpd._datasets.evaluation import covering, f1, labels, matches, roc_auc
from ratiocpd._datasets.synthetic import GENERATORS, generate


def test_covering_and_f1_are_those_of_the_turing_study():
    assert covering([[10, 20], [10], [0, 5]], [10, 20], 45) == pytest.approx(0.796296, abs=1e-6)
    assert f1([[], [10], [50]], [10]) == pytest.approx(0.90909, abs=1e-5)
    assert f1([[], [10], [50]], []) == pytest.approx(0.8)


def test_a_found_change_matches_one_true_change():
    assert matches([10, 12], [11], margin=5) == 1
    assert matches([10, 30], [15, 36], margin=5) == 1


def test_labels_last_two_windows():
    assert np.flatnonzero(labels(np.arange(40), [20, 5], window=2)).tolist() == [
        *range(5, 9),
        *range(20, 24),
    ]


def test_an_undefined_auc_says_why():
    assert roc_auc(np.array([0, 0, 1, 1], bool), np.array([0.1, 0.4, 0.35, 0.8])) == (0.75, "")
    for truth, scores in (([0, 0], [1, 2]), ([1, 1], [1, 2]), ([0, 1], [1, np.nan])):
        value, reason = roc_auc(np.array(truth, bool), np.array(scores))
        assert np.isnan(value)
        assert reason


def innovations(name):
    x = generate(name, 0).values[:, 0]
    return np.r_[0, 0, x[2:] - 0.6 * x[1:-1] + 0.5 * x[:-2]].reshape(10, 2000)


def test_the_innovations_have_the_papers_means_and_spreads():
    means = [0, 1, 2.5, 4.5, 7, 10, 13.5, 17.5, 22, 27]
    sigmas = [1, 1.5, 1.75, 2, 2.25, 2.5, 2.75, 3, 3.25, 3.5]
    assert innovations("dataset1").mean(axis=1) == pytest.approx(means, abs=0.08)
    assert innovations("dataset2").std(axis=1) == pytest.approx(sigmas, rel=0.06)
    assert innovations("dataset2-compound").std(axis=1) == pytest.approx(np.cumprod(sigmas), 0.06)


def test_the_sine_has_the_papers_first_frequencies():
    regimes = generate("dataset3", 0).values.reshape(10, 2000)[:3] - 0.5
    omega = np.abs(np.fft.rfft(regimes)).argmax(axis=1) * 2 * np.pi / 2000
    assert omega == pytest.approx(np.cumprod([1, np.log(np.e + 1), np.log(np.e + 1.5)]), abs=0.004)


@pytest.mark.parametrize("name", GENERATORS)
def test_a_seed_fixes_a_series(name):
    assert np.array_equal(generate(name, 1).values, generate(name, 1).values)
    assert not np.array_equal(generate(name, 1).values, generate(name, 2).values)
