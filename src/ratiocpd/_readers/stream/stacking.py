"""The latest rows of a stream, kept to see whether they are several series and not one."""

from collections import Counter, deque
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from ratiocpd._core.errors import InputError
from ratiocpd._readers.layout import names
from ratiocpd._readers.layout.header import Row
from ratiocpd._readers.series.stacked import renaming, stacked_by, stacked_error
from ratiocpd._readers.stream.cells import Key
from ratiocpd._readers.stream.plan import Plan
from ratiocpd._readers.stream.times import Stamps

_MOST_ROWS, _MOST_CELLS = 8192, 200_000


class StackedError(InputError):
    """The rows so far were not one series, so what was learnt from them is worthless."""


class Stacking:
    def __init__(self, plan: Plan, note: Callable[[str], None]) -> None:
        self._note, self._is_noted, self._readings = note, bool(plan.options.by), 0
        self._plan, self._count, self._due = plan, 0, 16
        most = min(_MOST_ROWS, _MOST_CELLS // len(plan.header))
        self._rows: deque[tuple[Row, float, Key]] = deque(maxlen=most)

    def add(self, rows: Sequence[Row], stamps: Stamps, groups: Sequence[Key]) -> None:
        """Look at the rows often at first, and then once for each time that they are renewed."""
        if len(stamps.readings) < self._readings:  # The times so far may be in the wrong order.
            self._rows.clear()
        self._readings, times = (
            len(stamps.readings),
            next(iter(stamps.readings.values()), stamps.wall),
        )
        self._rows.extend(zip(rows, times.tolist(), groups, strict=True))
        self._count += len(rows)
        if self._count >= self._due:
            self._due = self._count + min(self._count, _MOST_ROWS)
            self.refuse()

    def refuse(self) -> None:
        plan = self._plan
        if len(plan.options.by) > len(plan.options.keys) or not self._rows:
            return
        ((largest, _),) = Counter(group for _, _, group in self._rows).most_common(1)
        rows, times, _ = zip(*(row for row in self._rows if row[2] == largest), strict=True)
        columns = enumerate(zip(*rows, strict=False))
        labels, taken = plan.names, plan.keys + plan.time
        frame = pd.DataFrame(
            {labels[i]: _typed(cells, i in plan.channels) for i, cells in columns if i not in taken}
        )
        time = None if np.isnan(times).all() else pd.Index(times)
        chosen = [labels[i] for i in plan.channels if plan.options.columns]
        found = stacked_by(frame, time, chosen) or _many_sources(frame.drop(columns=chosen), time)
        if found:
            raise StackedError(str(stacked_error(found, [labels[i] for i in plan.keys])))
        if time is not None and not self._is_noted and (note := renaming(frame, time)):
            self._is_noted = True
            self._note(note)


def _typed(cells: Sequence[str], is_channel: bool) -> pd.Series:
    texts = pd.Series(cells, dtype=object)
    try:
        return texts.astype(float)
    except ValueError:
        if is_channel:
            return pd.to_numeric(texts.str.replace(",", "."), errors="coerce")
    # A name that a torn line has garbled comes only once, and is no series.
    is_lone = ~texts.duplicated(keep=False)
    return texts.mask(is_lone, texts.mode()[0]) if is_lone.mean() < 0.1 else texts


def _many_sources(frame: pd.DataFrame, time: pd.Index | None) -> tuple[str, ...]:
    """Among many series, the first rows share a time before any name has come twice."""
    if time is None or len(time) < 8 or time.duplicated().mean() < 0.5:
        return ()
    named = (name for name in frame if names.key_rank(name) == 2 and frame[name].dtype == object)
    return tuple(name for name in named if frame[name].nunique() > len(frame) / 4)[:1]
