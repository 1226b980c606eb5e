"""Wall time of the command line on one small file, and of the workflow on many.

    python benchmarks/files.py [COUNT]

Each file has 1,000 dated rows, and every other one has a step.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from report import print_machine, print_table

ROWS = 1000


def main(count: int, folder: Path) -> None:
    def write(number: int, seed: int) -> None:
        values = np.random.default_rng(seed).normal(size=ROWS)
        values[ROWS // 2 :] += 3 * (number % 2)
        times = pd.date_range("2024", periods=ROWS, freq="h", name="time")
        pd.Series(values, times, name="value").round(3).to_csv(folder / f"{number}.csv")

    def seconds(arguments: str, rounds: int = 1) -> str:
        command, times = [sys.executable, "-m", "ratiocpd", *arguments.split()], []
        for _ in range(rounds):
            start = time.perf_counter()
            subprocess.run(command, cwd=folder, capture_output=True, check=True)
            times.append(time.perf_counter() - start)
        return f"{np.median(times):.1f}"

    for number in range(count):
        write(number, seed=number)
    commands = ("--help", "detect 1.csv", "detect 1.csv --plot 1.png")
    rows = [[f"`ratiocpd {arguments}`", seconds(arguments, rounds=5)] for arguments in commands]
    workflow = "workflow --config files=*.csv"
    rows.append([f"the workflow on {count:,} files", seconds(workflow)])
    write(0, seed=count)
    rows.append(["again, with one file changed", seconds(workflow)])
    print_table(["run", "seconds"], rows)
    print("\n" + (folder / "results/tables/outcome.txt").read_text())


if __name__ == "__main__":
    print_machine()
    with tempfile.TemporaryDirectory() as scratch:
        main(int(sys.argv[1]) if sys.argv[1:] else 1000, Path(scratch))
