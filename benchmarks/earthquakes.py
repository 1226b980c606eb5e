"""ROC AUC on seismograms that are harder than those of the full run.

    python benchmarks/earthquakes.py MIRROR/iris/illapel_2015 [--models scan gbdt]

Each is one station's P wave, scaled down and added to noise that a station recorded before P.
"""

import argparse
import csv
from pathlib import Path

import numpy as np
from obspy import UTCDateTime

import ratiocpd
from ratiocpd._datasets import iris
from ratiocpd._datasets.evaluation import labels, roc_auc
from ratiocpd._readers.containers.seismic import gap_free_runs, read_traces, select_channel

KINDS = ("weak", "emergent", "short coda", "bursts", "bursts, short coda")
RECORDS, WINDOW = 30, 500
ONSET, LEAD, WAVE = 8000, 100, 4000  # a wave is cut out from LEAD samples before its predicted P
LENGTH = ONSET - LEAD + WAVE


def ingredients(folder: Path) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """The long stretches of noise and the clear waves, each scaled to a deviation of 1."""
    noises, waves = [], []
    for row in csv.DictReader((folder / "stations.csv").read_text().splitlines()):
        name = ".".join(row[key] for key in ("net", "sta", "loc", "cha"))
        traces = select_channel(
            read_traces((folder / f"{name}.mseed").read_bytes(), name), name, name
        )
        (run,), _ = gap_free_runs(traces, UTCDateTime(row["iasp91_p_time"]), -900, 300)
        time, x, _ = iris._filter(run)
        p = np.searchsorted(time, 0)
        noise, loudness = x[: p - 150], x[p : p + 600].std()
        if len(noise) > LENGTH:
            noises.append(noise / noise.std())
        if loudness > 3 * noise.std():
            waves.append(x[p - LEAD :][:WAVE] / loudness)
    return noises, waves


def record(
    kind: str, noises: list[np.ndarray], waves: list[np.ndarray], rng: np.random.Generator
) -> np.ndarray:
    def noise(length: int) -> np.ndarray:
        x = noises[rng.integers(len(noises))]
        return x[rng.integers(len(x) - length) :][:length].copy()

    x, seconds = noise(LENGTH), np.arange(WAVE) / iris.RATE
    loudness = np.exp(rng.uniform(*np.log((1, 5) if kind == "weak" else (2, 30))))
    wave = loudness * waves[rng.integers(len(waves))]
    if kind == "emergent":
        wave *= np.minimum(seconds / rng.uniform(15, 50), 1)
    if "short coda" in kind:
        wave *= 2 * np.exp(-seconds / rng.uniform(10, 40))
    for _ in range(4 if "bursts" in kind else 0):
        length = int(rng.integers(60, 300))
        start = rng.integers(LENGTH - length)
        x[start : start + length] += rng.uniform(2, 6) * np.hanning(length) * noise(length)
    x[-WAVE:] += wave
    return x


def auc(x: np.ndarray, model: str) -> float:
    scores = ratiocpd.score(x, model, window=WINDOW, lags=10, step=50)
    return roc_auc(labels(scores.index.to_numpy(), [ONSET], WINDOW), scores.to_numpy())[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="holds stations.csv and the miniSEED files")
    parser.add_argument("--models", nargs="+", default=["scan", "gbdt"])
    arguments = parser.parse_args()
    noises, waves = ingredients(arguments.folder)
    rng = np.random.default_rng(1)
    print("| records |", " | ".join(arguments.models), "|")
    print("| --- " * (1 + len(arguments.models)) + "|")
    for kind in KINDS:
        records = [record(kind, noises, waves, rng) for _ in range(RECORDS)]
        means = [np.mean([auc(x, model) for x in records]) for model in arguments.models]
        print(f"| {kind} |", " | ".join(f"{mean:.3f}" for mean in means), "|", flush=True)


if __name__ == "__main__":
    main()
