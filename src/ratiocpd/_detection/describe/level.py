"""A step or a bend, read from the fitted level on either side of a change."""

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
    fit, unit = trend.level[sides.rows] / sides.unit, sides.unit
    parts = sides.split(sides.y if trend.wanders else sides.y - fit)
    rests = np.concatenate([np.diff(part) for part in parts] if trend.wanders else parts)
    noise = float(np.sqrt(rests @ rests / max(len(rests), 1)))
    levels, slopes = trend.level[[start - 1, stop]], trend.slope[[start - 1, stop]]
    rates, slopes = 100 * slopes, slopes * levels if trend.is_log else slopes
    (step,), (bend,) = np.diff(levels / unit), np.diff(slopes / unit)
    errors = [noise / np.sqrt(max(len(part), 1)) * unit for part in parts]
    reach = float(min(-sides.time[0], sides.time[-1]))
    parting = abs(bend) * reach / 2  # the mean distance between the old line and the new
    if start == stop and trend.doubts[1, stop] and parting > abs(step - slopes[0] / unit):
        numbers, doubts = (*slopes, in_noises(parting, noise)), 3 * np.array(errors) / reach
        finding = Finding("slope", sides.subject("slope"), *numbers, tuple(doubts), " per sample")
        if trend.is_log:
            finding = finding._replace(subject=sides.subject("growth"), percents=tuple(rates))
        return Level(finding, True, trend.wanders)
    finding = Finding(
        "level", sides.subject("level"), *levels, in_noises(step, noise), tuple(errors)
    )
    is_clear = (
        abs(step) > _CLEAR * max(trend.doubts[0, stop] / unit, *np.divide(errors, unit)) + TINY
    )
    return Level(finding, bool(is_clear), trend.wanders)
