"""What a download job fetches, and from where."""

import json
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from ratiocpd._core.errors import InputError
from ratiocpd._datasets import archives
from ratiocpd._datasets.benchmarks import download_benchmark
from ratiocpd._datasets.download import Retry, in_mirror, is_remote
from ratiocpd._workflow.store import checksum

FOLDER = "results/downloads"


@dataclass(frozen=True)
class Download:
    file: str
    kind: str
    arguments: tuple[Any, ...]

    @property
    def path(self) -> str:
        return f"{FOLDER}/{self.file}"

    @property
    def arguments_json(self) -> str:
        return json.dumps(self.arguments)


@dataclass(frozen=True)
class Archives:
    """The `mirror` and `download` settings of the config."""

    mirror: str | None
    mast_url: str
    exoplanet_url: str
    fdsn_url: str
    attempts: int
    wait: float
    timeout: float
    github_url: str

    @property
    def as_json(self) -> str:
        return json.dumps(vars(self))

    def has(self, download: Download, sha256: str | None, target: str) -> bool:
        """Whether an earlier run left the file, and it still passes the checks of a download."""
        if not Path(target).is_file() or (sha256 and checksum(target) != sha256):
            return False
        if sha256 or download.kind in ("ephemerides", "coordinates"):
            return True
        with suppress(InputError):
            folder = target.removesuffix(download.file) or "."
            replace(self, mirror=folder, attempts=1).fetch(download, None, target)
            return True
        return False

    def lacks(self, download: Download) -> bool:
        """Whether the mirror is a folder without this light curve or seismogram."""
        if not self.mirror or is_remote(self.mirror):
            return False
        is_copy = download.kind in ("light_curve", "seismogram")
        return is_copy and not Path(in_mirror(self.mirror, download.file)).is_file()

    def fetch(self, download: Download, sha256: str | None, target: str) -> None:
        fetchers = {
            "light_curve": partial(archives.download_light_curve, url=self.mast_url, sha256=sha256),
            "ephemerides": partial(archives.download_ephemerides, url=self.exoplanet_url),
            "seismogram": partial(archives.download_seismogram, url=self.fdsn_url, sha256=sha256),
            "coordinates": partial(archives.download_coordinates, url=self.fdsn_url),
            "benchmark": partial(download_benchmark, url=self.github_url, sha256=sha256),
        }
        retry = Retry(self.attempts, self.wait, self.timeout)
        try:
            fetchers[download.kind](*download.arguments, target, mirror=self.mirror, retry=retry)
        except InputError as error:
            key = "stars" if download.kind in ("light_curve", "ephemerides") else "stations"
            advice = f"list the others in `{key}`"
            if download.kind == "benchmark":
                advice = "take its row out of the sheet of benchmarks"
            raise InputError(f"{error}\nTo go on without it, {advice}.") from error
