"""Other detectors, each on one core and with a few fixed settings.

A setting takes values of shape (T, d) and returns the first sample of each new segment. A tool's
first setting is its default, if it has one, and wins a tie.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

Detector = Callable[[np.ndarray], Any]

_LONG = 3000  # rows; claspy's time grows with their square
_TRIM = 0.02  # as in fastcpd's R manual; with 0, single rows become segments without variance


def _clasp(x: np.ndarray, **options: Any) -> Any:
    from claspy.segmentation import BinaryClaSPSegmentation

    if options and len(x) > _LONG:
        raise ValueError(f"only the default is run on more than {_LONG} rows")
    return BinaryClaSPSegmentation(n_jobs=1, **options).fit_predict(x.squeeze())


def _forest(x: np.ndarray, method: str = "random_forest", **options: Any) -> Any:
    from changeforest import Control, changeforest

    return changeforest(x, method, "bs", Control(random_forest_n_jobs=1, **options)).split_points()


def _pelt_l2(x: np.ndarray) -> Any:
    from ruptures import KernelCPD

    return KernelCPD("linear").fit_predict(x, pen=_bic(x, x.shape[1]))[:-1]


def _pelt_rbf(x: np.ndarray, penalty: float) -> Any:
    """The objective of `Pelt(model="rbf")`, solved in C and without its T by T matrix."""
    from ruptures import KernelCPD
    from scipy.spatial.distance import pdist

    sample = np.random.default_rng(0).permutation(x)[:2000]
    gamma = 1 / (np.median(pdist(sample, "sqeuclidean")) or 1)  # as ruptures does, from all rows
    return KernelCPD("rbf", params={"gamma": gamma}).fit_predict(x, pen=penalty)[:-1]


def _binseg_normal(x: np.ndarray) -> Any:
    """PELT with this cost runs in Python, and is too slow for a long series."""
    from ruptures import Binseg

    width = x.shape[1]
    search = Binseg("normal", min_size=max(2 * width, 5))  # enough rows for a covariance
    return search.fit_predict(x, pen=_bic(x, width * (width + 3) // 2))[:-1]


def _seeded(x: np.ndarray) -> Any:
    from skchange.detectors import SeededBinarySegmentation

    return SeededBinarySegmentation().fit_predict(x)


def _seeded_whole(x: np.ndarray, score: str, **options: Any) -> Any:
    """By default no interval is longer than 200 rows, which hides small changes."""
    from skchange import interval_scorers
    from skchange.detectors import SeededBinarySegmentation

    scorer = getattr(interval_scorers, score)()
    return SeededBinarySegmentation(scorer, max_interval_length=len(x), **options).fit_predict(x)


def _pelt_gaussian(x: np.ndarray) -> Any:
    from skchange.detectors import PELT
    from skchange.interval_scorers import GaussianCost

    return PELT(GaussianCost(), min_segment_length=5).fit_predict(x)


def _moving_window(x: np.ndarray) -> Any:
    from skchange.detectors import MovingWindow

    return MovingWindow(bandwidth=20).fit_predict(x)


def _fastcpd(x: np.ndarray, family: str, **options: Any) -> Any:
    import fastcpd

    if family == "ar" and x.shape[1] > 1:  # it would join the channels end to end
        raise ValueError("this model is for one channel")
    return getattr(fastcpd, f"detect_{family}")(x, cp_only=True, **options).cp_set


def _bic(x: np.ndarray, parameters: int) -> float:
    return (parameters + 1) * np.log(len(x))


def _standardised(detector: Detector) -> Detector:
    """Steps and wander count as noise then, so a penalty is stricter than in `_by_noise`."""
    return lambda x: detector(_scaled(x, x.std(axis=0)))


def _by_noise(detector: Detector) -> Detector:
    """In units of the noise's deviation, which the moves between samples give."""

    def run(x: np.ndarray) -> Any:
        moves = np.diff(x, axis=0) / np.sqrt(2)
        robust = 1.4826 * np.median(np.abs(moves - np.median(moves, axis=0)), axis=0)
        return detector(_scaled(x, np.where(robust > 0, robust, moves.std(axis=0))))

    return run


def _scaled(x: np.ndarray, unit: np.ndarray) -> np.ndarray:
    return (x - x.mean(axis=0)) / np.where(unit > 0, unit, 1)


SETTINGS: dict[str, dict[str, Detector]] = {
    "nothing": {"default": lambda _: []},
    "claspy": {
        "default": _clasp,
        "euclidean": partial(_clasp, distance="euclidean_distance"),
    },
    "changeforest": {
        "default": _forest,
        "long segments": partial(_forest, minimal_relative_segment_length=0.1),
        "mean": _by_noise(partial(_forest, method="change_in_mean")),
    },
    "ruptures": {
        "l2": _by_noise(_pelt_l2),
        "l2 strict": _standardised(_pelt_l2),
        "rbf": _standardised(partial(_pelt_rbf, penalty=10)),
        "rbf strict": _standardised(partial(_pelt_rbf, penalty=50)),
        "normal": _standardised(_binseg_normal),
    },
    "skchange": {
        "default": _standardised(_seeded),
        "window": _by_noise(_moving_window),
        "esac": _by_noise(partial(_seeded_whole, score="ESACScore")),
        "gaussian": _standardised(_pelt_gaussian),
        "trend": _by_noise(
            partial(_seeded_whole, score="ContinuousLinearTrendScore", selection_method="narrowest")
        ),
    },
    "fastcpd": {
        "mean": partial(_fastcpd, family="mean"),
        "rank": partial(_fastcpd, family="rank"),
        "variance": _standardised(partial(_fastcpd, family="variance", trim=_TRIM)),
        "meanvariance": _standardised(partial(_fastcpd, family="meanvariance", trim=_TRIM)),
        "ar": _standardised(partial(_fastcpd, family="ar", order=3, trim=_TRIM)),
    },
}
