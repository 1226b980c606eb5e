"""Changes of shape, and the rejoined series on which they are measured."""

import numpy as np
import pytest

from ratiocpd import detect
from ratiocpd._background.background import fit_background
from ratiocpd._background.fitted import Fitted
from ratiocpd._background.prepared import Prepared
from ratiocpd._core.clock import Clock
from ratiocpd._datasets.cases import Case
from ratiocpd._datasets.rejoined import rejoined
from ratiocpd._detection.search import Search
from ratiocpd._evidence.kinds.shape import shape


def changes(x, period=None):
    """Those that the test of shape finds alone."""
    values, clock = np.c_[x], Clock.of(range(len(x)))
    background = fit_background(values, clock, period)
    residual = Fitted(values, clock, background).residual
    series = Prepared(residual, clock.ticks, background.waves(values, clock))
    if not (tests := list(shape(series))):
        return []
    chain = Search(tests, len(x)).rank()
    chain.cut(3)
    return [change.position for change in chain.changes]


def right_draws(draw, truth, margin, period=None):
    """Of 20."""
    found = (changes(draw(np.random.default_rng(seed)), period) for seed in range(20))
    return sum(len(f) == len(truth) and np.allclose(f, truth, 0, margin) for f in found)


def beats(rng, skew, period=30, jitter=0.05):
    """A waveform with an uneven pace. Turning the sign of `skew` leaves its spectrum as it is."""
    angles = 2 * np.pi * np.cumsum(rng.normal(1, jitter * period**0.5, len(skew))) / period
    return np.sin(angles) + skew * np.sin(2 * angles) + rng.normal(0, 0.05, len(skew))


@pytest.mark.parametrize("lengths", [(4000, 100), (100, 4000)])
def test_a_short_segment_at_either_end(lengths):
    skew = np.repeat([0.5, -0.5], lengths)
    assert right_draws(lambda rng: beats(rng, skew, 20), lengths[:1], 40) >= 16


def test_close_waveforms():
    skew = np.repeat([0.2, 0.35], 1500)
    assert right_draws(lambda rng: beats(rng, skew, jitter=0.01), [1500], 100) >= 16


def test_a_long_season_does_not_hide_a_change_of_its_shape():
    def draw(rng):
        t = np.arange(2500)
        ripple = np.where(t < 1500, np.sin(2 * np.pi * t / 25), np.sin(2 * np.pi * t / 10))
        return 5 * np.sin(2 * np.pi * t / 250) + ripple + rng.normal(0, 0.1, 2500)

    assert right_draws(draw, [1500], 40, period=250) >= 16


def test_bursts_that_turn_round():
    def draw(rng):
        x = rng.normal(0, 0.02, 4000)
        for start in np.cumsum(rng.integers(30, 70, 140)):
            burst = rng.lognormal(0, 0.3) * np.linspace(0, 1, 20)[:: 1 if start < 2000 else -1]
            x[start : start + 20] += burst[: len(x[start : start + 20])]
        return x

    assert right_draws(draw, [2000], 100) >= 16


def test_a_steady_shape_has_no_change():
    skew = np.full(3000, 0.2)
    assert right_draws(lambda rng: beats(rng, skew, jitter=0.01), [], 0) >= 19


@pytest.mark.parametrize("noise", [0, 0.003])
@pytest.mark.parametrize(("period", "length"), [(17, 1200), (20.5, 1200), (50, 5000), (31.4, 5000)])
def test_a_clean_cycle_has_no_change_near_its_ends(period, length, noise):
    phase, rng = np.arange(length) % period / period, np.random.default_rng(0)
    for wave in phase, phase < 1 / 3:
        assert detect(wave + rng.normal(0, noise, length)).positions == []


def test_a_long_counter_whose_rate_triples_has_one_change():
    counts = np.random.default_rng(0).poisson(np.where(np.arange(20_000) < 9001, 100, 300))
    assert detect(counts.cumsum()).positions == pytest.approx([9000], abs=50)


@pytest.mark.parametrize("seed", range(20))
def test_rejoined_pieces_are_long_fresh_and_unlike_their_neighbours(seed):
    rows, ends = np.arange(4000.0), [900, 1300, 3000]
    case = Case("ramp", np.c_[rows, np.digitize(rows, ends)], [ends])
    new = rejoined(case, seed)
    row, segment = new.values.T
    assert new.truth == [(1 + np.flatnonzero(np.diff(segment))).tolist()]
    assert new.truth[0]
    assert np.diff([0, *new.truth[0], len(row)]).min() >= 200
    assert len(np.unique(row)) >= len(row) - len(ends) - 1  # a segment's last row may be held
    assert np.array_equal(new.values, rejoined(case, seed).values)
