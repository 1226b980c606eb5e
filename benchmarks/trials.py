"""The rows of the scorecard: series, and how the changes found in each are scored."""

import json
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import ratiocpd
from ratiocpd._datasets import noise, setups, steps
from ratiocpd._datasets.cases import Case
from ratiocpd._datasets.evaluation import covering

CONFIG = Path(__file__).resolve().parents[1] / "config"
FLOORS = dict.fromkeys(steps.WIDE, 0.9) | {
    "bends": 0.75,
    "9x1-100": 0.75,
    "19x2-50": 0.92,
    "49x5-20-on-off": 0.97,
    "9x3-50-ar": 0.9,
    "9x2-50-t3": 0.75,
    "3x2-30": 0.7,
    "2x4-8": 0.75,
    "blocks": 0.92,
    "fms": 0.92,
    "mix": 0.82,
}
FLOORS_WHEN_TOLD = {"teeth10": 0.88, "stairs10": 0.95}
_REAL = {
    "rtt": ("rtt", "≥ 0.78"),
    "coriell": ("coriell", "≥ 0.95"),
    "steady-coriell": ("null_coriell", "≤ 0.08"),
    "utsa": ("utsa", ""),
    "skab": ("skab", ""),
    "ecg": ("mitbih_ecg", ""),
    "mocap": ("mocap", ""),
    "bee": ("bee", ""),
    "steady-ecg": ("null_mitbih_ecg", ""),
    "nab": ("bg_nab", ""),
}


class Trial(NamedTuple):
    x: Any
    score: Callable[[list[int]], float]


class Row(NamedTuple):
    """A figure is the mean score of the trials, or their sum."""

    name: str
    trials: Callable[[], list[Trial]]
    target: str = ""
    options: tuple[tuple[str, Any], ...] = ()
    is_sum: bool = False


