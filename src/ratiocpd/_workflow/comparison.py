"""Each pair of models on the same series: the mean difference in ROC AUC, with its interval."""

import math
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import stdtrit

_COLUMNS = ["dataset", "model", "other", "difference", "low", "high", "series", "note"]
_UNLIKE = "the windows differ, and so do the labels"


def comparison(rows: pd.DataFrame) -> pd.DataFrame:
    """From the rows of `by_series`. The interval is that of a paired t-test, at 95%."""
    pairs = []
    for dataset, part in rows.groupby("dataset", sort=False):
        windows = dict(zip(part.model, part.window, strict=True))
        table = part.groupby(["series", "model"], sort=False).auc.mean().unstack()
        aucs = {model: table[model].to_numpy() for model in windows}
        for model, other in combinations(windows, 2):
            note = _UNLIKE * (windows[model] != windows[other])
            pairs.append((dataset, model, other, *_paired(aucs[model] - aucs[other]), note))
    return pd.DataFrame(pairs, columns=_COLUMNS)


def _paired(differences: np.ndarray) -> tuple[float, float, float, int]:
    known = differences[np.isfinite(differences)]
    count = len(known)
    mean = known.mean() if count else math.nan
    half = stdtrit(count - 1, 0.975) * known.std(ddof=1) / count**0.5 if count > 1 else math.nan
    return mean, mean - half, mean + half, count
