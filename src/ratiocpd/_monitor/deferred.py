"""Steps that seemed smaller than `min_change`.

A first estimate is rough, and small steps add up. So the level before such a step is kept, and the
latest rows are compared with it from time to time.
"""

import math
from typing import NamedTuple

import numpy as np

from ratiocpd._detection.describe.finding import Finding, in_noises, spoken
from ratiocpd._detection.questions.question import Wanted
from ratiocpd._monitor.progress import Detection

REVIEW_EVERY = 64  # rows
_LEAST, _MOST = 16, 512  # samples that give the level now
_ERRORS = 2  # standard errors by which it must be past the limit, as it gets many chances


class Deferred(NamedTuple):
    """A step of one channel at the row `change`, away from the level `origin`."""

    channel: int
    change: int
    time: str | None
    origin: float

    def reviewed(self, now: int) -> int:
        """How many rows: the later half of those since the step, as it may have been a slope."""
        count = min((now - self.change) // 2, _MOST)
        return count if count >= _LEAST else 0

    def grown(self, latest: np.ndarray, wanted: Wanted, name: str) -> Detection | None:
        """The whole move, if these latest values show that it counts."""
        level, noise = float(np.median(latest)), float(latest.std())
        doubt = noise / math.sqrt(len(latest))
        step = level - self.origin
        least = max(abs(step) - _ERRORS * doubt, 0)
        if not (least and wanted.has_sign(step) and wanted.has_size(least, self.origin)):
            return None
        subject = f"level of {spoken(name)}" if name else "level"
        numbers = self.origin, level, in_noises(step, noise)
        text = Finding("level", subject, *numbers, (doubt, doubt)).phrase
        return Detection(len(latest), 0, [self.channel], {}, "level", text, *numbers, [numbers[:2]])
