"""The package's error, and the checks that raise it at the boundary."""

import difflib
import importlib
import math
import shlex
import sys
import traceback
from collections.abc import Collection
from numbers import Integral, Real
from pathlib import Path
from types import ModuleType


class InputError(ValueError):
    """Data or settings that cannot be used. The message names the cause and the fix."""


def located(error: Exception) -> str:
    """An error of the user's code in one line, with the last place in their own files."""
    frames = [(f.filename, f.lineno) for f in traceback.extract_tb(error.__traceback__)]
    places = [f" ({file}, line {line})" for file, line in frames if is_users(Path(file))]
    return " ".join(f"{type(error).__name__}: {error}".split()).rstrip(".") + "".join(places[-1:])


def is_users(file: Path) -> bool:
    """Whether a source file is neither ours, nor Python's, nor that of an installed package."""
    homes = Path(__file__).parents[1], Path(traceback.__file__).parent
    is_installed = {"site-packages", "dist-packages"} & set(file.parts)
    return file.suffix == ".py" and not (is_installed or any(map(file.is_relative_to, homes)))


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise missing_extra(module.partition(".")[0], extra) from error


def missing_extra(package: str, extra: str) -> InputError:
    # The pip of this very Python finds ratiocpd installed, from wherever, and adds only the extra.
    return InputError(
        f"This needs {package}, which is not installed. "
        f'Run: {shlex.quote(sys.executable)} -m pip install "ratiocpd[{extra}]"'
    )


def check_integer(name: str, value: object, least: int, most: float = math.inf) -> None:
    if isinstance(value, bool) or not (isinstance(value, Integral) and least <= int(value) <= most):
        bounds = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
        raise InputError(f"{name} must be a whole number {bounds}, not {value!r}.")


def check_number(name: str, value: object, interval: str) -> None:
    """Check that `value` lies in an interval written as in "[0, 1)" or "(0, inf)"."""
    low, high = map(float, interval[1:-1].split(","))
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    above = number >= low if interval[0] == "[" else number > low
    below = number <= high if interval[-1] == "]" else number < high
    if not (above and below):
        raise InputError(f"{name} must be a number in {interval}, not {value!r}.")


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        close = difflib.get_close_matches(str(value).lower(), choices, n=1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise InputError(f"Unknown {name} {value!r}.{hint} Choose from: {', '.join(choices)}.")
