"""Accuracy and CPU time of `detect` beside its peers, each with no tuning.

    .venv-benchmarks/bin/python benchmarks/accuracy.py FOLDER [--tools NAME ...]

FOLDER holds tssb/ (NAME.txt with a value a line, and changes.json), tcpd/ (the study's NAME.json
files and annotations.json) and perhaps real/COLLECTION/NAME.npz (`x`, and as `labels` a JSON list
of each annotator's changes). docs/benchmarks.md says how to make the environment.
"""

import os

# Numerical libraries read these when they load.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", NUMBA_NUM_THREADS="1")

import argparse
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import cases
import numpy as np
from cases import Case
from detectors import DETECTORS, Detector
from report import print_machine, print_table
from sklearn.metrics import adjusted_rand_score

from ratiocpd import _evaluation

Metric = Callable[[Case, list[int]], float]
Benchmark = tuple[str, str, Iterable[Case], dict[str, Metric]]  # its group comes first
SETUP_SEEDS, QUIET_SERIES = 20, 50


def covering(case: Case, found: list[int]) -> float:
    return _evaluation.covering(case.truth, found, len(case.values))


def rand_index(case: Case, found: list[int]) -> float:
    rows = np.arange(len(case.values))
    return adjusted_rand_score(*(np.digitize(rows, sorted(at)) for at in (case.truth[0], found)))


def count(case: Case, found: list[int]) -> int:
    return len(found)


def hits(case: Case, found: list[int]) -> int:
    return _evaluation.matches(case.truth[0], found, 25)


TCPD = {"covering": covering, "F1": lambda case, found: _evaluation.f1(case.truth, found)}
DATASETS = {
    "share found within 25": lambda case, found: hits(case, found) / len(case.truth[0]),
    "false changes a series": lambda case, found: len(found) - hits(case, found),
}


def benchmarks(folder: Path, seeds: int) -> Iterator[Benchmark]:
    for path in sorted(folder.glob("real/*/")):
        is_labelled = not path.name.startswith(("null_", "bg_"))
        metrics = {"covering": covering} if is_labelled else {"changes a series": count}
        yield "real", path.name, cases.real(path), metrics
    yield "public", "TSSB", cases.tssb(folder / "tssb"), {"covering": covering}
    yield "public", "TCPD", cases.tcpd(folder / "tcpd"), TCPD
    for name in cases.SETUPS:
        draws = cases.changeforest(name, SETUP_SEEDS)
        yield "setups", name, draws, {"adjusted Rand index": rand_index}
    for name in ("dataset1", "dataset2-compound", "dataset3-lownoise"):
        yield "datasets", name, cases.synthetic(name, seeds), DATASETS
    for name in ("Gaussian", "AR(1) 0.9", "noisy line"):
        draws = (cases.PROMISED[name](np.random.default_rng(s), 1000) for s in range(QUIET_SERIES))
        quiet = (Case(name, x[:, None], [[]]) for x in draws)
        metrics = {"share with a change": lambda _, found: bool(found)}
        yield "change-free", f"change-free {name}", quiet, metrics


def run(series: list[Case], tools: list[Detector]) -> tuple[list[list[list[int]]], np.ndarray]:
    """What each tool finds in each series, and its CPU seconds. The tools take turns."""
    found, seconds = [], np.zeros(len(tools))
    for case in series:
        found.append([])
        for i, tool in enumerate(tools):
            start = time.process_time()
            found[-1].append(tool(case.values))
            seconds[i] += time.process_time() - start
    return found, seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--tools", nargs="+", choices=DETECTORS, default=list(DETECTORS))
    parser.add_argument("--only", nargs="+", metavar="BENCHMARK", help="such as TSSB, iris or real")
    parser.add_argument("--seeds", type=int, default=10, help="of each of the paper's datasets")
    arguments = parser.parse_args()
    print_machine(*arguments.tools)
    tools = [DETECTORS[name] for name in arguments.tools]
    run([next(cases.tssb(arguments.folder / "tssb"))], tools)  # compilation is not timed
    by_series = []

    def rows() -> Iterator[list[str]]:
        for group, name, draws, metrics in benchmarks(arguments.folder, arguments.seeds):
            if arguments.only and not {group, name} & set(arguments.only):
                continue
            series = list(draws)
            found, seconds = run(series, tools)
            for label, metric in metrics.items():
                scores = [[metric(c, at) for at in f] for c, f in zip(series, found, strict=True)]
                yield [name, str(len(series)), label, *map("{:.3f}".format, np.mean(scores, 0))]
                if metric is covering:
                    by_series.extend(zip((case.name for case in series), scores, strict=True))
            yield [name, str(len(series)), "CPU seconds", *map("{:.2f}".format, seconds)]

    print_table(["benchmark", "series", "measure", *arguments.tools], rows())
    cells = ([name, *map("{:.2f}".format, scores)] for name, scores in by_series)
    print_table(["covering", *arguments.tools], cells)


if __name__ == "__main__":
    main()
