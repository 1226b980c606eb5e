"""How often `detect` reports a change in a series without one, and its power.

    python benchmarks/false_alarms.py [--series 400] [--tables promised power intervals]

Each cell is a share of independent series, at false_alarm=0.05.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # one process a core instead

import argparse
from collections.abc import Callable, Collection, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial

import numpy as np
from cases import CHANGES, CYCLIC, JUMPS, PLAIN, PROMISED, WANDERING, with_change
from report import print_machine, print_table

import ratiocpd

TABLES = ["promised", "power", "intervals"]
LENGTHS = (200, 1000, 5000, 20_000)
POWER_LENGTH, NEAR = 1000, 50


def false_alarm(first_seed: int, kind: str, length: int, seed: int) -> bool:
    rng = np.random.default_rng([first_seed + seed, length])
    return bool(ratiocpd.detect(PROMISED[kind](rng, length)))


def outcome(first_seed: int, kind: str, change: str, seed: int) -> tuple[bool, float]:
    """Whether the change is found, and whether its interval holds it (NaN unless it is alone)."""
    found = ratiocpd.detect(with_change(kind, change, POWER_LENGTH, first_seed + seed))
    middle = POWER_LENGTH // 2
    holds = found[0].interval[0] <= middle <= found[0].interval[1] if len(found) == 1 else np.nan
    return any(abs(at - middle) <= NEAR for at in found.positions), holds


def print_tables(
    names: Collection[str],
    only: Collection[str],
    lengths: Collection[int],
    counts: tuple[int, int],
    first_seed: int,
    spread: Callable,
) -> None:
    """`counts` are the series in a cell of false alarms and of power. `spread` works as `map`."""

    @cache
    def results(trial: Callable, kind: str, column: object, count: int) -> np.ndarray:
        one = partial(trial, first_seed, kind, column)
        return np.array(list(spread(one, range(count))), float).reshape(count, -1).T

    def table(title: str, trial: Callable, part: int, kinds: Iterable, columns: Iterable) -> None:
        def share(kind: str, column: object) -> str:
            cell = results(trial, kind, column, count)[part]
            return f"{np.nanmean(cell):.1%}" if np.isfinite(cell).mean() >= 0.2 else "-"

        count = counts[trial is outcome]
        kinds = [kind for kind in kinds if kind in (only or kinds)]
        rows = ([kind, *(share(kind, column) for column in columns)] for kind in kinds)
        print_table([f"{title}, of {count}", *map(str, columns)], rows)

    if "promised" in names:
        table("with a false change, by length", false_alarm, 0, PROMISED, lengths)
    titles = {"power": f"found within {NEAR}", "intervals": "interval holds the change"}
    for part, (name, title) in enumerate(titles.items()):
        if name in names:
            table(title, outcome, part, PLAIN + CYCLIC, CHANGES)
            table(title, outcome, part, WANDERING, JUMPS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--series", type=int, default=400, help="a quarter of it with a change")
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=TABLES)
    parser.add_argument("--lengths", nargs="+", type=int, default=LENGTHS)
    parser.add_argument("--kinds", nargs="+", choices=PROMISED, default=(), help="only these rows")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    print_machine()
    with ProcessPoolExecutor(arguments.jobs) as pool:
        print_tables(
            arguments.tables,
            arguments.kinds,
            arguments.lengths,
            (arguments.series, max(arguments.series // 4, 1)),
            arguments.first_seed,
            partial(pool.map, chunksize=10),
        )


if __name__ == "__main__":
    main()
