"""The memory of `ratiocpd monitor --state` on a long stream, with one series and with many.

    python benchmarks/memory.py [--rows 5000000] [--groups 300]

The rows are dated noise with a step now and then. A series' history is full after 11,000 rows.
"""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Iterator

import numpy as np
import pandas as pd
import psutil
from report import print_machine, print_table

FULL, LOT, STEP_EVERY = 11_000, 30_000, 7000  # rows


def lots(rows: int, groups: int, channels: int) -> Iterator[bytes]:
    rng = np.random.default_rng(0)
    for first in range(0, rows, LOT):
        minute, group = np.divmod(np.arange(first, min(first + LOT, rows)), groups)
        levels = 5 * ((minute + 97 * group) // STEP_EVERY % 2)
        values = 50 + levels[:, None] + rng.normal(size=(len(minute), channels))
        table = pd.DataFrame(values.round(3), columns=list("xy"[:channels]))
        table.insert(
            0, "time", np.datetime_as_string(np.datetime64("2015-01-01T00:00:00") + 60 * minute)
        )
        if groups > 1:
            table.insert(1, "host", [f"h{i}" for i in group])
        yield table.to_csv(index=False, header=not first).encode()


def measured(rows: int, groups: int, channels: int) -> list[str]:
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as alarms:
        command = [sys.executable, "-m", "ratiocpd", "monitor", "-q", "--state", f"{folder}/state"]
        command += ["--by", "host"] * (groups > 1)
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=alarms) as monitor:
            process, sizes = psutil.Process(monitor.pid), []
            for count, lot in enumerate(lots(rows, groups, channels), 1):
                monitor.stdin.write(lot)  # which returns once nearly all of it has been read
                if (count - 2) * LOT >= FULL * groups:
                    sizes.append(process.memory_info().rss / 1e6)
            seconds = sum(process.cpu_times()[:2])
        alarms.seek(0)
        count = len(alarms.readlines())
    if monitor.returncode:
        sys.exit("The monitor failed.")
    cells = (f"{size:.0f}" for size in (sizes[0], max(sizes), sizes[-1]))
    return [*cells, f"{count:,}", f"{seconds / rows * 1e6:.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--rows", type=int, default=5_000_000)
    parser.add_argument("--groups", type=int, default=300)
    arguments = parser.parse_args()
    print_machine()
    streams = {"two channels": (1, 2), f"{arguments.groups} groups of one": (arguments.groups, 1)}
    header = "MB once the history is full", "at most", "at the end", "alarms", "microseconds a row"
    rows = ([name, *measured(arguments.rows, *shape)] for name, shape in streams.items())
    print_table([f"{arguments.rows:,} rows", *header], rows)


if __name__ == "__main__":
    main()
