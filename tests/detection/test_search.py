"""The promises of the search, and changes that need a kind of evidence or a background."""

import numpy as np
import pandas as pd
import pytest
import relations
from scipy.signal import lfilter

from ratiocpd import detect

pytestmark = pytest.mark.filterwarnings("error")


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


@pytest.mark.parametrize("seed", range(12))
def test_a_stricter_false_alarm_never_gives_more_changes(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(20, 200, 10)
    level, spread, pace = (np.repeat(rng.uniform(0.2, top, 10), sizes) for top in (3, 2, 0.6))
    x = level + spread * rng.normal(size=len(level)) + seed % 3 * np.sin(np.cumsum(pace))
    counts = [len(detect(x, false_alarm)) for false_alarm in (0.9, 0.3, 0.05, 1e-3, 1e-6, 1e-300)]
    assert counts == sorted(counts, reverse=True)
    assert counts[0] > counts[-1]


def test_the_evidence_curve_passes_through_each_p_value():
    changes = detect(noise(900) + np.repeat([0, 4, 0], 300))
    rows, evidence = changes._evidence()
    assert len(changes) == 2
    for change in changes:
        assert evidence[np.abs(rows - change.position) < 3].max() == pytest.approx(
            -np.log10(change.p_value)
        )
    assert evidence[np.abs(rows - 450) < 60].max() < 1


@pytest.mark.parametrize("size", [6, 100, 1e6])
def test_a_step_of_any_size_is_one_change(size):
    assert detect(noise(2000) + size * (np.arange(2000) >= 1200)).positions == [1200]


def test_a_jump_in_a_random_walk_is_found():
    walks = (noise(1000, seed=seed).cumsum() + 15 * (np.arange(1000) >= 400) for seed in range(10))
    assert sum(detect(walk).positions == [400] for walk in walks) >= 8


@pytest.mark.parametrize("factor", [5, 30])
def test_loud_stretches_are_no_wander_of_the_spread(factor):
    sizes = [130, 170, 110, 220, 150, 140]
    changes = detect(noise(920) * np.repeat([1, factor] * 3, sizes))
    assert changes.positions == pytest.approx(np.cumsum(sizes[:-1]), abs=8)
    assert {change.kind for change in changes} == {"variance"}


def test_short_regimes_that_alternate_are_found_together():
    sizes = np.random.default_rng(0).integers(25, 60, 24)
    is_second = np.repeat(np.arange(24) % 2, sizes)[:, None]
    moves = noise(sizes.sum(), 2)
    x = np.where(is_second, *(lfilter([1], [1, echo], moves, axis=0) for echo in (0.6, -0.6)))
    distances = np.abs(np.subtract.outer(detect(x).positions, np.cumsum(sizes[:-1])))
    assert np.mean(distances.min(axis=0) <= 8) > 0.8
    assert np.mean(distances.min(axis=1) <= 8) > 0.8


def test_the_two_arms_of_a_curve_are_no_regimes():
    draws = (
        relations.draw("the curve turns over", 0.9, s, relations.LATE & False) for s in range(30)
    )
    assert sum(len(detect(x)) > 2 for x in draws) <= 2  # false alarms, at about the promised rate


def test_a_new_gain_is_told_in_the_units_of_both_channels():
    x = relations.draw("the gain rises by 15%", 0, 0, relations.LATE) * [1, 100]
    (change,) = detect(pd.DataFrame(x, columns=["input", "output"]))
    assert change.description.startswith("gain of output against input rose")
    assert (change.before, change.after) == pytest.approx((100, 115), rel=0.03)


def test_a_stated_period_is_used_and_can_be_turned_off():
    x = noise(900) + 8 * (np.arange(900) % 300 < 100)
    assert len(detect(x)) == len(detect(x, period="none")) == 5
    stated = detect(x, period=300)
    assert (stated.positions, stated.notes) == ([], ("Allowed for a cycle of 300 samples.",))


def test_a_change_by_night_may_lie_anywhere_in_that_night():
    time = np.arange(960)
    sun = np.sin(2 * np.pi * time / 96).clip(0).round(9)
    (change,) = detect(sun * np.where(time < 550, 1, 0.7) * (1 + noise(960) / 30))
    assert change.interval[0] <= 530 < 575 <= change.interval[1]


HOURS = pd.date_range("2023-01-02", periods=1008, freq="h")
T = np.arange(1008)


@pytest.mark.parametrize(("rows", "days"), [(200, 45), (200, 730), (1, 32)])
def test_a_long_gap_in_the_dates_makes_no_season(rows, days):
    dates = HOURS.where(rows > T, HOURS + pd.Timedelta(days=days))
    assert detect(pd.Series(noise(1008, seed=1) + 5 * (T >= 500), dates)).positions == [500]


@pytest.mark.parametrize(("width", "height"), [(50, 100), (100, 6)])
@pytest.mark.parametrize("seed", range(3))
def test_a_staircase_is_no_season(width, height, seed):
    x = noise(1000, seed=seed) + height * (T[:1000] // width)
    assert detect(x).positions == pytest.approx(range(width, 1000, width), abs=1)


@pytest.mark.parametrize("seed", range(3))
def test_an_outage_has_no_season(seed):
    usual = (100 + 60 * np.sin((T - 8) * np.pi / 12)) * np.where(T % 168 < 120, 1, 0.5)
    counts = np.random.default_rng(seed).poisson(usual) * ((T < 600) | (T >= 630))
    down, up = detect(pd.Series(counts, HOURS))
    assert (down.position, up.position, down.after, up.before) == pytest.approx((600, 630, 0, 0))


def test_a_daily_cycle_may_change_its_timing():
    changes = detect(pd.Series(15 * np.sin((T + 6 * (T >= 500)) * np.pi / 12) + noise(1008), HOURS))
    assert changes.positions == pytest.approx([500], abs=3)
    assert changes[0].kind == "shape"


@pytest.mark.parametrize("height", [4, 20])
def test_a_machine_that_turns_on_and_off_has_no_beat_to_hide_in(height):
    sizes = np.random.default_rng(1).integers(30, 120, 40)
    x = np.repeat(np.arange(40) % 2 * height, sizes) + noise(sizes.sum())
    assert detect(x).positions == pytest.approx(np.cumsum(sizes[:-1]), abs=3)
