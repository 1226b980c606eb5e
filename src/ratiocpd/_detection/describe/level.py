"""A step or a bend, read from the fitted level on either side of a change."""

import math
from typing import NamedTuple

import numpy as np

from ratiocpd._detection.describe.finding import TINY, Finding, Sides, in_noises
from ratiocpd._evidence.segmentation.trend import Trend

_CLEAR = 4  # standard errors


class Level(NamedTuple):
    finding: Finding
    is_clear: bool  # even if no test of level saw it
    wanders: bool  # so that a side has no one level


def level(sides: Sides, trend: Trend, start: int, stop: int) -> Level:
    """The level is steady before row `start` of the series, and from row `stop` on."""
    unit, ends = sides.unit, [start - 1, stop]
    parts = sides.split(sides.y if trend.wanders else sides.y - trend.level[sides.rows] / unit)
    rests = [np.diff(part) if trend.wanders else part for part in parts]
    noise = math.sqrt(sum(rest @ rest for rest in rests) / max(sum(map(len, rests)), 1))
    early, late = (math.sqrt(rest @ rest) / max(len(rest), 1) for rest in rests)  # standard errors
    (before, after), rates = trend.level[ends], trend.slope[ends]
    old, new = rates * trend.level[ends] if trend.is_log else rates
    step, reach = after / unit - before / unit, float(min(-sides.time[0], sides.time[-1]))
    parting = abs(new / unit - old / unit) * reach / 2  # the mean distance between the two lines
    if start == stop and trend.doubts[1, stop] and parting > abs(step - old / unit):
        subject = sides.subject("growth" if trend.is_log else "slope")
        doubts, effect = (
            (3 * early / reach * unit, 3 * late / reach * unit),
            in_noises(parting, noise),
        )
        percents = (100 * rates[0], 100 * rates[1]) if trend.is_log else None
        bend = Finding("slope", subject, old, new, effect, doubts, " per sample", percents=percents)
        return Level(bend, bool(parting > _CLEAR * late), trend.wanders)
    doubts, effect = (early * unit, late * unit), in_noises(step, noise)
    is_clear = (
        abs(step)
        > _CLEAR * max(trend.doubts[0, stop] / unit, early, late, noise * trend.wanders) + TINY
    )
    jump = Finding("level", sides.subject("level"), before, after, effect, doubts)
    return Level(jump, bool(is_clear), trend.wanders)
