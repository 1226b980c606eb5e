"""The collections of series on which the tools are compared."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from ratiocpd._datasets.benchmarks import REPOSITORIES, load_benchmark
from ratiocpd._datasets.cases import Case
from ratiocpd._workflow.downloads import FOLDER, Download
from ratiocpd._workflow.own.file import OwnFile


@dataclass(frozen=True)
class Collection:
    """Its members and the module named by `code` decide when it is gathered again."""

    name: str
    members: Sequence[Any]
    cells: int  # about this many numbers in a series, for shards and time limits
    margin: int | None  # samples by which a found change may be off, or None for 1% of the length

    code: ClassVar[str]

    @property
    def path(self) -> str:
        return f"results/benchmarks/series/{self.name}.npz"

    @property
    def downloads(self) -> list[Download]:
        return []

    @property
    def as_json(self) -> str:
        fields = vars(self) | {"members": list(self.members)}
        return json.dumps({type(self).__name__: fields}, default=vars)

    def load(self, member: Any) -> Case:
        raise NotImplementedError


class Public(Collection):
    code = "ratiocpd._datasets.benchmarks"

    @property
    def downloads(self) -> list[Download]:
        files = {file for name in self.members for file in REPOSITORIES[self.name].files(name)}
        return [Download(file, "benchmark", (self.name, file)) for file in sorted(files)]

    def load(self, member: str) -> Case:
        return load_benchmark(self.name, member, FOLDER)


@dataclass(frozen=True)
class Drawn(Collection):
    """Its members are seeds."""

    family: str  # a function of the module
    kind: str

    code = "ratiocpd._datasets.setups"

    def load(self, member: int) -> Case:
        from ratiocpd._datasets import setups

        return getattr(setups, self.family)(self.kind, member)


class Steps(Collection):
    """Its members are seeds."""

    code = "ratiocpd._datasets.steps"

    def load(self, member: int) -> Case:
        from ratiocpd._datasets.steps import family

        return family(self.name.removeprefix("steps-"), member)


class Folder(Collection):
    """Its members are the user's files, each with whether a sheet lists it."""

    code = "ratiocpd._workflow.benchmarks.folder"

    def load(self, member: Any) -> Case:
        from ratiocpd._workflow.benchmarks.folder import load_file

        return load_file(*member)


class Planted(Folder):
    """Its members are the user's files, each with a seed."""

    def load(self, member: Any) -> Case:
        from ratiocpd._workflow.benchmarks.folder import plant_steps

        return plant_steps(*member)


def from_json(listed: dict[str, dict[str, Any]]) -> Collection:
    ((name, fields),) = listed.items()
    kind = {kind.__name__: kind for kind in (Public, Drawn, Steps, Folder, Planted)}[name]
    if issubclass(kind, Folder):
        fields["members"] = [(OwnFile(**file), other) for file, other in fields["members"]]
    return kind(**fields)


def built_in(sheet: Sequence[dict[str, str]], seeds: Sequence[int]) -> list[Collection]:
    """`sheet` lists the public series, and `seeds` are for the paper's datasets."""
    from ratiocpd._datasets.steps import FAMILIES, WIDE

    def public(name: str, cells: int, margin: int | None) -> Collection:
        names = [row["series"] for row in sheet if row["collection"] == name]
        return Public(name, names, cells, margin)

    setups = ["mean", "covariance", "Dirichlet", "iris", "breast cancer"]
    datasets = ["dataset1", "dataset2-compound", "dataset3-lownoise"]
    steady = {"gaussian": "Gaussian", "ar": "AR(1) 0.9", "line": "noisy line"}
    return [
        public("tssb", 4000, None),
        public("tcpd", 400, 5),
        public("utsa", 15_000, None),
        public("skab", 9000, 30),
        public("rtt", 8000, 5),
        *(Steps(f"steps-{name}", range(40 if name in WIDE else 20), 1000, 5) for name in FAMILIES),
        *(
            Drawn(f"setup-{kind.lower().replace(' ', '-')}", range(20), 5000, None, "setup", kind)
            for kind in setups
        ),
        *(Drawn(name, seeds, 40_000, 25, "dataset", name) for name in datasets),
        *(
            Drawn(f"steady-{name}", range(50), 1000, None, "steady", kind)
            for name, kind in steady.items()
        ),
    ]
