"""Running the workflow from tests, and reading what a run did."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

import archive
from packaging.requirements import Requirement

from ratiocpd._workflow.launch import RUN_SNAKEMAKE
from ratiocpd._workflow.plan import Plan

ROOT = Path(__file__).resolve().parents[1]
CHEAP = {"id": "trees", "model": "gbdt", "params": {"n_estimators": 3, "max_depth": 2}}
TINY = {"datasets": ["dataset1"], "models": [CHEAP], "seeds": [0], "window": 100, "step": 100}


def plan(in_conda=False, **config):
    return Plan(config, ROOT.joinpath, in_conda=in_conda)


def requirements():
    """The names and version bounds of what `pip install '.[workflow]'` asks for here."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [names for extra, names in project["optional-dependencies"].items() if extra != "dev"]
    for requirement in map(Requirement, chain(project["dependencies"], *extras)):
        marker = requirement.marker
        if requirement.name != "ratiocpd" and (not marker or marker.evaluate()):
            yield requirement.name, requirement.specifier


def real_data(folder):
    """Build a mirror with a star and a station, and return the config that describes them.

    Their sheets have no ephemeris and no coordinates, so that those are fetched too.
    """
    mirror = archive.build_mirror(folder / "mirror")
    stars, stations = folder / "stars.tsv", folder / "stations.tsv"
    stars.write_text(f"star\tkic\tstamps\nStar_1\t{archive.KIC}\t{archive.STAMP}\n")
    stations.write_text("network,station,location,channel\nXX,ONE,,BHZ\n")
    sheets = {"stars": str(stars), "stations": str(stations)}
    return {"mirror": str(mirror), "sheets": sheets, "event": archive.EVENT}


def copy_code(target):
    """A checkout that a test may edit. It keeps Numba's cache, so that nothing is recompiled."""
    for folder in ("src", "workflow", "scripts", "config", "envs", "profiles"):
        shutil.copytree(ROOT / folder, target / folder)
    shutil.copy2(ROOT / "Snakefile", target)
    return target


def publish(folder, url, tag):
    """Commit the code in `folder`, and return an environment in which git finds it at `url`."""
    environment = {
        "GIT_CONFIG_GLOBAL": str(folder / "gitconfig"),
        "GIT_ALLOW_PROTOCOL": "file",
        "XDG_CACHE_HOME": str(folder / "cache"),
    }
    (copy_code(folder) / "gitconfig").write_text(
        f'[url "{folder}"]\ninsteadOf = {url}\n[user]\nname = test\nemail = test@example.org\n'
    )
    for command in ("init", "add .", "commit --message=test", f"tag {tag}"):
        git = ["git", "-C", folder, *command.split()]
        subprocess.run(git, env={"PATH": os.environ["PATH"]} | environment, check=True)
    return environment


@dataclass
class Run:
    """A working directory, and the config and checkout to run in it."""

    folder: Path
    config: dict
    code: Path = ROOT
    snakefile: str | Path = "Snakefile"
    environment: dict = field(default_factory=dict)
    start_in: Path | None = None  # by default, the folder's parent

    @property
    def results(self):
        return self.folder / "results"

    def start(self, *arguments, **changes):
        """Start Snakemake in a process group of its own."""
        self.folder.mkdir(parents=True, exist_ok=True)
        config = self.folder / "config.json"
        config.write_text(json.dumps(self.config | changes))
        command = [sys.executable, *RUN_SNAKEMAKE, *map(str, arguments)]
        command += ["--snakefile", self.code / self.snakefile, "--directory", self.folder]
        command += ["--configfile", config, "--nocolor"]
        if not {"--cores", "--profile"} & set(arguments):
            command += ["--cores", "2"]
        return subprocess.Popen(
            command,
            cwd=self.start_in or self.folder.parent,
            env=os.environ | {"PYTHONPATH": str(self.code / "src")} | self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    def __call__(self, *arguments, fails=False, **changes):
        """Run to the end and return the output. Keywords replace settings for this call."""
        process = self.start(*arguments, **changes)
        try:
            output = process.communicate(timeout=900)[0]
        finally:
            process.terminate()
        assert (process.returncode != 0) == fails, output
        return output

    def pending(self, **changes):
        """The series, scores, downloads and figures that a run would make, and auc.tsv."""
        lines = re.findall(r"^\s+output: (.*)", self("--dry-run", **changes), re.MULTILINE)
        kept = r"results/((?:series|scores|downloads|figures)/\S+|tables/auc)\.(?!json)\w+"
        return set(re.findall(kept, " ".join(lines)))

    def files(self, *folders):
        return {
            str(path.relative_to(self.results)): path
            for folder in folders
            for path in (self.results / folder).rglob("[!.]*")
            if path.is_file()
        }

    def contents(self, *folders):
        folders = folders or ("scores", "tables", "figures")
        return {name: path.read_bytes() for name, path in self.files(*folders).items()}

    def times(self, *folders):
        return {name: path.stat().st_mtime_ns for name, path in self.files(*folders).items()}

    def copy(self, folder):
        """The same results in another folder, without Snakemake's own records."""
        shutil.copytree(self.results, folder / "results")
        return Run(folder, self.config, self.code, self.snakefile, self.environment)
