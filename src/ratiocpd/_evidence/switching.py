"""Two autoregressions that take turns, as in Hamilton (1989), and a rival without turns."""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ratiocpd._background.condition import moving_mean
from ratiocpd._background.prepared import LAG_COST
from ratiocpd._kernels.vectors import compiled

PAST = 8  # the first samples, which only predict others
_LAGS = 2
_FREEDOM = 6.0  # of the Student's t that the errors follow
_DWELL = 100  # the samples that a regime is expected to last
_ROUNDS = 8
_MEMORIES = (10, 30)  # samples over which the rival's noise follows its own size


class Regimes(NamedTuple):
    """From sample `PAST` on: the second regime's chance, and its log density less the first's."""

    chances: ndarray
    ratios: ndarray
    likelihood: float


def two_regimes(x: ndarray, guess: ndarray) -> Regimes:
    """By expectation and maximisation, from a `guess` at which samples are the second regime's."""
    design, chances = _design(x, _LAGS), guess[PAST:].astype(float)
    trusts = [np.ones(len(chances))] * 2
    for _ in range(_ROUNDS):
        logs = []
        for regime, share in enumerate((1 - chances, chances)):
            errors = _errors(design, share * trusts[regime])
            log, trusts[regime] = _density(errors, share, trusts[regime])
            logs.append(log)
        chances, gain = _smoothed(logs[1] - logs[0], 1 / _DWELL)
    penalty = len(x) * (_LAGS + 1 + (len(x) + 1) / 2) * math.log(len(chances)) / 2
    return Regimes(chances, logs[1] - logs[0], logs[0].sum() + gain - penalty)


def steady_likelihood(x: ndarray) -> float:
    """Of the best single autoregression, whose noise may come in bursts of any size."""
    likelihoods, everywhere = [], np.ones(x.shape[1] - PAST)
    for lags in (_LAGS, PAST):
        design, trust = _design(x, lags), everywhere
        for _ in range(4):
            errors = _errors(design, trust)
            log, trust = _density(errors, everywhere, trust)
        penalty = LAG_COST / 2 * len(x) * (lags - _LAGS)
        likelihoods.append(log.sum() - penalty)
        sizes = np.abs(errors) / (np.abs(errors).mean(axis=1, keepdims=True) + 1e-12)
        sizes = np.pad(sizes + sizes.mean(axis=0), ((0, 0), (max(_MEMORIES), 0)), "mean") / 2
        for memory in _MEMORIES:
            recent = moving_mean(sizes, memory)[:, max(_MEMORIES) - (memory + 1) // 2 :]
            for share in (0.5, 0.85):
                scale = 1 + share * (recent[:, : len(everywhere)] - 1)
                _, evened = _density(errors / scale, everywhere, trust)
                log, _ = _density(errors / scale, everywhere, evened)
                likelihoods.append(log.sum() - np.log(scale).sum() - penalty)
    return float(max(likelihoods))


def _design(x: ndarray, lags: int) -> ndarray:
    """For each channel, rows of ones, of its earlier samples, and last of the channel itself."""
    rows = [x[:, PAST - lag : x.shape[1] - lag] for lag in range(lags, -1, -1)]
    return np.stack([np.ones(rows[0].shape), *rows], axis=1)


def _errors(design: ndarray, weights: ndarray) -> ndarray:
    gram = (design * weights) @ design.swapaxes(1, 2) + 1e-6 * np.eye(design.shape[1])
    taps = np.linalg.solve(gram[:, :-1, :-1], gram[:, :-1, -1:])
    return design[:, -1] - (taps.swapaxes(1, 2) @ design[:, :-1])[:, 0]


def _density(errors: ndarray, share: ndarray, trust: ndarray) -> tuple[ndarray, ndarray]:
    """Each sample's log density, and its weight in the next fit."""
    d = len(errors)
    scatter = (errors * share * trust) @ errors.T + np.diag(3 * errors.var(axis=1) + 1e-9)
    scatter /= share.sum() + 3
    far = np.sum(errors * (np.linalg.inv(scatter) @ errors), axis=0)
    log = -(np.linalg.slogdet(scatter)[1] + (_FREEDOM + d) * np.log1p(far / _FREEDOM)) / 2
    return log, (_FREEDOM + d) / (_FREEDOM + far)


@compiled
def _smoothed(ratios: ndarray, turn: float) -> tuple[ndarray, float]:
    """Forwards and backwards: the second regime's chances, and the log gain that it brings."""
    chances, chance, gain = np.empty(len(ratios)), 0.5, 0.0
    for t in range(len(ratios)):
        chance = turn + (1 - 2 * turn) * chance
        top = max(ratios[t], 0.0)
        second = chance * math.exp(ratios[t] - top)
        both = second + (1 - chance) * math.exp(-top)
        chances[t] = chance = second / both
        gain += top + math.log(both)
    for t in range(len(ratios) - 2, -1, -1):
        ahead, later = turn + (1 - 2 * turn) * chances[t], chances[t + 1]
        chances[t] *= (1 - turn) * later / ahead + turn * (1 - later) / (1 - ahead)
    return chances, gain
