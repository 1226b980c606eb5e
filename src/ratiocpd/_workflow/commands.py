"""The shell commands that run the scripts of the rules.

Snakemake's `script:` would add the host's packages to the path of a job in a conda environment,
and fails if the path of Python has a space.
"""

import pickle
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from tempfile import NamedTemporaryFile, TemporaryDirectory
from types import SimpleNamespace
from typing import Any

from ratiocpd._files import StrPath
from ratiocpd._workflow.workers import Workers

_RUNNER = str(Path(__file__).with_name("runner.py"))


class Commands:
    """A job on a cluster plans again on its node, so the files of settings need not be shared."""

    def __init__(self, locate: Callable[[str], StrPath], in_conda: bool, is_main: bool) -> None:
        self._locate = locate
        # -I ignores the user's search path and packages. -P only keeps the runner's folder out.
        self._python = ["python", "-I"] if in_conda else [sys.executable, "-P"]
        self._folder = TemporaryDirectory(prefix="ratiocpd-")
        self._prefix = Workers(self._folder.name).prefix if is_main else []

    def __call__(
        self, script: str, python: Callable[[], list[str]] | None = None, /, **values: Any
    ) -> Callable[..., list[str]]:
        """A rule's parameter: the command for `scripts/SCRIPT.py`, which takes the log next.

        The script's `job` has `input`, `output`, `wildcards`, `log` and these values. A function
        among them is called with the wildcards. They cause no rerun: that is for the recipes.
        `python` gives the start of the command, for a script that needs another environment.
        """
        path = str(self._locate(f"scripts/{script}.py"))

        def command(wildcards: Any, input: Any, output: Any) -> list[str]:
            job = SimpleNamespace(
                input=_plain(input),
                output=_plain(output),
                wildcards=dict(wildcards.items()),
                **{name: v(wildcards) if callable(v) else v for name, v in values.items()},
            )
            with NamedTemporaryFile(dir=self._folder.name, delete=False) as settings:
                pickle.dump(job, settings)
            program = python() if python else self._python
            return [*self._prefix, *program, _RUNNER, path, settings.name]

        return command


def _plain(files: Mapping[str, Any]) -> SimpleNamespace:
    """Named files without Snakemake's own types, which a job could not load."""
    return SimpleNamespace(
        **{k: str(v) if isinstance(v, str) else list(map(str, v)) for k, v in files.items()}
    )
