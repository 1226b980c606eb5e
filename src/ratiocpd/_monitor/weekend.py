"""A weekend looks like a change until the week is learnt, which takes two of them."""

from dataclasses import replace

import numpy as np

from ratiocpd._background.fitted import Fitted
from ratiocpd._monitor.history import History
from ratiocpd._monitor.progress import Detection, Progress

_DAYS = (24, 48, 96, 144, 288, 1440)  # samples, in streams without dates
_WAIT = 3  # days that a change must last, if it may be a weekend
_BEGINS = (0.75, 2.5)  # days after the midnight before Thursday


def to_report(
    found: Detection, fitted: Fitted, history: History, state: Progress
) -> list[Detection]:
    """What to report now. A change that may begin a weekend is put in `state.held` instead."""
    day, held, step = _day(fitted, found.channels[0]), state.held, _step(found)
    if held and found.now <= held.now:
        # A weekend may scale the cycle, so that its two edges differ in size.
        is_back = abs(found.after - held.before) < abs(step) / 4
        is_larger = abs(step) > 2 * abs(_step(held)) and not is_back
        if is_larger or found.channels[0] not in held.channels:
            return [found]
        if step / _step(held) < -0.5 and found.at - held.at < (held.now - held.at) / 4:
            state.held = None  # it was over within a day
            return [replace(held, now=found.now), found]
        return []
    if not (day and 0 < abs(step) <= _swing(fitted, found.channels[0], day)):
        return [found]
    is_time = found.at < 7 * day or (held and abs(found.at - held.at - 7 * day) < day)
    if fitted.clock.days is not None:
        weekday = (
            history.between(found.at, found.now).times[0] / 86400e6 % 7
        )  # 1970 began on Thursday
        is_time = is_time and _BEGINS[0] <= weekday <= _BEGINS[1]
    if not is_time or found.at - state.start < day:  # then it ends something else
        return [found]
    due = max(found.at + _WAIT * day, found.now + 1)
    state.held = replace(found, now=due)
    return []


def _step(found: Detection) -> float:
    return found.after - found.before if found.kind == "level" else 0.0


def _day(fitted: Fitted, channel: int) -> int:
    """The samples in a day, if the channel has a daily cycle and no other; or else 0."""
    season, clock = fitted.background.seasons[channel], fitted.clock
    if not season or len(season.waves) != 1:
        return 0
    cycle = season.waves[0].cycle
    is_daily = cycle.name == "daily" if clock.tick_days else cycle.length in _DAYS
    return clock.rows_in(cycle.length) if is_daily else 0


def _swing(fitted: Fitted, channel: int, day: int) -> float:
    return float(np.ptp(fitted.background.seasonal(fitted.clock[-day:])[:, channel]))
