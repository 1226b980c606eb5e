"""How often `detect` reports a change in a series without one, and its power.

    python benchmarks/false_alarms.py [--series 400] [--tables promised beyond power]

Each cell is a share of independent series, at false_alarm=0.05.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # one process a core instead

import argparse
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from cases import BEYOND, PROMISED
from report import print_machine, print_table

import ratiocpd

LENGTHS = (200, 1000, 5000, 20_000)
POWER_LENGTH, NEAR = 1000, 50
CHANGES = {  # what becomes of the second half, given it around its mean and its deviation
    "level +0.5 sd": lambda rest, sd: rest + sd / 2,
    "level +1 sd": lambda rest, sd: rest + sd,
    "level +3 sd": lambda rest, sd: rest + 3 * sd,
    "sd x 1.5": lambda rest, sd: 1.5 * rest,
    "sd x 2": lambda rest, sd: 2 * rest,
}


def false_alarm(first_seed: int, kind: str, length: int, seed: int) -> bool:
    rng = np.random.default_rng([first_seed + seed, length])
    return bool(ratiocpd.detect((PROMISED | BEYOND)[kind](rng, length)))


def is_found(first_seed: int, kind: str, change: str, seed: int) -> bool:
    """The change is put in the middle of the first channel."""
    x = PROMISED[kind](np.random.default_rng(first_seed + seed), POWER_LENGTH)
    y, middle = x.reshape(len(x), -1)[:, 0], POWER_LENGTH // 2
    time = np.arange(len(y))
    line = np.polyval(np.polyfit(time, y, 1), time)
    y[middle:] = line[middle:] + CHANGES[change]((y - line)[middle:], (y - line).std())
    return any(abs(at - middle) <= NEAR for at in ratiocpd.detect(x).positions)


def main() -> None:
    tables = ["promised", "beyond", "power"]
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument(
        "--series", type=int, default=400, help="a quarter of it outside the promise"
    )
    parser.add_argument("--tables", nargs="+", choices=tables, default=tables)
    parser.add_argument("--lengths", nargs="+", type=int, default=LENGTHS)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    print_machine()

    def table(title: str, trial: Callable, kinds: Iterable, columns: Iterable, count: int) -> None:
        def share(kind: str, column: object) -> str:
            one = partial(trial, arguments.first_seed, kind, column)
            return f"{np.mean(list(pool.map(one, range(count), chunksize=10))):.1%}"

        rows = ([kind, *(share(kind, column) for column in columns)] for kind in kinds)
        print_table([f"{title}, of {count}", *map(str, columns)], rows)

    with ProcessPoolExecutor(arguments.jobs) as pool:
        count, lengths = arguments.series, arguments.lengths
        if "promised" in arguments.tables:
            table("with a false change, by length", false_alarm, PROMISED, lengths, count)
        if "beyond" in arguments.tables:
            table("with a false change, by length", false_alarm, BEYOND, lengths, count // 4)
        if "power" in arguments.tables:
            table(f"found within {NEAR}", is_found, PROMISED, CHANGES, count // 4)


if __name__ == "__main__":
    main()
