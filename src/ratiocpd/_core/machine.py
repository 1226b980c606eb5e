"""The machine on which a time was measured."""

import platform
import re
from pathlib import Path


def describe_machine() -> str:
    """The processor's name and Python's version."""
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text() if info.exists() else "")
    processor = named[1] if named else platform.processor() or platform.machine()
    return f"{processor}; Python {platform.python_version()}"
