"""How often each narrower question gets its answer, and its false alarms. Tests use them too.

python benchmarks/questions.py [--draws 20] [--quiet 200]
"""

import argparse
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from report import print_table
from scipy.signal import lfilter

import ratiocpd

CHECK = {"direction": "up", "min_change": "5%", "newest": True, "skip_short": True}
DRIVERS = ["load", "ambient", "speed"]


def timings(rng: Generator) -> pd.DataFrame:
    """120 commits. Two benchmarks slow down at the 80th, and one at the last."""
    rows, dates = np.arange(120), pd.date_range("2025-01-01", periods=120, freq="8h")
    factors = {
        "parse": 1 + 0.12 * (rows >= 80),
        "render": 1 + 0.09 * (rows >= 80),
        "index": 1 - 0.2 * (rows >= 90),
        "sort": 1 + 0.015 * (rows >= 60),
        "save": 1 + 0.3 * (rows >= 20),
        "load": 1 + (rows == 119),
        "new": np.where(rows >= 117, 1, np.nan),
    }
    commits = [f"c{row:03}" for row in rows]
    times = pd.DataFrame(factors, [dates.rename("date"), pd.Index(commits, name="commit")])
    times = times * rng.lognormal(0, 0.012, times.shape) * rng.uniform(5, 80, len(factors))
    return (
        times.melt(var_name="benchmark", value_name="ms", ignore_index=False).dropna().reset_index()
    )


def conversions(rng: Generator, after: float = 0.04, lowest: int = 6000) -> pd.DataFrame:
    visits = np.exp(rng.uniform(np.log(lowest), np.log(10_000), 26)).astype(int)
    rates = np.where(np.arange(26) < 16, 0.05, after)
    return pd.DataFrame({"visits": visits, "orders": rng.binomial(visits, rates)})


def headings(rng: Generator, turn: float = 20, spread: float = 15) -> pd.DataFrame:
    return pd.DataFrame({"degrees": rng.normal(350 + turn * (np.arange(800) >= 400), spread) % 360})


def events(rng: Generator, later: float = 10) -> pd.DatetimeIndex:
    gaps = rng.exponential(np.where(np.arange(180) < 120, 3, later))
    return pd.Timestamp("2021-01-01") + pd.to_timedelta(gaps.cumsum().round(3), "D")


def driven(rng: Generator, weights: list[Any], ends: list[int], step: float = 3) -> pd.DataFrame:
    x = rng.normal(size=(500, 3))
    x[100:, 0] += step
    slopes = np.repeat(weights, np.diff([0, *ends, 500]), axis=0)
    return pd.DataFrame(x, columns=DRIVERS).assign(power=(x * slopes).sum(1) + rng.normal(size=500))


def stations(rng: Generator, step: float = 1.5) -> pd.DataFrame:
    """Both share their weather and a step of their region, and each has noise of its own."""
    rows = np.arange(400)
    shared = lfilter([1], [1, -0.8], rng.normal(size=400)) + 5 * (rows >= 120)
    own = shared + rng.normal(0, 0.7, (2, 400))
    return pd.DataFrame({"reference": own[0], "station": own[1] + step * (rows >= 280)})


def _lie_at(changes: ratiocpd.Changes, positions: list[int], within: int) -> bool:
    return len(changes) == len(positions) and np.allclose(changes.positions, positions, 0, within)


def _check(rng: Generator) -> bool:
    found = ratiocpd.detect_groups(
        timings(rng), "benchmark", label="commit", since="2025-01-15", **CHECK
    )
    incidents = [(row.label, sorted(row.groups)) for row in found.incidents().itertuples()]
    return not found.errors and incidents == [("c080", ["parse", "render"]), ("c119", ["load"])]


def _rate(rng: Generator) -> bool:
    found = ratiocpd.detect(conversions(rng), total="visits")
    return _lie_at(found, [16], 1) and np.allclose(
        [found[0].before, found[0].after], [0.05, 0.04], 0.08
    )


def _heading(rng: Generator) -> bool:
    found = ratiocpd.detect(headings(rng), angle="degrees")
    return _lie_at(found, [400], 12) and np.allclose(
        [found[0].before, found[0].after], [350, 10], 0, 3
    )


def _events(rng: Generator) -> bool:
    found = ratiocpd.detect(events(rng))
    return _lie_at(found, [120], 15) and 2 < found[0].before / found[0].after < 5.5


def _drivers(rng: Generator) -> bool:
    table = driven(rng, [(2, -1, 0), (2, 2, 0), (0, 2, 3)], [200, 360])
    return _lie_at(ratiocpd.detect(table, given=DRIVERS), [200, 360], 5)


def _three(rng: Generator) -> bool:
    weights = [(1, 1.2, -1), (-1, 0.8, 0.5), (0.5, -0.3, 0.2), (0.5, 1, 1.2)]
    found = ratiocpd.detect(driven(rng, weights, [125, 250, 375], 0), given=DRIVERS)
    return _lie_at(found, [125, 250, 375], 10)


