"""What the programs in scripts/ share: options made from a signature, and errors as messages."""

import gc
import inspect
import json
import os
import stat
import sys
from argparse import ArgumentParser, RawDescriptionHelpFormatter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NoReturn

from ratiocpd._core.errors import InputError

Json = Any  # an option that holds JSON, or names a file that does
_INTERRUPTED = 130


def run(main: Callable[..., None]) -> None:
    """Call `main` with the command line's options, which are its parameters."""
    parser = ArgumentParser(description=main.__doc__, formatter_class=RawDescriptionHelpFormatter)
    for name, parameter in inspect.signature(main).parameters.items():
        is_required = parameter.default is parameter.empty
        options = {"required": True} if is_required else {"default": parameter.default}
        parser.add_argument(
            f"--{name.replace('_', '-')}", **options, **_KINDS[parameter.annotation]
        )
    # A job's imports make many objects and no garbage, so there is little to search for.
    gc.set_threshold(400_000)
    try:
        main(**vars(parser.parse_args()))
    except InputError as error:
        _fail("".join(["Error", *getattr(error, "__notes__", [])[:1], f": {error}"]))
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _fail(f"Error: {place}{error.strerror or error}. Mend that, and run again to go on.")
    except MemoryError:
        _fail("Error: Out of memory. Run fewer jobs at once, or give each more.")
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    gc.freeze()  # or the exit would search all objects once more


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Name the series or the file in any error."""
    try:
        yield
    except InputError as error:
        error.add_note(f" in {subject}")
        raise


def _json(text: str) -> Any:
    return json.loads(text if text.startswith(("[", "{")) else Path(text).read_bytes())


def _fail(message: str) -> NoReturn:
    """A rule sends standard error to a log, so the terminal gets a copy."""
    errors, output = os.fstat(2), os.fstat(1)
    is_logged = stat.S_ISREG(errors.st_mode) and not os.path.samestat(errors, output)
    for descriptor in (1, 2) if is_logged else (2,):
        with suppress(OSError):  # the disk may be full
            os.write(descriptor, f"{message}\n".encode(errors="backslashreplace"))
    sys.exit(1)


_KINDS: dict[Any, dict[str, Any]] = {
    str: {},
    int: {"type": int},
    float: {"type": float},
    list[str]: {"nargs": "*"},
    Json: {"type": _json},
}
