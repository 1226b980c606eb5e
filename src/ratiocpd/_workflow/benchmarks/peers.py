"""Other detectors, each on one core and with one setting for all data.

Each takes values of shape (T, d) and returns the first sample of each new segment.
"""

import numpy as np


def clasp(x: np.ndarray) -> list[int]:
    """Its defaults."""
    from claspy.segmentation import BinaryClaSPSegmentation

    return BinaryClaSPSegmentation(n_jobs=1).fit_predict(x.squeeze()).tolist()


def forest(x: np.ndarray) -> list[int]:
    """Its defaults: random forests and binary segmentation."""
    from changeforest import Control, changeforest

    return changeforest(x, "random_forest", "bs", Control(random_forest_n_jobs=1)).split_points()


def pelt(x: np.ndarray) -> list[int]:
    """ruptures has no default penalty. This is PELT for a change in the mean, with the BIC."""
    from ruptures import KernelCPD

    penalty = (x.shape[1] + 1) * np.log(len(x))
    return KernelCPD("linear").fit(_standardised(x)).predict(pen=penalty)[:-1]


def seeded(x: np.ndarray) -> list[int]:
    """skchange's seeded binary segmentation, with its default score and penalty."""
    from skchange.detectors import SeededBinarySegmentation

    return SeededBinarySegmentation().fit_predict(_standardised(x)).tolist()


def _standardised(x: np.ndarray) -> np.ndarray:
    spread = x.std(axis=0)
    return (x - x.mean(axis=0)) / np.where(spread > 0, spread, 1)
