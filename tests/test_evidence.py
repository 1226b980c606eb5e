"""The compiled taming of outliers, matching and votes, against NumPy."""

import itertools

import numpy as np
import pytest
from ratiocpd._detection.matching import VOTERS, VOTES, cast_votes, closest_matches
from ratiocpd._detection.shapes import _deficit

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
    z = [_deficit(excess[order][:, order], np.array([3])) for order in orders]
    assert (np.mean(z), np.std(z)) == pytest.approx((0, 1), abs=1e-3)
