"""The evidence of each kind of change, against plain linear algebra and closed forms."""

import itertools

import numpy as np
import pytest
from numba import njit
from scipy.special import logsumexp

from ratiocpd._background.noise import log_prior, noise_tables
from ratiocpd._background.shocks import shocks_of
from ratiocpd._evidence.matching import PERFECT, VOTERS, VOTES, cast_votes, closest_matches
from ratiocpd._evidence.steps.learn import _flatten
from ratiocpd._evidence.steps.ratio import MODELS, likelihoods
from ratiocpd._evidence.switching import _smoothed
from ratiocpd._evidence.votes import MARGIN, Votes, lack_across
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
    closest = closest_matches(y, 24, 45, 32, 19, 32)[:, :, 2] / PERFECT
    assert closest[10] == pytest.approx(1, abs=1e-3)
    assert np.delete(closest, [1, 2, 3, 9, 10, 11], axis=0).max() < 0.8


@pytest.mark.parametrize("channels", [1, 3])
def test_the_closest_match_is_the_best_projection_on_a_candidate_and_its_slide(channels):
    y = np.random.default_rng(0).normal(size=(channels, 900))

    def shape(start):
        points = y[:, start : start + 24].reshape(channels, 12, 2).sum(axis=2)
        points -= points.mean(axis=1, keepdims=True)
        return (points / np.linalg.norm(points, axis=1, keepdims=True)).ravel() / channels**0.5

    voter, matches = shape(1 + 16 * 44 + 15), []  # the last one of block 44
    for start in range(1 + 16 * 7, 1 + 16 * 8):
        plane = np.linalg.qr(np.c_[shape(start), shape(start + 1) - shape(start - 1)]).Q
        here = voter @ shape(start)
        matches.append(here * abs(here) + (voter @ plane[:, 1]) ** 2)
    closest = closest_matches(y, 24, 13, 16, 50, 16)[7, -1, 44] / PERFECT
    assert closest == pytest.approx(max(matches), rel=1e-3)


@pytest.mark.parametrize(("first", "blocks"), [(5, 12), (0, 72), (3, 65), (60, 12)])
def test_votes_go_to_the_best_blocks_of_the_span(first, blocks):
    ranks = np.random.default_rng(0).random((72, VOTERS, 72)).argsort(axis=0)
    closest, span = (ranks - 30).astype(np.int16), slice(first, first + blocks)
    expected, votes = np.zeros((blocks, blocks)), np.full((blocks, 72), np.nan, np.float32)
    for voter, own in np.ndindex(VOTERS, blocks):
        expected[np.argsort(closest[span, voter, first + own])[-VOTES:], own] += 1 / VOTES
    cast_votes(closest, first, votes)
    assert votes[:, span] == pytest.approx(expected, rel=1e-6)


def test_tied_matches_share_their_votes():
    votes = np.empty((20, 32), np.float32)
    cast_votes(np.zeros((20, VOTERS, 32), np.int16), 0, votes)
    assert votes[:, :20] == pytest.approx(VOTERS / 20)


def test_few_votes_cross_a_change_of_pace():
    pace = np.repeat([0.3, 0.4], 600)
    x = np.sin(pace.cumsum()) + np.random.default_rng(0).normal(size=(1, 1200)) / 2
    votes = Votes(x)
    lack = votes.deficit(5, 65)[0]
    assert lack.max() > 5
    assert (5 + MARGIN + lack.argmax()) * votes.size == pytest.approx(600, abs=24)


def test_the_deficit_of_votes_is_standard_over_all_orders_of_the_blocks():
    excess = np.random.default_rng(0).normal(size=(7, 7))
    excess += excess.T
    for _ in range(200):  # as in a real table, no block has an excess in all
        excess -= (excess.mean(axis=0) + excess.mean(axis=1)[:, None]) / 2
        np.fill_diagonal(excess, 0)
    orders = map(list, itertools.permutations(range(7)))
    z = [np.divide(*lack_across(excess[order][:, order], np.array([3]))) for order in orders]
    assert (np.mean(z), np.std(z)) == pytest.approx((0, 1), abs=1e-3)


def test_the_levels_that_a_tile_loses_are_the_best_of_all():
    flatten, rng = njit(lambda y: _flatten(y)), np.random.default_rng(0)
    options = [c for k in range(4) for c in itertools.combinations(range(5, 20), k)]
    options = [c for c in options if np.diff([0, *c]).min(initial=5) >= 5]
    for _ in range(30):
        y = rng.normal(size=24) + np.repeat(rng.normal(0, 4, 4), [7, 4, 8, 5])
        price = 14 * np.pi / 4 * np.abs(np.diff(y)).mean() ** 2
        rests = {c: np.concatenate([p - p.mean() for p in np.split(y, c)]) for c in options}
        best = min(options, key=lambda c: rests[c] @ rests[c] + price * len(c))
        assert flatten(y) == len(best)
        assert y == pytest.approx(rests[best])


WHITE, WALK = 0, 12  # among the spectra


@pytest.mark.parametrize("spectrum", [WHITE, WALK])
@pytest.mark.parametrize("n", [45, 90, 127, 128])
def test_the_ratio_of_a_step_or_a_bend_is_that_of_least_squares(spectrum, n):
    split, rng = 37, np.random.default_rng(0)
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

    chances, blurs = np.empty((2, MODELS, len(prior)))
    _, plain_unit, unit = likelihoods(y, time, split, prior, noise_tables(), chances, blurs)
    found = np.log(chances[[1, 4, 5], spectrum] / chances[[0, 3, 3], spectrum]) + unit - plain_unit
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
