"""What to tell about changes that were not reported."""

import math

import numpy as np
from numpy import ndarray

from ratiocpd._detection.analysis import Analysis, Settings, strongest
from ratiocpd._detection.chain import Chain
from ratiocpd._detection.locate import locate
from ratiocpd._detection.search import Search
from ratiocpd._evidence.protocol import SHORTEST_SEGMENT

_BEGUN = SHORTEST_SEGMENT - 1


def nearest_miss(
    analysis: Analysis, search: Search, chain: Chain, rows: ndarray, settings: Settings
) -> str:
    """For a series without a change: what its moves were taken for, or "" if it hardly moves."""
    has_season = settings.period is None and any(s and s.waves for s in analysis.fitted.background.seasons)
    taken_for = analysis.levels.explanation or "its season" * has_season
    if not taken_for or search.length < 2 * search.least:
        return ""
    (found,) = strongest(search, chain, 1)
    position = rows[locate(search, 0, found, search.length).position]
    p_value = f" (p = {math.exp(-found.evidence):.2g})" if found.evidence > 0.1 else ""
    other = 'period="none" allows for no season' if taken_for == "its season" else 'noise="independent" takes every move of the level for a step'
    return (
        f"The level moves, but that was taken for {taken_for}. The nearest miss is at position "
        f"{position}{p_value}: n_changes=1 reports it, and {other}."
    )


def last_samples(values: ndarray, rows: ndarray) -> str:
    """If the last two of these values lie beyond a jump that dwarfs all moves before it."""
    usual, latest = values[-1000:-_BEGUN] / 2, values[-_BEGUN:] / 2  # halved against overflow
    if len(usual) < 10:
        return ""
    gaps = np.maximum(latest.min(axis=0) - usual[-1], usual[-1] - latest.max(axis=0))
    moves = np.sort(np.nan_to_num(np.abs(usual[_BEGUN:] - usual[:-_BEGUN])), axis=0)
    if not np.any(gaps / 2 > moves[int(0.99 * len(moves))]):
        return ""
    return (
        f"The last {_BEGUN} samples lie far from those before them. A change may have begun at "
        f"position {rows[-_BEGUN]}, but it takes {SHORTEST_SEGMENT} samples to tell."
    )
