"""The seasons of a whole series: found, fitted, taken out and put into words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from ratiocpd._background.periods import Cycle, parse_period
from ratiocpd._background.seasons.channel import fit_channel
from ratiocpd._background.seasons.idle import LEAST_ROWS
from ratiocpd._background.seasons.scale import Scale, log_scale
from ratiocpd._background.seasons.season import Season
from ratiocpd._core.clock import Clock
from ratiocpd._core.threads import each

_MOST_NAMES = 3
_STEADILY = 0.8  # the correlation with time
_GROWING = "noise that grows with the level"


class Wave(NamedTuple):
    """A channel's waveform, the rows in its shortest and longest cycle, and the channel with it."""

    form: ndarray
    shortest: int
    longest: int
    values: ndarray

    def of(self, rows: ndarray) -> "Wave":
        return self._replace(form=self.form[rows], values=self.values[rows])


@dataclass(frozen=True, eq=False)
class Background:
    """Each channel's season, or None. It is true if any channel has one.

    `logs` holds the channels without a season whose noise grows with their level.

    Methods take any clock on the scale of the fitted one: `clock[rows]` or `clock.at(time)`.
    """

    seasons: tuple[Season | None, ...]
    logs: dict[int, Scale]
    too_long: tuple[Cycle, ...] = ()

    def __bool__(self) -> bool:
        return any(self.seasons)

    @property
    def cycles(self) -> tuple[tuple[float, ...], ...]:
        """Each channel's periods in ticks, the shortest first."""
        return tuple(tuple(cycle.length for cycle in _cycles(s)) for s in self.seasons)

    def is_log(self, channel: int) -> bool:
        season = self.seasons[channel]
        return season.scale.is_log if season else channel in self.logs

    def residual(self, values: ndarray, clock: Clock, changes: Sequence[int] = ()) -> ndarray:
        """The series on its working scale, without seasons but with its steps, trend and wander."""
        result = np.array(values, float) if self or self.logs else values
        for i, scale in self.logs.items():
            result[:, i] = scale.forward(result[:, i])
        for i, season in self._present():
            rows, own = _known(result[:, i], clock, changes)
            result[rows, i] = season.residual(result[rows, i], *own)
        return result

    def adjusted(self, values: ndarray, clock: Clock) -> ndarray:
        """The series without its seasons of level, in its own units and with its own mean."""
        result = np.array(values, float)
        for i, season in self._present():
            result[:, i] = season.adjusted(result[:, i], clock)
        return result

    def seasonal(self, clock: Clock) -> ndarray:
        """What each channel is expected to be, in its own units, or NaN if it has no season."""
        result = np.full((len(clock), len(self.seasons)), np.nan)
        for i, season in self._present():
            result[:, i] = season.expected(clock)
        return result

    def informative_rows(self, values: ndarray, clock: Clock) -> ndarray:
        """The rows but those in which every channel rests, as it always does at that time."""
        rests = np.ones(len(values), bool)
        for x, season in zip(values.T, self.seasons, strict=True):
            idle = season.idle if season else None
            rests &= np.isnan(x) | (idle.at(clock) & (x == idle.value) if idle else False)
        return np.flatnonzero(~rests)

    def stuck(self, values: ndarray, clock: Clock) -> Iterator[tuple[int, slice, float]]:
        """Each channel and run of equal values that its season would have moved, as in an outage,
        and that value on the working scale."""
        for i, season in self._present():
            x = values[:, i]
            for rows in season.stuck(x, clock):
                yield i, rows, float(season.scale.forward(x[rows.start]))

    def waves(self, values: ndarray, clock: Clock) -> dict[int, Wave]:
        """Of each channel with a season of level."""
        waves = {}
        for i, season in self._present():
            if season.waves:
                rows = [clock.rows_in(cycle.length) for cycle in _cycles(season)]
                waves[i] = Wave(season.wave(clock), rows[0], rows[-1], values[:, i])
        return waves

    def note(self, channels: Sequence[Any]) -> str:
        """What was assumed, or ""."""
        groups: dict[str, list[str]] = {}
        for i, season in self._present():
            scale = ", on a log scale" if season.scale.is_log else ""
            groups.setdefault(_in_words(_cycles(season)) + scale, []).append(repr(str(channels[i])))
        for i in self.logs:
            groups.setdefault(_GROWING, []).append(repr(str(channels[i])))
        sentences = []
        for words, names in list(groups.items())[:_MOST_NAMES]:
            if len(names) == len(self.seasons):
                sentences.append(f"Allowed for {words}.")
            else:
                where = _listed(names) if len(names) <= _MOST_NAMES else f"{len(names)} channels"
                sentences.append(f"In {where}, allowed for {words}.")
        if others := sum(map(len, list(groups.values())[_MOST_NAMES:])):
            sentences.append(f"Allowed for the like in {others} more of the channels.")
        if pulses := [(i, pulse) for i, season in self._present() if (pulse := season.pulse)]:
            i, (shape, share) = pulses[0]
            where = f" in {str(channels[i])!r}" * (len(self.seasons) > 1)
            sentences.append(
                f"The season{where} is a brief {shape}, which fills {100 * share:.2g}% of its "
                f'cycle. Set period="none" to get each {shape} as an event.'
            )
        if self.too_long:
            words = _in_words(self.too_long)
            sentences.append(f"Did not allow for {words}: a cycle must be seen twice.")
        return " ".join(sentences)

    def _present(self) -> list[tuple[int, Season]]:
        return [(i, season) for i, season in enumerate(self.seasons) if season]


