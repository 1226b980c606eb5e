"""Every figure of `detect`'s accuracy, beside earlier commits and the best other tool.

    python benchmarks/scorecard.py [--data FOLDER] [--only PATTERN] [--draws 40] [--first-seed 0]

What the earlier commits find is kept in results/scorecard, so only the first run waits for them.
The best other tool is read from results/reference/benchmarks.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # one process a core instead

import argparse
import hashlib
import json
import multiprocessing
import pickle
import re
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from report import print_table

ROOT = Path(__file__).resolve().parents[1]
CACHE = ROOT / "results/scorecard"
RELEASES = ["c27bff2", "d03255a"]


def positions(options: dict[str, Any], x: Any) -> list[int]:
    """An option that a commit lacks is left out, and a series that it refuses has no change."""
    import ratiocpd

    known = {key: value for key, value in options.items() if key in ratiocpd.detect.__kwdefaults__}
    try:
        return ratiocpd.detect(x, **known).positions
    except ratiocpd.InputError:
        return []


def _use(source: Path) -> None:
    sys.path.insert(0, str(source))


class Checkout:
    """Runs `detect` of one commit, or of the working tree, in processes of its own."""

    def __init__(self, commit: str | None, jobs: int | None) -> None:
        folder = CACHE / commit if commit else ROOT
        if not folder.exists():
            git = ["git", "-C", str(ROOT), "archive", str(commit), "src"]
            archive = subprocess.run(git, check=True, stdout=subprocess.PIPE).stdout
            folder.mkdir(parents=True)
            subprocess.run(["tar", "-xC", folder], input=archive, check=True)
        self._file = folder / "found.json" if commit else None
        is_kept = self._file and self._file.exists()
        self._found: dict[str, list[int]] = json.loads(self._file.read_text()) if is_kept else {}
        context = multiprocessing.get_context("spawn")
        self._pool = ProcessPoolExecutor(jobs, context, _use, (folder / "src",))

    def close(self) -> None:
        self._pool.shutdown()

    def found(self, many: list[Any], options: dict[str, Any]) -> list[list[int]]:
        keys = [hashlib.sha1(pickle.dumps((np.array(x), options))).hexdigest() for x in many]
        keys = [key + type(x).__name__ for key, x in zip(keys, many, strict=True)]
        if new := {key: x for key, x in zip(keys, many, strict=True) if key not in self._found}:
            answers = self._pool.map(partial(positions, options), new.values())
            self._found.update(zip(new, answers, strict=True))
            if self._file:
                self._file.write_text(json.dumps(self._found))
        return [self._found[key] for key in keys]


def best_peers() -> dict[str, str]:
    table = pd.read_csv(ROOT / "results/reference/benchmarks/by_collection.tsv", sep="\t")
    peers = table[(table.tool != "ratiocpd") & (table.marked > 0)].sort_values("covering")
    return {row.collection: f"{row.covering:.3f} {row.tool}" for row in peers.itertuples()}


def main() -> None:
    import trials  # not at the top, or each worker would import this checkout's ratiocpd

    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--data", type=Path, help="a folder with the real series")
    parser.add_argument("--only", default="", help="a pattern for the names of the rows")
    parser.add_argument("--draws", type=int, default=40, help="of each generated family")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--beside", nargs="*", default=RELEASES, help="commits")
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    rows = [*trials.generated(arguments.draws, arguments.first_seed)]
    rows += trials.real(arguments.data) if arguments.data else []
    checkouts = [Checkout(commit, arguments.jobs) for commit in (None, *arguments.beside)]
    peers = best_peers()

    def figures(row: trials.Row) -> Iterator[str]:
        many, scores = zip(*row.trials(), strict=True)
        for checkout in checkouts:
            answers = zip(scores, checkout.found(many, dict(row.options)), strict=True)
            total = sum(score(found) for score, found in answers)
            yield f"{total:.0f}" if row.is_sum else f"{total / len(many):.3f}"

    chosen = (row for row in rows if re.search(arguments.only, row.name))
    print_table(
        ["figure", "target", "now", *arguments.beside, "best other tool"],
        ([row.name, row.target, *figures(row), peers.get(row.name, "")] for row in chosen),
    )
    for checkout in checkouts:
        checkout.close()


if __name__ == "__main__":
    main()
