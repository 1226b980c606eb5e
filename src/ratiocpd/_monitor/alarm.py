"""What a monitor reports, and how a return finds the alarm that it ends."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ratiocpd._detection.questions.question import SIZELESS, Wanted, to_front
from ratiocpd._monitor.progress import Detection

_BACK, _MOST_BACK = 0.35, 0.75  # of a departure: how near a return must come, if sure and if not
_MOST_OPEN = 64
_ZERO = 0.1  # deviations of the noise
_MOST_PERCENT = 100_000
_NO_RATIO = ("correlation", "autocorrelation", "shape")


@dataclass(frozen=True)
class Alarm:
    """A change that a `Monitor` has seen.

    Positions count the rows that the monitor took, from 0, and in each group by itself.

    Attributes:
        position: The row at which the alarm was raised.
        change: The row at which the change began. For a silence, it is the first without a value.
        channels: The numbers of the channels that changed, strongest first.
        kind: As in `Change`, or "silence".
        description, before, after, effect: As in `Change`, but from the few rows seen so far.
        percent: The change from `before` to `after`, in percent. It is None if `before` is about 0,
            or if the change is one of correlation, autocorrelation or shape.
        ends: If a channel is back where it was before an earlier alarm, that alarm's `position`.
        time, change_time: The times of the two rows, as text. For a silence, the second is that of
            the last value.
        group: The text in the column `by`, or a tuple of texts for several columns.
    """

    position: int
    change: int
    channels: tuple[int, ...]
    kind: str
    description: str
    before: float | None = None
    after: float | None = None
    effect: float | None = None
    percent: float | None = field(default=None, compare=False)
    ends: int | None = field(default=None, compare=False)
    time: str | None = field(default=None, compare=False)
    change_time: str | None = field(default=None, compare=False)
    group: str | tuple[str, ...] | None = None


class Departure(NamedTuple):
    """The alarm at `position` saw this quantity of a channel leave the value `origin`."""

    position: int
    kind: str
    channel: int
    origin: float


def percent_of(found: Detection) -> float | None:
    is_zero = abs(found.before) * found.effect <= _ZERO * abs(found.after - found.before)
    if (
        (is_zero and found.kind in ("level", "slope"))
        or not found.before
        or found.kind in _NO_RATIO
    ):
        return None
    percent = 100 * (found.after / abs(found.before) - math.copysign(1, found.before))
    return percent if abs(percent) < _MOST_PERCENT else None


def wanted_first(found: Detection, wanted: Wanted) -> Detection | None:
    """The change, led by the first channel in which it counts, or None if there is none."""
    if found.kind in SIZELESS:
        return None if wanted.is_choosy else found
    for i, (old, new) in enumerate(found.levels or [(found.before, found.after)]):
        if wanted.has_sign(new - old) and wanted.has_size(new - old, old):
            channels, levels = to_front(found.channels, i), to_front(found.levels, i)
            return replace(found, channels=channels, before=old, after=new, levels=levels)
    return None


def ended_by(
    found: Detection, position: int, departures: list[Departure], counts: bool
) -> int | None:
    """The position of the alarm that this one ends. If it `counts`, it may join `departures`."""
    channels = found.channels
    moves = list(zip(channels, found.levels or [(found.before, found.after)], strict=False))
    for channel, (before, after) in moves if found.kind != "shape" else ():
        doubt = abs(after - before) / max(found.effect, 0.1) / math.sqrt(found.now - found.at)
        for old in reversed(departures):
            depth = abs(before - old.origin)
            room = min(_BACK * depth + 2.5 * doubt, _MOST_BACK * depth)
            if (old.kind, old.channel) == (found.kind, channel) and abs(after - old.origin) < room:
                # Whatever happened to these channels since then is over too.
                over = [d for d in departures if d.position >= old.position and d.kind == old.kind]
                departures[:] = [d for d in departures if not (d in over and d.channel in channels)]
                return old.position
    departures += [Departure(position, found.kind, c, before) for c, (before, _) in moves if counts]
    del departures[: -max(_MOST_OPEN, len(moves))]
    return None
