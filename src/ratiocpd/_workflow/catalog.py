"""Datasets by name: from the config and its sheets to a list of sources."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from ratiocpd._datasets.synthetic import GENERATORS
from ratiocpd._errors import InputError, check_choice
from ratiocpd._files import StrPath
from ratiocpd._workflow.config import check_unique, read_sheet, read_yaml
from ratiocpd._workflow.sources import Source, Star, Station, Synthetic, Tohoku


@dataclass
class Catalog:
    config: dict[str, Any]
    locate: Callable[[str], StrPath]  # from a path in the workflow's tree to a local file

    @property
    def _real(self) -> dict[str, Callable[[], Sequence[Source]]]:
        return {
            "tohoku": lambda: [Tohoku("tohoku", "II.TLY.00.BHZ")],
            "kepler": lambda: self._selected("stars", self._stars()),
            "iris": lambda: self._selected("stations", self._stations()),
        }

    def check_name(self, dataset: str) -> None:
        check_choice("dataset", dataset, [*GENERATORS, *self._real])

    def sources(self, dataset: str, seeds: Sequence[int]) -> Sequence[Source]:
        self.check_name(dataset)
        if dataset in self._real:
            return self._real[dataset]()
        return [Synthetic(dataset, f"seed{seed}", seed) for seed in seeds]

    @cached_property
    def checksums(self) -> dict[str, str]:
        return {row["file"]: row["sha256"] for row in self.sheet("checksums")}

    def row_schema(self, sheet: str) -> dict[str, Any]:
        return read_yaml(self.locate("workflow/schemas/sheets.schema.yaml"))["properties"][sheet]

    def sheet(self, name: str) -> list[dict[str, Any]]:
        """The sheet that the config names, or the copy in the working directory, or ours."""
        own, usual = self.config["sheets"][name], f"config/{name}.tsv"
        local = Path(own or usual).expanduser().absolute()
        path = local if own or local.exists() else self.locate(usual)
        return read_sheet(path, self.row_schema(name))

    def _stars(self) -> list[Source]:
        planets = self.sheet("ephemerides")
        return [
            Star(
                "kepler",
                row["star"],
                row["kic"],
                row["stamps"].replace(",", " ").split(),
                [planet for planet in planets if planet["kic"] == row["kic"]],
            )
            for row in self.sheet("stars")
        ]

    def _stations(self) -> list[Source]:
        try:
            datetime.fromisoformat(self.config["event"]["time"])
        except ValueError as error:
            raise InputError(f"In the config: event: time: {error}.") from None
        return [
            Station(
                "iris",
                ".".join(row.get(key, "") for key in ("network", "station", "location", "channel")),
                self.config["event"],
                {key: row[key] for key in ("latitude", "longitude") if key in row},
            )
            for row in self.sheet("stations")
        ]

    def _selected(self, key: str, sources: list[Source]) -> list[Source]:
        names = [source.name for source in sources]
        if not names:
            raise InputError(f"The sheet of {key} has no rows. Add one, or drop its dataset.")
        check_unique(f"name in the sheet of {key},", names)
        for name in self.config[key] or []:
            check_choice(f"name in {key},", name, names)
        return [source for source in sources if source.name in (self.config[key] or names)]
