"""Kinds of series that people really have, each with its right answer. Tests use them too."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator

import ratiocpd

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

    def judge(self, x: object) -> tuple[bool, list[int]]:
        """Whether we give the right answer on `x`, and the changes that we find."""
        if self.is_stream:
            alarms = ratiocpd.Monitor().update(getattr(x, "values", x))
            return not alarms, [alarm.change for alarm in alarms]
        found = ratiocpd.detect(x)
        if self.note and not found:
            return any(self.note in note for note in found.notes), []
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
