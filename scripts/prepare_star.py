import csv
from pathlib import Path

from ratiocpd._datasets.kepler import prepare
from ratiocpd._workflow.program import Json, about, run
from ratiocpd._workflow.store import save_series
from ratiocpd.models._windows import Windows


def main(star: str, files: list[str], planets: Json, window: int, lags: int, output: str) -> None:
    """Clean and label a star's light curves, and refuse them if no pair of windows fits.

    If the list of planets is empty, the last file is a table of them.
    """
    if not planets:
        planets = list(csv.DictReader(Path(files.pop()).read_text().splitlines(), delimiter="\t"))
    with about(f"kepler/{star}"):
        series = prepare(star, files, planets)
        Windows(window, lags).positions(len(series.values), series.segments)
    save_series(series, output)


if __name__ == "__main__":
    run(main)
