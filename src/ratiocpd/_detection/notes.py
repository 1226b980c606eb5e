"""What to tell about changes that were not reported."""

import numpy as np
from numpy import ndarray

from ratiocpd._detection.analysis import Analysis, Settings, strongest
from ratiocpd._detection.chain import Chain
from ratiocpd._detection.locate import locate
from ratiocpd._detection.search import Search
from ratiocpd._evidence.protocol import SHORTEST_SEGMENT

_BEGUN = SHORTEST_SEGMENT - 1
_IF_STEPS = 'If the level can only move in steps, set noise="independent".'
DRIFT_TOO = f"The level moves elsewhere too, but that was taken for drift. {_IF_STEPS}"


def nearest_miss(
    analysis: Analysis, search: Search, chain: Chain, rows: ndarray, settings: Settings
) -> str:
    """For a series without a change: what its moves were taken for, or "" if it hardly moves."""
    taken_for, seasons = analysis.levels.explanation, analysis.fitted.background.seasons
    has_season = settings.period is None and any(season and season.waves for season in seasons)
    if not (taken_for or has_season) or search.length < 2 * search.least:
        return ""
    # These are the steps that n_changes=1 takes, so it gives this very position.
    (found,) = strongest(search, chain, 1)
    position = rows[locate(search, 0, found, search.length).position]
    miss = f"The nearest miss is at position {position}, and n_changes=1 reports it."
    if not taken_for:
        return f"The level moves with its season, and nothing else stands out. {miss}"
    return f"The level moves, but that was taken for {taken_for}. {miss} {_IF_STEPS}"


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
