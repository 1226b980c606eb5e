"""Every figure by which `detect` is judged, from one quick command.

    python benchmarks/scorecard.py FOLDER [--only PART ...] [--jobs N] [--list]

FOLDER is laid out as accuracy.py says. A part is a benchmark such as TSSB, skab or iris, one kind
of signal or noise, or a group: real, setups, datasets, signals, promised, power or intervals.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", NUMBA_NUM_THREADS="1")

import argparse
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from functools import partial
from pathlib import Path

import accuracy
import cases
import false_alarms
import numpy as np
from detectors import ours
from report import print_table
from signals import DRAWS, SIGNALS

import ratiocpd

Wanted = Callable[..., bool]
Map = Callable[..., Iterator]


def timed(case: cases.Case) -> tuple[list[int], float]:
    start = time.process_time()
    return ours(case.values), time.process_time() - start


def signal_trial(name: str, seed: int) -> tuple[bool, list[int] | str]:
    try:
        return SIGNALS[name].trial(seed)
    except ratiocpd.InputError as error:
        return False, str(error)


def labelled(
    folder: Path, seeds: int, wanted: Wanted, spread: Map, details: list[str]
) -> Iterator[list[str]]:
    for group, name, draws, metrics in accuracy.benchmarks(folder, seeds):
        # The false-alarm table covers the change-free ones, and those without labels only inform.
        is_default = group != "change-free" and name != "bg_nab"
        if not wanted(group, name, is_default=is_default):
            continue
        series = list(draws)
        found, seconds = zip(*spread(timed, series), strict=True)
        scores = {label: list(map(metric, series, found)) for label, metric in metrics.items()}
        for case, at, score in zip(series, found, next(iter(scores.values())), strict=True):
            details.append(f"{name}/{case.name} ({len(case.values)} rows): {score:.2f}")
            details.append(f"    true {case.truth[0]}\n    found {at}")
        figures = ", ".join(f"{label} {np.mean(values):.3f}" for label, values in scores.items())
        true = np.mean([np.mean(list(map(len, case.truth))) for case in series])
        counts = f"{np.mean(list(map(len, found))):.2f}", f"{true:.2f}"
        yield [name, str(len(series)), figures, *counts, f"{sum(seconds):.1f}"]


def signals(wanted: Wanted, spread: Map, details: list[str]) -> Iterator[list[str]]:
    for name in filter(partial(wanted, "signals"), SIGNALS):
        trials = list(spread(partial(signal_trial, name), range(DRAWS)))
        for seed, (is_right, found) in enumerate(trials):
            if not is_right:
                details.append(f"{name} {seed}: true {list(SIGNALS[name].changes)}, found {found}")
        yield [name, str(sum(is_right for is_right, _ in trials))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", metavar="PART")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--list", action="store_true", help="each series' true and found changes")
    parser.add_argument("--series", type=int, default=20, help="in a cell of the last tables")
    parser.add_argument("--lengths", nargs="+", type=int, default=[200, 1000, 5000])
    parser.add_argument("--first-seed", type=int, default=0, help="of the last tables")
    parser.add_argument("--seeds", type=int, default=3, help="of each of the paper's datasets")
    arguments = parser.parse_args()
    only, details = set(arguments.only or ()), []

    def wanted(*names: str, is_default: bool = True) -> bool:
        return bool(only & set(names)) if only else is_default

    def table(header: list[str], rows: Iterator[list[str]]) -> None:
        print_table(header, rows)
        if arguments.list and details:
            print("", *details, sep="\n")
        details.clear()

    # Compilation is not timed, and the workers inherit its result.
    ours(next(cases.tssb(arguments.folder / "tssb")).values)
    with ProcessPoolExecutor(arguments.jobs) if arguments.jobs > 1 else nullcontext() as pool:
        spread = pool.map if pool else map
        header = ["benchmark", "series", "score", "changes found", "marked", "CPU seconds"]
        table(header, labelled(arguments.folder, arguments.seeds, wanted, spread, details))
        table(["signal", f"right, of {DRAWS}"], signals(wanted, spread, details))
        kinds = only & set(cases.PROMISED)
        names = list(filter(wanted, false_alarms.TABLES)) or (false_alarms.TABLES if kinds else [])
        counts = arguments.series, arguments.series
        false_alarms.print_tables(
            names, kinds, arguments.lengths, counts, arguments.first_seed, spread
        )


if __name__ == "__main__":
    main()
