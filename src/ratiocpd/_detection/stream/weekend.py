"""A weekend looks like a change until the week is learnt, which takes two of them."""

import numpy as np

from ratiocpd._background.fitted import Fitted

_DAYS = (24, 48, 96, 144, 288, 1440)  # samples, in streams without dates


def weekday_length(fitted: Fitted, channel: int, size: float) -> int:
    """The samples in a day, if a weekend could move the channel by this much; or else 0.

    That takes a daily cycle with at least as large a swing, and no weekly one so far.
    """
    season, clock = fitted.background.seasons[channel], fitted.clock
    if not season or len(season.waves) != 1:
        return 0
    cycle = season.waves[0].cycle
    if not (cycle.name == "daily" if clock.tick_days else cycle.length in _DAYS):
        return 0
    day = round(cycle.length * len(clock) / clock.span)
    return day if size <= np.ptp(season.expected(clock)[-day:]) else 0
