"""The series behind each dataset: which files each needs, and which script prepares it."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from ratiocpd._datasets import synthetic
from ratiocpd._datasets.archives import light_curve_path
from ratiocpd._workflow.downloads import Download


@dataclass(frozen=True)
class Source:
    """One series. Its fields and its script decide when it is rebuilt."""

    dataset: str
    name: str

    script: ClassVar[str]
    window: ClassVar[int] = 500  # the paper's n for this kind of series
    table: ClassVar[str] = "real"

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
        return [download.path for download in self.downloads]

    def as_json(self, field: str = "") -> str:
        return json.dumps(vars(self)[field] if field else vars(self))

    def seeds(self, configured: Sequence[int]) -> Sequence[int]:
        """The model seeds. Real data vary over series, so one is enough."""
        return configured[:1]


@dataclass(frozen=True)
class Synthetic(Source):
    seed: int
    generator: str
    noise_channels: int = 0

    script = "generate.py"
    table = "synthetic"

    @property
    def shape(self) -> tuple[int, int]:
        if self.generator == synthetic.EXAMPLE:
            return synthetic.EXAMPLE_LENGTH, 1
        channels = synthetic.GENERATORS[self.generator].channels
        return synthetic.LENGTH, len(channels) + self.noise_channels

    def seeds(self, configured: Sequence[int]) -> Sequence[int]:
        return [self.seed]


class Tohoku(Source):
    script = "prepare_tohoku.py"


@dataclass(frozen=True)
class Star(Source):
    kic: int
    stamps: list[str]
    planets: list[dict[str, Any]]

    script = "prepare_star.py"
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


@dataclass(frozen=True)
class Station(Source):
    event: Mapping[str, Any]
    coordinates: dict[str, float]

    script = "prepare_station.py"

    @property
    def downloads(self) -> list[Download]:
        stem, arguments = f"iris/{self.event['name']}/{self.name}", (self.name, self.event)
        record = Download(f"{stem}.mseed", "seismogram", arguments)
        place = Download(f"{stem}.json", "coordinates", arguments)
        return [record] if self.coordinates else [record, place]
