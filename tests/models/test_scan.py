"""The `scan` model: its kernels against plain least squares, and what its score ranks first."""

import itertools

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

import ratiocpd
from ratiocpd.models import Scan
from ratiocpd.models._scan.evidence import (
    CORRELATION,
    DYNAMICS,
    LEVEL,
    SPREAD,
    evidence,
    nats,
    split_grid,
)
from ratiocpd.models._scan.level import level_ratio
from ratiocpd.models._scan.moments import cross_moments
from ratiocpd.models._scan.size import size


def squares(y, *columns):
    design = np.column_stack([np.ones(len(y)), *columns])
    return np.sum((y - design @ np.linalg.lstsq(design, y)[0]) ** 2)


def plain_level_ratio(x, split):
    """The formula of docs/method.md, with one regression for each nested model."""
    y, n = x[3:], len(x) - 3
    past = [x[2:-1], x[1:-2], x[:-3]]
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
    rng, time = np.random.default_rng(seed), np.arange(203)
    x = lfilter([1], [1, -0.2 * seed], rng.normal(size=203) + (time > 90)) + (seed % 2) * time / 9
    splits = [6, 40, 87, 150, 193]
    ratio = level_ratio(x, np.array([0, *splits, 200]), np.empty((7, 200)))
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
def test_each_kind_of_change_shows_in_its_own_aspect(aspect):
    x = np.random.default_rng(0).normal(size=(3, 1000))
    late = x[2, 500:]
    late[:] = {
        LEVEL: late + 1,
        SPREAD: 2 * late,
        DYNAMICS: lfilter([0.8], [1, 0.6], late),
        CORRELATION: 0.6 * late + 0.8 * x[1, 500:],
    }[aspect]
    found = evidence(x, split_grid(997, 5))
    assert found.argmax() == aspect
    assert found[aspect] > 20


def scan(x):
    """The score of `x` as one window pair."""
    return ratiocpd.score(x, "scan", window=(len(x) - 9) // 2, lags=10).iloc[0]


def rumble(rng, length=1009):
    return lfilter([1], [1, -1.6, 0.8], rng.normal(size=length + 100))[100:]


@pytest.mark.parametrize("quiet", [25, 50, 100])
def test_the_size_of_a_rise_holds_while_few_quiet_samples_are_left(quiet):
    x = np.random.default_rng(0).normal(size=(1, 1000))
    x[0, quiet:] *= 30
    assert size(x, 3) == pytest.approx(np.log(30**2), rel=0.25)


def test_an_onset_that_is_leaving_the_window_outscores_bursts_and_codas():
    rng, time = np.random.default_rng(0), np.arange(1009)
    shapes = {
        "onset": np.where(time < 50, 1, 5),
        "burst": 1 + 4 * np.exp(-(((time - 100) / 40) ** 2)),  # one still going on is an onset
        "coda": np.exp(-time / 600),
    }
    scores = {
        name: [scan(shape * rumble(rng)) for _ in range(20)] for name, shape in shapes.items()
    }
    for rival in ("burst", "coda"):
        assert np.greater.outer(scores["onset"], scores[rival]).mean() > 0.9


def test_a_sudden_fall_outscores_steady_noise():
    rng, fall = np.random.default_rng(0), np.where(np.arange(1009) < 700, 2, 1)
    assert min(scan(fall * rumble(rng)) for _ in range(20)) > max(
        scan(rumble(rng)) for _ in range(20)
    )


def test_a_rare_count_after_silence_has_little_size():
    x = np.zeros((1, 1000))
    x[0, 990] = 1
    assert size(x, 3) < 0.5


@pytest.mark.parametrize("window", [4, 30, 100])
@pytest.mark.parametrize("margin", [2, 1000])
def test_flat_and_stepped_channels_have_finite_scores(window, margin):
    x = np.column_stack([np.zeros(500), np.arange(500) >= 250])
    assert np.isfinite(ratiocpd.score(x, Scan(margin=margin), window=window, lags=1)).all()
