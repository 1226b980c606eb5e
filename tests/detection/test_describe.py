"""The numbers and the sentence of a change whose place is known."""

import numpy as np
import pytest
from scipy.signal import lfilter

from ratiocpd._detection.describe import describe

T = np.arange(1000.0)
LATE = T >= 500
HINTS = ["level", "spread", "dynamics", "shape", "relation"]


def noise(seed=0):
    return np.random.default_rng(seed).normal(size=1000)


def described(*channels, ticks=T, names=(), **seen):
    seen = seen or {"level": [0]}
    return describe(np.column_stack(channels), ticks, 0, 500, 1000, seen, names)


@pytest.mark.parametrize("hint", HINTS)
def test_a_big_step_is_a_level_whatever_saw_it(hint):
    found = described(42 + 2858 * LATE + 3 * noise(), **{hint: [0]})
    assert found[:2] == ("level", "level rose from 42 to 2900")
    assert found[2:] == pytest.approx((42, 2900, 2858 / 3), rel=0.05)


def test_a_short_loud_burst_has_no_trend():
    for seed in range(20):
        values = (42 * np.where(LATE, 70, 1) * np.exp(0.15 * noise(seed)))[:, None]
        found = describe(values, T, 0, 500, 540, {"level": [0]}, ())
        assert found.after == pytest.approx(values[500:540].mean(), rel=0.01)


def test_a_level_that_may_be_zero_is_called_zero():
    assert described(3 * LATE + noise()).text.startswith("level rose from 0 to ")


def test_a_step_on_a_trend_has_the_levels_at_the_change():
    found = described(T / 10 + 5 * LATE + noise())
    assert (found.kind, *found[2:]) == pytest.approx(("level", 50, 55, 5), abs=0.4)


def test_a_jump_in_a_random_walk_has_the_levels_beside_it():
    for seed in range(20):
        walk = noise(seed).cumsum() + 10 * LATE
        found = described(walk)
        assert found.kind == "level"
        assert found[2:] == pytest.approx((walk[499], walk[500], walk[500] - walk[499]), abs=1)


def test_a_wilder_random_walk_is_no_slope():
    for seed in range(20):
        found = described((noise(seed) * (1 + 2 * LATE)).cumsum(), spread=[0])
        assert found.kind == "variance"
        assert (found.before, found.after) == pytest.approx((1, 3), rel=0.15)


def test_a_slope_is_in_typical_steps_of_time():
    ticks = np.cumsum(np.where(LATE, 3.0, 1.0))
    found = described(0.1 * ticks + 0.2 * (ticks - 500).clip(0) + noise(), ticks=ticks)
    assert found.kind == "slope"
    assert (found.before, found.after) == pytest.approx((0.1, 0.3), rel=0.02)


@pytest.mark.parametrize("hint", HINTS[:4])
def test_a_doubled_spread_has_an_effect_near_one(hint):
    found = described(noise() * (1 + LATE), **{hint: [0]})
    assert (found.kind, *found[2:]) == pytest.approx(("variance", 1, 2, 1), abs=0.2)


@pytest.mark.parametrize("hint", HINTS[1:4])
def test_a_new_frequency_is_one_whatever_saw_it(hint):
    wave = np.sin(2 * np.pi * np.cumsum(1 / np.where(LATE, 12, 20)))
    found = described(wave + noise() / 5, **{hint: [0]})
    assert found.kind == "frequency"
    assert (found.before, found.after) == pytest.approx((20, 12), rel=0.01)


def test_new_memory():
    slow = lfilter([0.6], [1, -0.8], noise(1))
    found = described(np.where(LATE, slow, noise()), dynamics=[0])
    assert (found.kind, *found[2:]) == pytest.approx(("autocorrelation", 0, 0.8, 0.9), abs=0.15)


def test_counts_that_rise_change_their_level_first():
    counts = np.random.default_rng(0).poisson(np.where(LATE, 30, 0.3))
    assert described(counts, spread=[0], level=[0]).text.startswith("level rose from 0.3")


def test_a_relation_is_a_correlation_or_a_shift_against_a_curve():
    pair = {"names": ["in", "out"], "relation": [1, 0]}
    found = described(noise(), np.where(LATE, 0.8 * noise() + 0.6 * noise(1), noise(1)), **pair)
    assert found.text.startswith("correlation of out with in rose")
    assert (found.before, found.after) == pytest.approx((0, 0.8), abs=0.1)
    driver = np.random.default_rng(2).random(1000)
    found = described(driver, np.sin(5 * driver) + 0.2 * LATE + 0.03 * noise(), **pair)
    assert found.text.startswith("level of out at the same in rose")
    assert found.kind == "relation"
    assert (found.after - found.before, found.effect) == pytest.approx((0.2, 0.2 / 0.03), rel=0.1)


def test_each_phrase_names_its_channel():
    channels = 10 + 10 * LATE + noise() / 10, noise(1) * (1 + 4 * LATE)
    first, second = described(*channels, names=["a", "b"], level=[0], spread=[1]).text.split("; ")
    assert first == "level of a rose from 10 to 20"
    assert second.startswith("standard deviation of b rose")
    assert described(*channels).text.startswith("level of channel 0 ")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("hint", HINTS)
@pytest.mark.parametrize("scale", [0, 1e-300, 1, 1e300])
def test_the_numbers_are_finite_on_any_series(hint, scale):
    for values in (np.c_[LATE, LATE], np.c_[T, 0 * T], np.c_[noise() * LATE, noise()]):
        for start, stop in ((0, 1000), (499, 501), (0, 501), (496, 505), (499, 520)):
            found = describe(scale * values, T, start, 500, stop, {hint: [0, 1]}, ())
            assert np.isfinite(found[2:]).all()
            assert found.effect >= 0