def generated(draws: int, first: int) -> Iterator[Row]:
    """Covering on the families of steps, the share with a false alarm, and the share found."""
    seeds, half = range(first, first + draws), range(first, first + draws // 2)

    def drawn(make: Callable[[str, int], Case], name: str, seeds: range) -> list[Trial]:
        return [_covered(make(name, seed)) for seed in seeds]

    for name, floor in FLOORS.items():
        yield Row(f"steps-{name}", partial(drawn, steps.family, name, seeds), f"≥ {floor}")
    for name, floor in FLOORS_WHEN_TOLD.items():
        told = (("noise", "independent"),)
        yield Row(f"steps-{name}", partial(drawn, steps.family, name, seeds), f"≥ {floor}", told)
    for name in ("mean", "covariance", "Dirichlet", "iris", "breast cancer"):
        trials = partial(drawn, setups.setup, name, half[:10])
        yield Row(f"setup-{name.lower().replace(' ', '-')}", trials)
    for kind in noise.PROMISED:
        ceiling = "≤ 0.12" if kind == "AR(1) 0.99 under noise" else "≤ 0.08"
        yield Row(f"false alarms: {kind}", partial(_steady, kind, seeds), ceiling)
    for kind in noise.PROMISED:
        for change in noise.changes_of(kind):
            yield Row(f"power: {kind}, {change}", partial(_changed, kind, change, half))


def real(folder: Path) -> Iterator[Row]:
    """`folder` holds `benchmarks` and `archive`, as docs/benchmarks.md describes."""
    data = folder / "benchmarks"
    yield Row("tssb", lambda: list(map(_covered, _tssb(data / "tssb"))))
    yield Row("tcpd", lambda: list(map(_covered, _tcpd(data / "tcpd"))), "≥ 0.68")
    for name, (source, target) in _REAL.items():
        yield Row(name, partial(_recorded, data / "real", source), target)
    planted = partial(recordings, data / "real", "bg_*")
    yield Row(
        "planted",
        lambda: [_covered(steps.planted(case, seed)) for case in planted() for seed in range(8)],
        "≥ 0.9",
    )
    curves = partial(_light_curves, folder / "archive/kepler")
    yield Row("transits found", partial(curves, _transits_found), "≥ 54", is_sum=True)
    yield Row("transits: other changes", partial(curves, _other_changes), "≤ 30", is_sum=True)


def recordings(folder: Path, pattern: str) -> list[Case]:
    cases = []
    for path in sorted(folder.glob(f"{pattern}/*.npz")):
        with np.load(path) as file:
            truth = json.loads(str(file["labels"])) if "labels" in file else []
            cases.append(Case(path.stem, file["x"].reshape(len(file["x"]), -1), truth or [[]]))
    return cases


def _covered(case: Case) -> Trial:
    return Trial(case.values, partial(covering, case.truth, length=len(case.values)))


def _recorded(folder: Path, pattern: str) -> list[Trial]:
    """If no change is marked in any of them, the score is whether one is found."""
    cases = recordings(folder, pattern)
    is_steady = not any(any(case.truth) for case in cases)
    return [Trial(case.values, bool) if is_steady else _covered(case) for case in cases]


def _steady(kind: str, seeds: range) -> list[Trial]:
    """Two in five are short and two in five of middling length, as long ones are slow."""
    lengths = [(200, 1000, 200, 1000, 5000)[seed % 5] for seed in seeds]
    draws = zip(seeds, lengths, strict=True)
    return [Trial(noise.PROMISED[kind](np.random.default_rng([s, n]), n), bool) for s, n in draws]


def _changed(kind: str, change: str, seeds: range) -> list[Trial]:
    def is_found(found: list[int]) -> bool:
        return any(abs(position - 500) <= 50 for position in found)

    return [Trial(noise.with_change(kind, change, 1000, seed), is_found) for seed in seeds]


def _tssb(folder: Path) -> list[Case]:
    changes = json.loads((folder / "changes.json").read_text())
    return [
        Case(name, np.loadtxt(folder / f"{name}.txt")[:, None], [truth])
        for name, truth in changes.items()
    ]


def _tcpd(folder: Path) -> list[Case]:
    marks = json.loads((folder / "annotations.json").read_text())
    cases = []
    for name in pd.read_csv(folder / "published_defaults.csv").series:
        channels = json.loads((folder / f"{name}.json").read_text())["series"]
        values = np.array([channel["raw"] for channel in channels], float).T
        cases.append(Case(name, values, list(marks[name].values())))
    return cases


class Transits(NamedTuple):
    """Of one light curve, in days. The `clear` ones are whole, and 10 deviations deep in sum."""

    time: np.ndarray
    edges: np.ndarray  # (transits, 2)
    clear: np.ndarray

    def are_near(self, found: list[int]) -> np.ndarray:
        """For each transit, edge and change: whether it is within an hour or a quarter transit."""
        slack = np.maximum(np.diff(self.edges) / 4, 1 / 24)
        return np.abs(self.edges[..., None] - self.time[found]) <= slack[..., None]


def _transits_found(transits: Transits, found: list[int]) -> float:
    return transits.are_near(found).any(axis=2).all(axis=1)[transits.clear].sum()


def _other_changes(transits: Transits, found: list[int]) -> float:
    """Each edge of any planet's transit excuses one change."""
    near = transits.are_near(found).reshape(2 * len(transits.edges), len(found))
    return len(found) - len({row.argmax() for row in near if row.any()})


def _light_curves(folder: Path, score: Callable[[Transits, list[int]], float]) -> list[Trial]:
    planets, trials = pd.read_csv(CONFIG / "ephemerides.tsv", sep="\t"), []
    for path in sorted(folder.glob("*/*/*.fits")):
        series = ratiocpd.read(path)
        time, flux = np.asarray(series.time), series.values[:, 0] / np.nanmedian(series.values)
        seen, deviation = time[np.isfinite(flux)], 1.05 * np.nanmedian(np.abs(np.diff(flux)))
        edges, clear = [], []
        for planet in planets[planets.kic == int(path.parent.name)].itertuples():
            first, last = (time[[0, -1]] - planet.epoch) / planet.period
            for number in range(int(np.ceil(first)), int(last) + 1):
                half = np.array([-1, 1]) * planet.duration / 48
                edges.append(planet.epoch + number * planet.period + half)
                rows = np.ptp(np.searchsorted(seen, edges[-1]))
                is_whole = rows > 0.9 * planet.duration / 24 / np.median(np.diff(time))
                clear.append(is_whole and planet.depth / 1e6 * rows**0.5 > 10 * deviation)
        transits = Transits(time, np.reshape(edges, (-1, 2)), np.array(clear, bool))
        trials.append(Trial(pd.Series(series.values[:, 0], time), partial(score, transits)))
    return trials
