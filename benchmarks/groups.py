"""What `detect --by` costs beside plain library calls, and how its two promises hold.

    python benchmarks/groups.py [GROUPS]

Each group has 1,000 dated rows of Gaussian noise, and every other one has a step. The groups' rows
alternate in the file. CPU time includes starting Python and any workers. Memory is the peak of the
largest process. It needs Linux or macOS.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from report import print_machine, print_table

ROWS, FALSE_ALARM = 1000, 0.05
# Children do all the heavy work, since a child's peak of memory starts at its parent's.
SERIES = f"""
import sys, numpy as np, pandas as pd
times = pd.date_range("2024", periods={ROWS}, freq="h", name="time")
def series(number):
    noise = np.random.default_rng(number).normal(size={ROWS})
    step = 3 * (number % 2) * (np.arange({ROWS}) >= {ROWS // 2})
    return pd.Series((noise + step).round(3), times, name="value")
numbers = range(int(sys.argv[1]))
"""
WRITE = """
table = pd.concat({f"s{number}": series(number) for number in numbers}, names=["sensor"])
table.swaplevel().sort_index(level=0, sort_remaining=False).to_csv(sys.argv[2])
"""
CALL = """
import json, ratiocpd
print(json.dumps({f"s{n}": ratiocpd.detect(series(n)).positions for n in numbers}))
"""
# A process is credited with the CPU time of those workers alone that it has waited for.
COMMAND = """
import sys
from ratiocpd._cli import main
try:
    main(sys.argv[1:])
finally:
    import multiprocessing
    for worker in multiprocessing.active_children():
        worker.terminate()
        worker.join()
"""


class Run(NamedTuple):
    output: str
    cpu: float
    wall: float
    megabytes: float


def run(code: str, *arguments: object) -> Run:
    started, command = time.perf_counter(), [sys.executable, "-c", code, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, command
    peak = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return Run(output, usage.ru_utime + usage.ru_stime, time.perf_counter() - started, peak)


def detect(file: Path, *options: object) -> Run:
    return run(COMMAND, "detect", file, "--by", "sensor", "--format", "json", "--quiet", *options)


def positions(result: Run) -> dict[str, list[int]]:
    output = json.loads(result.output)
    found = {group["group"]: [] for group in output["groups"]}
    for change in output["changes"]:
        found[change["group"]].append(change["position"])
    return found


def main(count: int, folder: Path) -> None:
    files = {groups: folder / f"{groups}.csv" for groups in (count // 10, count)}
    for groups, file in files.items():
        run(SERIES + WRITE, groups, file)
    detect(files[count // 10], "-j", 1)  # fills the cache of compiled code
    library = run(SERIES + CALL, count)
    alone = {groups: detect(file, "-j", 1) for groups, file in files.items()}
    shared = detect(files[count], "-j", 2, "--overall")
    assert positions(alone[count]) == json.loads(library.output)

    runs = {
        f"{count:,} calls of `detect`": library,
        "`detect --by sensor -j 1`": alone[count],
        "`detect --by sensor -j 2 --overall`": shared,
    }
    print_table(
        ["run", "CPU seconds", "ratio", "wall seconds"],
        (
            [name, f"{r.cpu:.0f}", f"{r.cpu / library.cpu:.2f}", f"{r.wall:.0f}"]
            for name, r in runs.items()
        ),
    )
    print_table(
        ["groups", "file, MB", "peak memory, MB"],
        (
            [f"{groups:,}", f"{file.stat().st_size / 1e6:.1f}", f"{alone[groups].megabytes:.0f}"]
            for groups, file in files.items()
        ),
    )
    rows = []
    for name, result in ("for each group", alone[count]), ("`--overall`", shared):
        named = positions(result)
        found = [named[f"s{number}"] for number in range(count)]
        false = sum(map(bool, found[::2]))
        true = sum(any(abs(at - ROWS // 2) <= 5 for at in places) for places in found[1::2])
        rows.append([name, f"{false} of {len(found[::2])}", f"{true} of {len(found[1::2])}"])
    print_table([f"promise of {FALSE_ALARM}", "steady groups with a change", "steps found"], rows)


if __name__ == "__main__":
    print_machine()
    with tempfile.TemporaryDirectory() as scratch:
        main(int(sys.argv[1]) if sys.argv[1:] else 1000, Path(scratch))
