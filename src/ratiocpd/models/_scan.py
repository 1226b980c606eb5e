"""Our own model: the best split within the two windows, in place of the one between them."""

from dataclasses import dataclass

import numpy as np

from ratiocpd._errors import check_integer
from ratiocpd._windows import Block
from ratiocpd.models._base import Model


@dataclass(kw_only=True)
class Scan(Model):
    """The evidence, in nats, for a change anywhere among the samples of a window pair.

    It is the log density ratio of an autoregression with a change to one without, added up over
    level, spread, dynamics and correlation, plus a small term for smooth events. It uses no random
    numbers.

    Args:
        margin: The fewest samples on either side of a split.
    """

    margin: int = 3

    def _validate(self) -> None:
        check_integer("margin", self.margin, least=2)

    def _milliseconds(self) -> float:
        return 0.2

    def _score_block(self, block: Block) -> np.ndarray:
        from ratiocpd._evidence.unevenness import unevenness
        from ratiocpd._evidence.weigh import split_grid, weigh
        from ratiocpd._kernels.outliers import tame

        windows = block.windows
        lags = np.arange(max(windows.lags, 2))  # a lag vector is a sample and its predictors
        splits = split_grid(windows.span, int(lags[-1]), self.margin)
        scores = []
        for position in block.positions.tolist():
            span = np.array(block.samples(position).T, dtype=float, order="C")
            tame(span)
            span /= np.abs(span).max(axis=1, keepdims=True) + 1e-300
            scores.append(weigh(span, lags, splits).joint.max(axis=1).sum() + unevenness(span))
        return np.array(scores)
