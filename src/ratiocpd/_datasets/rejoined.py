"""New series from the segments of a labelled one, so that a test is not fitted to a few series."""

from itertools import pairwise

import numpy as np
from numpy import ndarray

from ratiocpd._datasets.cases import Case

_SHORTEST = 200  # samples in a piece, unless its segment has fewer
_MOST_PIECES = 6
_STEPS = (0.5, 1, 1, 1.5, 2, 3)  # of the new samples, in old ones


def rejoined(case: Case, seed: int) -> Case:
    """Pieces of the first annotator's segments, in a new order and at a new resolution.

    Neighbours come from different segments. No sample is used twice, as a copy would be a closer
    match than any real one. Segments that are of one kind still count as different.
    """
    rng = np.random.default_rng([seed, *case.name.encode()])
    bounds = [0, *sorted(case.truth[0]), len(case.values)]
    step = min(rng.choice(_STEPS), max(np.diff(bounds).min() / _SHORTEST, 1))
    left = [_resampled(case.values[start:stop], step) for start, stop in pairwise(bounds)]
    pieces, last = [], -1
    for _ in range(rng.integers(2, _MOST_PIECES + 1)):
        if not (choices := [i for i, rest in enumerate(left) if i != last and len(rest)]):
            break
        rest = left[last := rng.choice(choices)]
        # Half of the pieces take all that is left. The others are evenly spread on a log scale.
        share = min(rng.uniform(0, 2), 1)
        length = round(_SHORTEST * (len(rest) / _SHORTEST) ** share)
        pieces.append(rest[:length])
        left[last] = rest[length:] if len(rest) - length >= _SHORTEST else rest[:0]
    changes = np.cumsum([len(piece) for piece in pieces[:-1]], dtype=int).tolist()
    return Case(f"{case.name}-seed{seed}", np.concatenate(pieces), [changes])


def _resampled(values: ndarray, step: float) -> ndarray:
    rows = np.arange(len(values))
    times = np.arange(0, len(values) - 0.5, step)
    return np.column_stack([np.interp(times, rows, channel) for channel in values.T])
