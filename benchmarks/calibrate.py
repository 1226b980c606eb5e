"""The least penalty that keeps each kind but the level within its share of the false alarms.

    python benchmarks/calibrate.py [--series 40] [--lengths 200 1000] [--jobs N]

Each kind searches the change-free series of the false-alarm table alone, at false_alarm=0.05.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # one process a core instead

import argparse
import math
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
import pandas as pd
from report import print_table

from ratiocpd._background.background import fit_background
from ratiocpd._background.fitted import Fitted
from ratiocpd._background.prepared import Prepared
from ratiocpd._core.clock import Clock
from ratiocpd._datasets.noise import PROMISED
from ratiocpd._detection.search import Search
from ratiocpd._evidence.protocol import PENALTIES
from ratiocpd._evidence.registry import tests_of

FALSE_ALARM, FIRST_SEED = 0.05, 10_000  # the published tables use other seeds
KINDS = ["spread", "dynamics", "relation", "season", "regime", "shape"]
SHARE = 0.1 * FALSE_ALARM  # the rest is for the levels


def strongest(case: tuple[str, int, int]) -> dict[str, float]:
    """For each kind that applies, the highest penalty that would leave it a change."""
    family, length, seed = case
    frame = pd.DataFrame(PROMISED[family](np.random.default_rng([seed, length]), length))
    values, clock = frame.to_numpy(), Clock.of(frame.index)
    background = fit_background(values, clock)
    rows = background.informative_rows(values, clock)
    values, clock = values[rows], clock[rows]
    residual = Fitted(values, clock, background).residual
    series = Prepared(residual, clock.ticks, background.waves(values, clock))
    tests = tests_of(series, series)
    found = {}
    for name in {test.name for test in tests}:
        chain = Search([test for test in tests if test.name == name], len(rows)).rank()
        threshold = -math.inf
        while chain.changes:
            threshold = min(change.evidence for change in chain.changes)
            chain.cut(threshold)
        found[name] = threshold + PENALTIES[name]
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--series", type=int, default=40, help="of each family and length")
    parser.add_argument("--lengths", nargs="+", type=int, default=[200, 1000])
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    seeds = range(FIRST_SEED, FIRST_SEED + arguments.series)
    with ProcessPoolExecutor(arguments.jobs) as pool:
        cases = product(PROMISED, arguments.lengths, seeds)
        table = pd.DataFrame(pool.map(strongest, cases, chunksize=10), columns=KINDS)

    def row(name: str) -> list[str]:
        nats = table[name].dropna().to_numpy() + math.log(FALSE_ALARM)
        least = np.quantile(nats, 1 - SHARE, method="higher") if len(nats) else -math.inf
        needed = f"{least:.1f}" if least > -math.inf else "-"
        used = f"{np.mean(nats > PENALTIES[name]):.1%}" if len(nats) else "-"
        return [name, str(len(nats)), f"{SHARE:.1%}", needed, f"{PENALTIES[name]:.1f}", used]

    header = ["kind", "series", "share", "least penalty", "penalty in use", "false alarms"]
    print_table(header, map(row, KINDS))


if __name__ == "__main__":
    main()
