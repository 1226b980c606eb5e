"""Markdown tables, and the machine behind them."""

import platform
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path


def print_machine(*packages: str) -> None:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    processor = next(names, platform.processor() or platform.machine())
    versions = "".join(f", {package} {version(package)}" for package in (*packages, "numpy"))
    print(f"{processor}; Python {platform.python_version()}{versions}.")


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Each row is printed as soon as it is ready. Without rows, nothing is."""
    for number, cells in enumerate(rows):
        if not number:
            print(f"\n| {' | '.join(header)} |\n|{' --- |' * len(header)}")
        print(f"| {' | '.join(cells)} |", flush=True)
