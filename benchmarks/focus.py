"""The delay of a `Monitor` beside that of FOCuS, at the same measured rate of false alarms.

    pip install changepoint-online==1.2.1
    python benchmarks/focus.py

FOCuS is told that the noise is Gaussian with a deviation of 1, and that only the mean can change.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # one process a core instead

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from changepoint_online import Focus, Gaussian
from report import print_machine, print_table

from ratiocpd import Monitor

STEPS, CHANGE, LENGTH = (0.5, 1, 3), 1000, 1600


def peaks(x: np.ndarray) -> np.ndarray:
    """The highest statistic of FOCuS up to each sample."""
    detector, statistics = Focus(Gaussian()), []
    for sample in x.tolist():
        detector.update(sample)
        statistics.append(detector.statistic())
    return np.maximum.accumulate(statistics)


def first_alarm(every: int, x: np.ndarray) -> int:
    """Its position, or the length of the stream."""
    monitor = Monitor(every)
    alarms = (alarm for part in np.array_split(x, 16) for alarm in monitor.update(part))
    return next((alarm.position for alarm in alarms), len(x))


def run_length(firsts: np.ndarray, length: int) -> float:
    """The mean time to a false alarm, from streams of which some ended without one."""
    return firsts.sum() / max(np.sum(firsts < length), 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--every", type=int, default=10_000)
    parser.add_argument("--streams", type=int, default=150, help="without a change")
    parser.add_argument("--trials", type=int, default=400, help="for each step")
    arguments = parser.parse_args()
    print_machine("changepoint-online")
    rng, ours = np.random.default_rng(2015), partial(first_alarm, arguments.every)
    quiet = rng.normal(size=(arguments.streams, length := 3 * arguments.every))

    def crossings(curves: np.ndarray, threshold: float) -> np.ndarray:
        return np.sum(curves < threshold, axis=1)

    def median_delay(firsts: np.ndarray) -> float:
        return float(np.median(firsts[firsts >= CHANGE] - CHANGE))

    with ProcessPoolExecutor() as pool:
        firsts, curves = (np.array(list(pool.map(f, quiet))) for f in (ours, peaks))
        wanted, grid = run_length(firsts, length), np.arange(4, 20, 0.02)
        lengths = np.array([run_length(crossings(curves, h), length) for h in grid])
        threshold = grid[match := np.abs(lengths - wanted).argmin()]
        print(f"FOCuS has a threshold of {threshold:.2f}; {np.sum(firsts < length)} false alarms.")
        rows = [["samples to a false alarm", f"{wanted:,.0f}", f"{lengths[match]:,.0f}"]]
        for step in STEPS:
            x = rng.normal(size=(arguments.trials, LENGTH)) + step * (np.arange(LENGTH) >= CHANGE)
            firsts, curves = (np.array(list(pool.map(f, x))) for f in (ours, peaks))
            delays = map(median_delay, (firsts, crossings(curves, threshold)))
            rows.append([f"median delay, step of {step:g}", *(f"{d:g}" for d in delays)])
    print_table(["Gaussian noise", "`Monitor`", "FOCuS"], rows)


if __name__ == "__main__":
    main()
