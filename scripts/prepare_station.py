import json
from pathlib import Path

from ratiocpd._datasets.iris import prepare
from ratiocpd._workflow.program import Json, about, run
from ratiocpd._workflow.store import save_series
from ratiocpd.models._windows import Windows


def main(
    station: str,
    files: list[str],
    event: Json,
    coordinates: Json,
    window: int,
    lags: int,
    output: str,
) -> None:
    """Filter and label a seismogram, and refuse it if no pair of windows fits.

    If the coordinates are empty, the second file holds them.
    """
    place = coordinates or json.loads(Path(files[1]).read_text())
    with about(f"iris/{station}"):
        series = prepare(station, files[0], place["latitude"], place["longitude"], event)
        Windows(window, lags).positions(len(series.values), series.segments)
    save_series(series, output)


if __name__ == "__main__":
    run(main)
