"""Datasets by name: from the config and its sheets to a list of sources."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from ratiocpd._core.errors import InputError, check_choice
from ratiocpd._core.files import StrPath, expanded
from ratiocpd._datasets.synthetic import EXAMPLE, GENERATORS
from ratiocpd._workflow.config import check_unique, read_sheet, read_yaml
from ratiocpd._workflow.entries import Entry
from ratiocpd._workflow.own.file import DATASET as OWN
from ratiocpd._workflow.own.listing import list_files
from ratiocpd._workflow.sources import Source, Star, Station, Synthetic, Tohoku

_TAKEN = (EXAMPLE, OWN, "roc", "delay")  # by other figures and tables


@dataclass
class Catalog:
    config: dict[str, Any]
    locate: Callable[[str], StrPath]  # from a path in the workflow's tree to a local file
    started_in: Path
    notes: list[str]  # for the user, on what was left out

    @property
    def _real(self) -> dict[str, Callable[[], Sequence[Source]]]:
        return {
            "tohoku": lambda: [Tohoku("tohoku", "II.TLY.00.BHZ")],
            "kepler": lambda: self._selected("stars", self._stars()),
            "iris": lambda: self._selected("stations", self._stations()),
        }

    def check_name(self, dataset: str) -> None:
        check_choice("dataset", dataset, [*GENERATORS, *self._real])

    def sources(self, entry: Entry) -> Sequence[Source]:
        settings = {"seeds": self.config["seeds"]} | entry.given | entry.swept
        name, channels = settings.get("dataset", entry.base), settings.get("noise_channels", 0)
        if channels and ("file_sheet" in settings or name in self._real):
            raise InputError(f"{entry.base} is not synthetic, so it cannot have `noise_channels`.")
        if "file_sheet" not in settings:
            self.check_name(name)
        elif "dataset" in settings:
            raise InputError(f"{entry.base} has both `dataset` and `file_sheet`. Remove one.")
        if entry.base.lower() in _TAKEN:
            raise InputError(f"A dataset cannot have the id {entry.base!r}. Choose another.")
        if "file_sheet" in settings:
            return self._labelled(entry.id, settings["file_sheet"], settings.get("read", {}))
        if name in self._real:
            return [replace(source, dataset=entry.id) for source in self._real[name]()]
        return [Synthetic(entry.id, f"seed{s}", s, name, channels) for s in settings["seeds"]]

    @cached_property
    def checksums(self) -> dict[str, str]:
        return {row["file"]: row["sha256"] for row in self.sheet("checksums")}

    def row_schema(self, sheet: str) -> dict[str, Any]:
        return read_yaml(self.locate("workflow/schemas/sheets.schema.yaml"))["properties"][sheet]

    def sheet(self, name: str) -> list[dict[str, Any]]:
        """The sheet that the config names, or the copy in the working directory, or ours."""
        own, usual = self.config["sheets"][name], f"config/{name}.tsv"
        local = expanded(own or usual).absolute()
        path = local if own or local.exists() else self.locate(usual)
        return read_sheet(path, self.row_schema(name))

    def _labelled(self, dataset: str, sheet: str, options: dict[str, Any]) -> list[Source]:
        config = {"file_sheet": sheet, "files": None, "read": self.config["read"] | options}
        files = list_files(config, self.row_schema("files"), self.started_in)
        if not any(file.is_labelled for file in files):
            raise InputError(
                f"No row of {sheet} has known changes, so {dataset} cannot be rated. "
                "Fill in `changes` or `change_times`."
            )
        if count := sum(not file.is_labelled for file in files):
            note = (
                f"Note: {count} of the files in {sheet} cannot be rated, for lack of known changes."
            )
            self.notes += [] if note in self.notes else [note]
        return [replace(file, dataset=dataset) for file in files if file.is_labelled]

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
