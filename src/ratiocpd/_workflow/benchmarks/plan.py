"""The jobs of the `benchmarks` target. Nothing is worked out until a rule asks for it."""

import json
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ratiocpd._core.errors import InputError, check_choice
from ratiocpd._core.files import expanded
from ratiocpd._workflow.benchmarks.collections import Collection, Folder, Planted, built_in
from ratiocpd._workflow.benchmarks.tools import BUILT_IN, OURS, TOOLS, installed
from ratiocpd._workflow.config import check_unique
from ratiocpd._workflow.downloads import Download
from ratiocpd._workflow.launch import python_command
from ratiocpd._workflow.own.file import OwnFile
from ratiocpd._workflow.own.listing import list_files, safe_names
from ratiocpd._workflow.plan import Plan
from ratiocpd._workflow.task import time_limit

_USUAL_PEERS = ".venv-peers"


@dataclass(frozen=True)
class Share:
    """Every `shards`-th series of some work, and the file for its result."""

    stem: str
    shard: int
    shards: int
    minutes: int
    work: dict[str, Any]

    @property
    def path(self) -> str:
        return f"results/benchmarks/{self.stem}/{self.shard + 1}-of-{self.shards}.json"


class Benchmarks:
    def __init__(self, plan: Plan) -> None:
        self._plan, self._recipe = plan, plan.recipe
        self._settings = plan.config["benchmarks"]

    @cached_property
    def collections(self) -> dict[str, Collection]:
        sheet = self._plan.catalog.sheet("benchmarks")
        check_unique("row of benchmarks", (f"{r['collection']} {r['series']}" for r in sheet))
        known = {c.name: c for c in built_in(sheet, self._plan.config["seeds"])}
        wanted = self._chosen("collections", known)
        chosen = [known[name] for name in wanted if known[name].members]
        chosen += [folder for folder, _ in self._folders]
        check_unique("collection", (collection.name for collection in chosen))
        return {collection.name: collection for collection in chosen}

    @cached_property
    def downloads(self) -> dict[str, Download]:
        return {d.file: d for c in self.collections.values() for d in c.downloads}

    @cached_property
    def peers_python(self) -> list[str]:
        if self._plan.in_conda:
            return python_command("python")
        folder = expanded(self._plan.find(self._settings["peers"] or _USUAL_PEERS))
        if self._settings["peers"] or folder.is_dir():
            return python_command(str(folder.absolute() / "bin/python"))
        return python_command()

    @cached_property
    def tools(self) -> dict[str, str]:
        """The version of each wanted tool that can be run."""
        wanted = self._chosen("tools", TOOLS)
        present = {}
        if self._plan.in_conda:
            pins = Path(self._plan.catalog.locate("envs/peers.post-deploy.sh")).read_text()
            present = dict(re.findall(r"([\w-]+)==(\S+)", pins))
        elif self.collections and set(wanted) - set(BUILT_IN):
            present = installed(self.peers_python)
        present |= dict.fromkeys(BUILT_IN, "")  # their recipes follow the code
        return {name: present[name] for name in wanted if name in present}

    @property
    def left_out(self) -> str:
        missing = [name for name in self._chosen("tools", TOOLS) if name not in self.tools]
        if not (missing and self.collections):
            return ""
        return (
            f"Left out, as they are not installed: {', '.join(missing)}. To compare with them, run "
            "`make peers` in a clone, set `benchmarks.peers` to an environment that has them, or "
            "add --software-deployment-method conda."
        )

    @cached_property
    def shares(self) -> dict[str, Share]:
        shares = {share.path: share for share in [*self._runs(), *self._trials()]}
        if not shares:
            raise InputError(f"The benchmarks have no series or no tool to run. {self.left_out}")
        return shares

    def paths(self, stage: str) -> list[str]:
        return [path for path, share in self.shares.items() if share.stem.startswith(stage)]

    @property
    def measured(self) -> list[tuple[str, str, int | None]]:
        """The name, file and margin of each collection on which some tool runs."""
        used = {self.shares[path].work["collection"] for path in self.paths("runs")}
        return [(c.name, c.path, c.margin) for c in self.collections.values() if c.name in used]

    def measured_json(self, prefix: str) -> str:
        return json.dumps([(name, prefix + path, margin) for name, path, margin in self.measured])

    def series_recipe(self, name: str) -> str:
        collection = self.collections[name]
        # Not all that the script imports, or an edit to one generator would rerun every tool.
        settings = collection.members, (self._recipe.scripts / "benchmark_series.py").read_bytes()
        return self._recipe(f"benchmarks/series/{name}", settings, collection.code)

    def tool_recipe(self, name: str) -> str:
        code = TOOLS[name].module, "benchmark_run.py"
        return self._recipe(f"benchmarks/tools/{name}", self.tools[name], *code)

    def trials_recipe(self) -> str:
        settings = self._settings["lengths"], self._settings["draws"]
        return self._recipe("benchmarks/trials", settings, "benchmark_trials.py")

    def tables_recipe(self) -> str:
        settings = list(self.shares), self.measured, self.left_out
        return self._recipe("benchmarks/tables", settings, "benchmark_tables.py")

    def recipes(self) -> list[str]:
        """A target must name them: Snakemake ignores a missing input of a finished job."""
        runs = [self.shares[path].work for path in self.paths("runs")]
        return sorted(
            {
                *(self.series_recipe(run["collection"]) for run in runs),
                *(self.tool_recipe(run["tool"]) for run in runs),
                *([self.trials_recipe()] if self.paths("false_alarms") else []),
                self.tables_recipe(),
            }
        )

    def _chosen(self, key: str, known: Any) -> list[str]:
        for name in self._settings[key] or []:
            check_choice(f"name in benchmarks.{key},", name, known)
        return list(known if self._settings[key] is None else self._settings[key])

    @cached_property
    def _folders(self) -> list[tuple[Folder, list[str]]]:
        """Each folder of the user's, with the tools to run on it."""
        given = self._settings["folders"]
        items: list[Any] = [given] if isinstance(given, str) else given
        entries: list[dict[str, Any]] = [{"folder": i} if isinstance(i, str) else i for i in items]
        return [(self._folder(entry), entry.get("tools", list(TOOLS))) for entry in entries]

    def _folder(self, entry: dict[str, Any]) -> Folder:
        given = [entry["folder"]] if isinstance(entry["folder"], str) else entry["folder"]
        folders = [expanded(self._plan.find(path)) for path in given]
        (name,) = safe_names([entry.get("name", "-".join(f.resolve().name for f in folders))])
        files = [member for folder in folders for member in self._files(folder)]
        if len(folders) > 1:
            check_unique(f"file of {name}", (file.title for file, _ in files))
        if draws := entry.get("plant"):
            members = [(file, seed) for file, _ in files for seed in range(draws)]
            return Planted(name, members, 700, entry.get("margin"))
        cells = sum(file.size for file, _ in files) // (4 * len(files))
        return Folder(name, files, cells, entry.get("margin"))

    def _files(self, folder: Path) -> list[tuple[OwnFile, bool]]:
        """Each with whether a sheet lists it."""
        sheet = next(filter(Path.is_file, [folder / "labels.csv", folder / "labels.tsv"]), None)
        arrays = [] if sheet else sorted(map(str, folder.glob("[!.]*.npz")))
        if not (sheet or arrays):
            raise InputError(
                f"The folder {folder} holds no labelled series. Add labels.csv, with the columns "
                "`file` and `changes`, or correct `benchmarks.folders`."
            )
        config = self._plan.config | {"file_sheet": sheet and str(sheet), "files": arrays}
        files = list_files(config, self._plan.catalog.row_schema("files"), Path())
        return [(file, bool(sheet)) for file in files]

    def _runs(self) -> Iterator[Share]:
        limited = {folder.name: tools for folder, tools in self._folders}
        for name, collection in self.collections.items():
            count = len(collection.members)
            for tool in (TOOLS[t] for t in self.tools if t in limited.get(name, TOOLS)):
                seconds = count * collection.cells * tool.microseconds / 1e6
                work = {"collection": name, "tool": tool.name}
                yield from self._split(f"runs/{name}/{tool.name}", count, seconds, work)

    def _trials(self) -> Iterator[Share]:
        from ratiocpd._datasets.noise import PROMISED, changes_of

        lengths, draws = self._settings["lengths"], self._settings["draws"]
        pace = TOOLS[OURS].microseconds / 1e6
        for kind in self._chosen("noises", PROMISED):
            stem = re.sub(r"[^a-z0-9.]+", "-", kind.lower()).strip("-")
            work = {"kind": kind, "lengths": lengths, "draws": draws}
            yield from self._split(f"false_alarms/{stem}", draws, draws * sum(lengths) * pace, work)
            if changes := changes_of(kind):
                half = math.ceil(draws / 2)
                seconds = half * len(changes) * 1000 * pace
                yield from self._split(f"power/{stem}", half, seconds, work | {"draws": half})

    def _split(self, stem: str, count: int, seconds: float, work: Any) -> Iterator[Share]:
        shards = min(math.ceil(seconds / self._plan.config["shard_seconds"]) or 1, count)
        minutes = time_limit(60 + seconds / shards)  # a first job compiles
        return (Share(stem, shard, shards, minutes, work) for shard in range(shards))
