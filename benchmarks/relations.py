"""Changes between two channels: `detect` beside the paper's ratio, learnt by boosted trees.

    python benchmarks/relations.py [--series 40]

The trees get an advantage that no user has: their threshold is the one that gives 5% of false
alarms on change-free series of the very same kind.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import argparse
import time

import numpy as np
from report import print_machine, print_table
from scipy.signal import lfilter

import ratiocpd

LENGTH, WINDOW, STEP = 600, 150, 25
LATE = np.arange(LENGTH) >= LENGTH // 2
OUTPUTS = {  # from a driver, unit noise, and whether the change has come
    "a twin sensor shifts": lambda x, e, late: x + 0.1 * (e + late),
    "a curve of the driver shifts": lambda x, e, late: np.sin(2 * x) + 0.1 * (e + late),
    "the gain rises by 15%": lambda x, e, late: x * (1 + 0.15 * late) + 0.1 * e,
    "the correlation falls": lambda x, e, late: np.where(
        late, 0.3 * x + 0.95 * e, 0.8 * x + 0.6 * e
    ),
    "the curve turns over": lambda x, e, late: np.where(late, -1, 1) * (np.abs(x) - 0.8) + 0.3 * e,
}


def draw(name: str, memory: float, seed: int, late: np.ndarray) -> np.ndarray:
    moves, noise = np.random.default_rng(seed).normal(size=(2, LENGTH))
    driver = lfilter([np.sqrt(1 - memory**2)], [1, -memory], moves)
    return np.c_[driver, OUTPUTS[name](driver, noise, late)]


def peak(x: np.ndarray) -> float:
    return ratiocpd.score(x, "gbdt", window=WINDOW, lags=1, step=STEP).max()


def row(name: str, memory: float, count: int) -> list[str]:
    quiet = [draw(name, memory, count + seed, LATE & False) for seed in range(count)]
    changed = [draw(name, memory, seed, LATE) for seed in range(count)]
    threshold = np.quantile(list(map(peak, quiet)), 0.95)
    cells = [name, "independent" if memory == 0 else "slow"]
    for finds in (ratiocpd.detect, lambda x: peak(x) > threshold):
        start = time.process_time()
        share = np.mean([bool(finds(x)) for x in changed])
        cells += [f"{share:.0%}", f"{(time.process_time() - start) / count * 1000:.0f}"]
    return cells


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--series", type=int, default=40)
    count = parser.parse_args().series
    print_machine()
    ratiocpd.detect(draw("a twin sensor shifts", 0, 0, LATE))  # compilation is not timed
    rows = (row(name, memory, count) for name in OUTPUTS for memory in (0, 0.9))
    print_table(["change", "driver", "detect", "its ms", "trees", "their ms"], rows)
