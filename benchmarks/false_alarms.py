"""How often `detect` reports a change in a series without one, and its power.

    python benchmarks/false_alarms.py [--series 400] [--tables promised beyond power intervals]

Each cell is a share of independent series, at false_alarm=0.05.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # one process a core instead

import argparse
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from cases import BEYOND, CHANGES, PROMISED, with_change
from report import print_machine, print_table

import ratiocpd

LENGTHS = (200, 1000, 5000, 20_000)
POWER_LENGTH, NEAR = 1000, 50


def false_alarm(first_seed: int, kind: str, length: int, seed: int) -> bool:
    rng = np.random.default_rng([first_seed + seed, length])
    return bool(ratiocpd.detect((PROMISED | BEYOND)[kind](rng, length)))


def is_found(first_seed: int, kind: str, change: str, seed: int) -> bool:
    found = ratiocpd.detect(with_change(kind, change, POWER_LENGTH, first_seed + seed))
    return any(abs(at - POWER_LENGTH // 2) <= NEAR for at in found.positions)


def is_covered(first_seed: int, kind: str, change: str, seed: int) -> float:
    """Whether the interval holds the change. NaN unless exactly one is found."""
    found = ratiocpd.detect(with_change(kind, change, POWER_LENGTH, first_seed + seed))
    if len(found) != 1:
        return np.nan
    first, last = found[0].interval
    return first <= POWER_LENGTH // 2 <= last


def main() -> None:
    tables = ["promised", "beyond", "power", "intervals"]
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument(
        "--series", type=int, default=400, help="a quarter of it outside the promise"
    )
    parser.add_argument("--tables", nargs="+", choices=tables, default=tables)
    parser.add_argument("--lengths", nargs="+", type=int, default=LENGTHS)
    parser.add_argument("--kinds", nargs="+", choices=PROMISED | BEYOND, help="only these rows")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    print_machine()

    def table(title: str, trial: Callable, kinds: Iterable, columns: Iterable, count: int) -> None:
        def share(kind: str, column: object) -> str:
            one = partial(trial, arguments.first_seed, kind, column)
            results = np.array(list(pool.map(one, range(count), chunksize=10)), float)
            return f"{np.nanmean(results):.1%}" if np.isfinite(results).mean() >= 0.2 else "-"

        kinds = [kind for kind in kinds if kind in (arguments.kinds or kinds)]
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
        if "intervals" in arguments.tables:
            table("interval holds the change", is_covered, PROMISED, CHANGES, count // 4)


if __name__ == "__main__":
    main()
