"""The tools that are compared, and which of them an environment has."""

import subprocess
from dataclasses import dataclass

from ratiocpd._core.errors import InputError

OURS, NOTHING = "ratiocpd", "nothing"
BUILT_IN = OURS, NOTHING  # these need no package of their own
_PROBE = "import importlib.metadata as m\nfor d in m.distributions(): print(d.name, d.version)"


@dataclass(frozen=True)
class Tool:
    name: str  # of its package
    module: str  # whose `SETTINGS` has the name
    microseconds: float  # roughly, for each number of a series, in all settings together


_PEERS = "ratiocpd._workflow.benchmarks.peers"
TOOLS = {
    tool.name: tool
    for tool in [
        Tool(OURS, "ratiocpd._workflow.benchmarks.trials", 30),
        Tool("claspy", _PEERS, 1200),
        Tool("changeforest", _PEERS, 400),
        Tool("ruptures", _PEERS, 300),
        Tool("skchange", _PEERS, 150),
        Tool("fastcpd", _PEERS, 50),
        Tool(NOTHING, _PEERS, 0),
    ]
}


def installed(python: list[str]) -> dict[str, str]:
    """The version of each tool that this Python has."""
    try:
        done = subprocess.run([*python, "-c", _PROBE], capture_output=True, text=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        raise InputError(
            f"Cannot run {python[0]}. Set `benchmarks.peers` to a virtual environment's folder."
        ) from None
    lines = (line.lower().partition(" ") for line in done.stdout.splitlines())
    return {name: version for name, _, version in lines if name in TOOLS}
