"""The series behind each dataset: which files each needs, and how it is made from them.

Every job unpickles a source, so the modules that prepare real data are imported late.
"""

import csv
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from ratiocpd._datasets import synthetic
from ratiocpd._datasets.archives import light_curve_path
from ratiocpd._series import TimeSeries
from ratiocpd._windows import Windows
from ratiocpd._workflow.downloads import Download


@dataclass(frozen=True)
class Source:
    """One series. Its fields and the module named by `code` decide when it is rebuilt."""

    dataset: str
    name: str

    code: ClassVar[str]
    window: ClassVar[int] = 500  # the paper's n for this kind of series

    @property
    def id(self) -> str:
        return f"{self.dataset}/{self.name}"

    @property
    def path(self) -> str:
        return f"results/series/{self.id}.npy"

    @property
    def facts_path(self) -> str:
        return f"results/series/{self.id}.json"

    @property
    def shape(self) -> tuple[int, int]:
        """An upper estimate of (rows, channels), known before anything is downloaded."""
        return 12_001, 1

    @property
    def downloads(self) -> list[Download]:
        return []

    @property
    def files(self) -> list[str]:
        """What `load` is given."""
        return [f"results/downloads/{download.file}" for download in self.downloads]

    def seeds(self, configured: Sequence[int]) -> Sequence[int]:
        """The model seeds. Real data vary over series, so one is enough."""
        return configured[:1]

    def load(self, files: Sequence[str]) -> TimeSeries:
        raise NotImplementedError

    def prepare(self, files: Sequence[str], windows: Windows) -> TimeSeries:
        """The series to score. One that is too short is refused."""
        series = self.load(files)
        windows.positions(len(series.values), series.segments)
        return series


@dataclass(frozen=True)
class Synthetic(Source):
    seed: int

    code = "ratiocpd._datasets.synthetic"

    @property
    def shape(self) -> tuple[int, int]:
        return synthetic.LENGTH, len(synthetic.GENERATORS[self.dataset].channels)

    def seeds(self, configured: Sequence[int]) -> Sequence[int]:
        return [self.seed]

    def load(self, files: Sequence[str]) -> TimeSeries:
        return synthetic.generate(self.dataset, self.seed)


class Example(Source):
    code = "ratiocpd._datasets.synthetic"

    @property
    def shape(self) -> tuple[int, int]:
        return synthetic.EXAMPLE_LENGTH, 1

    def load(self, files: Sequence[str]) -> TimeSeries:
        return synthetic.example()


class Tohoku(Source):
    code = "ratiocpd._datasets.iris"

    def load(self, files: Sequence[str]) -> TimeSeries:
        from ratiocpd._datasets import iris

        return iris.tohoku()


@dataclass(frozen=True)
class Star(Source):
    kic: int
    stamps: list[str]
    planets: list[dict[str, Any]]

    code = "ratiocpd._datasets.kepler"
    window = 200

    @property
    def shape(self) -> tuple[int, int]:
        return 48_000 * len(self.stamps), 1  # a file is about a month of minutes

    @property
    def downloads(self) -> list[Download]:
        curves = [
            Download(light_curve_path(self.kic, stamp), "light_curve", (self.kic, stamp))
            for stamp in self.stamps
        ]
        ephemerides = Download(f"ephemerides/{self.kic}.tsv", "ephemerides", (self.kic,))
        return curves if self.planets else [*curves, ephemerides]

    def load(self, files: Sequence[str]) -> TimeSeries:
        from ratiocpd._datasets import kepler

        planets = self.planets or list(
            csv.DictReader(Path(files[-1]).read_text().splitlines(), delimiter="\t")
        )
        return kepler.prepare(self.name, files[: len(self.stamps)], planets)


@dataclass(frozen=True)
class Station(Source):
    event: Mapping[str, Any]
    coordinates: dict[str, float]

    code = "ratiocpd._datasets.iris"

    @property
    def downloads(self) -> list[Download]:
        stem, arguments = f"iris/{self.event['name']}/{self.name}", (self.name, self.event)
        record = Download(f"{stem}.mseed", "seismogram", arguments)
        place = Download(f"{stem}.json", "coordinates", arguments)
        return [record] if self.coordinates else [record, place]

    def load(self, files: Sequence[str]) -> TimeSeries:
        from ratiocpd._datasets import iris

        place = self.coordinates or json.loads(Path(files[1]).read_text())
        return iris.prepare(self.name, files[0], place["latitude"], place["longitude"], self.event)
