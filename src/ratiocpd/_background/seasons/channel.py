"""The choice of one channel's season: its cycles, its scale, and whether its spread varies."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy import ndarray

from ratiocpd._background.condition import mean, moves_of
from ratiocpd._background.periods import LEAST_CYCLES, Cycle, calendar_cycles
from ratiocpd._background.seasons.cycles import CycleSearch, found_among, in_most_parts
from ratiocpd._background.seasons.idle import Idle, find_idle
from ratiocpd._background.seasons.scale import Scale, are_small_counts, blurred, scales
from ratiocpd._background.seasons.season import Season, fit_season, sizes
from ratiocpd._background.seasons.vetting import echoes
from ratiocpd._core.clock import Clock

_SPREAD_DOUBT = 4.0  # nats; a season of the spread alone is rarer than a few changes of it
_SPREAD_CYCLES = 3.9  # that such a season needs, unless the calendar has it
_UNEXPLAINED = 4  # mean moves
_LOG_PENALTY = 2.0  # nats by which the log scale must beat the plain one


def fit_channel(
    x: ndarray,
    clock: Clock,
    stated: Sequence[Cycle] | None,
    changes: Sequence[int],
    old: Season | None,
    eager: bool,
) -> Season | None:
    """The season of `x`, with the cycles that were stated, that `old` has, or that are found."""
    if x.min() == x.max():
        return None
    given = x, clock, stated, changes, old
    options, calendar = scales(x), calendar_cycles(clock)
    cycles, varying = stated or [], None
    if old:
        groups = old.waves, old.spreads
        cycles, varying = ([p.cycle for p in group if p.cycle.fits(clock)] for group in groups)
    elif not stated:
        y = options[0].forward(x)
        search = CycleSearch(y, clock, changes).test(calendar).seek(eager=eager)
        cycles = search.found or in_most_parts(y, clock, calendar)
        if not cycles and (calendar or not search.is_unsteady):
            # The moves of a waveform that is no season would pass for a season of the spread.
            moves = moves_of(Scale(options[0].size).forward(x))
            moves[0] = moves[1]
            spread = CycleSearch(sizes(moves), clock).test(calendar)
            found = (spread if search.is_unsteady else spread.seek(_SPREAD_DOUBT)).found
            varying = [c for c in found if c.name or clock.span > _SPREAD_CYCLES * c.length]
    if not (cycles or varying):
        return None
    if not cycles:
        options = [Scale(options[0].size)]

    seed = int(x.argmax()) + len(x)  # or all series would share their chance patterns
    is_count, idle = are_small_counts(x), None
    if is_count:
        x = blurred(x, clock.ticks, seed)
    elif idle := (old.idle if old else None) or find_idle(x, clock, cycles):
        x, clock, changes = _only(~idle.at(clock), x, clock, changes)
        options = scales(x)

    tried = [] if varying is not None else cycles if stated else [*cycles, *calendar]
    fit = partial(_best_fit, cycles, varying or [], tried, idle)
    season, e = fit(options, x, clock, changes)
    is_moving = np.ones(len(x), bool)
    for rows in season.stuck(x, clock):  # they would distort the waveform, spread and scale
        is_moving[rows] = False
    if len(x) / 2 < is_moving.sum() < len(x) and all(c.fits(clock[is_moving]) for c in cycles):
        x, clock, changes = _only(is_moving, x, clock, changes)
        season, e = fit(scales(x) if cycles else options, x, clock, changes)
    sought = [] if stated or old else [cycle for cycle in cycles or varying or () if not cycle.name]
    if eager and sought and season.noise > _UNEXPLAINED * mean(np.abs(moves_of(e))):
        return fit_channel(*given, False)  # Unrelated steps make a waveform too, but a poor one.
    if not season.is_exact and any(echoes(e, clock, cycle) for cycle in sought):
        named = [cycle for cycle in cycles if cycle.name]
        named = named or in_most_parts(season.scale.forward(x), clock, calendar)
        if not named:
            return None
        season, _ = fit_season(x, clock, season.scale, named, [], changes)
    return replace(season, idle=idle, is_count=is_count, seed=seed)


def _only(
    is_kept: ndarray, x: ndarray, clock: Clock, changes: Sequence[int]
) -> tuple[ndarray, Clock, list[int]]:
    rows = np.flatnonzero(is_kept)
    return x[rows], clock[rows], np.searchsorted(rows, changes).tolist()


def _best_fit(
    cycles: Sequence[Cycle],
    varying: Sequence[Cycle],
    tried: Sequence[Cycle],
    idle: Idle | None,
    options: Sequence[Scale],
    x: ndarray,
    clock: Clock,
    changes: Sequence[int],
) -> tuple[Season, ndarray]:
    """On the best of these scales, with those `tried` cycles that the spread shows."""
    # The errors of two cycles around their mean are equal in size, which proves nothing.
    tried = [cycle for cycle in tried if clock.span > (LEAST_CYCLES + 1) * cycle.length]
    fits = []
    for scale in options:
        season, e = fit_season(x, clock, scale, cycles, varying, changes)
        even, effects = x, replace(season, idle=idle).random_heights(x, clock)
        if effects is not None:
            even = scale.back(scale.forward(x) - effects)
            season, e = fit_season(even, clock, scale, cycles, varying, changes)
        if tried and (found := found_among(sizes(e), clock, tried)):
            season, e = fit_season(even, clock, scale, cycles, found, changes)
        if effects is not None:
            season = replace(season, correction=season.correction - effects)
        fits.append((season, e))
    return min(fits, key=lambda fit: fit[0].cost + _LOG_PENALTY * fit[0].scale.is_log)