ANSWERS: dict[str, Callable[[Generator], bool]] = {
    "which commits slowed a benchmark": _check,
    "a rate of 5%, then 4%": _rate,
    "a heading of 350, then 10 degrees": _heading,
    "an event in 3 days, then in 10": _events,
    "two changes given three drivers, of which one steps": _drivers,
    "three changes in three coefficients": _three,
    "a step beside a reference station": lambda rng: _lie_at(
        ratiocpd.detect(stations(rng), given="reference"), [280], 10
    ),
}


def _growing(rng: Generator) -> pd.DataFrame:
    visits = rng.poisson(np.geomspace(20, 20_000, 200) * np.where(np.arange(200) % 7 < 5, 1, 0.3))
    return pd.DataFrame({"visits": visits, "orders": rng.binomial(visits, rng.beta(40, 360, 200))})


def _clusters(rng: Generator) -> pd.DatetimeIndex:
    days = np.repeat(rng.exponential(10, 70).cumsum(), rng.geometric(0.35, 70))
    days += rng.exponential(0.3, len(days))
    return pd.Timestamp("2021-01-01") + pd.to_timedelta(np.sort(days).round(4), "D")


def _slow(rng: Generator) -> pd.DataFrame:
    x, errors = (lfilter([1], [1, -memory], rng.standard_t(4, 300)) for memory in (0.95, 0.7))
    return pd.DataFrame({"x": x, "y": 2 * x + errors})


def _curved(rng: Generator) -> pd.DataFrame:
    x = 10 * np.sin(np.arange(300) / 15) + rng.normal(size=300)
    return pd.DataFrame({"x": x, "y": 3 * x + 0.05 * x**2 + rng.normal(size=300)})


def _skewed(rng: Generator) -> pd.DataFrame:
    x = rng.lognormal(0, 0.7, 300)
    return pd.DataFrame({"x": x, "y": x * rng.normal(2, 0.3, 300)})


QUIET: dict[str, Callable[[Generator], Any]] = {
    "the whole check, one benchmark": lambda rng: ratiocpd.detect(
        rng.lognormal(0, 0.05, 120), since=40, **CHECK
    ),
    "`newest`, 120 Gaussian rows": lambda rng: ratiocpd.detect(rng.normal(size=120), newest=True),
    "`newest`, 20 rows of t(3)": lambda rng: ratiocpd.detect(rng.standard_t(3, 20), newest=True),
    "`newest`, log-normal": lambda rng: ratiocpd.detect(rng.lognormal(size=60), newest=True),
    "`newest`, random walk": lambda rng: ratiocpd.detect(
        rng.normal(size=120).cumsum(), newest=True
    ),
    "`total`, 26 weeks": lambda rng: ratiocpd.detect(conversions(rng, 0.05, 30), total="visits"),
    "`total`, growing, with extra scatter": lambda rng: ratiocpd.detect(
        _growing(rng), total="visits"
    ),
    "`angle`, spread of 15": lambda rng: ratiocpd.detect(headings(rng, 0), angle="degrees"),
    "`angle`, spread of 90": lambda rng: ratiocpd.detect(headings(rng, 0, 90), angle="degrees"),
    "`angle`, random walk": lambda rng: ratiocpd.detect(
        rng.normal(0, 20, 300).cumsum() % 360, angle=0
    ),
    "events": lambda rng: ratiocpd.detect(events(rng, 3)),
    "events in clusters": lambda rng: ratiocpd.detect(_clusters(rng)),
    "`given`, a driver steps": lambda rng: ratiocpd.detect(
        driven(rng, [(2, -1, 1)], []), given=DRIVERS
    ),
    "`given`, a reference station": lambda rng: ratiocpd.detect(
        stations(rng, 0), given="reference"
    ),
    "`given`, slow driver and errors": lambda rng: ratiocpd.detect(_slow(rng), given="x"),
    "`given`, errors that grow with it": lambda rng: ratiocpd.detect(_skewed(rng), given="x"),
    "`given`, a slow driver on a curve": lambda rng: ratiocpd.detect(_curved(rng), given="x"),
    "`explain` below 0.05": lambda rng: (
        ratiocpd.detect(rng.normal(size=200)).explain(80).p_value < 0.05
    ),
    "`explain` below 0.05, AR(1) 0.7": lambda rng: (
        ratiocpd.detect(lfilter([1], [1, -0.7], rng.normal(size=200))).explain(80).p_value < 0.05
    ),
}


def count(name: str, draws: int) -> int:
    return sum(bool((ANSWERS | QUIET)[name](np.random.default_rng(seed))) for seed in range(draws))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--draws", type=int, default=20)
    parser.add_argument("--quiet", type=int, default=200, help="series without a change")
    arguments = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        for title, names, draws in [
            ("right answers", ANSWERS, arguments.draws),
            ("false alarms", QUIET, arguments.quiet),
        ]:
            counts = pool.map(count, names, [draws] * len(names))
            print_table(
                ["series", f"{title} in {draws}"], zip(names, map(str, counts), strict=True)
            )


if __name__ == "__main__":
    main()
