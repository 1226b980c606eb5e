"""The evidence of each kind of change, against plain linear algebra and closed forms."""

import itertools

import numpy as np
import pytest
from scipy.special import logsumexp

from ratiocpd._background.noise import log_prior, noise_tables
from ratiocpd._background.shocks import shocks_of
from ratiocpd._evidence.matching import VOTERS, VOTES, cast_votes, closest_matches
from ratiocpd._evidence.steps.ratio import log_likelihoods
from ratiocpd._evidence.switching import _smoothed
from ratiocpd._evidence.votes import lack_across
from ratiocpd._kernels.outliers import tame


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
    z = [np.divide(*lack_across(excess[order][:, order], np.array([3]))) for order in orders]
    assert (np.mean(z), np.std(z)) == pytest.approx((0, 1), abs=1e-3)


WHITE, WALK = 0, 12  # among the spectra


@pytest.mark.parametrize("spectrum", [WHITE, WALK])
def test_the_ratio_of_a_step_or_a_bend_is_that_of_least_squares(spectrum):
    n, split, rng = 90, 37, np.random.default_rng(0)
    time, prior = np.arange(float(n)), log_prior(1, 1000)
    step, bend = 1.0 * (time >= split), (time - split + 0.5).clip(0)
    y = rng.normal(size=n).cumsum() / 3 + rng.normal(size=n) + 2 * step

    def squares(*columns):
        table = np.c_[np.ones(n), *columns, y]
        # A random walk's moves are white, and leave the level free.
        table = np.diff(table, axis=0) if spectrum == WALK else table
        return np.sum(
            (table[:, -1] - table[:, :-1] @ np.linalg.lstsq(table[:, :-1], table[:, -1])[0]) ** 2
        )

    null, changed, _ = log_likelihoods(y, time, split, prior, noise_tables())
    flat, sloped = null[spectrum], null[len(prior) + spectrum]
    found = changed[spectrum] - flat, *(changed[len(prior) + 2 * spectrum :][:2] - sloped)
    ratios = squares() / squares(step), *(squares(time) / squares(time, c) for c in (step, bend))
    assert found == pytest.approx((n - 1) / 2 * np.log(ratios), rel=1e-5)


def test_the_tail_of_the_shocks_has_the_index_of_a_power_law():
    errors = np.random.default_rng(0).pareto([[2], [3]], (2, 250_000)) + 1
    shocks = shocks_of(errors, np.arange(250_000.0))
    assert shocks.known / shocks.excess == pytest.approx([2, 3], rel=0.12)


def test_the_chances_of_a_regime_are_sums_over_all_paths():
    ratios, turn = np.random.default_rng(0).normal(0, 2, 8), 0.1
    paths = np.array(list(itertools.product([0, 1], repeat=8)))
    logs = paths @ ratios + np.log(np.where(np.diff(paths), turn, 1 - turn)).sum(axis=1) - np.log(2)
    chances, gain = _smoothed(ratios, turn)
    assert gain == pytest.approx(logsumexp(logs))
    assert chances == pytest.approx(np.exp(logs - logsumexp(logs)) @ paths)
