"""The mean number of samples between a `Monitor`'s false alarms, its delay and its cost.

    python benchmarks/monitor.py [--every 1000 10000] [--expected 30]

Each cell of the first table comes from streams as long, in all, as `--expected` false alarms.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # one process a core instead

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from report import print_machine, print_table

from ratiocpd import Monitor
from ratiocpd._datasets.noise import CHANGES, CYCLIC, PLAIN, PROMISED, with_change
from ratiocpd._datasets.seasonal import SEASONAL

STREAMS, TRIALS, LENGTH = 10, 30, 2000
LEARNING = 800  # samples that hold two of the longest cycle, after which the promise begins


def false_alarms(kind: str, every: int, length: int, seed: int) -> int:
    learning = LEARNING * (kind in SEASONAL)
    x = PROMISED[kind](np.random.default_rng([seed, every]), learning + length)
    return sum(alarm.position >= learning for alarm in Monitor(every).update(x))


def delay(kind: str, change: str, seed: int) -> float:
    alarms = Monitor().update(with_change(kind, change, LENGTH, seed))
    delays = (alarm.position - LENGTH // 2 for alarm in alarms)
    return next((samples for samples in delays if samples >= 0), np.inf)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--every", nargs="+", type=int, default=[1000, 10_000])
    parser.add_argument("--expected", type=int, default=30)
    parser.add_argument("--kinds", nargs="+", choices=PROMISED, default=list(PROMISED))
    arguments = parser.parse_args()
    print_machine()

    def spacing(kind: str, every: int) -> str:
        length = every * arguments.expected // STREAMS
        count = sum(pool.map(partial(false_alarms, kind, every, length), range(STREAMS)))
        return f"{'' if count else 'over '}{length * STREAMS / max(count, 1):,.0f} ({count})"

    def median_delay(kind: str, change: str) -> str:
        median = np.median(list(pool.map(partial(delay, kind, change), range(TRIALS))))
        return f"{median:.0f}" if median < np.inf else "missed"

    with ProcessPoolExecutor() as pool:
        rows = ([kind, *(spacing(kind, n) for n in arguments.every)] for kind in arguments.kinds)
        print_table(["samples between alarms (alarms)", *map(str, arguments.every)], rows)
        kinds = [kind for kind in PLAIN + CYCLIC if kind in arguments.kinds]
        rows = ([kind, *(median_delay(kind, change) for change in CHANGES)] for kind in kinds)
        print_table([f"median delay, of {TRIALS}", *CHANGES], rows)

    monitor, costs = Monitor(), []
    for chunk in np.random.default_rng(0).normal(size=(11, 20_000)):
        start = time.process_time()
        monitor.update(chunk)
        costs.append((time.process_time() - start) / len(chunk) * 1e6)
    print(f"\nMicroseconds a sample: {costs[1]:.0f} after 20,000, {costs[-1]:.0f} after 200,000.")


if __name__ == "__main__":
    main()
