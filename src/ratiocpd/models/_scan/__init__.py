"""Our own model: the best split within the two windows, in place of the one between them.

Spans have shape (channels, samples). docs/method.md has the formulas.
"""

import math
from dataclasses import dataclass

import numpy as np

from ratiocpd._core.errors import check_integer
from ratiocpd.models._base import Model
from ratiocpd.models._windows import Block

_CERTAIN = 10.0  # nats; any burst of noise can be this certain, so more counts for less and less


@dataclass(kw_only=True)
class Scan(Model):
    """Scores how certain and how large a change is, anywhere among the samples of both windows.

    Its certainty is the log density ratio of an autoregression with a change to one without, added
    up over level, spread, dynamics and correlation. Its size is how far the later samples stray
    from the earlier ones, beyond their own wander. It uses no random numbers.

    Args:
        margin: The fewest samples on either side of a split.
    """

    margin: int = 3

    def _validate(self) -> None:
        check_integer("margin", self.margin, least=2)

    def _milliseconds(self) -> float:
        return 0.2

    def _score_block(self, block: Block) -> np.ndarray:
        from ratiocpd._kernels.outliers import tame
        from ratiocpd.models._scan.evidence import evidence, split_grid
        from ratiocpd.models._scan.size import size

        order = max(block.windows.lags - 1, 1)  # a lag vector is a sample and its predictors
        bounds = split_grid(block.windows.span - order, self.margin)
        weight = math.sqrt(block.windows.span) / 6  # sizes are noisier in a short span
        scores = []
        for position in block.positions.tolist():
            span = np.array(block.samples(position).T, dtype=float, order="C")
            tame(span)
            span /= np.abs(span).max(axis=1, keepdims=True) + 1e-300
            certainty = _CERTAIN * math.log1p(evidence(span, bounds).sum() / _CERTAIN)
            scores.append(certainty + weight * size(span, self.margin))
        return np.array(scores)
