"""The compiled tests of a span, against plain least squares and NumPy."""

import itertools

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from ratiocpd._detection.matching import VOTERS, VOTES, cast_votes, closest_matches
from ratiocpd._detection.shapes import _deficit
from ratiocpd._evidence.level import level_ratio
from ratiocpd._evidence.moments import cross_moments
from ratiocpd._evidence.weigh import CORRELATION, DYNAMICS, LEVEL, SPREAD, nats, split_grid, weigh
from ratiocpd._kernels.outliers import tame

LAGS = np.array([0, 1, 2, 4])


def squares(y, *columns):
    design = np.column_stack([np.ones(len(y)), *columns])
    return np.sum((y - design @ np.linalg.lstsq(design, y)[0]) ** 2)


def plain_level_ratio(x, split):
    """The formula of docs/method.md, with one regression for each nested model."""
    y, n = x[4:], len(x) - 4
    past = [x[3:-1], x[2:-2], x[1:-3] + x[:-4]]
    time = np.arange(n) / n
    step, bend = np.arange(n) >= split, np.maximum(np.arange(n) - split + 1, 0)
    null = changed = np.inf
    for order, degree in itertools.product(range(4), range(4)):
        columns = [*past[:order], *(time**power for power in range(1, degree + 1))]
        penalty = np.exp((6 * order + 10 * degree) / n)
        null = min(null, penalty * squares(y, *columns))
        for change in [step, bend] if degree == 1 else [step]:
            changed = min(changed, penalty * squares(y, *columns, change))
    a, b = squares(y[:split], time[:split]), squares(y[split:], time[split:])
    welch = (a * (n - split) / split + b * split / (n - split)) / (a + b)
    return (n - 3) * np.log(null / changed) / max(welch, 1)


@pytest.mark.parametrize("seed", range(5))
def test_the_level_ratio_is_that_of_plain_regressions(seed):
    rng, time = np.random.default_rng(seed), np.arange(204)
    x = lfilter([1], [1, -0.2 * seed], rng.normal(size=204) + (time > 90)) + (seed % 2) * time / 9
    splits = [6, 40, 87, 150, 193]
    ratio = level_ratio(x, LAGS, np.array([0, *splits, 200]), np.inf, np.empty((7, 200)))
    assert ratio == pytest.approx([plain_level_ratio(x, split) for split in splits], abs=1e-4)


def test_a_contrast_without_a_change_stays_below_chi_squared():
    rng = np.random.default_rng(0)
    chi = cross_moments(rng.normal(size=(30, 1000)), np.array([0, 300, 1000]))
    assert 0.6 < chi[np.triu_indices(30, 1)].mean() < 1.1


def test_nats_are_chernoffs_bound():
    for chi, freedom in itertools.product([12.0, 30.0, 200.0], [1.0, 4.0, 10.0]):
        t = np.linspace(0, 0.4999, 100_000)
        assert nats(chi, freedom) == pytest.approx(
            np.max(t * chi + freedom / 2 * np.log1p(-2 * t)), abs=1e-4
        )
        assert nats(chi, freedom) <= -stats.chi2.logsf(chi, freedom)


@pytest.mark.parametrize("aspect", [LEVEL, SPREAD, DYNAMICS, CORRELATION])
def test_each_kind_of_change_shows_in_its_own_aspect_and_channel(aspect):
    x = np.random.default_rng(0).normal(size=(3, 1000))
    late = x[2, 500:]
    late[:] = {
        LEVEL: late + 1,
        SPREAD: 2 * late,
        DYNAMICS: lfilter([0.8], [1, 0.6], late),
        CORRELATION: 0.6 * late + 0.8 * x[1, 500:],
    }[aspect]
    splits = split_grid(1000, 4, 5)
    joint, alone = weigh(x, LAGS, splits)
    best, at = np.unravel_index(joint.argmax(), joint.shape)
    assert (best, abs(splits[at] - 500) < 10) == (aspect, True)
    assert alone[aspect, 2, at] > 20 > alone[aspect, 0, at]


def test_taming_pulls_in_spikes_and_leaves_steps():
    x = np.random.default_rng(0).uniform(size=(1, 300)) + 1000 * (np.arange(300) >= 200)
    clean = x.copy()
    x[0, [30, 31, 90]] = 1e9, 1e9, -1e6
    tame(x)
    assert np.abs(x - clean).max() < 3


def test_a_repeated_block_is_the_closest_match():
    y = np.random.default_rng(0).normal(size=(1, 700))
    y[0, 336:426] = 5 + 3 * y[0, 80:170]  # block 2 again as block 10, at another level and size
    closest = closest_matches(y, 24, 45, 32, 19)[:, 2 * VOTERS : 3 * VOTERS]
    assert closest[10] == pytest.approx(1, abs=1e-3)
    assert np.delete(closest, [1, 2, 3, 9, 10, 11], axis=0).max() < 0.8


def test_votes_go_to_the_best_distant_blocks():
    closest = np.random.default_rng(0).random((12, 12 * VOTERS), np.float32)
    expected = np.zeros((12, 12))
    for voter, own in enumerate(np.arange(12).repeat(VOTERS)):
        distant = np.where(np.abs(np.arange(12) - own) > 1, closest[:, voter], -1)
        expected[own, np.argsort(distant)[-VOTES:]] += 1 / VOTES
    assert cast_votes(closest, 0, 12, 1) == pytest.approx(expected + expected.T)


def test_the_deficit_of_votes_is_standard_over_all_orders_of_the_blocks():
    excess = np.random.default_rng(0).normal(size=(7, 7))
    excess += excess.T
    for _ in range(200):  # as in a real table, no block has an excess in all
        excess -= (excess.mean(axis=0) + excess.mean(axis=1)[:, None]) / 2
        np.fill_diagonal(excess, 0)
    orders = map(list, itertools.permutations(range(7)))
    z = [_deficit(excess[order][:, order], np.array([3])) for order in orders]
    assert (np.mean(z), np.std(z)) == pytest.approx((0, 1), abs=1e-3)
