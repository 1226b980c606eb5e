from pathlib import Path

from ratiocpd._workflow.benchmarks.tables import write_tables
from ratiocpd._workflow.program import Json, run


def main(
    runs: list[str],
    false_alarms: list[str],
    power: list[str],
    collections: Json,
    left_out: str,
    folder: str,
    figure: str,
) -> None:
    """Write and print the tables of the benchmarks, and draw their figure."""
    inputs = {"runs": runs, "false_alarms": false_alarms, "power": power}
    print("\n" + write_tables(inputs, collections, left_out, Path(folder), figure))
    print(f"The tables and the figure are in {Path(figure).parent.absolute()}/.\n")


if __name__ == "__main__":
    run(main)
