"""The CPU time of one run of the workflow, in this checkout and in another at the same moment.

    python benchmarks/cost.py CHECKOUT FOLDER [SNAKEMAKE'S ARGUMENTS ...]

Each gets one core and a new folder in FOLDER. Run it twice, as the first run also compiles.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def start(root: Path, folder: Path, arguments: list[str]) -> subprocess.Popen:
    folder.mkdir(parents=True)
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(root / "Snakefile")]
    command += ["--directory", str(folder), "--cores", "1", *arguments]
    environment = os.environ | {"PYTHONPATH": str(root / "src")}
    with (folder / "log").open("w") as log:
        return subprocess.Popen(command, env=environment, stdout=log, stderr=log)


def cpu_seconds(process: subprocess.Popen) -> float:
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("A run failed. Its folder has the log.")
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("other", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("arguments", nargs=argparse.REMAINDER)
    given = parser.parse_args()
    roots = {"this": ROOT, "other": given.other.resolve()}
    runs = [start(root, given.folder / name, given.arguments) for name, root in roots.items()]
    ours, theirs = map(cpu_seconds, runs)
    print(f"This checkout: {ours:.0f} s. The other: {theirs:.0f} s. Ratio: {ours / theirs:.2f}")


if __name__ == "__main__":
    main()
