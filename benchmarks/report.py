"""Markdown tables, and the machine behind them."""

from collections.abc import Iterable, Sequence
from importlib.metadata import version


def print_machine(*packages: str) -> None:
    # Not at the top, because some benchmarks also run with an earlier release on the path.
    from ratiocpd._core.machine import describe_machine

    versions = "".join(f", {package} {version(package)}" for package in (*packages, "numpy"))
    print(f"{describe_machine()}{versions}.")


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Each row is printed as soon as it is ready. Without rows, nothing is."""
    for number, cells in enumerate(rows):
        if not number:
            print(f"\n| {' | '.join(header)} |\n|{' --- |' * len(header)}")
        print(f"| {' | '.join(cells)} |", flush=True)
