"""The result of `detect`."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, fields
from typing import TYPE_CHECKING, Any

from ratiocpd._series import TimeSeries

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Change:
    """One change.

    Attributes:
        position: The first sample of the new segment, counted in the input's rows from 0.
        time: That row's label: its date or index value.
        p_value: The chance that a change-free series shows this much evidence anywhere.
        interval: The first and last position at which the change may lie, with 95% confidence.
        channels: The channels behind it, strongest first.
        kind: One of level, slope, variance, correlation, autocorrelation, frequency and shape.
        description: What changed in the strongest channel, in the units of the data.
    """

    position: int
    time: Any
    p_value: float
    interval: tuple[int, int]
    channels: tuple[Any, ...]
    kind: str
    description: str


class Changes:
    """The changes of a series in time order: a sequence of `Change`.

    Attributes:
        notes: What was left out or assumed.
    """

    def __init__(
        self,
        changes: Sequence[Change],
        series: TimeSeries,
        notes: Sequence[str],
        false_alarm: float,
    ) -> None:
        self._changes, self._series, self._false_alarm = tuple(changes), series, false_alarm
        self.notes = tuple(notes)

    @property
    def positions(self) -> list[int]:
        """The first sample of each new segment, counted in the input's rows from 0."""
        return [change.position for change in self]

    def to_frame(self) -> "pd.DataFrame":
        """A row for each change, and a column for each attribute of `Change`."""
        import pandas as pd

        frame = pd.DataFrame(map(asdict, self), columns=[field.name for field in fields(Change)])
        frame["time"] = self._series.time[self.positions]
        return frame.astype({"position": int, "p_value": float})

    def __len__(self) -> int:
        return len(self._changes)

    def __iter__(self) -> Iterator[Change]:
        return iter(self._changes)

    def __getitem__(self, index: int) -> Change:
        return self._changes[index]
