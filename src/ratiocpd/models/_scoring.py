"""Algorithm 3 of the paper: a dissimilarity score for each window pair."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ratiocpd.models._base import Model
from ratiocpd.models._windows import BLOCK_SIZE, Block, Windows


def score_positions(
    values: np.ndarray,
    positions: np.ndarray,
    model: Model,
    windows: Windows,
    seed: int,
    n_jobs: int = 1,
    progress: Callable[[float], None] | None = None,
) -> np.ndarray:
    """Score the pairs that end at `positions`, which must start on a block boundary."""
    scores = np.zeros(len(positions))

    def fill(start: int) -> None:
        part = slice(start, start + BLOCK_SIZE)
        for repeat in range(windows.repeats):
            block = Block(values, positions[part], windows, seed, repeat)
            scores[part] += model._score_block(block) / windows.repeats

    starts = range(0, len(positions), BLOCK_SIZE)
    with ThreadPoolExecutor(n_jobs) as pool:
        for done, _ in enumerate((pool.map if n_jobs > 1 else map)(fill, starts), start=1):
            if progress:
                progress(done / len(starts))
    return scores
