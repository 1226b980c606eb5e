"""What all transforms have in common."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from numpy import ndarray

from ratiocpd._core.errors import InputError
from ratiocpd._core.series import Derived, TimeSeries
from ratiocpd._detection.analysis import Settings
from ratiocpd._detection.changes import Change
from ratiocpd._readers.options import listed, shown


class Transform:
    """From a series to one whose plain changes answer the user's question.

    A change names its channels by their numbers in `names`.

    Attributes:
        shown: The same rows and channels as `searched`, as plots and tables show them.
        names: The channels of the result, which a later transform may have narrowed.
        learns: Whether it can do better once it is told where the changes lie.
        found: The changes that it has taken out itself.
    """

    searched: TimeSeries
    shown: TimeSeries
    names: tuple[str, ...]
    learns = False
    found: Sequence[Change] = ()

    def vetted(self, changes: list[Change], settings: Settings) -> list[Change]:
        """Those of the search that hold in the light of what the numbers are."""
        return changes

    def weighed(self, start: int, at: int, stop: int) -> Change | None:
        """A change like those in `found`, at a row that was named in advance."""
        return None

    def restated(self, change: Change, start: int, stop: int) -> Change | None:
        """A change between these two rows in the user's terms, or None if it is none there."""
        return change

    def subject(self, channel: int, quantity: str) -> str:
        return f"{quantity} of {self.names[channel]}" if self.names[1:] else quantity

    def drawn(self, lines: tuple[ndarray, ...], positions: Sequence[int]) -> tuple[ndarray, ...]:
        """From the lines that were fitted to a channel of `searched` to those of `shown`."""
        return lines

    def comparable(self, values: ndarray, positions: Sequence[int]) -> ndarray:
        """From values like those of `shown` to ones that are alike where the segments are."""
        return values

    def restored(self, values: ndarray) -> ndarray:
        """From values like those of `shown` to ones like the user's."""
        return values


def column_of(series: TimeSeries, name: str, argument: str) -> int:
    for same in str, str.casefold:
        found = [i for i, own in enumerate(series.channels) if same(own) == same(name)]
        if len(found) == 1:
            if len(series.categories.get(found[0], ())) > 2:
                raise InputError(f"{argument} must name a column of numbers, not {shown(name)}.")
            return found[0]
    raise InputError(
        f"{argument} must name one of the columns {listed(series.channels)}, not {shown(name)}."
    )


def captioned(series: TimeSeries, columns: Collection[int], words: str) -> TimeSeries:
    """With these words after those channels' names, where a plot names them."""
    names = (Derived.of(n, words) if i in columns else n for i, n in enumerate(series.channels))
    return replace(series, channels=tuple(names))


def rounded(number: float, digits: int = 6) -> float:
    return float(f"{number:.{digits}g}")


def without(series: TimeSeries, columns: Sequence[int], argument: str) -> TimeSeries:
    """The other channels, in a copy that may be written to."""
    kept = [i for i in range(len(series.channels)) if i not in columns]
    if not kept:
        raise InputError(f"{argument} must leave a column to search. Add one beside it.")
    texts = {new: series.categories[i] for new, i in enumerate(kept) if i in series.categories}
    names = tuple(series.channels[i] for i in kept)
    return replace(series, values=series.values[:, kept], channels=names, categories=texts)
