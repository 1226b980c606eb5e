"""Groups whose rows have stopped coming, while the times of the others move on."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from ratiocpd._detection.stream.silence import PATIENCE
from ratiocpd._readers.options import listed
from ratiocpd._readers.stream.cells import Key
from ratiocpd._readers.stream.rows import Chunk


@dataclass
class _Pace:
    first: float
    last: float
    label: str = ""
    rows: int = 0
    is_absent: bool = False


class Absences:
    def __init__(self) -> None:
        self._paces: dict[Key, _Pace] = {}

    def news(self, chunk: Chunk) -> Iterator[str]:
        """What to say after these rows. Times that can be read in two ways tell nothing."""
        if len(chunk.stamps.readings) != 1 or not chunk.times:
            return
        (times,), now = chunk.stamps.readings.values(), -math.inf
        for key, time, label in zip(chunk.groups, times.tolist(), chunk.times, strict=True):
            if not math.isnan(time):
                pace = self._paces.get(key) or self._paces.setdefault(key, _Pace(time, time))
                if time < pace.last:
                    pace.first, pace.rows = time, 0
                if pace.is_absent:
                    yield f"The group {listed(key)} is back at {label}, and is watched again."
                pace.last, pace.label, pace.rows, pace.is_absent = time, label, pace.rows + 1, False
                now = time
        for key, pace in self._paces.items():
            if pace.rows > 5 and pace.last > pace.first and not pace.is_absent:
                step = (pace.last - pace.first) / (pace.rows - 1)
                if now - pace.last > PATIENCE * step:
                    pace.is_absent = True
                    yield f"Warning: the group {listed(key)} has had no row since {pace.label}."
