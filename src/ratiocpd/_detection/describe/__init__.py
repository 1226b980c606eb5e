"""What changed: first in numbers, in the units of the data, and then in a sentence made of them.

Each kind's effect is a distance between the two sides for one sample (Fisher's, where there is
one). A step of one standard deviation is 1, and a doubling of the spread nearly the same.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ratiocpd._core.series import Share
from ratiocpd._detection.describe.finding import Finding, Sides
from ratiocpd._detection.describe.level import Level, level
from ratiocpd._detection.describe.noise import noise_change
from ratiocpd._detection.describe.relation import relation
from ratiocpd._detection.describe.share import share
from ratiocpd._evidence.kinds.level import trend_with
from ratiocpd._evidence.segmentation.trend import Trend

_SIDE = 5000
_MOST_PHRASES = 3
_WORTH_SAYING = 0.2  # the least effect of a phrase after the first


class Description(NamedTuple):
    """The numbers are those of the first phrase of `text`, which is about the first channel."""

    kind: str
    text: str
    before: float
    after: float
    effect: float


def describe(
    values: np.ndarray,
    ticks: np.ndarray,
    start: int,
    at: int,
    stop: int,
    seen: Mapping[str, Sequence[int]],
    names: Sequence[str],
    trend: Callable[[int], Trend] | None = None,
    sloping: tuple[int, int] | None = None,
) -> Description:
    """The change at row `at`, between its neighbours at `start` and `stop`.

    Args:
        values: Seasonally adjusted, in the data's units, of shape (T, d).
        ticks: Each row's time, in typical steps.
        seen: From each evidence that saw the change to its channels, both strongest first. The
            evidence is step, level, spread, dynamics, shape or relation. It is taken as a hint.
        names: Of the d channels, or empty if they go by number.
        trend: Gives a channel's fitted level. By default, one is fitted with this change alone.
        sloping: The first row of the change's sloping side, and the first after it.
    """
    start, stop = max(start, at - _SIDE), min(stop, at + _SIDE)
    trend = trend or (lambda channel: trend_with(values[:, channel], ticks, start, at, stop))
    names = names or [str(channel) for channel in range(values.shape[1])]

    @cache
    def sides(channel: int, *beside: int) -> Sides:
        """In the rows where the channels `beside` it have a value too."""
        is_known = np.isfinite(values[start:stop, [channel, *beside]]).all(axis=1)
        rows = start + np.flatnonzero(is_known)
        if not (len(rows) and rows[0] < at <= rows[-1]):  # the nearest values lie further away
            rows = np.flatnonzero(np.isfinite(values[:, [channel, *beside]]).all(axis=1))
        time, split = ticks[rows] - (ticks[at - 1] + ticks[at]) / 2, int(rows.searchsorted(at))
        name = names[channel] if len(names) > 1 else ""
        return Sides.of(values[rows, channel], time, min(max(split, 1), len(rows) - 1), name, rows)

    @cache
    def level_of(channel: int) -> Level:
        return level(sides(channel), trend(channel), *(sloping or (at, at)))

    def findings(hint: str, channel: int, other: int | None = None) -> list[Finding]:
        if isinstance(name := names[channel], Share):
            return [share(values[sides(channel).rows], sides(channel).at, names, name.column)]
        moved = level_of(channel)
        if other is None:
            return _ranked(hint, moved, noise_change(sides(channel), hint, moved.wanders))
        paired = relation(sides(channel, other), sides(other, channel))
        is_alone = moved.is_clear and moved.finding.effect > 0.7 * paired.effect
        return [moved.finding if is_alone else paired]

    found = []
    for hint, channels in seen.items():
        found += findings(hint, *channels[: 2 if hint == "relation" else 1])
    hint, channels = next(iter(seen.items()))
    if hint != "relation" and len(channels) > 1:
        found += findings(hint, channels[1])[:1]

    main = found[0]
    phrases = {main.subject: main.phrase}
    for finding in found[1:]:
        # A phrase without numbers says only that nothing plainer was found.
        if finding.effect >= _WORTH_SAYING and finding.has_numbers:
            phrases.setdefault(finding.subject, finding.phrase)
    text = "; ".join(list(phrases.values())[:_MOST_PHRASES])
    numbers = np.nan_to_num([main.before, main.after, main.effect]).tolist()
    return Description(main.kind, text, *numbers)


def _ranked(hint: str, moved: Level, other: Finding) -> list[Finding]:
    """What the hint names, unless the numbers clearly point elsewhere."""
    step = moved.finding
    if hint == "step":  # which the user asked about, however small
        return [step]
    if hint == "level":
        is_mistaken = not moved.is_clear and other.effect > max(0.5, 3 * step.effect)
        return [other if is_mistaken else step]
    # The spread of counts and sizes follows their level, which is then the news.
    outweighs = other.kind == "variance" and step.kind == "level"
    outweighs = outweighs and abs(step.after - step.before) > abs(other.after - other.before)
    if moved.is_clear and (outweighs or step.effect > other.effect):
        return [step, other]
    return [other]
