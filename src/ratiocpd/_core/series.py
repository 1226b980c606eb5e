"""The one series type that generators and readers make and everything else takes."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """Samples in time order.

    Attributes:
        values: Floats of shape (T, d).
        channels: The d channel names.
        time: T labels, as an array or a pandas index.
        time_name: What `time` measures, such as "BKJD".
        segments: The first row of each stretch without a gap.
        changes: Known changes, each the first row of a new regime.
        notes: What was left out or assumed on the way here.
        categories: The words of each text channel, by its number. Its values count into them.
        labels: A name for each row, such as a commit, from the column `label_name`.
        is_events: Whether each row is an event. Its one value is then the time since the last.
    """

    values: np.ndarray
    channels: tuple[str, ...]
    time: Any
    time_name: str = "position"
    segments: tuple[int, ...] = (0,)
    changes: tuple[int, ...] = ()
    notes: tuple[str, ...] = ()
    categories: dict[int, tuple[str, ...]] = field(default_factory=dict)
    labels: np.ndarray | None = None
    label_name: str = ""
    is_events: bool = False


def split_at_gaps(segments: ArrayLike, rows: np.ndarray, window: int) -> tuple[int, ...]:
    """These first samples of segments, and each sample over a window of rows after the last."""
    return tuple(np.union1d(segments, np.flatnonzero(np.diff(rows) > window) + 1).tolist())


@dataclass(frozen=True)
class Groups:
    """The series of a table that holds many, in the order in which they first appear.

    Attributes:
        by: The names of the columns that tell the series apart.
        series: Each series under its key: its cell's text, or a tuple of texts for several columns.
        errors: For each series that cannot be used, the reason.
        notes: What was left out or assumed in the whole table. Each series has notes of its own.
    """

    by: tuple[str, ...]
    series: dict[Any, TimeSeries]
    errors: dict[Any, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


class InDays(str):
    """The name of times that count days without saying so, as a light curve's "TIME" does."""


class Derived(str):
    """The name of a channel whose values are no longer the user's. `words` say what they are."""

    words: str

    @classmethod
    def of(cls, name: str, words: str) -> "Derived":
        derived = cls(name)
        derived.words = f"{getattr(name, 'words', '')} {words}"
        return derived


class Share(str):
    """The name of a channel that is 1 where the text channel `column` holds some category."""

    column: int
