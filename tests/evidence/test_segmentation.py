"""The parts of the model of levels, each against a slow and plain calculation."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, linalg, signal

from ratiocpd._evidence.segmentation import kalman, spectra, tails
from ratiocpd._evidence.segmentation.kalman import (
    AR1,
    AR2,
    ARMA_VARIANCE,
    CURVE,
    DRIFT,
    MA,
    SHOCK,
    WHITE,
)
from ratiocpd._evidence.segmentation.partition import partitions
from ratiocpd._evidence.segmentation.prior import STEP, Shift, log_subsets
from ratiocpd._evidence.segmentation.transitions import transitions

pytestmark = pytest.mark.filterwarnings("error")
LENGTH = 40


def impulse_response(noise, length=20_000):
    return signal.lfilter([1, noise[MA]], [1, -noise[AR1], -noise[AR2]], np.eye(1, length)[0])


def noise_row(white=0, shock=0, ar1=0, ar2=0, ma=0, drift=0, curve=0):
    row = np.array([white, shock, ar1, ar2, ma, drift, curve, 0, 0], float)
    row[ARMA_VARIANCE] = shock * np.sum(impulse_response(row) ** 2)
    return row


NOISES = {
    "white": noise_row(white=2),
    "AR(1)": noise_row(shock=1, ar1=0.8),
    "hidden AR(1)": noise_row(white=1, shock=0.3, ar1=0.9),
    "ARMA(2, 1)": noise_row(white=0.5, shock=1, ar1=1.1, ar2=-0.4, ma=0.5),
    "drift": noise_row(white=1, drift=0.2),
    "curve": noise_row(white=1, curve=0.05),
    "all": noise_row(1, 0.5, 0.6, 0.2, -0.3, 0.1, 0.01),
}


class Dense:
    """A series and its whole covariance matrix, built from the responses to each shock."""

    def __init__(self, noise, untidy):
        rng = np.random.default_rng(0)
        self.noise, self.y = noise, rng.normal(size=LENGTH).cumsum()
        self.local, self.elapsed = np.ones(LENGTH), np.ones(LENGTH)
        self.jumps = np.zeros((LENGTH, 2))
        if "jumps" in untidy:
            self.jumps[[0, 12, 25, 31], [1, 0, 1, 0]] = 0.1, 9, 0.5, 2
        if "missing" in untidy:
            self.y[[7, 12, 20, 21, 22, 39]] = np.nan
        if "local" in untidy:
            self.local[15:] = 4
        if "uneven" in untidy and not noise[AR2]:  # the filter's gaps are exact up to AR(1)
            self.elapsed[[5, 17, 18, 30]] = 2, 6, 3, 4
        self.time = self.elapsed.cumsum().astype(int) - 1
        known = np.flatnonzero(np.isfinite(self.y))
        # The differences from the first value do not depend on the unknown level.
        self.contrasts = np.eye(LENGTH)[known[1:]] - np.eye(LENGTH)[known[0]]
        self.data = self.contrasts @ np.nan_to_num(self.y)
        self.covariance = self.contrasts @ self._covariance() @ self.contrasts.T

    def shapes(self, row):
        """A step and a bend before this row."""
        since = self.time - self.time[row]
        return np.array([since >= 0, since.clip(0)], float)

    def filtered(self):
        errors, gains = np.empty(LENGTH), np.empty((LENGTH, 5))
        given = self.y, self.local, self.elapsed, self.jumps, self.noise
        return kalman.forwards(*given, errors, gains), errors, gains

    def _covariance(self):
        noise, since = self.noise, self.time[:, None] - np.arange(self.time[-1] + 1)
        variances = np.repeat(self.local, self.elapsed.astype(int))
        # The ARMA state begins with its stationary variance in its first term alone.
        arma = np.where(since >= 0, impulse_response(noise)[since], 0) * noise[SHOCK] ** 0.5
        unit = impulse_response(np.where(np.arange(9) == MA, 0, noise))
        arma[:, 0] = unit[self.time] * noise[ARMA_VARIANCE] ** 0.5
        total = np.diag(self.local * noise[WHITE]) + (arma * variances) @ arma.T
        total += noise[DRIFT] * ((since >= 0) * variances) @ (since >= 0).T
        total += noise[CURVE] * (since.clip(0) * variances) @ since.clip(0).T
        for row, jumps in enumerate(self.jumps):
            total += self.shapes(row).T * jumps @ self.shapes(row)
        return total


def cases(test):
    untidy = ["", "jumps", "missing", "local", "uneven", "jumps missing local uneven"]
    exact = [(n, u) for n in NOISES for u in untidy if not (NOISES[n][CURVE] and "uneven" in u)]
    return pytest.mark.parametrize(("name", "untidy"), [*exact, ("all", "jumps missing local")])(
        test
    )


@cases
def test_the_filter_gives_the_gaussian_likelihood(name, untidy):
    dense = Dense(NOISES[name], untidy)
    log_variances, errors, _ = dense.filtered()
    assert np.isfinite(errors).sum() == len(dense.data)
    assert log_variances == pytest.approx(np.linalg.slogdet(dense.covariance)[1], abs=1e-3)
    squares = dense.data @ linalg.solve(dense.covariance, dense.data)
    assert np.nansum(errors**2) == pytest.approx(squares, abs=1e-3)


@cases
def test_the_smoother_gives_the_score_and_information_of_least_squares(name, untidy):
    dense, scores = Dense(NOISES[name], untidy), np.empty((5, LENGTH))
    kalman.backwards(dense.elapsed, dense.noise, *dense.filtered()[1:], scores)
    for row in range(1, LENGTH):
        shapes = dense.contrasts @ dense.shapes(row).T
        weighted = linalg.solve(dense.covariance, shapes).T
        expected = [*weighted @ dense.data, *(weighted @ shapes)[np.triu_indices(2)]]
        assert scores[:, row] == pytest.approx(expected, rel=1e-3, abs=1e-3)


def cost(y, positions, penalty):
    parts = np.split(y, positions, axis=1)
    return sum(part.var(axis=1).sum() * part.shape[1] for part in parts) + penalty * len(positions)


def optimal_partition(y, penalty, least):
    """By dynamic programming over the last change."""
    sums, best = np.c_[np.zeros(len(y)), y.cumsum(axis=1)], {0: (0.0, [])}
    for stop in range(least, y.shape[1] + 1):
        starts = np.array([start for start in best if start <= stop - least])
        explained = ((sums[:, [stop]] - sums[:, starts]) ** 2).sum(axis=0) / (stop - starts)
        costs = [best[start][0] for start in starts] - explained + penalty
        best[stop] = costs.min(), [*best[starts[costs.argmin()]][1], stop]
    return best[y.shape[1]][1][:-1]


def staircase(seed, size, width=1):
    rng = np.random.default_rng(seed)
    levels = rng.choice([-size, size], (width, 8)).cumsum(axis=1)
    y = np.repeat(levels, rng.integers(10, 50, 8), axis=1)
    return y + rng.normal(size=y.shape)


@pytest.mark.parametrize(("width", "least"), [(1, 1), (1, 3), (3, 1)])
@pytest.mark.parametrize("seed", range(5))
def test_clear_steps_give_the_optimal_partition(seed, width, least):
    y = staircase(seed, 8, width)
    (found,) = partitions(y, np.ones(y.shape), [40.0], least)
    assert found.tolist() == optimal_partition(y, 40, least)


def test_faint_steps_give_a_partition_that_costs_little_more():
    excess = []
    for seed in range(20):
        y, penalties = staircase(seed, 1.2), [11.0, 30.0]
        for found, penalty in zip(
            partitions(y, np.ones(y.shape), penalties, 1), penalties, strict=True
        ):
            best = optimal_partition(y, penalty, 1)
            excess.append((cost(y, found, penalty) - cost(y, best, penalty)) / penalty)
    assert np.mean(excess) < 0.25
    assert max(excess) < 2


def test_sloping_segments_break_only_where_the_line_does():
    rows = np.arange(200)
    y = np.where(rows < 83, 0.5 * rows, 90 - 0.3 * rows) + np.random.default_rng(0).normal(size=200)
    (found,) = partitions(y[None], np.ones((1, 200)), [40.0], 5, sloping=True)
    assert 0 < len(found) <= 2  # a segment of the first grid may be left astride the jump
    assert np.abs(found - 83).max() < 5


def test_samples_without_weight_make_no_segment():
    y, weights = np.repeat([[0.0, 50, 0, 9]], 25, axis=1), np.repeat([[1.0, 0, 1, 1]], 25, axis=1)
    (found,) = partitions(y, weights, [10.0], 1)
    assert found.tolist() == [75]


@pytest.mark.parametrize(("knee", "power"), tails.TAILS)
def test_each_density_integrates_to_one(knee, power):
    def density(error):
        return math.exp(tails.log_density(np.array([error, np.nan]), knee, power))

    pieces = pairwise([-np.inf, -min(knee, 9), min(knee, 9), np.inf])
    assert sum(integrate.quad(density, *ends)[0] for ends in pieces) == pytest.approx(1)


def test_the_variance_of_each_spectrum_is_that_of_its_impulse_response():
    noises = spectra._table().noise
    for noise in noises[~noises[:, [DRIFT, CURVE]].any(axis=1)]:
        squares = np.sum(impulse_response(noise) ** 2)
        assert noise[ARMA_VARIANCE] == pytest.approx(noise[SHOCK] * squares, rel=1e-4)


def fitted_noise(y):
    fit, ones = spectra.Fit.white(1), np.ones(len(y))
    errors, gains = np.empty((1, len(y))), np.empty((len(y), 5))
    for _ in range(4):
        kalman.forwards(y, ones, ones, np.zeros((len(y), 2)), fit.noise()[0], errors[0], gains)
        fit = spectra.refitted(*tails.clipped(errors), fit, False)
    return fit.noise()[0]


@pytest.mark.parametrize("memory", [-0.5, 0, 0.5, 0.9])
def test_the_fit_recovers_an_autoregression(memory):
    shocks = np.random.default_rng(0).normal(0, 2, 8000)
    noise = fitted_noise(signal.lfilter([1], [1, -memory], shocks))
    response, variance = impulse_response(noise), noise[WHITE] + noise[ARMA_VARIANCE]
    assert noise[SHOCK] * response[1:] @ response[:-1] / variance == pytest.approx(memory, abs=0.1)
    assert variance * (1 - memory**2) == pytest.approx(4, rel=0.2)


@pytest.mark.parametrize("drift", [0.01, 0.25])
def test_the_fit_recovers_a_drift_under_noise(drift):
    moves, white = np.random.default_rng(0).normal(size=(2, 8000))
    noise = fitted_noise(drift**0.5 * moves.cumsum() + white)
    assert 1 / 1.6 < noise[DRIFT] / drift < 1.6
    assert noise[WHITE] + noise[ARMA_VARIANCE] == pytest.approx(1, rel=0.25)


@pytest.mark.parametrize("width", [1, 2, 7, 200])
def test_the_chances_of_all_subsets_of_channels_sum_to_one(width):
    counts = [float(math.comb(width, size)) for size in range(1, width + 1)]
    assert np.exp(log_subsets(width)) @ counts == pytest.approx(1)


def joined(y, positions):
    """The positions of the transitions, given a fit of steps at these."""
    parts = np.split(y, positions)
    level, shifts = np.concatenate([np.full(len(part), part.mean()) for part in parts]), []
    for at in positions:
        sizes = np.array([[level[at] - level[at - 1], 0]])
        shifts.append(Shift(at, STEP, sizes, sizes**2, evidence=20, interval=(at, at)))
    return [found.place.position for found in transitions(shifts, y[None], level[None])]


def test_a_sloping_side_is_one_transition_and_flat_stairs_are_several():
    ramp, positions = np.interp(np.arange(400), [199.5, 217.5], [0, 18]), [200, 206, 212, 218]
    assert joined(ramp, positions) == [pytest.approx(209, abs=3)]
    assert joined(np.searchsorted(positions, np.arange(400), "right") * 4.5, positions) == positions


def test_a_dip_with_sloping_sides_is_two_transitions_and_a_spike_is_none():
    dip = np.interp(np.arange(600), [199.5, 211.5, 299.5, 311.5], [0, -12, -12, 0])
    assert joined(dip, [200, 206, 212, 300, 306, 312]) == pytest.approx([206, 306], abs=1)
    assert joined(50.0 * (np.arange(400) == 200), [200, 201]) == []