def fit_background(
    values: ndarray,
    clock: Clock,
    period: Any = None,
    changes: Sequence[int] = (),
    like: Background | None = None,
    eager: bool = False,
) -> Background:
    """Find and fit the seasons of values of shape (T, d), with NaN where a cell is missing.

    `changes` are rows at which the level is known to jump. Channels that have a season in `like`
    keep its periods, and only the others are searched. If `eager`, even steps between flat levels
    are a season from their second cycle on.
    """
    stated = parse_period(period, clock)
    too_long = tuple(cycle for cycle in stated or () if not cycle.fits(clock))
    usable = None if stated is None else [cycle for cycle in stated if cycle.fits(clock)]
    earlier = like.seasons if like is not None else (None,) * values.shape[1]

    def fitted(column: ndarray, old: Season | None) -> tuple[Season | None, Scale | None]:
        rows, (own_clock, own_changes) = _known(x := np.array(column, float), clock, changes)
        x, season = x[rows], None
        if usable != [] and len(x) >= LEAST_ROWS:
            season = fit_channel(x, own_clock, usable, own_changes, old, eager)
        return season, None if season else _log_scale(x)

    seasons, scales = zip(*each(fitted, values.T, earlier), strict=True)
    return Background(seasons, {i: scale for i, scale in enumerate(scales) if scale}, too_long)


def _log_scale(x: ndarray) -> Scale | None:
    """If it suits a channel. Where that at least doubles or halves steadily, its moves are mostly
    growth, so its second differences decide."""
    if not (len(x) > 2 and 0 < x.max() / 1e9 < x.min() < x.max() / 2):
        return log_scale(x)
    logs = np.log(x / x.max())
    if abs(np.corrcoef(logs, np.arange(len(x)))[0, 1]) < _STEADILY:
        return log_scale(x)
    plain, relative = (np.abs(np.diff(y, 2)).mean() for y in (x / x.max(), logs))
    return Scale(x.max(), x.min() / x.max()) if relative * np.exp(logs.mean()) < plain else None


def _known(
    x: ndarray, clock: Clock, changes: Sequence[int]
) -> tuple[ndarray | slice, tuple[Clock, Sequence[int]]]:
    """The rows in which a channel has a value, with the clock and the changes of those rows."""
    if not np.isnan(x).any():
        return slice(None), (clock, changes)
    rows = np.flatnonzero(~np.isnan(x))
    return rows, (clock[rows], np.searchsorted(rows, changes).tolist())


def _cycles(season: Season | None) -> list[Cycle]:
    profiles = (*season.waves, *season.spreads) if season else ()
    return sorted({profile.cycle for profile in profiles}, key=lambda cycle: cycle.length)


def _in_words(cycles: Sequence[Cycle]) -> str:
    named = [f"{'an' if c.name == 'hourly' else 'a'} {c.name}" for c in cycles if c.name]
    others = [f"{round(c.length, 1):g}" for c in cycles if not c.name]
    parts = [f"{_listed(named)} cycle"] if named else []
    if others:
        parts.append(f"{'cycles' if others[1:] else 'a cycle'} of {_listed(others)} samples")
    return ", and ".join(parts)


def _listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
