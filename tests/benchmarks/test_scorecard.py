"""A small, seeded part of benchmarks/scorecard.py, so that a worse detector fails a test."""

import numpy as np
import pytest
import trials
from scipy.signal import lfilter

from ratiocpd import detect

ROWS = {row.name: row for row in trials.generated(draws=40, first=0)}
FLOORS = trials.FLOORS | trials.FLOORS_WHEN_TOLD
LUCK = 0.05  # what 40 draws may fall short of a floor


def scores(row):
    return [score(detect(x, **dict(row.options)).positions) for x, score in row.trials()]


@pytest.mark.parametrize("family", FLOORS)
def test_each_family_of_steps_is_covered(family):
    assert np.mean(scores(ROWS[f"steps-{family}"])) >= FLOORS[family] - LUCK


@pytest.mark.parametrize(
    "kinds",
    [
        ["Gaussian", "Student-t(3)", "Poisson", "log-normal", "rare events", "GARCH(1, 1)"],
        ["AR(1) 0.5", "AR(1) 0.9", "AR(2)", "noisy line", "AR(1) 0.9, t(3) shocks", "noisy sine"],
        ["AR(1) 0.99", "random walk", "AR(1) 0.99 under noise", "1/f noise"],
    ],
    ids=["independent", "correlated", "wandering"],
)
def test_false_alarms_stay_under_the_ceiling(kinds):
    assert np.mean([scores(ROWS[f"false alarms: {kind}"]) for kind in kinds]) <= 0.08


@pytest.mark.parametrize(
    ("cell", "floor"),
    [
        ("Gaussian, level +0.5 sd", 0.8),
        ("AR(1) 0.9, level +3 sd", 0.9),
        ("ten channels, level +0.5 sd", 0.7),
        ("random walk, jump of 10 moves", 0.7),
        ("Gaussian, sd x 1.5", 0.8),
    ],
)
def test_single_changes_are_found(cell, floor):
    assert np.mean(scores(ROWS[f"power: {cell}"])) >= floor


def test_a_random_walk_with_heavy_tails_seldom_has_a_change():
    walks = [np.random.default_rng(seed).standard_t(3, 600).cumsum() for seed in range(40)]
    assert sum(bool(detect(walk).positions) for walk in walks) <= 5


def test_very_skewed_channels_give_each_shared_change_once():
    assert np.mean(scores(ROWS["setup-dirichlet"])) >= 0.965


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: np.round(lfilter([1], [1, -0.95], rng.normal(0, 0.3, 1500))),
        lambda rng: rng.poisson(5, 1500).cumsum(),
        lambda rng: (rng.random(1500) < 0.3) * rng.gamma(0.7, 5, 1500),
        lambda rng: rng.poisson(0.05, 5000),
    ],
    ids=["a coarsely rounded sensor", "a running total", "rainfall", "rare events"],
)
def test_everyday_noise_seldom_has_a_change(draw):
    assert sum(bool(detect(draw(np.random.default_rng(seed))).positions) for seed in range(30)) <= 4
