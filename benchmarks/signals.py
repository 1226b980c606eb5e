"""Kinds of series that people really have, each with its right answer. Tests use them too."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator

import ratiocpd
from ratiocpd._datasets.evaluation import matches
from ratiocpd._detection.events import events_of

TURN = 2 * np.pi
DRAWS, LEAST_PASSES = 20, 16


class Signal(NamedTuple):
    """A kind of series. `file` names an example of it, and `columns` those to be read."""

    file: str
    draw: Callable[[Generator], pd.DataFrame]
    changes: tuple[int, ...] = ()
    within: int = 0
    kind: str | None = None
    columns: tuple[str, ...] | None = None
    also: Callable[[ratiocpd.Changes], bool] = lambda found: True
    note: str | None = None  # a note with this word will do in place of the changes
    is_stream: bool = False
    options: tuple[tuple[str, object], ...] = ()
    is_right: Callable[[ratiocpd.Changes], bool] | None = None  # where several answers are right

    def judge(self, x: object) -> tuple[bool, list[int]]:
        """Whether we give the right answer on `x`, and the changes that we find."""
        if self.is_stream:
            alarms = ratiocpd.Monitor().update(getattr(x, "values", x))
            return not alarms, [alarm.change for alarm in alarms]
        found = ratiocpd.detect(x, **dict(self.options))
        if self.note and not found:
            return any(self.note in note for note in found.notes), []
        if self.is_right:
            return bool(self.is_right(found)), found.positions
        is_right = (
            len(found) == len(self.changes)
            and np.allclose(found.positions, self.changes, rtol=0, atol=self.within)
            and all(self.kind in (None, change.kind) for change in found)
            and self.also(found)
        )
        return bool(is_right), found.positions

    def trial(self, seed: int) -> tuple[bool, list[int]]:
        frame = self.draw(np.random.default_rng(seed))
        return self.judge(frame[list(self.columns or frame.columns)])


def _dated(values: np.ndarray, start: str, step: str) -> pd.DataFrame:
    return pd.DataFrame({"value": values}, pd.date_range(start, periods=len(values), freq=step))


def _server(rng: Generator) -> pd.DataFrame:
    t = np.arange(4032)
    is_down, is_later = (t >= 1500) & (t < 1540), t >= 2800
    latency = 42 * np.where(is_down, 70, 1) * np.where(is_later, 1.3, 1)
    columns = {
        "p95 latency (ms)": (latency * rng.lognormal(0, 0.15, len(t))).round(1),
        "cpu %": rng.normal(40 + 15 * np.sin(TURN * t / 288) + 8 * is_later, 3).round(1),
        "errors": rng.poisson(np.where(is_down, 30, 0.3)),
        "memory bytes": rng.normal(8.1e9 + 3e8 * (t >= 3400), 2e7).round(),
    }
    return pd.DataFrame(columns, pd.date_range("2024-03-01", periods=len(t), freq="5min"))


def _hourly(rng: Generator, weeks: int, at: int) -> pd.DataFrame:
    t = np.arange(168 * weeks)
    morning, evening = (np.exp(-((t % 24 - h) ** 2) / width) for h, width in ((10, 9), (17, 9)))
    curve = (200 + 1000 * morning + 800 * evening) * np.where(t % 168 >= 120, 0.6, 1)
    values = curve * np.where(t >= at, 1.2, 1) * rng.normal(1, 0.05, len(t))
    return _dated(values, "2023-01-02", "h")


def _hourly_steady(rng: Generator) -> pd.DataFrame:
    t = np.arange(1344)
    curve = (1000 + 600 * np.sin(TURN * (t - 8) / 24)) * np.where(t % 168 >= 120, 0.6, 1)
    return pd.DataFrame({"v": (curve * rng.normal(1, 0.05, len(t))).round()})


def _holidays(rng: Generator) -> pd.DataFrame:
    days = pd.date_range("2021-03-01", periods=1095)
    curve = np.array([500, 525, 520, 500, 475, 300, 250])[days.day_of_week]
    curve = curve * np.where((days.month == 12) & (days.day >= 24), 0.5, 1)
    curve[500:] *= 1.15
    return _dated(curve * rng.normal(1, 0.045, len(days)), "2021-03-01", "D")


def _solar(rng: Generator) -> pd.DataFrame:
    sun = (-np.cos(TURN * np.arange(21 * 96) / 96)).clip(0).round(12)
    return pd.DataFrame({"v": 5 * sun * rng.normal(1, 0.05, len(sun))})


def _yield(rng: Generator) -> pd.DataFrame:
    clear_sky = 1 - 0.5 * np.cos(TURN * np.arange(1460) / 365.25)
    return _dated(clear_sky * rng.beta(2.5, 1, 1460), "2019-01-01", "D")


def _price(rng: Generator) -> pd.DataFrame:
    return pd.DataFrame({"value": 80 * np.exp(np.cumsum(0.01 * rng.standard_t(4, 1250)))})


def _irregular_line(rng: Generator) -> pd.DataFrame:
    days = np.cumsum(np.repeat([3, 1], 200) * rng.uniform(0.5, 1.5, 400))
    time = pd.Timestamp("2000") + pd.to_timedelta((days * 86400).round(), "s")
    return pd.DataFrame({"value": rng.normal(0.05 * days)}, time)


def _irregular_season(rng: Generator) -> pd.DataFrame:
    days = 16 * np.sort(rng.choice(456, 200, replace=False))  # the passes without clouds
    curve = 0.55 - 0.25 * np.cos(TURN * days / 365.25 - 0.3) - 0.12 * (np.arange(200) >= 120)
    time = pd.Timestamp("2000") + pd.to_timedelta(days, "D")
    return pd.DataFrame({"value": rng.normal(curve, 0.04)}, time)


def _offset(rng: Generator) -> pd.DataFrame:
    driver = rng.random(600)
    output = rng.normal(np.sin(5 * driver) + 0.2 * (np.arange(600) >= 300), 0.03)
    return pd.DataFrame({"c0": driver, "c1": output})


def _many(rng: Generator) -> pd.DataFrame:
    values = rng.gamma(6, size=(120, 200))
    values[70:, rng.choice(200, 5, replace=False)] *= 2
    return pd.DataFrame(values).add_prefix("c")


def _categories(rng: Generator) -> pd.DataFrame:
    before = rng.choice(["app", "web"], 200)
    after = rng.choice(["app", "web", "kiosk"], 200, p=[0.25, 0.25, 0.5])
    return pd.DataFrame({"amount": rng.normal(50, 5, 400), "source": np.r_[before, after]})


def _latency(rng: Generator) -> pd.DataFrame:
    return pd.DataFrame({"latency_ms": rng.normal(np.repeat([42, 2900], 100), 3).round(1)})


def _last_points(rng: Generator) -> pd.DataFrame:
    return pd.DataFrame({"value": rng.normal(np.repeat([100, 130], [146, 4]))})


def _frame(values: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(values).add_prefix("c")


def _steps(
    levels: Sequence[float], ends: Sequence[int], deviation: object = 1.0
) -> Callable[[Generator], pd.DataFrame]:
    lengths = np.diff([0, *ends])
    deviations = np.repeat(np.broadcast_to(deviation, len(ends)), lengths)
    return lambda rng: _frame(rng.normal(np.repeat(levels, lengths), deviations))


def _coal(rng: Generator) -> pd.DataFrame:
    return _frame(rng.poisson(np.repeat([3.1, 0.9], [40, 72])))


def _warming(rng: Generator) -> pd.DataFrame:
    mean = rng.normal(9.3 + (np.arange(142) >= 110), 0.5)
    half_range = rng.normal(3.5, 0.15, 142)
    return _frame(np.c_[mean, mean + half_range, mean - half_range].round(2))


def _station(rng: Generator) -> pd.DataFrame:
    steps = np.repeat(np.cumsum([0, *rng.choice([-1, 1], 5)]), 80)
    curve = 10 - 8 * np.cos(TURN * np.arange(480) / 12) + steps
    return _dated(rng.normal(curve), "1961-01-01", "MS")


def _gradual_fall(rng: Generator) -> pd.DataFrame:
    return _frame(rng.normal(np.interp(np.arange(60), [30, 40], [100, 92])))


def _five_dips(rng: Generator) -> pd.DataFrame:
    flux = 1 + 6e-5 * np.sin(TURN * np.arange(480) / 108)
    for start in range(36, 480, 108):
        flux[start : start + 8] -= 0.0065 * np.array([0.54, 0.92, 0.98, 1, 1, 0.98, 0.92, 0.54])
    return _frame(rng.normal(flux, 4e-5))


def _growth(rng: Generator) -> pd.DataFrame:
    curve = 1000 * np.cumprod(np.where(np.arange(36) < 20, 1.08, 1.02))
    return _dated((curve * rng.lognormal(0, 0.02, 36)).round(), "2022-01-01", "MS")


def _stuck(rng: Generator) -> pd.DataFrame:
    values = rng.normal(size=(1200, 3))
    values[100:200] = values[100]
    return _frame(values)


def _daily(rng: Generator, rows: slice, change: Callable[[np.ndarray], object]) -> pd.DataFrame:
    values = (45 + 18 * np.sin(TURN * np.arange(1152) / 288)) * rng.lognormal(0, 0.06, 1152)
    values[rows] = change(values[rows])
    return _dated(values, "2025-03-03", "5min")


def _uneven_noise(rng: Generator) -> pd.DataFrame:
    seconds = np.cumsum(1 + rng.exponential(20_000, 300).round())
    time = pd.Timestamp("2025") + pd.to_timedelta(seconds, "s")
    return pd.DataFrame({"value": rng.normal(100, 1, 300)}, time)


def _cloudy(rng: Generator) -> pd.DataFrame:
    sun = (-np.cos(TURN * np.arange(40 * 96) / 96)).clip(0).round(12)
    heights = np.repeat(rng.uniform(0.4, 1, 40), 96)
    return _dated(sun * heights * rng.normal(1, 0.05, len(sun)), "2025-03-01", "15min")


def _scattered_gaps(rng: Generator) -> pd.DataFrame:
    values = rng.normal(size=(600, 20))
    values[300:, :4] += 3
    return _frame(np.where(rng.random(values.shape) < 0.2, np.nan, values))


def _lie_within(first: int, last: int, most: int = 1) -> Callable[[ratiocpd.Changes], bool]:
    return lambda found: 0 < len(found) <= most and all(first <= c.position <= last for c in found)


def _has_warmed(found: ratiocpd.Changes) -> bool:
    late = [change for change in found if change.position >= 25]
    return len(found) <= 2 and _lie_within(90, 118)(late) and late[0].after > late[0].before


def _has_three_steps(found: ratiocpd.Changes) -> bool:
    is_noted = any("level moves" in note for note in found.notes)
    return is_noted or matches(range(80, 480, 80), found.positions, 15) >= 3


def _are_as_deep(found: ratiocpd.Changes) -> bool:
    return np.allclose([event.depth for event in events_of(found)], [-0.0065] * 5, rtol=0.1)


def _has_true_sizes(found: ratiocpd.Changes) -> bool:
    is_plain = not any("cycle" in note for note in found.notes)
    return is_plain and np.allclose([found[0].before, found[0].after], [0, 4], atol=0.4)


def _names_channels(found: ratiocpd.Changes) -> bool:
    return all(str(change.channels[0]) in change.description for change in found)


def _is_from_42(found: ratiocpd.Changes) -> bool:
    return any(f"from {level}" in found[0].description for level in (41, 42, 43))


SIGNALS = {
    "server cpu": Signal("signals/server", _server, (2800,), 12, "level", ("cpu %",)),
    "server": Signal("signals/server", _server, (1500, 1540, 2800, 3400), 12, also=_names_channels),
    "latency jump": Signal("signals/latency_jump", _latency, (100,), 0, "level", also=_is_from_42),
    "hourly step": Signal("signals/hourly_step", lambda r: _hourly(r, 8, 730), (730,), 24, "level"),
    "hourly step, long": Signal(
        "signals/hourly_step_long", lambda r: _hourly(r, 26, 2242), (2242,), 24, "level"
    ),
    "holidays and a step": Signal("signals/daily_holidays_step", _holidays, (500,), 7, "level"),
    "steady solar": Signal("signals/solar_steady", _solar),
    "steady yield": Signal("signals/yield_steady", _yield),
    "steady price": Signal("signals/price_steady", _price),
    "irregular line": Signal("signals/irregular_line", _irregular_line),
    "irregular season": Signal("signals/irregular_season_step", _irregular_season, (120,), 5),
    "offset given driver": Signal("signals/offset_given_driver", _offset, (300,), 10),
    "many channels": Signal("signals/many_channels", _many, (70,), 3),
    "categories": Signal("signals/categories", _categories, (200,), 15, columns=("source",)),
    "last 4 points": Signal("signals/last_4_points", _last_points, (146,), note="may have begun"),
    "steady hourly stream": Signal("streams/hourly_steady", _hourly_steady, is_stream=True),
}

_FALLS = (17, 35, 58, 85, 94, 105, 129, 156)
_SWITCHES = (27, 42, 54, 70, 88, 115, 134, 145, 162, 184, 211, 236, 266, 279, 307, 318, 339, 354)
_SWITCHES += (368, 391, 407, 428, 443, 456, 481, 500, 524, 548, 577)
_STATES = (210, 360, 690, 860, 1120, 1260)
_DIPS = tuple(start + side for start in range(36, 480, 108) for side in (0, 8))
SIGNALS |= {
    signal.file: signal
    for signal in [
        Signal("steps/staircase", _steps(range(32, -1, -4), (*_FALLS, 170)), _FALLS, 1, "level"),
        Signal("steps/on_off", _steps([0, 5] * 15, (*_SWITCHES, 600)), _SWITCHES, 1, "level"),
        Signal("steps/coal", _coal, is_right=_lie_within(35, 45)),
        Signal("steps/hadcet", _warming, is_right=_has_warmed),
        Signal("steps/station", _station, is_right=_has_three_steps),
        Signal("steps/gradual_fall", _gradual_fall, is_right=_lie_within(27, 43, 2)),
        Signal("steps/five_dips", _five_dips, _DIPS, 1, "level", also=_are_as_deep),
        Signal("steps/three_low", _steps([0, -10, 0], [120, 123, 200]), (120, 123)),
        Signal("steps/twelve_rows", _steps([41, 70], [7, 12], 2.5), (7,)),
        Signal("steps/eighteen_months", _steps([100, 125], [12, 18], 5), (12,)),
        Signal("steps/growth", _growth, (20,), 2, also=lambda found: "%" in found[0].description),
        Signal("steps/stuck", _stuck, (100, 200), 1),
        Signal(
            "steps/pinned", partial(_daily, rows=slice(1000, None), change=lambda x: 100), (1000,)
        ),
        Signal(
            "steps/spike_on_cycle",
            partial(_daily, rows=slice(1000, 1003), change=lambda x: 20 * x),
            (1000, 1003),
        ),
        Signal(
            "steps/three_states",
            _steps([0, 4, 0, 0, 4, 0, 0], (*_STATES, 1460), [1, 1, 1, 4, 1, 1, 4]),
            _STATES,
            8,
            also=_has_true_sizes,
        ),
        Signal("steps/uneven_noise", _uneven_noise, also=lambda found: not found.notes),
        Signal("steps/cloudy", _cloudy),
        Signal("steps/scattered_gaps", _scattered_gaps, (300,), 1),
        Signal(
            "steps/short_fault", _steps([20, 33, 20], [300, 312, 600]), options=(("min_size", 50),)
        ),
    ]
}
